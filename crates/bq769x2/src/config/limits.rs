//! The protections, from physical units to codes.

use core::time::Duration;

use bms_core::{Current, OutOfRange, Shunt, Step, Temperature, Voltage, const_try, set_fields};

use super::{Config, ConfigError};
use crate::memory::image::Edits;
use crate::memory::*;
use crate::registers::{CurrentUnit, SafetyA, SafetyB, SafetyC};

pub(super) const CELL_STEP: Voltage = Voltage::from_microvolts(50_600);
pub(super) const DEGREE: Temperature = Temperature::from_celsius(1);
pub(super) const SECOND: Duration = Duration::from_secs(1);
/// A comparator's delay is two more of these than its code.
pub(super) const TICK: Duration = Duration::from_micros(3_300);
/// The short circuit's delay is one fewer of these than its code.
pub(super) const SCD_TICK: Duration = Duration::from_micros(15);
pub(super) const SCD_MILLIVOLTS: [u16; 16] =
    [10, 20, 40, 60, 80, 100, 125, 150, 175, 200, 250, 300, 350, 400, 450, 500];

/// Which FETs each protection opens. Other values for group A would add up to 250 ms.
const CHARGE_MASKS: [u8; 3] = [0x98, 0xD5, 0x56];
const DISCHARGE_MASKS: [u8; 3] = [0xE4, 0xE6, 0xE2];

pub(super) const fn compile(
    config: &Config,
    edits: &mut Edits,
    shunt: Shunt,
    unit: CurrentUnit,
) -> Result<(), ConfigError> {
    edits.set(&CHG_FET_PROTECTIONS_A, CHARGE_MASKS[0] as i32);
    edits.set(&DSG_FET_PROTECTIONS_A, DISCHARGE_MASKS[0] as i32);
    const_try!(voltages(config, edits));
    const_try!(currents(config, edits, shunt, unit));
    const_try!(temperatures(config, edits));
    if let Some(time) = config.recovery_time {
        let seconds = Step(SECOND).up("the recovery time", time, 0..=255);
        edits.set(&RECOVERY_TIME, const_try!(seconds, ConfigError::Time));
    }
    if let Some(time) = config.watchdog {
        let seconds = Step(SECOND).down("the watchdog's time", time, 1..=65_535);
        edits.set(&HWD_DELAY, const_try!(seconds, ConfigError::Time));
        enable(edits, [0, 0, SafetyC::new().with_hwdf(true).into_bits()]);
    }
    Ok(())
}

/// Enables these bits of the groups A, B and C, and lets them open their FETs.
const fn enable(edits: &mut Edits, groups: [u8; 3]) {
    let bits = row(groups);
    edits.put(ENABLED_PROTECTIONS_A.address(), bits, bits);
    edits.put(CHG_FET_PROTECTIONS_A.address(), bits & row(CHARGE_MASKS), bits);
    edits.put(DSG_FET_PROTECTIONS_A.address(), bits & row(DISCHARGE_MASKS), bits);
}

/// Three bytes that follow each other in data memory.
const fn row([first, second, third]: [u8; 3]) -> u32 {
    u32::from_le_bytes([first, second, third, 0])
}

const fn ticks(name: &'static str, delay: Duration, most: i32) -> Result<i32, ConfigError> {
    // Code 0 would turn the protection off.
    Ok(const_try!(Step(TICK).down(name, delay, 3..=most + 2), ConfigError::Time) - 2)
}

