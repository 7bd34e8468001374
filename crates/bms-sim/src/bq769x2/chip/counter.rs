//! The three current filters and the accumulated charge.

use super::Chip;
use super::adc::FULL_SCALE;
use crate::bq769x2::codes::RESET_PASSQ;
use crate::bq769x2::settings::{self, CAPACITY_GAIN, CC_GAIN};
use crate::clock::Nanos;
use crate::ti::{CoulombCounter, Field, Mark, QUARTER, nearest, saturated};

/// Of a 16-bit count.
const MICROVOLTS_PER_COUNT: f64 = 7.5684;
const MICROVOLTS_PER_DEADBAND_STEP: f64 = 0.234;

/// Just under half a userAh, so that the integer alone is rounded.
pub(super) const NO_CHARGE: i64 = 0x7FFF_FFFF;
/// What a partial reset leaves.
pub(super) const JUNK_CHARGE: i64 = -0x7FFF << 32;

#[derive(Clone, Copy, Default)]
pub(super) struct Reading {
    /// In 24 bits, without any correction.
    pub counts: i32,
    pub milliamps: f64,
    pub user_amps: i16,
}

#[derive(Default)]
pub(in crate::bq769x2) struct Counter {
    /// In userAh, with 32 bits of fraction.
    pub charge: i64,
    pub(super) time: Nanos,
    pub(super) cc1: Reading,
    pub(super) cc2: Reading,
    pub(super) cc3: Reading,
    slow: CoulombCounter,
    fast: Mark,
    /// The sum and the number of the CC2 counts for the next CC3.
    batch: (i64, i32),
}

impl Chip {
    pub(super) fn restart_counter(&mut self) {
        let (now, counter) = (self.now(), &mut self.core.counter);
        counter.slow.restart(&self.circuit.sense, now);
        (counter.fast, counter.batch) = (self.circuit.sense.mark(now), (0, 0));
    }

    /// CC2, and CC3 when its batch is full.
    pub(super) fn end_fast_sample(&mut self) {
        let mean = self.circuit.sense.take_mean(self.now(), &mut self.core.counter.fast);
        self.core.counter.cc2 = self.reading(self.current_counts(mean));
        let (sum, number) = self.core.counter.batch;
        let (sum, number) = (sum + i64::from(self.core.counter.cc2.counts), number + 1);
        self.core.counter.batch = (sum, number);
        if number >= self.get(settings::CC3_SAMPLES) {
            self.core.counter.cc3 = self.reading(sum as f64 / f64::from(number) / 256.0);
            self.core.counter.batch = (0, 0);
        }
    }

    /// CC2 as a burst in SLEEP takes it.
    pub(super) fn take_instant_sample(&mut self) {
        self.core.counter.cc2 = self.reading(self.current_counts(self.circuit.sense.microvolts()));
    }

    /// CC1 and the charge.
    pub(super) fn end_slow_sample(&mut self) {
        let (now, skew) = (self.now(), self.outside.errors.current);
        let convert = |microvolts| skew.apply(microvolts) / MICROVOLTS_PER_COUNT;
        let Some(sample) = self.core.counter.slow.sample(&self.circuit.sense, now, convert) else {
            return;
        };
        self.core.counter.cc1 = self.reading(sample.counts);
        self.core.counter.time += nearest(sample.periods * QUARTER as f64) as Nanos;

        let offset = self.board_offset();
        let deadband = f64::from(self.get(settings::CC_DEADBAND)) * MICROVOLTS_PER_DEADBAND_STEP;
        if (sample.exact - offset).abs() * MICROVOLTS_PER_COUNT >= deadband {
            let counts = (sample.counts - offset) * sample.periods;
            let step = nearest(counts * self.float(CAPACITY_GAIN) / self.user_milliamps());
            self.core.counter.charge = self.core.counter.charge.wrapping_add(step);
        }
    }

    pub(super) fn reset_charge(&mut self) {
        if self.now() < self.core.power.started + QUARTER {
            return self.refuse(RESET_PASSQ);
        }
        (self.core.counter.charge, self.core.counter.time) = (NO_CHARGE, 0);
    }

    /// CC1 in milliamperes, on which the firmware decides.
    pub(super) fn current(&self) -> i32 {
        nearest(self.core.counter.cc1.milliamps).clamp(-(1 << 30), 1 << 30) as i32
    }

    /// CC1 in userA.
    pub(super) fn user_current(&self) -> i32 {
        self.core.counter.cc1.user_amps.into()
    }

    /// The current of this very moment, in milliamperes.
    pub(super) fn instant_current(&self) -> f64 {
        self.reading(self.current_counts(self.circuit.sense.microvolts())).milliamps
    }

    /// The size of a userA.
    pub(super) fn user_milliamps(&self) -> f64 {
        [0.1, 1.0, 10.0, 100.0][self.get(settings::DA_CONFIGURATION) as usize & 3]
    }

    fn current_counts(&self, microvolts: f64) -> f64 {
        self.outside.errors.current.apply(microvolts) / MICROVOLTS_PER_COUNT
    }

    /// From 16-bit counts with a fraction.
    fn reading(&self, counts: f64) -> Reading {
        let counts = nearest(counts * 256.0).clamp(-FULL_SCALE, FULL_SCALE - 1) as i32;
        let milliamps = (f64::from(counts) / 256.0 - self.board_offset()) * self.float(CC_GAIN);
        Reading { counts, milliamps, user_amps: saturated(milliamps / self.user_milliamps()) }
    }

    fn board_offset(&self) -> f64 {
        let samples = self.get(settings::CC_OFFSET_SAMPLES).max(1);
        f64::from(self.get(settings::BOARD_OFFSET)) / f64::from(samples)
    }

    fn float(&self, field: Field) -> f64 {
        f32::from_bits(self.get(field) as u32).into()
    }
}
