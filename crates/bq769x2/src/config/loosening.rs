//! Raw settings must not loosen the protections that a `Config` asks for.

use bms_core::ti::Safe::{self, *};

use super::scaling::GainRange;
use super::{Config, ConfigError, Protections};
use crate::memory::image::Image;
use crate::memory::*;
use crate::registers::FetOptions;
use crate::{Circuit, Pin, Protection, Role};

fn suits_shunt(image: &Image, shunt: bms_core::Shunt) -> bool {
    GainRange::of(shunt).contains_gain_of(image)
}

/// `asked` holds what `config` has made of its limits, and `given` holds the raw settings on top.
pub(super) fn check(
    config: &Config,
    asked: &Image,
    given: &Image,
    circuit: &Circuit,
) -> Result<(), ConfigError> {
    let keep = |address: u16, kind: Kind, safe: Safe| {
        given
            .is_as_safe(asked, address, kind, safe)
            .then_some(())
            .ok_or(ConfigError::Loosened { address })
    };
    let keep_armed = |protection: Protection| {
        let (group, bit) = (protection as u16 / 8, Bits(1 << (protection as u8 % 8)));
        keep(ENABLED_PROTECTIONS_A.address() + group, Kind::U1, bit)?;
        keep(CHG_FET_PROTECTIONS_A.address() + group, Kind::U1, bit)?;
        keep(DSG_FET_PROTECTIONS_A.address() + group, Kind::U1, bit)?;
        keep(FET_OPTIONS.address(), Kind::U1, Bits(FetOptions::new().with_fet_ctrl_en(true).into()))
    };
    // Each delay follows its threshold.
    let comparators = [
        (config.overvoltage.is_some(), Protection::Overvoltage, COV_THRESHOLD, Lower, Kind::U2),
        (config.undervoltage.is_some(), Protection::Undervoltage, CUV_THRESHOLD, Higher, Kind::U2),
        (
            config.charge_overcurrent.is_some(),
            Protection::ChargeOvercurrent,
            OCC_THRESHOLD,
            Lower,
            Kind::U1,
        ),
        (config.overcurrent.is_some(), Protection::Overcurrent, OCD1_THRESHOLD, Lower, Kind::U1),
        (
            config.second_overcurrent.is_some(),
            Protection::SecondOvercurrent,
            OCD2_THRESHOLD,
            Lower,
            Kind::U1,
        ),
        (config.short_circuit.is_some(), Protection::ShortCircuit, SCD_THRESHOLD, Lower, Kind::U1),
    ];
    for (_, protection, threshold, safe, delay) in comparators.into_iter().filter(|row| row.0) {
        keep_armed(protection)?;
        keep(threshold.address(), Kind::U1, safe)?;
        keep(threshold.address() + 1, delay, LowerNotZero)?;
    }

    // An override takes the threshold's place, in a unit that TI does not publish.
    for (limit, setting) in [
        (config.overvoltage, COV_THRESHOLD_OVERRIDE),
        (config.undervoltage, CUV_THRESHOLD_OVERRIDE),
    ] {
        if limit.is_some() {
            keep(setting.address(), Kind::U2, Higher)?;
        }
    }

    let [charge, discharge, die] =
        [config.charge_temperatures, config.discharge_temperatures, config.die_temperatures]
            .map(|range| range.is_some());
    let fet = config.fet_temperature.is_some();
    let temperatures = [
        (charge, Protection::ChargeTooCold, UTC_THRESHOLD.address(), Kind::I1, Higher),
        (charge, Protection::ChargeTooHot, OTC_THRESHOLD.address(), Kind::I1, Lower),
        (discharge, Protection::DischargeTooCold, UTD_THRESHOLD.address(), Kind::I1, Higher),
        (discharge, Protection::DischargeTooHot, OTD_THRESHOLD.address(), Kind::I1, Lower),
        (die, Protection::DieTooCold, UTINT_THRESHOLD.address(), Kind::I1, Higher),
        (die, Protection::DieTooHot, OTINT_THRESHOLD.address(), Kind::I1, Lower),
        (fet, Protection::FetTooHot, OTF_THRESHOLD.address(), Kind::U1, Lower),
    ];
    for (_, protection, address, kind, safe) in temperatures.into_iter().filter(|row| row.0) {
        keep_armed(protection)?;
        keep(address, kind, safe)?;
        keep(address + 1, Kind::U1, Lower)?;
    }
    for pin in Pin::ALL {
        let is_needed = match Role::of(asked.pin(pin)) {
            Some(Role::Cell) => charge || discharge,
            Some(Role::Fet) => fet,
            _ => false,
        };
        if is_needed && Role::of(given.pin(pin)) != Role::of(asked.pin(pin)) {
            let address = CFETOFF_PIN_CONFIG.nth(pin as usize).address();
            return Err(ConfigError::Loosened { address });
        }
    }

    if let Some((threshold, _)) = config.sustained_overcurrent {
        keep_armed(Protection::SustainedOvercurrent)?;
        // The threshold is negative, and the gain gives it its unit.
        keep(OCD3_THRESHOLD.address(), Kind::I2, Higher)?;
        keep(OCD3_DELAY.address(), Kind::U1, Lower)?;
        let applied = Protections::of(given, circuit).sustained_overcurrent();
        let reads_low =
            !suits_shunt(given, circuit.shunt) && given.get(CC_GAIN) < asked.get(CC_GAIN);
        if reads_low || applied.is_none_or(|limit| limit.threshold() > threshold) {
            return Err(ConfigError::Loosened { address: CC_GAIN.address() });
        }
    }
    if config.latch.is_some_and(|trips| trips != 0) {
        keep_armed(Protection::OvercurrentLatch)?;
        keep_armed(Protection::ShortCircuitLatch)?;
        keep(OCDL_LATCH_LIMIT.address(), Kind::U1, Lower)?;
        keep(SCDL_LATCH_LIMIT.address(), Kind::U1, Lower)?;
    }
    if config.watchdog.is_some() {
        keep_armed(Protection::HostWatchdog)?;
        keep(HWD_DELAY.address(), Kind::U2, LowerNotZero)?;
    }
    if config.voltage_hysteresis.is_some() {
        keep(COV_RECOVERY_HYSTERESIS.address(), Kind::U1, Higher)?;
        keep(CUV_RECOVERY_HYSTERESIS.address(), Kind::U1, Higher)?;
    }
    if config.recovery_time.is_some() {
        keep(RECOVERY_TIME.address(), Kind::U1, Higher)?;
    }
    Ok(())
}

/// Refuses a new CC Gain that makes the current read far too low under a standing threshold.
pub(crate) fn check_gain(old: &Image, new: &Image, circuit: &Circuit) -> Result<(), ConfigError> {
    let is_armed = old.get(ENABLED_PROTECTIONS_C).ocd3() && new.get(ENABLED_PROTECTIONS_C).ocd3();
    let is_same = old.get(OCD3_THRESHOLD) == new.get(OCD3_THRESHOLD);
    let reads_low = !suits_shunt(new, circuit.shunt) && new.get(CC_GAIN) < old.get(CC_GAIN);
    match is_armed && is_same && suits_shunt(old, circuit.shunt) && reads_low {
        true => Err(ConfigError::Loosened { address: CC_GAIN.address() }),
        false => Ok(()),
    }
}
