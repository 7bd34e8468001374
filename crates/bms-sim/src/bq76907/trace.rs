//! A record of when the chip measures and balances.

use alloc::vec::Vec;
use core::time::Duration;

use super::Board;
use crate::clock::Nanos;
use crate::index;

/// A result register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reading {
    /// Cell n Voltage: the n-th used cell, from 1.
    Cell(usize),
    /// TS Measurement.
    Thermistor,
    /// Int Temperature.
    Die,
    /// Stack Voltage.
    Stack,
    /// REG18 Voltage.
    Regulator,
    /// VSS Voltage.
    Ground,
    /// Current and Raw Current.
    Current,
    /// CC1 Current and the accumulated charge.
    Cc1,
}

impl Reading {
    #[track_caller]
    fn index(self) -> usize {
        match self {
            Self::Cell(number) => index::from_one("cell result", number, 7),
            Self::Thermistor => 7,
            Self::Die => 8,
            Self::Stack => 9,
            Self::Regulator => 10,
            Self::Ground => 11,
            Self::Current => 12,
            Self::Cc1 => 13,
        }
    }
}

/// Something that the chip did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// When, on the [`Clock`](crate::Clock).
    pub time: Duration,
    /// What.
    pub kind: EventKind,
}

/// The kinds of [`Event`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// A conversion ended, and its result is in the register.
    Refreshed(Reading),
    /// An ADSCAN ended, or a burst.
    AdScan,
    /// A FULLSCAN ended, or a burst.
    FullScan,
    /// The start-up burst ended, which is INITCOMP.
    Started,
    /// Balancing switches closed.
    BleedOn,
    /// All of them opened.
    BleedOff,
    /// The open-wire current has been drawn from an input.
    OpenWireCheck {
        /// The input, from 1.
        input: usize,
    },
}

#[derive(Default)]
pub(super) struct Trace {
    log: Option<Vec<Event>>,
    refreshed: [Option<Nanos>; 14],
    adscans: u64,
    fullscans: u64,
    /// The time with closed switches up to `bleeding_since`.
    bled: Nanos,
    bleeding_since: Option<Nanos>,
}

impl Trace {
    pub fn record(&mut self, now: Nanos, kind: EventKind) {
        match kind {
            EventKind::Refreshed(reading) => self.refreshed[reading.index()] = Some(now),
            EventKind::AdScan => self.adscans += 1,
            EventKind::FullScan => self.fullscans += 1,
            _ => {}
        }
        if let Some(log) = &mut self.log {
            log.push(Event { time: Duration::from_nanos(now), kind });
        }
    }

    pub fn set_bleeding(&mut self, now: Nanos, bleeding: bool) {
        if bleeding != self.bleeding_since.is_some() {
            (self.bled, self.bleeding_since) = (self.bleed_time(now), bleeding.then_some(now));
            self.record(now, if bleeding { EventKind::BleedOn } else { EventKind::BleedOff });
        }
    }

    fn bleed_time(&self, now: Nanos) -> Nanos {
        self.bled + self.bleeding_since.map_or(0, |since| now - since)
    }
}

/// The timing of the measuring loop. Counts and times run on through resets.
impl Board {
    /// Starts or stops recording events. It is off by default, as the record grows without limit.
    /// Stopping discards the record.
    pub fn set_tracing(&self, tracing: bool) {
        let log = &mut self.chip().trace.log;
        *log = tracing.then(|| log.take().unwrap_or_default());
    }

    /// The events recorded since the last call, oldest first.
    pub fn take_events(&self) -> Vec<Event> {
        self.chip().trace.log.as_mut().map(core::mem::take).unwrap_or_default()
    }

    /// When a result was last measured, if ever.
    #[track_caller]
    pub fn refreshed(&self, reading: Reading) -> Option<Duration> {
        let index = reading.index();
        self.chip().trace.refreshed[index].map(Duration::from_nanos)
    }

    /// How many ADSCANs have ended, bursts included.
    pub fn adscans(&self) -> u64 {
        self.chip().trace.adscans
    }

    /// How many FULLSCANs have ended, bursts included.
    pub fn fullscans(&self) -> u64 {
        self.chip().trace.fullscans
    }

    /// For how long in all the chip has had a balancing switch closed.
    pub fn bleed_time(&self) -> Duration {
        Duration::from_nanos(self.chip().trace.bleed_time(self.clock().nanos()))
    }
}
