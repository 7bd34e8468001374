//! The current's own ADC, CC1 and the accumulated charge.

use super::Chip;
use crate::bq76907::settings::*;
use crate::bq76907::{EventKind, Mode, Reading};
use crate::clock::{NEVER, Nanos};
use crate::ti::{CoulombCounter, Mark, QUARTER, nearest, saturated};

/// Of a 24-bit count. With a gain of 240 it makes a userA 1.000163 mA on 1 mΩ.
const MICROVOLTS_PER_COUNT: f64 = 240.039 / 8_192.0;
const FULL_SCALE: i64 = 1 << 23;
/// The gains have this many bits of fraction, which the charge keeps.
const FRACTION: u32 = 13;

// CCMODE.
const SLOWED: usize = 1;
const LOW_POWER: usize = 2;
const OFF: usize = 3;

#[derive(Default)]
pub(in crate::bq76907) struct Counter {
    pub(super) raw: i32,
    /// In userA.
    pub(super) current: i16,
    pub(super) cc1: i16,
    charge: i64,
    time: u32,
    fast: Mark,
    sample_end: Nanos,
    slow: CoulombCounter,
    next_quarter: Nanos,
    quarters: u32,
}

impl Counter {
    /// The charge as a sign-extended 48-bit number, and the time.
    pub fn passed(&self) -> (i64, u32) {
        (self.charge >> FRACTION << 16 >> 16, self.time)
    }

    pub fn set_passed(&mut self, charge: i64, time: u32) {
        (self.charge, self.time) = (charge << FRACTION, time);
    }
}

impl Chip {
    pub(super) fn measures_current(&self) -> bool {
        self.counter_mode() != OFF
    }

    pub(super) fn has_cc1(&self) -> bool {
        self.measures_current() && (self.counter_mode() == LOW_POWER || self.slowdown() == 1)
    }

    pub(super) fn restart_counter(&mut self, delay: Nanos) {
        let (now, period, counter) = (self.now(), self.sample_period(), &mut self.core.counter);
        counter.slow.restart(&self.circuit.sense, now);
        (counter.fast, counter.sample_end) = (self.circuit.sense.mark(now), now + delay + period);
        (counter.next_quarter, counter.quarters) = (now + QUARTER, 0);
    }

    pub(super) fn next_sample(&self) -> Nanos {
        let runs = self.mode() == Mode::Normal && self.measures_current();
        if runs { self.core.counter.sample_end } else { NEVER }
    }

    pub(super) fn end_sample(&mut self) {
        self.core.counter.sample_end = self.now() + self.sample_period();
        let (old, now) = (self.core.counter.current, self.now());
        let mean = self.circuit.sense.take_mean(now, &mut self.core.counter.fast);
        self.convert_current(mean);
        if self.core.counter.current != old {
            // The body-diode rule acts on it.
            self.refresh();
        }
    }

    pub(super) fn convert_current(&mut self, microvolts: f64) {
        let counts = self.outside.current_error.apply(microvolts) / MICROVOLTS_PER_COUNT;
        let raw = nearest(counts).clamp(-FULL_SCALE, FULL_SCALE - 1) as i32;
        let scaled = f64::from(raw - self.get(CURR_OFFSET)) * f64::from(self.get(CURR_GAIN));
        (self.core.counter.raw, self.core.counter.current) = (raw, saturated(scaled / 8_192.0));
        self.note(EventKind::Refreshed(Reading::Current));
    }

    pub(super) fn next_quarter(&self) -> Nanos {
        if self.mode() == Mode::Normal { self.core.counter.next_quarter } else { NEVER }
    }

    pub(super) fn end_quarter(&mut self) {
        self.core.counter.next_quarter += QUARTER;
        self.core.counter.quarters = self.core.counter.quarters.wrapping_add(1);
        if !self.has_cc1() {
            self.core.counter.slow.restart(&self.circuit.sense, self.context.now());
        } else if self.counter_mode() != LOW_POWER || self.core.counter.quarters % 16 == 0 {
            self.end_slow_sample();
        }
        self.consider_sleep();
    }

    fn end_slow_sample(&mut self) {
        let (now, skew) = (self.now(), self.outside.current_error);
        let (offset, gain) = (f64::from(self.get(CC1_OFFSET)), f64::from(self.get(CC1_GAIN)));
        let convert = |microvolts| skew.apply(microvolts) / MICROVOLTS_PER_COUNT / 256.0;
        let counter = &mut self.core.counter;
        let Some(sample) = counter.slow.sample(&self.circuit.sense, now, convert) else { return };
        let scaled = (256.0 * sample.counts - offset) * gain;
        counter.cc1 = saturated(scaled / 8_192.0);
        counter.charge = counter.charge.wrapping_add(nearest(scaled * sample.periods));
        counter.time = counter.time.wrapping_add(nearest(sample.periods) as u32);
        self.note(EventKind::Refreshed(Reading::Cc1));
    }

    fn counter_mode(&self) -> usize {
        self.code(DA_CONFIG, 6)
    }

    /// How many slots there are to a conversion.
    fn slowdown(&self) -> Nanos {
        match self.counter_mode() {
            SLOWED => 1 << self.code(POWER_CONFIG, if self.is_balancing() { 4 } else { 6 }),
            LOW_POWER => 16,
            _ => 1,
        }
    }

    fn sample_period(&self) -> Nanos {
        self.options.slots[self.code(DA_CONFIG, 2)] * self.slowdown()
    }
}
