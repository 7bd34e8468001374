//! The resistors on IBIAS and ICMP.

use bms_core::{ErrorKind, OutOfRange, Resistance, Voltage};

/// IBIAS is held at 2 V.
const IBIAS_MICROVOLTS: u64 = 2_000_000;

/// Why a bias network is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum BiasError {
    /// A resistance is out of range.
    #[error(transparent)]
    Resistance(OutOfRange<Resistance>),
    /// A voltage is out of range.
    #[error(transparent)]
    Voltage(OutOfRange<Voltage>),
    /// The bias current, in microamperes, is out of range.
    #[error(transparent)]
    Current(OutOfRange<u32>),
}

impl bms_core::Error for BiasError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidInput
    }
}

/// The divider IBIAS – RB1 – ICMP – RB2 – ground, within the datasheet's limits.
///
/// The stack monitors use the same network. Aim for a threshold of half the amplitude, or a
/// quarter with 1 mA of bias beyond 50 m.
///
/// ```
/// use ltc6820::Bias;
/// use ltc6820::bms_core::{Resistance, Voltage};
///
/// let bias = Bias::design(500, Voltage::from_millivolts(300))?;
/// assert_eq!(bias.rb1(), Resistance::from_ohms(2800));
/// assert_eq!(bias.rb2(), Resistance::from_ohms(1200));
/// let amplitude = bias.amplitude(Resistance::from_ohms(120), Voltage::from_volts(5))?;
/// assert_eq!(amplitude, Voltage::from_millivolts(600));
/// # Ok::<(), ltc6820::BiasError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Bias {
    rb1: Resistance,
    rb2: Resistance,
}

impl Bias {
    /// Checks fitted resistors: 2 to 20 kΩ in all, with 0.2 to 1.5 V on ICMP.
    ///
    /// The total may be 1 % short, as it is in the datasheet's own example of 1.21 kΩ and 787 Ω.
    pub const fn new(rb1: Resistance, rb2: Resistance) -> Result<Self, BiasError> {
        let bias = Self { rb1, rb2 };
        let (min, max) = (Resistance::from_ohms(1_980), Resistance::from_ohms(20_000));
        if bias.total() < min.as_microohms() || bias.total() > max.as_microohms() {
            let total = Resistance::from_microohms(bias.total());
            return Err(BiasError::Resistance(OutOfRange::new("RB1 + RB2", total, min, max)));
        }
        match within("the voltage on ICMP", bias.icmp(), 200_000, 1_500_000) {
            Ok(_) => Ok(bias),
            Err(error) => Err(error),
        }
    }

    /// The exact resistors for a bias of 100 to 1000 µA and a receiver threshold of 0.1 to 0.75 V.
    pub const fn design(microamps: u32, threshold: Voltage) -> Result<Self, BiasError> {
        if microamps < 100 || microamps > 1_000 {
            let error = OutOfRange::new("the bias current in µA", microamps, 100, 1_000);
            return Err(BiasError::Current(error));
        }
        if let Err(error) = within("the receiver threshold", threshold, 100_000, 750_000) {
            return Err(error);
        }
        let total = IBIAS_MICROVOLTS * 1_000_000 / microamps as u64;
        let rb2 = 2 * threshold.as_microvolts() as u64 * 1_000_000 / microamps as u64;
        Ok(Self {
            rb1: Resistance::from_microohms(total - rb2),
            rb2: Resistance::from_microohms(rb2),
        })
    }

    /// The resistor from IBIAS to ICMP.
    pub const fn rb1(self) -> Resistance {
        self.rb1
    }

    /// The resistor from ICMP to ground.
    pub const fn rb2(self) -> Resistance {
        self.rb2
    }

    /// The bias current. The transmitter drives twenty times as much.
    pub const fn microamps(self) -> u32 {
        self.drop_across(Resistance::from_ohms(1)).as_microvolts() as u32
    }

    /// The receiver's threshold.
    pub const fn threshold(self) -> Voltage {
        Voltage::from_microvolts(self.icmp().as_microvolts() / 2)
    }

    /// The pulse amplitude with `termination` at both ends of the cable.
    ///
    /// Refused if `vdd` is outside 2.7 to 5.5 V, if it cannot drive that amplitude, or if the
    /// amplitude does not exceed the threshold.
    pub const fn amplitude(
        self,
        termination: Resistance,
        vdd: Voltage,
    ) -> Result<Voltage, BiasError> {
        if let Err(error) = within("VDD", vdd, 2_700_000, 5_500_000) {
            return Err(error);
        }
        let headroom = vdd.as_microvolts() - 1_700_000;
        let highest = if headroom < 1_600_000 { headroom } else { 1_600_000 };
        // Twenty times the bias current into two terminations in parallel.
        let load = Resistance::from_microohms(termination.as_microohms().saturating_mul(10));
        let lowest = self.threshold().as_microvolts() + 1;
        within("the pulse amplitude", self.drop_across(load), lowest, highest)
    }

    const fn total(self) -> u64 {
        self.rb1.as_microohms().saturating_add(self.rb2.as_microohms())
    }

    const fn icmp(self) -> Voltage {
        self.drop_across(self.rb2)
    }

    /// The voltage that the bias current makes across `resistance`, rounded to nearest.
    const fn drop_across(self, resistance: Resistance) -> Voltage {
        let scaled = IBIAS_MICROVOLTS.saturating_mul(resistance.as_microohms());
        match scaled.saturating_add(self.total() / 2).checked_div(self.total()) {
            Some(microvolts) if microvolts <= i32::MAX as u64 => {
                Voltage::from_microvolts(microvolts as i32)
            }
            _ => Voltage::MAX,
        }
    }
}

const fn within(
    name: &'static str,
    value: Voltage,
    min: i32,
    max: i32,
) -> Result<Voltage, BiasError> {
    if value.as_microvolts() < min || value.as_microvolts() > max {
        let (min, max) = (Voltage::from_microvolts(min), Voltage::from_microvolts(max));
        return Err(BiasError::Voltage(OutOfRange::new(name, value, min, max)));
    }
    Ok(value)
}
