//! The circuit, the current's unit and the options, from physical units to codes.

use core::time::Duration;

use bms_core::ti::check_address;
use bms_core::{Current, OutOfRange, Stepped};

use super::codes::MILLIVOLT;
use super::{Config, ConfigError};
use crate::Circuit;
use crate::memory::image::Image;
use crate::memory::*;
use crate::units::{NOMINAL_GAIN, NOMINAL_NANOVOLTS, RANGE_MILLIVOLTS, Unit};

pub(super) fn apply(
    config: &Config,
    image: &mut Image,
    circuit: &Circuit,
    settings: &[Assignment],
) -> Result<(), ConfigError> {
    image.set(VCELL_MODE, circuit.cell_count() as u8);
    if circuit.thermistor.is_some() || circuit.is_adc_input {
        image.update(DA_CONFIG, |adc| adc.with_tsmode(circuit.is_adc_input));
    }
    image.update(POWER_CONFIG, |power| power.with_sleep_en(config.sleep));
    image.update(I2C_CONFIG, |bus| bus.with_crc(config.crc));
    if let Some(address) = config.address {
        check_address(address)?;
        image.set(I2C_ADDRESS, address);
    }
    if let Some(scan) = config.scan {
        scan.store(image);
    }
    if let Some(alarms) = config.alarms {
        image.set(DEFAULT_ALARM_MASK, alarms);
    }
    if let Some(voltage) = config.regulator {
        image.update(REGOUT_CONFIG, |regout| regout.turned_to(voltage));
    }
    if let Some(cell) = config.shutdown_voltage {
        let millivolts = cell.steps_up("the shutdown voltage", MILLIVOLT, 0..=5_500)?;
        image.set(SHUTDOWN_CELL_VOLTAGE, millivolts as i16);
    }
    fets(config, image)?;
    current(config, image, circuit, settings)
}

fn fets(config: &Config, image: &mut Image) -> Result<(), ConfigError> {
    // With FET_EN clear here, the FETs stay off after CONFIG_UPDATE, however that ends.
    let old = image.get(FET_OPTIONS);
    let options = old
        .with_fet_en(false)
        .with_host_fetoff_en(true)
        .with_protrcvr(true)
        .with_sleepchg(true)
        .with_sfet(config.series_fets.unwrap_or(old.sfet()))
        .with_pwm_en(config.pwm.unwrap_or(old.pwm_en()))
        .with_chgdeten(config.charge_detector.map_or(old.chgdeten(), |time| time.is_some()));
    image.set(FET_OPTIONS, options);
    if let Some(Some(time)) = config.charge_detector {
        let steps = time.steps_up("the detector's time", Duration::from_millis(100), 0..=255)?;
        image.set(CHARGE_DETECTOR_TIME, steps as u8);
    }
    Ok(())
}

fn current(
    config: &Config,
    image: &mut Image,
    circuit: &Circuit,
    settings: &[Assignment],
) -> Result<(), ConfigError> {
    let shunt = circuit.shunt;
    let (least, most) = (shunt.threshold(1), shunt.threshold(RANGE_MILLIVOLTS));
    let range = config.current_range.unwrap_or(most);
    if range < least || range > most {
        return Err(OutOfRange::new("the current's range", range, least, most).into());
    }
    // The trim is left out throughout, as a later run cannot see it and must find the same codes.
    let trim = [NOMINAL_GAIN; 2];
    let old = image.clone();
    let tenth_nanovolts = range.as_tenth_milliamps() as u64 * u64::from(shunt.microohms().get());
    // 32767 marks a current beyond the range.
    let full_scale = u64::from(NOMINAL_NANOVOLTS) * 327_660;
    let gain = full_scale.checked_div(tenth_nanovolts).unwrap_or(0) as u16;
    image.set(CURR_GAIN, gain);
    image.set(CC1_GAIN, gain);
    rules::assign(image, settings);
    keep_currents(&old, image, circuit);

    let [unit, _] = Unit::of(image, trim, shunt);
    for (address, name, asked) in [
        (SLEEP_CURRENT.address(), "the sleep current", config.sleep_current),
        (BODY_DIODE_THRESHOLD.address(), "the body diode's current", config.body_diode_current),
    ] {
        let counts = match asked {
            None => continue,
            Some(asked) if Current::ZERO <= asked && asked <= range => unit.counts(asked),
            Some(asked) => return Err(OutOfRange::new(name, asked, Current::ZERO, range).into()),
        };
        image.store(address, &counts.to_le_bytes());
    }
    Ok(())
}

/// Converts the settings that are in userA from the gain of `old` to that of `new`.
pub(super) fn keep_currents(old: &Image, new: &mut Image, circuit: &Circuit) {
    let [from, to] = [old, &*new].map(|image| Unit::of(image, [NOMINAL_GAIN; 2], circuit.shunt)[0]);
    for address in [SLEEP_CURRENT.address(), BODY_DIODE_THRESHOLD.address()] {
        new.store(address, &from.convert(old.code(address, Kind::I2) as i16, to).to_le_bytes());
    }
}