const fn voltages(config: &Config, edits: &mut Edits) -> Result<(), ConfigError> {
    if let Some((threshold, delay)) = config.overvoltage {
        let code = Step(CELL_STEP).down("the overvoltage threshold", threshold, 20..=110);
        edits.set(&COV_THRESHOLD, const_try!(code, ConfigError::Voltage));
        edits.set(&COV_THRESHOLD_OVERRIDE, 0xFFFF);
        edits.set(&COV_DELAY, const_try!(ticks("the overvoltage delay", delay, 2_047)));
        enable(edits, [SafetyA::new().with_cov(true).into_bits(), 0, 0]);
    }
    if let Some((threshold, delay)) = config.undervoltage {
        let code = Step(CELL_STEP).up("the undervoltage threshold", threshold, 20..=80);
        edits.set(&CUV_THRESHOLD, const_try!(code, ConfigError::Voltage));
        edits.set(&CUV_THRESHOLD_OVERRIDE, 0xFFFF);
        edits.set(&CUV_DELAY, const_try!(ticks("the undervoltage delay", delay, 2_047)));
        enable(edits, [SafetyA::new().with_cuv(true).into_bits(), 0, 0]);
    }
    if let Some(hysteresis) = config.voltage_hysteresis {
        // People ask for 100 mV, which is just below the lowest code.
        let code = Step(CELL_STEP).up("the voltage hysteresis", hysteresis, 0..=20);
        let code = match const_try!(code, ConfigError::Voltage) {
            ..2 => 2,
            code => code,
        };
        edits.set(&COV_RECOVERY_HYSTERESIS, code);
        edits.set(&CUV_RECOVERY_HYSTERESIS, code);
    }
    Ok(())
}

/// The whole millivolts that `asked` drops across `shunt`, if that is from `min` to `max`.
const fn millivolts(
    name: &'static str,
    asked: Current,
    shunt: Shunt,
    [min, max]: [u16; 2],
) -> Result<i32, ConfigError> {
    let range = OutOfRange::new(name, asked, shunt.threshold(min), shunt.threshold(max));
    Ok(shunt.millivolts(const_try!(range.check(), ConfigError::Current)))
}

const fn currents(
    config: &Config,
    edits: &mut Edits,
    shunt: Shunt,
    unit: CurrentUnit,
) -> Result<(), ConfigError> {
    let none = SafetyA::new();
    let mut comparators: &[_] = &[
        (
            config.charge_overcurrent,
            ["the charge overcurrent threshold", "the charge overcurrent delay"],
            OCC_THRESHOLD.address(),
            124,
            none.with_occ(true),
        ),
        (
            config.overcurrent,
            ["the overcurrent threshold", "the overcurrent delay"],
            OCD1_THRESHOLD.address(),
            200,
            none.with_ocd1(true),
        ),
        (
            config.second_overcurrent,
            ["the second overcurrent threshold", "the second overcurrent delay"],
            OCD2_THRESHOLD.address(),
            200,
            none.with_ocd2(true),
        ),
    ];
    while let [(limit, names, address, most, bit), rest @ ..] = comparators {
        if let Some((threshold, delay)) = *limit {
            let code = const_try!(millivolts(names[0], threshold, shunt, [4, *most])) / 2;
            edits.put(
                *address,
                0xFFFF,
                (code | const_try!(ticks(names[1], delay, 127)) << 8) as u32,
            );
            enable(edits, [bit.into_bits(), 0, 0]);
        }
        comparators = rest;
    }
    if let Some((threshold, delay)) = config.short_circuit {
        let asked =
            const_try!(millivolts("the short-circuit threshold", threshold, shunt, [10, 500]));
        let mut code = 0;
        while code + 1 < SCD_MILLIVOLTS.len() && SCD_MILLIVOLTS[code + 1] as i32 <= asked {
            code += 1;
        }
        edits.set(&SCD_THRESHOLD, code as i32);
        let ticks = Step(SCD_TICK).down("the short-circuit delay", delay, 0..=30);
        edits.set(&SCD_DELAY, const_try!(ticks, ConfigError::Time) + 1);
        enable(edits, [none.with_scd(true).into_bits(), 0, 0]);
    }
    if let Some((threshold, delay)) = config.sustained_overcurrent {
        let converter = shunt.threshold(200).as_tenth_milliamps();
        let most = match converter.checked_div(unit.size().as_tenth_milliamps()) {
            Some(most @ ..32_766) => most,
            _ => 32_766,
        };
        let code =
            Step(unit.size()).down("the sustained overcurrent threshold", threshold, 1..=most);
        edits.set(&OCD3_THRESHOLD, -const_try!(code, ConfigError::Current));
        let seconds = Step(SECOND).down("the sustained overcurrent delay", delay, 0..=255);
        edits.set(&OCD3_DELAY, const_try!(seconds, ConfigError::Time));
        enable(edits, [0, 0, SafetyC::new().with_ocd3(true).into_bits()]);
    }
    if let Some(trips) = config.latch {
        edits.set(&OCDL_LATCH_LIMIT, trips as i32);
        edits.set(&SCDL_LATCH_LIMIT, trips as i32);
        set_fields!(edits, ENABLED_PROTECTIONS_C, |enabled: SafetyC| enabled
            .with_ocdl(false)
            .with_scdl(false));
        enable(edits, [0, 0, SafetyC::new().with_ocdl(trips > 0).with_scdl(trips > 0).into_bits()]);
    }
    Ok(())
}

