//! The protections, from physical units to codes.

use bms_core::thermistor::Table;
use bms_core::{OutOfRange, Shunt, Step, Temperature, const_try, set_fields};

use super::codes::{self, BALANCING_STEP, COLD_STEP, DEGREE, HOT_STEP, MILLIVOLT, SECOND};
use super::{Config, ConfigError};
use crate::Circuit;
use crate::Protection::{self, *};
use crate::memory::image::Edits;
use crate::memory::*;
use crate::registers::SafetyA;
use crate::timing::Timing;

/// Sets all but the delays that are counted in scans. So `timing` may be any.
pub(super) const fn compile(
    config: &Config,
    edits: &mut Edits,
    circuit: &Circuit,
    timing: Timing,
) -> Result<(), ConfigError> {
    const_try!(voltages(config, edits), ConfigError::Voltage);
    const_try!(currents(config, edits, circuit.shunt, timing));
    const_try!(temperatures(config, edits, circuit.thermistor));
    if let Some(time) = config.watchdog {
        edits.set(
            &HOST_WATCHDOG_TIMEOUT,
            const_try!(codes::watchdog_code(time), ConfigError::Time) as i32,
        );
        HostWatchdog.enable(edits);
    }
    Ok(())
}

const fn voltages(config: &Config, edits: &mut Edits) -> Result<(), OutOfRange<bms_core::Voltage>> {
    let millivolt = Step(MILLIVOLT);
    if let Some((threshold, _)) = config.overvoltage {
        edits.set(
            &COV_THRESHOLD,
            const_try!(millivolt.down("the overvoltage threshold", threshold, 0..=5_500)),
        );
        Overvoltage.enable(edits);
    }
    if let Some((threshold, _)) = config.undervoltage {
        edits.set(
            &CUV_THRESHOLD,
            const_try!(millivolt.up("the undervoltage threshold", threshold, 0..=5_500)),
        );
        Undervoltage.enable(edits);
    }
    if let Some(hysteresis) = config.voltage_hysteresis {
        let steps = match hysteresis {
            Some(asked) => const_try!(Step(millivolt.times(50)).up("the hysteresis", asked, 1..=4)),
            None => 0,
        };
        let code = if steps < 3 { steps } else { 3 };
        edits.set(&COV_RECOVERY_HYSTERESIS, code);
        edits.set(&CUV_RECOVERY_HYSTERESIS, code);
    }
    Ok(())
}

const fn currents(
    config: &Config,
    edits: &mut Edits,
    shunt: Shunt,
    timing: Timing,
) -> Result<(), ConfigError> {
    let mut comparators: &[_] = &[
        (
            ChargeOvercurrent,
            config.charge_overcurrent,
            [2, 62],
            ["the charge overcurrent threshold", "the charge overcurrent delay"],
        ),
        (
            Overcurrent,
            config.overcurrent,
            [2, 100],
            ["the overcurrent threshold", "the overcurrent delay"],
        ),
        (
            SecondOvercurrent,
            config.second_overcurrent,
            [2, 100],
            ["the second overcurrent threshold", "the second overcurrent delay"],
        ),
        (
            ShortCircuit,
            config.short_circuit,
            [0, 15],
            ["the short-circuit threshold", "the short-circuit delay"],
        ),
    ];
    while let [(protection, limit, range, names), rest @ ..] = comparators {
        if let Some((threshold, delay)) = *limit {
            let threshold = codes::threshold_code(names[0], *protection, threshold, *range, shunt);
            edits.put(
                codes::address(*protection),
                0xFF,
                const_try!(threshold, ConfigError::Current) as u32,
            );
            let delay = codes::delay_code(names[1], *protection, delay, timing);
            edits.put(
                codes::delay_address(*protection),
                0xFF,
                const_try!(delay, ConfigError::Time) as u32,
            );
            protection.enable(edits);
        }
        comparators = rest;
    }
    match config.recovery_time {
        Some(Some(time)) => {
            let seconds = Step(SECOND).up("the recovery time", time, 1..=255);
            edits.set(&RECOVERY_TIME, const_try!(seconds, ConfigError::Time));
        }
        Some(None) => edits.set(&RECOVERY_TIME, 0),
        None => {}
    }
    if let Some(trips) = config.current_latch {
        let code = const_try!(codes::latch_code(trips), ConfigError::Number);
        edits.set(&LATCH_LIMIT, code as i32);
        set_fields!(edits, ENABLED_PROTECTIONS_A, |enabled: SafetyA| enabled
            .with_curlatch(code != 0));
    }
    Ok(())
}

