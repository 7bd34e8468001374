//! Codes to volts and back.

use core::num::NonZeroU16;

use crate::Voltage;

/// The straight line of an ADC or a threshold register: voltage = code × step + offset.
///
/// ```
/// use bms_core::{Voltage, string::Scale};
///
/// let threshold = Scale::microvolts::<1600>();
/// // An upper limit rounds down, so that it is never looser than asked.
/// let code = threshold.code_at_most(Voltage::from_millivolts(4300));
/// assert_eq!(threshold.voltage(code), Voltage::from_microvolts(4_299_200));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Scale {
    step: NonZeroU16,
    offset: Voltage,
}

impl Scale {
    /// A step known only at run time, such as a factory-trimmed gain.
    pub const fn new(microvolts_per_code: NonZeroU16) -> Self {
        Self { step: microvolts_per_code, offset: Voltage::ZERO }
    }

    /// A fixed step. Zero does not compile.
    pub const fn microvolts<const STEP: u16>() -> Self {
        Self::new(const { NonZeroU16::new(STEP).expect("a step cannot be zero") })
    }

    /// Sets the voltage of code 0.
    #[must_use]
    pub const fn with_offset(self, offset: Voltage) -> Self {
        Self { offset, ..self }
    }

    /// The voltage of one code.
    pub const fn step(self) -> Voltage {
        Voltage::from_microvolts(self.step.get() as i32)
    }

    /// The voltage of code 0.
    pub const fn offset(self) -> Voltage {
        self.offset
    }

    /// The voltage of `code`, saturating.
    #[inline]
    pub const fn voltage(self, code: i32) -> Voltage {
        let scaled = code.saturating_mul(self.step.get() as i32);
        Voltage::from_microvolts(scaled.saturating_add(self.offset.as_microvolts()))
    }

    /// The highest code whose voltage is not above `limit`: the safe side for an upper limit.
    pub const fn code_at_most(self, limit: Voltage) -> i32 {
        self.above_offset(limit).div_euclid(self.step.get() as i32)
    }

    /// The lowest code whose voltage is not below `limit`: the safe side for a lower limit.
    pub const fn code_at_least(self, limit: Voltage) -> i32 {
        let between_steps = self.above_offset(limit) % self.step.get() as i32 != 0;
        self.code_at_most(limit).saturating_add(between_steps as i32)
    }

    const fn above_offset(self, voltage: Voltage) -> i32 {
        voltage.as_microvolts().saturating_sub(self.offset.as_microvolts())
    }
}
