//! What happens to a frame between the host's pins and the first device.
//!
//! Nothing here moves the clock, because the clock calls back into this state; [`Link`] does.
//!
//! [`Link`]: super::Link

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::time::Duration;

use super::bridge::Bridge;
use super::network::{T_BLOCK, Target};
use super::{End, Frame, Timeouts};
use crate::clock::{Nanos, SECOND, Timed};
use crate::fault::{Adapter, BitErrors, Fault, Line, Schedule};
use crate::violation::ViolationLog;
use crate::{Clock, ViolationKind};

/// The shortest times that the chips and the cable allow.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub period: Nanos,
    /// t5.
    pub gap: Nanos,
    /// t6.
    pub hold: Nanos,
    /// t7.
    pub setup: Nanos,
}

/// How a link is built.
pub(crate) struct Setup {
    pub limits: Limits,
    pub timeouts: Timeouts,
    /// There is an LTC6820 at the bottom end. The top end always has one.
    pub bridge: bool,
}

pub(super) struct Host {
    clock: Clock,
    violations: ViolationLog,
    pub target: Rc<RefCell<dyn Target>>,
    pub limits: Limits,
    pub rate: u32,
    pub period: Nanos,
    pub adapter: Adapter,
    pub schedule: Schedule,
    pub mosi: Line,
    pub miso: Line,
    pub bit_errors: BitErrors,
    pub bytes: u64,
    pub bus_time: Nanos,
    pub log: Option<Vec<Frame>>,
    sides: [Side; 2],
}

/// The pins at one end.
struct Side {
    bridge: Option<Bridge>,
    /// When chip select last rose.
    released: Option<Nanos>,
    frame: Option<OpenFrame>,
}

/// A frame whose chip select is low.
struct OpenFrame {
    number: u64,
    faults: Vec<Fault>,
    selected: Nanos,
    first_edge: Nanos,
    last_edge: Nanos,
    bytes: usize,
    /// The devices were told that chip select fell.
    announced: bool,
    /// Bits that do not yet fill a byte, after a waking LTC6820 lost some, and their number.
    spare: (u16, u32),
    /// MOSI and MISO, while frames are recorded.
    record: (Vec<u8>, Vec<u8>),
}

impl Host {
    pub fn new(
        clock: &Clock,
        violations: &ViolationLog,
        target: Rc<RefCell<dyn Target>>,
        setup: Setup,
    ) -> Self {
        let side = |bridge: bool| Side {
            bridge: bridge.then(|| Bridge::new(setup.timeouts)),
            released: None,
            frame: None,
        };
        Self {
            clock: clock.clone(),
            violations: violations.clone(),
            target,
            limits: setup.limits,
            rate: 1_000_000,
            period: 1_000,
            adapter: Adapter::ideal(),
            schedule: Schedule::default(),
            mosi: Line::Working,
            miso: Line::Working,
            bit_errors: BitErrors::default(),
            bytes: 0,
            bus_time: 0,
            log: None,
            sides: [side(setup.bridge), side(true)],
        }
    }

    pub fn set_rate(&mut self, hertz: u32) {
        self.rate = hertz;
        self.period = (SECOND / Nanos::from(hertz)).max(1);
    }

    pub fn has_bridge(&self, end: End) -> bool {
        self.sides[end as usize].bridge.is_some()
    }

    pub fn set_enabled(&mut self, end: End, enabled: bool) {
        if let Some(bridge) = &mut self.sides[end as usize].bridge {
            bridge.set_enabled(self.clock.nanos(), enabled);
        }
        self.tick();
    }

    pub fn is_selected(&self, end: End) -> bool {
        self.sides[end as usize].frame.is_some()
    }

    /// The faults of the frame in progress.
    pub fn faults(&self, end: End) -> &[Fault] {
        self.sides[end as usize].frame.as_ref().map_or(&[], |frame| &frame.faults)
    }

    /// How much longer chip select has to stay high at `end`.
    pub fn wait_before_select(&self, end: End) -> Nanos {
        let free = |side: usize, gap| self.sides[side].released.map_or(0, |time| time + gap);
        let earliest = free(end as usize, self.limits.gap).max(free(1 - end as usize, T_BLOCK));
        earliest.saturating_sub(self.clock.nanos())
    }

    pub fn select(&mut self, end: End, number: u64, faults: Vec<Fault>) {
        let now = self.clock.nanos();
        let side = &mut self.sides[end as usize];
        side.frame = Some(OpenFrame {
            number,
            faults,
            selected: now,
            first_edge: now,
            last_edge: now,
            bytes: 0,
            announced: false,
            spare: (0, 0),
            record: Default::default(),
        });
        if let Some(bridge) = &mut side.bridge {
            bridge.set_selected(now, true);
            if bridge.is_waking() {
                return self.clock.book(bridge.ready_at());
            }
        }
        self.announce(end);
    }