/// Sets the threshold, delay and recovery of a temperature protection, which follow each other.
const fn temperature(
    edits: &mut Edits,
    address: u16,
    [threshold, recovery]: [i32; 2],
    delay: Duration,
) -> Result<(), ConfigError> {
    let seconds =
        const_try!(Step(SECOND).down("a temperature's delay", delay, 0..=255), ConfigError::Time);
    edits.put(address, 0xFF_FFFF, row([threshold as u8, seconds as u8, recovery as u8]));
    Ok(())
}

const fn temperatures(config: &Config, edits: &mut Edits) -> Result<(), ConfigError> {
    let (degree, none) = (Step(DEGREE), SafetyB::new());
    let hysteresis = match config.temperature_hysteresis {
        Some(asked) => const_try!(
            degree.up("the temperature hysteresis", asked, 1..=50),
            ConfigError::Temperature
        ),
        None => 5,
    };
    let mut ranges: &[_] = &[
        (
            config.charge_temperatures,
            ["the lowest charge temperature", "the highest charge temperature"],
            [UTC_THRESHOLD.address(), OTC_THRESHOLD.address()],
            none.with_utc(true).with_otc(true),
        ),
        (
            config.discharge_temperatures,
            ["the lowest discharge temperature", "the highest discharge temperature"],
            [UTD_THRESHOLD.address(), OTD_THRESHOLD.address()],
            none.with_utd(true).with_otd(true),
        ),
        (
            config.die_temperatures,
            ["the lowest die temperature", "the highest die temperature"],
            [UTINT_THRESHOLD.address(), OTINT_THRESHOLD.address()],
            none.with_utint(true).with_otint(true),
        ),
    ];
    while let [(range, names, [cold, hot], bits), rest @ ..] = ranges {
        if let Some((min, max, delay)) = *range {
            // Recovery from one end must not need the other end's fault.
            let min = const_try!(
                degree.up(names[0], min, -40..=119 - hysteresis),
                ConfigError::Temperature
            );
            let max = degree.down(names[1], max, min + hysteresis + 1..=120);
            let max = const_try!(max, ConfigError::Temperature);
            const_try!(temperature(edits, *cold, [min, min + hysteresis], delay));
            const_try!(temperature(edits, *hot, [max, max - hysteresis], delay));
            enable(edits, [0, bits.into_bits(), 0]);
        }
        ranges = rest;
    }
    if let Some((max, delay)) = config.fet_temperature {
        let max = degree.down("the highest FET temperature", max, hysteresis..=150);
        let max = const_try!(max, ConfigError::Temperature);
        const_try!(temperature(edits, OTF_THRESHOLD.address(), [max, max - hysteresis], delay));
        enable(edits, [0, none.with_otf(true).into_bits(), 0]);
    }
    Ok(())
}
