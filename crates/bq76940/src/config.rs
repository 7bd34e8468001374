//! The settings that users ask for, in physical units.

use core::time::Duration;

use bms_core::{Current, ErrorKind, OutOfRange, Voltage};

pub(crate) const OV_DELAYS: [Duration; 4] = micros([1_000_000, 2_000_000, 4_000_000, 8_000_000]);
pub(crate) const UV_DELAYS: [Duration; 4] = micros([1_000_000, 4_000_000, 8_000_000, 16_000_000]);
pub(crate) const SCD_DELAYS: [Duration; 4] = micros([70, 100, 200, 400]);
pub(crate) const OCD_DELAYS: [Duration; 8] =
    micros([8_000, 20_000, 40_000, 80_000, 160_000, 320_000, 640_000, 1_280_000]);

const fn micros<const N: usize>(micros: [u64; N]) -> [Duration; N] {
    let (mut delays, mut code) = ([Duration::ZERO; N], 0);
    while code < N {
        delays[code] = Duration::from_micros(micros[code]);
        code += 1;
    }
    delays
}

/// The protections and the coulomb counter's mode.
///
/// Thresholds round to the side that protects and delays round down, by their nominal values. The
/// ranges depend on the chip's trim and the shunt, so [`init`](crate::Bq76940::init) checks them before
/// it writes anything. A protection that is not given keeps what the chip has.
///
/// | Protection | Threshold | Delays | After a boot |
/// |---|---|---|---|
/// | Overvoltage | about 3.14 to 4.68 V | 1, 2, 4, 8 s | about 4.18 V, 1 s |
/// | Undervoltage | about 1.58 to 3.12 V | 1, 4, 8, 16 s | about 2.5 V, 1 s |
/// | Overcurrent | 8 to 100 mV across the shunt | 8, 20, 40, 80, 160, 320, 640, 1280 ms | 8 mV, 8 ms |
/// | Short circuit | 22 to 200 mV | 70, 100, 200, 400 µs | 22 mV, 70 µs |
///
/// The chip's own tolerances come on top: ±10 % and ±2.5 mV on the currents, up to ±50 mV on the
/// voltages, and up to 75 % on the delays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Config {
    pub(crate) overvoltage: Option<(Voltage, Duration)>,
    pub(crate) undervoltage: Option<(Voltage, Duration)>,
    pub(crate) overcurrent: Option<(Current, Duration)>,
    pub(crate) short_circuit: Option<(Current, Duration)>,
    pub(crate) continuous: bool,
}

/// Why a [`Config`] is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ConfigError {
    /// A voltage is outside the range of this chip's trim.
    #[error(transparent)]
    Voltage(#[from] OutOfRange<Voltage>),
    /// A current is outside the range of this chip and shunt.
    #[error(transparent)]
    Current(#[from] OutOfRange<Current>),
    /// A delay is out of range.
    #[error(transparent)]
    Time(#[from] OutOfRange<Duration>),
    /// A [`CompiledConfig`](crate::CompiledConfig) was made for another circuit than the driver's.
    #[error("the configuration was compiled for another circuit")]
    OtherCircuit,
}

impl ConfigError {
    /// Returns the name of the limit that is out of range, or else general words. Unlike `Display`, this
    /// works while compiling.
    pub const fn subject(&self) -> &'static str {
        match self {
            Self::Voltage(range) => range.setting(),
            Self::Current(range) => range.setting(),
            Self::Time(range) => range.setting(),
            _ => "this configuration",
        }
    }
}

impl bms_core::Error for ConfigError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidInput
    }
}

impl Config {
    /// Leaves the protections as they are, and samples the current only on request.
    pub const fn new() -> Self {
        Self {
            overvoltage: None,
            undervoltage: None,
            overcurrent: None,
            short_circuit: None,
            continuous: false,
        }
    }

    bms_core::setters! {
        /// The charge FET turns off when any cell stays above `threshold` for `delay`.
        with_overvoltage(threshold: Voltage, delay: Duration) => overvoltage;

        /// The discharge FET turns off when any cell stays below `threshold` for `delay`. The chip
        /// ignores a cell below about 0.5 V.
        with_undervoltage(threshold: Voltage, delay: Duration) => undervoltage;

        /// The discharge FET turns off when the discharge current stays above `threshold`, which
        /// is positive, for `delay`.
        ///
        /// One bit selects the range of this and of the short-circuit threshold. The driver takes
        /// the range that suits both best, and neither ends up looser. So giving one alone can
        /// tighten the other.
        with_overcurrent(threshold: Current, delay: Duration) => overcurrent;

        /// The same as [`with_overcurrent`](Self::with_overcurrent), but faster. Use 400 µs only
        /// with 1 kΩ resistors on the cell inputs.
        with_short_circuit(threshold: Current, delay: Duration) => short_circuit;
    }

    /// Samples the current every 250 ms, so that the driver can count charge.
    ///
    /// Then call [`read_current`](crate::Bq76940::read_current) at least every 200 ms, or on each
    /// ALERT. Until a sample is collected ALERT stays high, and the chip cannot see a second
    /// protector pull it.
    #[must_use]
    pub const fn with_continuous_current(self, continuous: bool) -> Self {
        Self { continuous, ..self }
    }
}
