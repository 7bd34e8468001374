//! Raw settings must not loosen the protections that a `Config` asks for.

use bms_core::ti::Safe::{self, *};

use super::{Config, ConfigError, codes};
use crate::Protection::{self, *};
use crate::memory::image::{Edits, Image};
use crate::memory::*;

/// `asked` holds what `config` has made of its limits, and `given` holds the raw settings on top.
pub(super) fn check(config: &Config, asked: &Image, given: &Image) -> Result<(), ConfigError> {
    let keep = |address: u16, kind: Kind, safe: Safe| {
        let is_safe = given.is_as_safe(asked, address, kind, safe);
        is_safe.then_some(()).ok_or(ConfigError::Loosened { address })
    };
    let keep_armed = |protection: Protection| {
        let (mut armed, mut edits) = (given.clone(), Edits::NONE);
        protection.enable(&mut edits);
        edits.apply(&mut armed);
        let changed = (ENABLED_PROTECTIONS_A.address()..=BOTH_FET_PROTECTIONS_B.address())
            .find(|&address| armed.byte(address) != given.byte(address));
        changed.map_or(Ok(()), |address| Err(ConfigError::Loosened { address }))
    };

    let (charge, discharge) =
        (config.charge_temperatures.is_some(), config.discharge_temperatures.is_some());
    // A thermistor's higher code is colder.
    let limits = [
        (config.overvoltage.is_some(), Overvoltage, Kind::I2, Lower),
        (config.undervoltage.is_some(), Undervoltage, Kind::I2, Higher),
        (config.charge_overcurrent.is_some(), ChargeOvercurrent, Kind::U1, Lower),
        (config.overcurrent.is_some(), Overcurrent, Kind::U1, Lower),
        (config.second_overcurrent.is_some(), SecondOvercurrent, Kind::U1, Lower),
        (config.short_circuit.is_some(), ShortCircuit, Kind::U1, Lower),
        (charge, ChargeTooHot, Kind::U1, Higher),
        (charge, ChargeTooCold, Kind::U1, Lower),
        (discharge, DischargeTooHot, Kind::U1, Higher),
        (discharge, DischargeTooCold, Kind::U1, Lower),
        (config.die_temperature.is_some(), DieTooHot, Kind::U1, Lower),
    ];
    for (_, protection, kind, safe) in limits.into_iter().filter(|row| row.0) {
        keep_armed(protection)?;
        keep(codes::address(protection), kind, safe)?;
        keep(codes::delay_address(protection), Kind::U1, Lower)?;
    }
    if config.watchdog.is_some() {
        keep_armed(HostWatchdog)?;
        keep(HOST_WATCHDOG_TIMEOUT.address(), Kind::U1, Lower)?;
    }
    if config.current_latch.is_some_and(|trips| trips != 0) {
        keep(LATCH_LIMIT.address(), Kind::U1, LowerNotZero)?;
    }
    if config.balancing_temperatures.is_some() {
        keep(BALANCING_MIN_TEMP_THRESHOLD.address(), Kind::U1, Lower)?;
        keep(BALANCING_MAX_TEMP_THRESHOLD.address(), Kind::U1, Higher)?;
    }
    // A code of 0 leaves the recovery to the host, which is the safest.
    for (is_asked, address) in [
        (config.voltage_hysteresis.is_some(), COV_RECOVERY_HYSTERESIS.address()),
        (config.voltage_hysteresis.is_some(), CUV_RECOVERY_HYSTERESIS.address()),
        (config.recovery_time.is_some(), RECOVERY_TIME.address()),
    ] {
        if is_asked && given.byte(address) != 0 {
            keep(address, Kind::U1, if asked.byte(address) == 0 { Lower } else { Higher })?;
        }
    }
    Ok(())
}

/// The chip compares calibrated values with its limits. A true calibration stays within 2 % of the gain
/// that the chip has, and within 1 % of full scale of its offset.
pub(super) fn check_calibration(
    config: &Config,
    old: &Image,
    new: &Image,
) -> Result<(), ConfigError> {
    let cells = config.overvoltage.is_some() || config.undervoltage.is_some();
    let thermistor =
        config.charge_temperatures.is_some() || config.discharge_temperatures.is_some();
    let die = config.die_temperature.is_some();
    // The driver does not know the trim of a sealed chip.
    if old.get(CELL_1_GAIN) == 0 {
        return Ok(());
    }
    for (is_asked, address, kind) in [
        (cells, CELL_1_GAIN.address(), Kind::U2),
        (thermistor, TS_OFFSET.address(), Kind::I2),
        (die, INT_TEMP_GAIN.address(), Kind::U2),
        (die, INT_TEMP_OFFSET.address(), Kind::I2),
    ] {
        let (was, is) = (old.code(address, kind), new.code(address, kind));
        let most = if kind == Kind::U2 { was.unsigned_abs() / 50 } else { 328 };
        if is_asked && was.abs_diff(is) > most {
            return Err(ConfigError::Loosened { address });
        }
    }
    Ok(())
}
