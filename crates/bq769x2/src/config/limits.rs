//! The protections, from physical units to codes.

use core::time::Duration;

use bms_core::{Current, OutOfRange, Shunt, Stepped, Temperature, Voltage};

use super::{Config, ConfigError};
use crate::memory::image::Image;
use crate::memory::*;
use crate::registers::{SafetyA, SafetyB, SafetyC};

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

pub(super) fn apply(config: &Config, image: &mut Image, shunt: Shunt) -> Result<(), ConfigError> {
    image.set(CHG_FET_PROTECTIONS_A, CHARGE_MASKS[0].into());
    image.set(DSG_FET_PROTECTIONS_A, DISCHARGE_MASKS[0].into());
    voltages(config, image)?;
    currents(config, image, shunt)?;
    temperatures(config, image)?;
    if let Some(time) = config.recovery_time {
        image.set(RECOVERY_TIME, time.steps_up("the recovery time", SECOND, 0..=255)? as u8);
    }
    if let Some(time) = config.watchdog {
        image.set(HWD_DELAY, time.steps_down("the watchdog's time", SECOND, 1..=65_535)? as u16);
        enable(image, 2, SafetyC::new().with_hwdf(true).into());
    }
    Ok(())
}

/// Enables `bits` of group A, B or C, and lets them open their FETs.
fn enable(image: &mut Image, group: usize, bits: u8) {
    let of_group = |masks: [u8; 3]| masks.get(group).map_or(0, |mask| mask & bits);
    for (first, bits) in [
        (ENABLED_PROTECTIONS_A.address(), bits),
        (CHG_FET_PROTECTIONS_A.address(), of_group(CHARGE_MASKS)),
        (DSG_FET_PROTECTIONS_A.address(), of_group(DISCHARGE_MASKS)),
    ] {
        let address = first + group as u16;
        let byte = image.byte(address) | bits;
        image.store(address, &[byte]);
    }
}

fn ticks(name: &'static str, delay: Duration, most: i32) -> Result<u16, OutOfRange<Duration>> {
    // Code 0 would turn the protection off.
    Ok(delay.steps_down(name, TICK, 3..=most + 2)? as u16 - 2)
}

fn voltages(config: &Config, image: &mut Image) -> Result<(), ConfigError> {
    if let Some((threshold, delay)) = config.overvoltage {
        let code = threshold.steps_down("the overvoltage threshold", CELL_STEP, 20..=110)?;
        image.set(COV_THRESHOLD, code as u8);
        image.set(COV_THRESHOLD_OVERRIDE, 0xFFFF);
        image.set(COV_DELAY, ticks("the overvoltage delay", delay, 2_047)?);
        enable(image, 0, SafetyA::new().with_cov(true).into());
    }
    if let Some((threshold, delay)) = config.undervoltage {
        let code = threshold.steps_up("the undervoltage threshold", CELL_STEP, 20..=80)?;
        image.set(CUV_THRESHOLD, code as u8);
        image.set(CUV_THRESHOLD_OVERRIDE, 0xFFFF);
        image.set(CUV_DELAY, ticks("the undervoltage delay", delay, 2_047)?);
        enable(image, 0, SafetyA::new().with_cuv(true).into());
    }
    if let Some(hysteresis) = config.voltage_hysteresis {
        // People ask for 100 mV, which is just below the lowest code.
        let name = "the voltage hysteresis";
        let code = hysteresis.steps_up(name, CELL_STEP, 0..=20)?.max(2) as u8;
        image.set(COV_RECOVERY_HYSTERESIS, code);
        image.set(CUV_RECOVERY_HYSTERESIS, code);
    }
    Ok(())
}

fn currents(config: &Config, image: &mut Image, shunt: Shunt) -> Result<(), ConfigError> {
    let millivolts = |name, asked: Current, min, max| {
        let (min, max) = (shunt.threshold(min), shunt.threshold(max));
        let is_within = min <= asked && asked <= max;
        is_within.then(|| shunt.millivolts(asked)).ok_or(OutOfRange::new(name, asked, min, max))
    };
    let none = SafetyA::new();
    for (limit, names, address, most, bit) in [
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
    ] {
        if let Some((threshold, delay)) = limit {
            let code = millivolts(names[0], threshold, 4, most)? / 2;
            image.store(address, &[code as u8, ticks(names[1], delay, 127)? as u8]);
            enable(image, 0, bit.into());
        }
    }
    if let Some((threshold, delay)) = config.short_circuit {
        let asked = millivolts("the short-circuit threshold", threshold, 10, 500)?;
        let code = SCD_MILLIVOLTS.iter().rposition(|&step| i32::from(step) <= asked).unwrap_or(0);
        image.set(SCD_THRESHOLD, code as u8);
        image.set(
            SCD_DELAY,
            delay.steps_down("the short-circuit delay", SCD_TICK, 0..=30)? as u8 + 1,
        );
        enable(image, 0, none.with_scd(true).into());
    }
    if let Some((threshold, delay)) = config.sustained_overcurrent {
        let unit = image.get(DA_CONFIGURATION).user_amps().size();
        let most = shunt.threshold(200).as_tenth_milliamps().checked_div(unit.as_tenth_milliamps());
        let range = 1..=most.unwrap_or(0).min(32_766);
        let code = threshold.steps_down("the sustained overcurrent threshold", unit, range)?;
        image.set(OCD3_THRESHOLD, -code as i16);
        let seconds = delay.steps_down("the sustained overcurrent delay", SECOND, 0..=255)?;
        image.set(OCD3_DELAY, seconds as u8);
        enable(image, 2, SafetyC::new().with_ocd3(true).into());
    }
    if let Some(trips) = config.latch {
        image.set(OCDL_LATCH_LIMIT, trips);
        image.set(SCDL_LATCH_LIMIT, trips);
        image.update(ENABLED_PROTECTIONS_C, |enabled| enabled.with_ocdl(false).with_scdl(false));
        enable(image, 2, SafetyC::new().with_ocdl(trips > 0).with_scdl(trips > 0).into());
    }
    Ok(())
}

fn temperatures(config: &Config, image: &mut Image) -> Result<(), ConfigError> {
    let hysteresis = config.temperature_hysteresis.unwrap_or(DEGREE * 5);
    let hysteresis = hysteresis.steps_up("the temperature hysteresis", DEGREE, 1..=50)?;
    let seconds = |delay: Duration| delay.steps_down("a temperature's delay", SECOND, 0..=255);
    let none = SafetyB::new();
    // Each has its threshold, delay and recovery in a row.
    for (range, names, [cold, hot], bits) in [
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
    ] {
        if let Some((min, max, delay)) = range {
            // Recovery from one end must not need the other end's fault.
            let min = min.steps_up(names[0], DEGREE, -40..=119 - hysteresis)?;
            let max = max.steps_down(names[1], DEGREE, min + hysteresis + 1..=120)?;
            let delay = seconds(delay)?;
            image.store(cold, &[min, delay, min + hysteresis].map(|code| code as u8));
            image.store(hot, &[max, delay, max - hysteresis].map(|code| code as u8));
            enable(image, 1, bits.into());
        }
    }
    if let Some((max, delay)) = config.fet_temperature {
        let max = max.steps_down("the highest FET temperature", DEGREE, hysteresis..=150)?;
        let row = [max, seconds(delay)?, max - hysteresis];
        image.store(OTF_THRESHOLD.address(), &row.map(|code| code as u8));
        enable(image, 1, none.with_otf(true).into());
    }
    Ok(())
}
