//! NTC thermistors: from a divider's voltage to a temperature.
//!
//! A [`Table`] is built while compiling and needs only integers at run time. [`SteinhartHart`]
//! computes in `f32` or `f64`. Both report an open or shorted sensor as an error.
//!
//! ```
//! use bms_core::thermistor::{Divider, MURATA_XH103, SensorError, Table};
//! use bms_core::{Resistance, Voltage, const_ok};
//!
//! const DIVIDER: Divider = const_ok!(Divider::pull_up(Resistance::from_ohms(10_000)));
//! static TABLE: Table = const_ok!(Table::new(&MURATA_XH103, DIVIDER));
//!
//! let supply = Voltage::from_millivolts(3000);
//! let warm = TABLE.temperature(Voltage::from_millivolts(1105), supply)?;
//! assert_eq!(format!("{warm:.0}"), "40 °C");
//! assert_eq!(TABLE.temperature(supply, supply), Err(SensorError::Open));
//! # Ok::<(), SensorError>(())
//! ```

mod divider;
mod math;
mod model;
mod presets;
mod table;

pub use divider::Divider;
pub use model::{SteinhartHart, Thermistor};
pub use presets::{MURATA_XH103, SEMITEC_103AT, VISHAY_NTCLE100E3103};
pub use table::Table;

use crate::Reason;

/// Why a sensor gives no temperature.
///
/// A sensor counts as open above four times its resistance at the cold end of its range, and as
/// shorted below a quarter of that at the hot end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SensorError {
    /// The sensor is disconnected.
    #[error("the thermistor is open")]
    Open,
    /// The sensor is shorted.
    #[error("the thermistor is shorted")]
    Shorted,
    /// The sensor is colder than its range.
    #[error("the thermistor is colder than its range")]
    TooCold,
    /// The sensor is hotter than its range.
    #[error("the thermistor is hotter than its range")]
    TooHot,
    /// The divider's supply is zero or negative.
    #[error("the thermistor's divider has no supply")]
    NoSupply,
}

impl From<SensorError> for Reason {
    fn from(error: SensorError) -> Self {
        match error {
            SensorError::Open => Self::SensorOpen,
            SensorError::Shorted => Self::SensorShorted,
            SensorError::TooCold => Self::BelowRange,
            SensorError::TooHot => Self::AboveRange,
            SensorError::NoSupply => Self::Implausible,
        }
    }
}

/// Why a description of a thermistor or its circuit is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ModelError {
    /// A resistance is zero.
    #[error("a resistance must be above zero")]
    ZeroResistance,
    /// The range is empty or reaches too far.
    #[error("the range must rise, and lie within -100 to 400 °C")]
    Range,
    /// The points or coefficients do not describe an NTC thermistor.
    #[error("the resistance must fall as the temperature rises, between 1 Ω and 1 GΩ")]
    NotNtc,
    /// The divider hardly moves at one end of the range.
    #[error("the divider is too flat at one end: narrow the range or change the fixed resistor")]
    TooFlat,
}

/// How far beyond its range a sensor's resistance is before it counts as open or shorted.
const FAULT_FACTOR: f64 = 4.0;

/// How far beyond its stated range a sensor is still read, in kelvin. Without it, a sensor right
/// at the end of its range would be refused whenever the curve's own error points outwards.
const RANGE_MARGIN: f64 = 0.5;
