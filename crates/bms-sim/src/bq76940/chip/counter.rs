//! The coulomb counter.

use super::Chip;
use crate::bq76940::Defect;
use crate::bq76940::registers::{CC_CFG, CC_EN, CC_ONESHOT, CC_READY, SYS_CTRL2, SYS_STAT};
use crate::clock::{NEVER, Nanos};
use crate::{ViolationKind, math};

/// The slots from the boot until a sample can begin.
const START_UP: Nanos = 12;
const PICOVOLTS_PER_COUNT: i64 = 8_440_000;
const FULL_SCALE: i64 = 32_000;
const PRESCRIBED_CC_CFG: u8 = 0x19;

#[derive(Default)]
pub(super) struct Counter {
    pub result: i16,
    phase: Phase,
    /// A wrong CC_CFG has been recorded since the boot.
    complained: bool,
}

#[derive(Clone, Copy, Default)]
enum Phase {
    #[default]
    Off,
    /// It is wanted, but has not started up yet.
    Starting { until: Nanos },
    /// `before` is the pack's integral of current at the beginning.
    Sampling { until: Nanos, before: i128 },
}

impl Chip {
    pub(super) fn next_sample(&self) -> Nanos {
        match self.core.counter.phase {
            Phase::Off => NEVER,
            Phase::Starting { until } | Phase::Sampling { until, .. } => until,
        }
    }

    /// Follows a write to SYS_CTRL2.
    pub(super) fn control_counter(&mut self, old: u8, new: u8) {
        let continuous = new & CC_EN != 0;
        let mut single = old & CC_ONESHOT != 0 && !continuous;
        if new & CC_ONESHOT != 0 && !single {
            if continuous || self.is_set(SYS_STAT, CC_READY) {
                self.violate(ViolationKind::OneShotIgnored);
            } else if !self.has(Defect::IgnoredOneShot) {
                single = true;
                self.begin_sample();
            }
        }
        if continuous && old & CC_EN == 0 {
            self.begin_sample();
        } else if !continuous && !single {
            self.core.counter.phase = Phase::Off;
        }
        let control = &mut self.core.control[SYS_CTRL2];
        *control = *control & !CC_ONESHOT | if single { CC_ONESHOT } else { 0 };
    }

    fn begin_sample(&mut self) {
        let (now, slot) = (self.now(), self.options.slot);
        let ready = self.power.booted.unwrap_or(now) + START_UP * slot;
        self.core.counter.phase = if now < ready {
            Phase::Starting { until: ready }
        } else {
            Phase::Sampling { until: now + 20 * slot, before: self.pack.current_integral() }
        };
    }

    pub(super) fn end_sample(&mut self) {
        let Phase::Sampling { before, .. } = self.core.counter.phase else {
            return self.begin_sample();
        };
        self.core.counter.result = self.counts(self.pack.current_integral() - before);
        self.samples = self.samples.wrapping_add(1);
        self.raise(CC_READY);
        if self.core.control[CC_CFG] != PRESCRIBED_CC_CFG && !self.core.counter.complained {
            self.core.counter.complained = true;
            self.violate(ViolationKind::CounterNotConfigured);
        }

        self.core.control[SYS_CTRL2] &= !CC_ONESHOT;
        self.core.counter.phase = Phase::Off;
        if self.is_set(SYS_CTRL2, CC_EN) {
            self.begin_sample();
        }
    }

    /// The mean shunt voltage for one sample's integral of current.
    fn counts(&self, integral: i128) -> i16 {
        // 0.1 mA through 1 µΩ is 100 pV.
        let scaled = (100 * integral).saturating_mul(self.options.shunt.as_microohms().into());
        let limit = i128::from(FULL_SCALE * PICOVOLTS_PER_COUNT);
        let picovolts = (scaled / i128::from(20 * self.options.slot)).clamp(-limit, limit);
        math::rounded(picovolts as i64, PICOVOLTS_PER_COUNT) as i16
    }
}
