//! Everything but the protections: wiring, units, FETs, regulators, alarms, sleep and balancing.

use core::time::Duration;

use bms_core::{Bits, Current, OutOfRange, Shunt, Stepped, Voltage};

use super::{AutoBalancing, Config, ConfigError};
use crate::memory::image::Image;
use crate::memory::*;
use crate::registers::{CurrentUnit, DaConfiguration, PinConfig, PinFunction};
use crate::units::has_default_gain;
use crate::{Circuit, Pin};

const MILLIVOLT: Voltage = Voltage::from_millivolts(1);

pub(super) fn apply(
    config: &Config,
    image: &mut Image,
    circuit: &Circuit,
    settings: &[Assignment],
) -> Result<(), ConfigError> {
    image.set(VCELL_MODE, circuit.inputs().bits() as u16);
    image.update(COMM_IDLE_TIME, |seconds| seconds.max(1));
    pins(config, image, circuit);
    let has_units = settings.iter().any(|setting| setting.address() == DA_CONFIGURATION.address());
    units(config, image, circuit, has_units)?;
    fets(config, image)?;
    power(config, image);
    match config.balancing {
        Some(Some(auto)) => balancing(auto, image)?,
        Some(None) => {
            image.update(BALANCING_CONFIGURATION, |bits| bits.with_cb_chg(false).with_cb_rlx(false))
        }
        None => {}
    }
    Ok(())
}

fn pins(config: &Config, image: &mut Image, circuit: &Circuit) {
    if let Some(alarms) = config.alarms {
        image.set(DEFAULT_ALARM_MASK, (alarms.into_bits() & !0x0100).into());
        image.set(ALERT_PIN_CONFIG, PinConfig::ALERT_OPEN_DRAIN);
    }
    for (pin, wanted) in Pin::ALL.into_iter().zip(circuit.pins) {
        // A blank chip expects a thermistor on TS1. Without one it reads −73 °C and never balances.
        image.update(CFETOFF_PIN_CONFIG.nth(pin as usize), |now| match wanted {
            Some(wanted) => wanted,
            None if now.pin_fxn() == PinFunction::Analog => PinConfig::new(),
            None => now,
        });
    }
}

/// The milliamperes of a 16-bit count. TI's older 7.4768, the chip's default, reads 1.2 % low.
pub(crate) fn nominal_gain(shunt: Shunt) -> f32 {
    7_568.4 / shunt.microohms().get() as f32
}

/// CC Gain and Capacity Gain, which must always change together.
pub(crate) fn current_gains(gain: f32) -> Result<[Assignment; 2], SettingError> {
    Ok([CC_GAIN.to(gain)?, CAPACITY_GAIN.to(gain * 298_261.62)?])
}

/// Whether CC Gain is within 20 % of what the shunt needs.
pub(super) fn suits_shunt(image: &Image, shunt: Shunt) -> bool {
    let (nominal, gain) = (nominal_gain(shunt), image.get(CC_GAIN));
    gain > 0.8 * nominal && gain < 1.2 * nominal
}

/// With `has_units`, a raw setting has chosen the units already.
fn units(
    config: &Config,
    image: &mut Image,
    circuit: &Circuit,
    has_units: bool,
) -> Result<(), ConfigError> {
    // A gain close to the nominal one is a calibration, and stays.
    let is_calibrated = !has_default_gain(image) && suits_shunt(image, circuit.shunt);
    let gains = current_gains(if is_calibrated {
        image.get(CC_GAIN)
    } else {
        nominal_gain(circuit.shunt)
    })?;
    rules::assign(image, circuit, &gains)?;

    let holds = |unit: CurrentUnit| unit.size() * 32_766;
    let old = image.get(DA_CONFIGURATION);
    let coarsest = if has_units { old.user_amps() } else { CurrentUnit::Deciamp };
    let most = circuit.shunt.threshold(200).min(holds(coarsest));
    let (least, range) = (Current::from_tenth_milliamps(1), config.current_range.unwrap_or(most));
    if range < least || range > most {
        return Err(OutOfRange::new("the current's range", range, least, most).into());
    }
    if !has_units {
        let finer = [CurrentUnit::TenthMilliamp, CurrentUnit::Milliamp, CurrentUnit::Centiamp];
        let unit = finer.into_iter().find(|&unit| range <= holds(unit)).unwrap_or(coarsest);
        // In millivolts the stack would stick at 32.767 V.
        let is_coarse = old.user_volts_cv() || circuit.cell_count() > 5;
        set_units(image, old.with_user_amps(unit).with_user_volts_cv(is_coarse));
    }
    Ok(())
}

/// Puts `settings` into `image`. If they change a unit, the other settings keep their meaning.
pub(crate) fn assign_with_units(
    image: &mut Image,
    circuit: &Circuit,
    settings: &[Assignment],
) -> Result<(), ConfigError> {
    let old = image.get(DA_CONFIGURATION);
    rules::assign(image, circuit, settings)?;
    let new = image.get(DA_CONFIGURATION);
    image.set(DA_CONFIGURATION, old);
    set_units(image, new);
    rules::assign(image, circuit, settings)
}