    /// Passes the fall of chip select on to the devices.
    fn announce(&mut self, end: End) {
        let Some(frame) = &mut self.sides[end as usize].frame else { return };
        if frame.faults.iter().any(|fault| matches!(fault, Fault::LostFrame | Fault::ErrorBefore)) {
            return;
        }
        let lost = frame.faults.iter().filter_map(|fault| match fault {
            Fault::LostFrom { device } => Some(*device),
            _ => None,
        });
        let nearest = if end == End::Bottom { lost.min() } else { lost.max() };
        frame.announced = true;
        self.target.borrow_mut().select(end, self.rate, nearest);
    }

    /// The byte that is about to be clocked.
    pub fn position(&self, end: End) -> usize {
        self.sides[end as usize].frame.as_ref().map_or(0, |frame| frame.bytes)
    }

    /// Exchanges the byte whose eight clock periods have just passed.
    pub fn exchange(&mut self, end: End, sent: u8) -> u8 {
        self.bytes += 1;
        let side = &mut self.sides[end as usize];
        let Some(frame) = &mut side.frame else { return self.miso.carry(0xFF) };

        // Data is latched in the middle of each period.
        frame.last_edge = self.clock.nanos() - self.period / 2;
        let first_edge = frame.last_edge - 7 * self.period;
        if frame.bytes == 0 {
            frame.first_edge = first_edge;
        }

        let mut mosi_flips = self.bit_errors.next_mask();
        let mut miso_flips = self.bit_errors.next_mask();
        for fault in &frame.faults {
            match *fault {
                Fault::FlipMosi { bit } if bit / 8 == frame.bytes => {
                    mosi_flips ^= 0x80 >> (bit % 8);
                }
                Fault::FlipMiso { bit } if bit / 8 == frame.bytes => {
                    miso_flips ^= 0x80 >> (bit % 8);
                }
                _ => {}
            }
        }
        frame.bytes += 1;

        let mosi = self.mosi.carry(sent) ^ mosi_flips;
        let lost = match side.bridge.as_ref().map_or(0, Bridge::ready_at) {
            ready if ready > first_edge => (ready - first_edge).div_ceil(self.period).min(8) as u32,
            _ => 0,
        };
        let mut reply = 0xFF;
        if frame.announced {
            let (bits, count) = &mut frame.spare;
            *bits = (*bits << (8 - lost)) | u16::from(mosi) & (0xFF >> lost);
            *count += 8 - lost;
            if *count >= 8 {
                *count -= 8;
                let answer = self.target.borrow_mut().exchange(end, (*bits >> *count) as u8);
                // Out of step with the host's bytes, an answer would be of no use to it.
                if *count == 0 {
                    reply = answer;
                }
            }
        }
        let received = self.miso.carry(reply) ^ miso_flips;
        if self.log.is_some() {
            frame.record.0.push(sent);
            frame.record.1.push(received);
        }
        received
    }

    /// Raises chip select, and returns the frame's faults.
    pub fn deselect(&mut self, end: End) -> Vec<Fault> {
        let now = self.clock.nanos();
        let side = &mut self.sides[end as usize];
        let Some(frame) = side.frame.take() else { return Vec::new() };
        let released = side.released.replace(now);
        if let Some(bridge) = &mut side.bridge {
            bridge.set_selected(now, false);
        }
        self.bus_time += now - frame.selected;

        // A lone byte is a wake-up pulse, whose timing does not matter.
        if frame.bytes > 1 {
            let limits = self.limits;
            let gap = released.map_or(Nanos::MAX, |time| frame.selected - time);
            for (time, limit, kind) in [
                (gap, limits.gap, ViolationKind::ChipSelectGap),
                (frame.first_edge - frame.selected, limits.setup, ViolationKind::ChipSelectSetup),
                (self.period, limits.period, ViolationKind::ClockTooFast),
                (now - frame.last_edge, limits.hold, ViolationKind::ChipSelectHold),
            ] {
                if time < limit {
                    self.violations.record(&self.clock, None, kind);
                }
            }
        }
        if frame.announced {
            self.target.borrow_mut().deselect(end);
        }
        if let Some(log) = &mut self.log {
            let (mosi, miso) = frame.record;
            let time = Duration::from_nanos(frame.selected);
            log.push(Frame { transaction: frame.number, time, end, mosi, miso });
        }
        frame.faults
    }
}

impl Timed for Host {
    /// An LTC6820 that has become ready sends one pulse with the level of chip select.
    fn tick(&mut self) {
        for end in [End::Bottom, End::Top] {
            let side = &mut self.sides[end as usize];
            let Some(bridge) = &mut side.bridge else { continue };
            if !bridge.take_ready(self.clock.nanos()) {
                if bridge.is_waking() {
                    self.clock.book(bridge.ready_at());
                }
            } else if side.frame.is_some() {
                self.announce(end);
            } else {
                let mut target = self.target.borrow_mut();
                target.select(end, self.rate, None);
                target.deselect(end);
            }
        }
    }
}
