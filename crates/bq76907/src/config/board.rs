//! The circuit, the current's unit and the options, from physical units to codes.

use core::time::Duration;

use bms_core::ti::check_address;
use bms_core::{Current, OutOfRange, Step, const_try, set_fields};

use super::codes::MILLIVOLT;
use super::{Config, ConfigError};
use crate::Circuit;
use crate::memory::image::{Edits, Image};
use crate::memory::*;
use crate::registers::{DaConfig, FetOptions, I2cConfig, PowerConfig, Regout};
use crate::units::{NOMINAL_GAIN, NOMINAL_NANOVOLTS, RANGE_MILLIVOLTS, Unit};

pub(super) const fn compile(
    config: &Config,
    edits: &mut Edits,
    circuit: &Circuit,
) -> Result<(), ConfigError> {
    edits.set(&VCELL_MODE, circuit.cell_count() as i32);
    if circuit.thermistor.is_some() || circuit.is_adc_input {
        set_fields!(edits, DA_CONFIG, |adc: DaConfig| adc.with_tsmode(circuit.is_adc_input));
    }
    set_fields!(edits, POWER_CONFIG, |power: PowerConfig| power.with_sleep_en(config.sleep));
    set_fields!(edits, I2C_CONFIG, |bus: I2cConfig| bus.with_crc(config.crc));
    if let Some(address) = config.address {
        const_try!(check_address(address), ConfigError::Number);
        edits.set(&I2C_ADDRESS, address as i32);
    }
    if let Some(scan) = config.scan {
        scan.store(edits);
    }
    if let Some(alarms) = config.alarms {
        edits.set(&DEFAULT_ALARM_MASK, alarms.into_bits() as i32);
    }
    if let Some(voltage) = config.regulator {
        set_fields!(edits, REGOUT_CONFIG, |regout: Regout| regout.turned_to(voltage));
    }
    if let Some(cell) = config.shutdown_voltage {
        let millivolts = Step(MILLIVOLT).up("the shutdown voltage", cell, 0..=5_500);
        edits.set(&SHUTDOWN_CELL_VOLTAGE, const_try!(millivolts, ConfigError::Voltage));
    }
    fets(config, edits)
}

const fn fets(config: &Config, edits: &mut Edits) -> Result<(), ConfigError> {
    // With FET_EN clear here, the FETs stay off after CONFIG_UPDATE, however that ends.
    set_fields!(edits, FET_OPTIONS, |options: FetOptions| {
        options.with_fet_en(false).with_host_fetoff_en(true).with_protrcvr(true).with_sleepchg(true)
    });
    if let Some(in_series) = config.series_fets {
        set_fields!(edits, FET_OPTIONS, |options: FetOptions| options.with_sfet(in_series));
    }
    if let Some(allowed) = config.pwm {
        set_fields!(edits, FET_OPTIONS, |options: FetOptions| options.with_pwm_en(allowed));
    }
    if let Some(time) = config.charge_detector {
        set_fields!(edits, FET_OPTIONS, |options: FetOptions| options
            .with_chgdeten(time.is_some()));
    }
    if let Some(Some(time)) = config.charge_detector {
        let steps = Step(Duration::from_millis(100)).up("the detector's time", time, 0..=255);
        edits.set(&CHARGE_DETECTOR_TIME, const_try!(steps, ConfigError::Time));
    }
    Ok(())
}

/// Sets the current's gains and the settings in its unit, and returns Curr Gain. `raw_gain` is that of a
/// raw setting.
pub(super) const fn current(
    config: &Config,
    edits: &mut Edits,
    circuit: &Circuit,
    raw_gain: Option<u16>,
) -> Result<u16, OutOfRange<Current>> {
    let shunt = circuit.shunt;
    let (least, most) = (shunt.threshold(1), shunt.threshold(RANGE_MILLIVOLTS));
    let range = if let Some(range) = config.current_range { range } else { most };
    const_try!(OutOfRange::new("the current's range", range, least, most).check());
    // The trim is left out throughout, as a later run cannot see it and must find the same codes.
    let tenth_nanovolts = range.as_tenth_milliamps() as u64 * shunt.microohms().get() as u64;
    // 32767 marks a current beyond the range.
    let full_scale = NOMINAL_NANOVOLTS as u64 * 327_660;
    let gain =
        if let Some(gain) = full_scale.checked_div(tenth_nanovolts) { gain as u16 } else { 0 };
    edits.set(&CURR_GAIN, gain as i32);
    edits.set(&CC1_GAIN, gain as i32);

    let gain = if let Some(gain) = raw_gain { gain } else { gain };
    let mut currents: &[_] = &[
        (SLEEP_CURRENT.address(), "the sleep current", config.sleep_current),
        (BODY_DIODE_THRESHOLD.address(), "the body diode's current", config.body_diode_current),
    ];
    while let [(address, name, asked), rest @ ..] = currents {
        if let Some(asked) = *asked {
            const_try!(OutOfRange::new(name, asked, Current::ZERO, range).check());
            edits.put(*address, 0xFFFF, Unit::new(gain, NOMINAL_GAIN, shunt).counts(asked) as u32);
        }
        currents = rest;
    }
    Ok(gain)
}

/// Puts into `new` the settings of `old` that are in userA, converted to the Curr Gain `gain`.
pub(super) fn keep_currents(old: &Image, new: &mut Image, gain: u16, circuit: &Circuit) {
    let unit = |gain| Unit::new(gain, NOMINAL_GAIN, circuit.shunt);
    let (from, to) = (unit(old.get(CURR_GAIN)), unit(gain));
    for address in [SLEEP_CURRENT.address(), BODY_DIODE_THRESHOLD.address()] {
        new.store(address, &from.convert(old.code(address, Kind::I2) as i16, to).to_le_bytes());
    }
}
