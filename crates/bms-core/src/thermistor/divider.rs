//! The circuit around a thermistor.

use super::math::ohms;
use super::{ModelError, SensorError};
use crate::{Resistance, Voltage};

/// A thermistor and a fixed resistor in series across a supply, measured at their junction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Divider {
    pub(super) fixed: Resistance,
    pub(super) pull_up: bool,
}

impl Divider {
    /// The fixed resistor goes to the supply and the thermistor to ground.
    pub const fn pull_up(fixed: Resistance) -> Result<Self, ModelError> {
        Self::new(fixed, true)
    }

    /// The thermistor goes to the supply and the fixed resistor to ground.
    pub const fn pull_down(fixed: Resistance) -> Result<Self, ModelError> {
        Self::new(fixed, false)
    }

    const fn new(fixed: Resistance, pull_up: bool) -> Result<Self, ModelError> {
        match fixed.as_microohms() {
            0 => Err(ModelError::ZeroResistance),
            _ => Ok(Self { fixed, pull_up }),
        }
    }

    /// The thermistor's resistance when the junction is at `tap`.
    ///
    /// Only the ratio counts, so measure `supply` with the same ADC where you can. A junction at
    /// or beyond a rail is an open or shorted sensor.
    pub const fn resistance(
        self,
        tap: Voltage,
        supply: Voltage,
    ) -> Result<Resistance, SensorError> {
        let (across, supply) = match across_sensor(self.pull_up, tap, supply) {
            Ok(voltages) => voltages,
            Err(error) => return Err(error),
        };
        let scaled = self.fixed.as_microohms() as u128 * across as u128;
        match scaled.checked_div((supply - across) as u128) {
            Some(microohms) if microohms <= u64::MAX as u128 => {
                Ok(Resistance::from_microohms(microohms as u64))
            }
            _ => Err(SensorError::Open),
        }
    }

    /// The junction's voltage when the thermistor has the resistance `sensor`.
    pub const fn tap(self, sensor: Resistance, supply: Voltage) -> Voltage {
        let (fixed, sensor) = (self.fixed.as_microohms() as i128, sensor.as_microohms() as i128);
        let lower = if self.pull_up { sensor } else { fixed };
        match (supply.as_microvolts() as i128 * lower).checked_div(fixed + sensor) {
            Some(microvolts) => Voltage::from_microvolts(microvolts as i32),
            None => Voltage::ZERO,
        }
    }

    /// The share of the supply that falls across a thermistor of `sensor_ohms`.
    pub(super) const fn share(self, sensor_ohms: f64) -> f64 {
        sensor_ohms / (sensor_ohms + ohms(self.fixed))
    }
}

/// The microvolts across the thermistor and across the whole divider: 0 < first < second.
#[inline]
pub(super) const fn across_sensor(
    pull_up: bool,
    tap: Voltage,
    supply: Voltage,
) -> Result<(u32, u32), SensorError> {
    let (tap, supply) = (tap.as_microvolts(), supply.as_microvolts());
    let across = if pull_up { tap } else { supply.saturating_sub(tap) };
    if supply <= 0 {
        Err(SensorError::NoSupply)
    } else if across <= 0 {
        Err(SensorError::Shorted)
    } else if across >= supply {
        Err(SensorError::Open)
    } else {
        Ok((across as u32, supply as u32))
    }
}
