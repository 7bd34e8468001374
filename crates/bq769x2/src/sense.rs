//! The path from the shunt to the chip: whether it is whole, and how wrong it can be.

use bms_core::{Temperature, Voltage};

/// One of the two pins across the shunt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum SensePin {
    /// SRP, on the cells' side.
    Positive,
    /// SRN, on the load's side.
    Negative,
}

/// The verdict of [`test_sense_path`](crate::Bq769x2::test_sense_path).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SensePath {
    /// Each pin moved by what was expected, within a quarter.
    Healthy,
    /// This pin has lost its filter resistor.
    Open(SensePin),
    /// This pin is shorted to VSS.
    Grounded(SensePin),
    /// Neither pin moved: they are shorted together, or the host's pins do not reach them.
    Shorted,
    /// The pack's current changed during the test. Run it again.
    Unsteady,
    /// The steps fit none of these. Check the resistors.
    Unexpected {
        /// How far SRP rose.
        positive: Voltage,
        /// How far SRN rose.
        negative: Voltage,
    },
}

impl SensePath {
    /// The levels are SRP less SRN: at rest, with each pin lifted, and at rest again.
    pub(crate) fn judge([before, srp, srn, after]: [Voltage; 4], expected: Voltage) -> Self {
        let (positive, negative) = (srp - before, after - srn);
        let is_near = |step: Voltage, aim: Voltage| (step - aim).abs() * 4 <= expected;
        let is_still = |step| is_near(step, Voltage::ZERO);
        let is_right = |step| is_near(step, expected);
        // Without its filter resistor a pin goes far beyond the converter's range.
        let is_open = |step| step > expected * 2;
        if is_open(positive) && !is_right(negative) {
            Self::Open(SensePin::Positive)
        } else if is_open(negative) && !is_right(positive) {
            Self::Open(SensePin::Negative)
        } else if !is_still(after - before) {
            Self::Unsteady
        } else if is_right(positive) && is_right(negative) {
            Self::Healthy
        } else if is_still(positive) && is_still(negative) {
            Self::Shorted
        } else if is_still(positive) && is_right(negative) {
            Self::Grounded(SensePin::Positive)
        } else if is_right(positive) && is_still(negative) {
            Self::Grounded(SensePin::Negative)
        } else {
            Self::Unexpected { positive, negative }
        }
    }
}

/// The coulomb counter's worst-case error, by simply adding the terms of TI's application note on
/// current sensing. It leaves out noise and the shunt's own errors, which can be larger.
///
/// | Term | LSB of 7.6 µV | Calibration removes it |
/// |---|---|---|
/// | Offset | 1 | yes |
/// | Gain | 881 for each volt | yes |
/// | Drift of the offset | 0.03 for each kelvin | no |
/// | Differential non-linearity | 1 | no |
/// | Integral non-linearity | 5.2, the typical value; near 200 mV it can be 22.3 | no |
///
/// ```
/// use bq769x2::{ErrorBudget, Temperature, Voltage};
///
/// // 100 A through 0.5 mΩ, 65 K away from where it was calibrated.
/// let (signal, swing) = (Voltage::from_millivolts(50), Temperature::from_celsius(65));
/// let raw = ErrorBudget::uncalibrated(signal, swing);
/// assert_eq!(format!("{:.1} {:.6} {:.2}", raw.lsb(), raw.voltage(), raw.percent()), "53.2 0.000404 V 0.81");
/// let good = ErrorBudget::calibrated(signal, swing);
/// assert_eq!(format!("{:.6} {:.2}", good.voltage(), good.percent()), "0.000062 V 0.12");
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ErrorBudget {
    lsb: f32,
    signal_microvolts: f32,
}

impl ErrorBudget {
    const MICROVOLTS_PER_LSB: f32 = 7.6;

    /// At `signal` across the shunt, and `swing` away from the temperature of the calibration.
    pub const fn calibrated(signal: Voltage, swing: Temperature) -> Self {
        let drift = 0.0003 * swing.abs().as_centicelsius() as f32;
        Self { lsb: drift + 1.0 + 5.2, signal_microvolts: signal.abs().as_microvolts() as f32 }
    }

    /// The same as the chip comes, with `swing` counted from 25 °C.
    pub const fn uncalibrated(signal: Voltage, swing: Temperature) -> Self {
        let rest = Self::calibrated(signal, swing);
        Self { lsb: rest.lsb + 1.0 + rest.signal_microvolts * 881e-6, ..rest }
    }

    /// The error in steps of the converter.
    pub const fn lsb(&self) -> f32 {
        self.lsb
    }

    /// The error across the shunt.
    pub const fn voltage(&self) -> Voltage {
        Voltage::from_microvolts((self.lsb * Self::MICROVOLTS_PER_LSB + 0.5) as i32)
    }

    /// The error in percent of the signal, which is infinite without one.
    pub const fn percent(&self) -> f32 {
        100.0 * self.lsb * Self::MICROVOLTS_PER_LSB / self.signal_microvolts
    }
}
