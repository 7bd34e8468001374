//! Everything but the protections and the units: wiring, FETs, regulators, alarms, sleep and balancing.

use core::time::Duration;

use bms_core::{OutOfRange, Step, Voltage, const_try, set_fields};

use super::{AutoBalancing, Config, ConfigError};
use crate::Circuit;
use crate::memory::image::Edits;
use crate::memory::*;
use crate::registers::*;

const MILLIVOLT: Step<Voltage> = Step(Voltage::from_millivolts(1));

pub(super) const fn compile(
    config: &Config,
    edits: &mut Edits,
    circuit: &Circuit,
) -> Result<(), ConfigError> {
    edits.set(&VCELL_MODE, circuit.inputs().bits() as i32);
    pins(config, edits, circuit);
    const_try!(fets(config, edits));
    power(config, edits);
    match config.balancing {
        Some(Some(auto)) => const_try!(balancing(auto, edits)),
        Some(None) => {
            set_fields!(edits, BALANCING_CONFIGURATION, |bits: BalancingConfiguration| {
                bits.with_cb_chg(false).with_cb_rlx(false)
            })
        }
        None => {}
    }
    Ok(())
}

const fn pins(config: &Config, edits: &mut Edits, circuit: &Circuit) {
    if let Some(alarms) = config.alarms {
        edits.set(&DEFAULT_ALARM_MASK, alarms.into_bits() as i32 & !0x0100);
        edits.set(&ALERT_PIN_CONFIG, PinConfig::ALERT_OPEN_DRAIN.into_bits() as i32);
    }
    let mut pin = 0;
    while pin < circuit.pins.len() {
        if let Some(wanted) = circuit.pins[pin] {
            edits.set(&CFETOFF_PIN_CONFIG.nth(pin), wanted.into_bits() as i32);
        }
        pin += 1;
    }
}

const fn fets(config: &Config, edits: &mut Edits) -> Result<(), ConfigError> {
    set_fields!(edits, MFG_STATUS_INIT, |status: ManufacturingStatus| status.with_fet_en(true));
    set_fields!(edits, FET_OPTIONS, |options: FetOptions| {
        options
            .with_fet_ctrl_en(true)
            .with_host_fet_en(true)
            .with_fet_init_off(!config.fets_on_at_start)
            .with_sleepchg(true)
    });
    if let Some(in_series) = config.series_fets {
        set_fields!(edits, FET_OPTIONS, |options: FetOptions| options.with_sfet(in_series));
    }
    if let Some((start, stop)) = config.precharge {
        let start = const_try!(
            MILLIVOLT.up("the start of precharge", start, 0..=5_500),
            ConfigError::Voltage
        );
        let stop = const_try!(
            MILLIVOLT.up("the end of precharge", stop, start..=5_500),
            ConfigError::Voltage
        );
        edits.set(&PRECHARGE_START_VOLTAGE, start);
        edits.set(&PRECHARGE_STOP_VOLTAGE, stop);
    }
    if let Some((timeout, delta)) = config.predischarge {
        // A small value must not round down to the zero that means no condition.
        let (tick, least) = (Step(Duration::from_millis(10)), !timeout.is_zero() as i32);
        let ticks = const_try!(
            tick.down("the predischarge time-out", timeout, least..=255),
            ConfigError::Time
        );
        let (step, least) =
            (Step(MILLIVOLT.times(10)), (delta.as_microvolts() != 0 || ticks == 0) as i32);
        let steps = const_try!(
            step.down("the predischarge delta", delta, least..=255),
            ConfigError::Voltage
        );
        edits.set(&PREDISCHARGE_TIMEOUT, ticks);
        edits.set(&PREDISCHARGE_STOP_DELTA, steps);
        set_fields!(edits, FET_OPTIONS, |options: FetOptions| options.with_pdsg_en(true));
    }
    Ok(())
}

const fn power(config: &Config, edits: &mut Edits) {
    if let Some(voltage) = config.reg1 {
        set_fields!(edits, REG12_CONFIG, |both: Regulators| match voltage {
            Some(voltage) => both.with_reg1_en(true).with_reg1v(voltage),
            None => both.with_reg1_en(false),
        });
    }
    if let Some(voltage) = config.reg2 {
        set_fields!(edits, REG12_CONFIG, |both: Regulators| match voltage {
            Some(voltage) => both.with_reg2_en(true).with_reg2v(voltage),
            None => both.with_reg2_en(false),
        });
    }
    if matches!((config.reg1, config.reg2), (Some(Some(_)), _) | (_, Some(Some(_)))) {
        set_fields!(edits, REG0_CONFIG, |reg0: Reg0Config| reg0.with_reg0_en(true));
    }
    set_fields!(edits, POWER_CONFIG, |power: PowerConfig| power.with_sleep(config.sleep));
}

const fn balancing(auto: AutoBalancing, edits: &mut Edits) -> Result<(), ConfigError> {
    let max_cells = OutOfRange::new("the number of cells to balance", auto.max_cells, 1, 16);
    edits.set(&CELL_BALANCE_MAX_CELLS, const_try!(max_cells.check(), ConfigError::Number) as i32);
    let min_cell = MILLIVOLT.up("the lowest cell to balance", auto.min_cell, 0..=5_000);
    let min_cell = const_try!(min_cell, ConfigError::Voltage);
    let start = MILLIVOLT.up("the spread that starts balancing", auto.start, 1..=255);
    let start = const_try!(start, ConfigError::Voltage);
    let stop = MILLIVOLT.up("the spread that ends balancing", auto.stop, 0..=start);
    let stop = const_try!(stop, ConfigError::Voltage);
    // The three settings follow each other.
    let row = (min_cell | start << 16 | stop << 24) as u32;
    edits.put(CELL_BALANCE_MIN_CELL_V_CHARGE.address(), u32::MAX, row);
    edits.put(CELL_BALANCE_MIN_CELL_V_RELAX.address(), u32::MAX, row);
    set_fields!(edits, BALANCING_CONFIGURATION, |bits: BalancingConfiguration| {
        let bits = bits.with_cb_chg(auto.charging).with_cb_rlx(auto.resting);
        bits.with_cb_sleep(auto.resting).with_cb_nosleep(auto.resting)
    });
    Ok(())
}