/// Sets DA Configuration, and converts the settings that are in userA or userV.
fn set_units(image: &mut Image, new: DaConfiguration) {
    let old = image.get(DA_CONFIGURATION);
    let (from, to) = (old.user_amps().size(), new.user_amps().size());
    // Towards zero, which is the side that protects, but never to zero.
    let rescale = |code: i16| {
        let scaled = (from * code.into()).as_tenth_milliamps().checked_div(to.as_tenth_milliamps());
        match scaled.unwrap_or(0).clamp(-32_766, 32_766) as i16 {
            _ if from == to => code,
            0 => code.signum(),
            scaled => scaled,
        }
    };
    image.update(DSG_CURRENT_THRESHOLD, rescale);
    image.update(CHG_CURRENT_THRESHOLD, rescale);
    image.update(OCD3_THRESHOLD, rescale);
    image.update(SOCC_THRESHOLD, rescale);
    image.update(SOCD_THRESHOLD, rescale);
    image.update(PTO_RESET, |code| rescale(code).min(10_000));
    image.update(VDIV_OFFSET, |code| match (old.user_volts_cv(), new.user_volts_cv()) {
        (false, true) => code / 10,
        (true, false) => code.saturating_mul(10),
        _ => code,
    });
    image.set(DA_CONFIGURATION, new);
}

fn fets(config: &Config, image: &mut Image) -> Result<(), ConfigError> {
    image.update(MFG_STATUS_INIT, |status| status.with_fet_en(true));
    image.update(FET_OPTIONS, |options| {
        options
            .with_fet_ctrl_en(true)
            .with_host_fet_en(true)
            .with_fet_init_off(!config.fets_on_at_start)
            .with_sleepchg(true)
            .with_sfet(config.series_fets.unwrap_or(options.sfet()))
            .with_pdsg_en(options.pdsg_en() || config.predischarge.is_some())
    });
    if let Some((start, stop)) = config.precharge {
        let start = start.steps_up("the start of precharge", MILLIVOLT, 0..=5_500)?;
        let stop = stop.steps_up("the end of precharge", MILLIVOLT, start..=5_500)?;
        image.set(PRECHARGE_START_VOLTAGE, start as i16);
        image.set(PRECHARGE_STOP_VOLTAGE, stop as i16);
    }
    if let Some((timeout, delta)) = config.predischarge {
        // A small value must not round down to the zero that means no condition.
        let least = |is_zero: bool| i32::from(!is_zero)..=255;
        let (tick, range) = (Duration::from_millis(10), least(timeout.is_zero()));
        let ticks = timeout.steps_down("the predischarge time-out", tick, range)?;
        let range = least(delta == Voltage::ZERO && ticks != 0);
        let steps = delta.steps_down("the predischarge delta", MILLIVOLT * 10, range)?;
        image.set(PREDISCHARGE_TIMEOUT, ticks as u8);
        image.set(PREDISCHARGE_STOP_DELTA, steps as u8);
    }
    Ok(())
}

fn power(config: &Config, image: &mut Image) {
    image.update(REG12_CONFIG, |mut both| {
        if let Some(voltage) = config.reg1 {
            both = both.with_reg1_en(voltage.is_some()).with_reg1v(voltage.unwrap_or(both.reg1v()));
        }
        if let Some(voltage) = config.reg2 {
            both = both.with_reg2_en(voltage.is_some()).with_reg2v(voltage.unwrap_or(both.reg2v()));
        }
        both
    });
    if config.reg1.flatten().or(config.reg2.flatten()).is_some() {
        image.update(REG0_CONFIG, |reg0| reg0.with_reg0_en(true));
    }
    // The host may live on a regulator, and could then never wake the chip.
    let both = image.get(REG12_CONFIG);
    if both.reg1_en() || both.reg2_en() {
        image.update(POWER_CONFIG, |power| power.with_dpslp_ldo(true));
    }
    image.update(POWER_CONFIG, |power| {
        // TI advises against the default speed of the wake-up detector, for its offset.
        let speed = if config.sleep && power.wk_spd() == 2 { Bits::ZERO } else { power.wk_spd() };
        power.with_sleep(config.sleep).with_wk_spd(speed)
    });
}

fn balancing(auto: AutoBalancing, image: &mut Image) -> Result<(), ConfigError> {
    if !matches!(auto.max_cells, 1..=16) {
        return Err(OutOfRange::new("the number of cells to balance", auto.max_cells, 1, 16).into());
    }
    let min_cell = auto.min_cell.steps_up("the lowest cell to balance", MILLIVOLT, 0..=5_000)?;
    let start = auto.start.steps_up("the spread that starts balancing", MILLIVOLT, 1..=255)?;
    let stop = auto.stop.steps_up("the spread that ends balancing", MILLIVOLT, 0..=start)?;
    let row = [min_cell, min_cell >> 8, start, stop].map(|code| code as u8);
    image.store(CELL_BALANCE_MIN_CELL_V_CHARGE.address(), &row);
    image.store(CELL_BALANCE_MIN_CELL_V_RELAX.address(), &row);
    image.set(CELL_BALANCE_MAX_CELLS, auto.max_cells);
    image.update(BALANCING_CONFIGURATION, |bits| {
        let bits = bits.with_cb_chg(auto.charging).with_cb_rlx(auto.resting);
        bits.with_cb_sleep(auto.resting).with_cb_nosleep(auto.resting)
    });
    Ok(())
}