const fn temperatures(
    config: &Config,
    edits: &mut Edits,
    table: Option<&Table>,
) -> Result<(), ConfigError> {
    // With none, the host ends the fault.
    let hysteresis = match config.temperature_hysteresis {
        Some(Some(asked)) => asked,
        Some(None) => Temperature::ZERO,
        None => Temperature::from_celsius(5),
    };
    let least = !matches!(config.temperature_hysteresis, Some(None)) as i32;
    let degrees = const_try!(
        Step(DEGREE).up("the hysteresis", hysteresis, least..=50),
        ConfigError::Temperature
    );
    if let Some((max, _)) = config.die_temperature {
        let max = Step(DEGREE).down("the highest die temperature", max, 25 + degrees..=150);
        let max = const_try!(max, ConfigError::Temperature);
        edits.set(&OTINT_THRESHOLD, max);
        edits.set(&OTINT_RECOVERY, if degrees == 0 { 0 } else { max - degrees });
        DieTooHot.enable(edits);
    }
    let mut ranges: &[_] = &[
        (
            config.charge_temperatures,
            [ChargeTooCold, ChargeTooHot],
            ["the lowest charge temperature", "the highest charge temperature"],
        ),
        (
            config.discharge_temperatures,
            [DischargeTooCold, DischargeTooHot],
            ["the lowest discharge temperature", "the highest discharge temperature"],
        ),
    ];
    while let [(range, [cold, hot], names), rest @ ..] = ranges {
        if let Some((min, max, _)) = *range {
            let Some(table) = table else { return Err(ConfigError::NoSensor) };
            let back = hysteresis.as_centicelsius();
            const_try!(require_gap(names[1], shifted(min, back), max));
            const_try!(
                thermistor(edits, *cold, names[0], min, back, table),
                ConfigError::Temperature
            );
            const_try!(
                thermistor(edits, *hot, names[1], max, -back, table),
                ConfigError::Temperature
            );
        }
        ranges = rest;
    }
    if let Some((min, max)) = config.balancing_temperatures {
        let Some(table) = table else { return Err(ConfigError::NoSensor) };
        let names = ["the lowest balancing temperature", "the highest balancing temperature"];
        const_try!(require_gap(names[1], min, max));
        let cold = codes::thermistor_code(names[0], min, table, BALANCING_STEP, true);
        edits.set(&BALANCING_MIN_TEMP_THRESHOLD, const_try!(cold, ConfigError::Temperature).0);
        let hot = codes::thermistor_code(names[1], max, table, BALANCING_STEP, false);
        edits.set(&BALANCING_MAX_TEMP_THRESHOLD, const_try!(hot, ConfigError::Temperature).0);
    }
    Ok(())
}

const fn shifted(temperature: Temperature, centicelsius: i32) -> Temperature {
    Temperature::from_centicelsius(temperature.as_centicelsius().saturating_add(centicelsius))
}

/// Sets and enables a limit on the thermistor, whose recovery is `back` hundredths of a degree away.
/// Both round towards the mild side.
const fn thermistor(
    edits: &mut Edits,
    protection: Protection,
    name: &'static str,
    asked: Temperature,
    back: i32,
    table: &Table,
) -> Result<(), OutOfRange<Temperature>> {
    let is_cold = matches!(protection, ChargeTooCold | DischargeTooCold);
    let step = if is_cold { COLD_STEP } else { HOT_STEP };
    let (code, applied) = const_try!(codes::thermistor_code(name, asked, table, step, is_cold));
    let (name, recovered) = ("a temperature with its hysteresis", shifted(applied, back));
    let recovery = match back {
        0 => 0,
        _ => const_try!(codes::thermistor_code(name, recovered, table, step, is_cold)).0,
    };
    // The delay lies between the two.
    edits.put(codes::address(protection), 0xFF_00FF, (code | recovery << 16) as u32);
    protection.enable(edits);
    Ok(())
}

/// Recovery from one end of a range must not need the other end's fault.
const fn require_gap(
    name: &'static str,
    low: Temperature,
    max: Temperature,
) -> Result<(), ConfigError> {
    let least = shifted(low, 500);
    match max.as_centicelsius() >= least.as_centicelsius() {
        true => Ok(()),
        false => Err(ConfigError::Temperature(OutOfRange::new(
            name,
            max,
            least,
            Temperature::from_celsius(150),
        ))),
    }
}
