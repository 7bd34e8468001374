//! The voltage between SRP and SRN, and its mean over time. Voltages are in picovolts.

use super::{Defect, SenseInput, nearest};
use crate::clock::{MILLISECOND, Nanos};
use crate::{Resistance, Voltage};

pub(crate) const MILLIVOLT: i64 = 1_000_000_000;
const MICROVOLT: f64 = 1e6;
/// The period of the coulomb counter.
pub(crate) const QUARTER: Nanos = 250 * MILLISECOND;
/// The short-circuit threshold for each code.
pub(crate) const SCD_MILLIVOLTS: [i64; 16] =
    [10, 20, 40, 60, 80, 100, 125, 150, 175, 200, 250, 300, 350, 400, 450, 500];

/// A resistor from a host's pin to each of SRP and SRN, which divides with the filter resistor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SenseTest {
    pub supply: Voltage,
    pub resistor: Resistance,
    pub filter: Resistance,
}

impl Default for SenseTest {
    fn default() -> Self {
        Self {
            supply: Voltage::from_millivolts(3_300),
            resistor: Resistance::from_ohms(100_000),
            filter: Resistance::from_ohms(100),
        }
    }
}

impl SenseTest {
    /// SRP − SRN, given the drop across the shunt and which of the host's pins are high.
    pub(super) fn level(self, shunt: f64, high: [bool; 2], defects: &[Defect]) -> i64 {
        let supply = f64::from(self.supply.as_microvolts()) * MICROVOLT;
        let filter = self.filter.as_microohms() as f64;
        let share = filter / (filter + self.resistor.as_microohms() as f64);
        // `None` is a pin that floats.
        let pin = |input: SenseInput, source: f64| match high[input as usize] {
            _ if defects.contains(&Defect::GroundedSense(input)) => Some(0.0),
            high if defects.contains(&Defect::OpenSense(input)) => high.then_some(supply),
            true => Some(source + (supply - source) * share),
            false => Some(source),
        };
        match (pin(SenseInput::Positive, 0.0), pin(SenseInput::Negative, -shunt)) {
            (Some(positive), Some(negative)) if !defects.contains(&Defect::ShortedSense) => {
                nearest(positive - negative).clamp(-1_000 * MILLIVOLT, 1_000 * MILLIVOLT)
            }
            _ => 0,
        }
    }
}

/// The integral of the voltage at one moment.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mark {
    time: Nanos,
    sum: i128,
}

/// A voltage that changes in steps.
#[derive(Default)]
pub(crate) struct Signal {
    pub level: i64,
    changed: Mark,
}

impl Signal {
    pub fn set(&mut self, now: Nanos, level: i64) {
        if level != self.level {
            (self.changed, self.level) = (self.mark(now), level);
        }
    }

    pub fn mark(&self, now: Nanos) -> Mark {
        let span = i128::from(now - self.changed.time);
        Mark { time: now, sum: self.changed.sum + i128::from(self.level) * span }
    }

    /// The present level in microvolts.
    pub fn microvolts(&self) -> f64 {
        self.level as f64 / MICROVOLT
    }

    /// The mean since `mark` in microvolts. The mark moves to the present.
    pub fn take_mean(&self, now: Nanos, mark: &mut Mark) -> f64 {
        let start = core::mem::replace(mark, self.mark(now));
        if self.changed.time <= start.time {
            return self.microvolts();
        }
        (mark.sum - start.sum) as f64 / (now - start.time) as f64 / MICROVOLT
    }
}

/// A 16-bit converter that carries its remainder from one sample to the next.
#[derive(Default)]
pub(crate) struct CoulombCounter {
    mark: Mark,
    remainder: f64,
}

/// One result of a [`CoulombCounter`].
pub(crate) struct Sample {
    /// Its length in periods of 250 ms.
    pub periods: f64,
    /// The mean count, which is whole if the length is one period.
    pub counts: f64,
    /// The same without rounding.
    pub exact: f64,
}

impl CoulombCounter {
    /// Drops the sample in progress and begins another.
    pub fn restart(&mut self, signal: &Signal, now: Nanos) {
        self.mark = signal.mark(now);
    }

    /// Ends a sample, unless no time has passed. `convert` turns microvolts into counts.
    pub fn sample(
        &mut self,
        signal: &Signal,
        now: Nanos,
        convert: impl Fn(f64) -> f64,
    ) -> Option<Sample> {
        let periods = (now > self.mark.time).then(|| now - self.mark.time)? as f64 / QUARTER as f64;
        let exact = convert(signal.take_mean(now, &mut self.mark)).clamp(-32_768.0, 32_767.0);
        let total = exact * periods + self.remainder;
        let whole = nearest(total) as f64;
        self.remainder = total - whole;
        Some(Sample { periods, counts: whole / periods, exact })
    }
}
