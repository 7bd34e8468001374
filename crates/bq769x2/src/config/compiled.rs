//! A configuration as register values, and the rules that need what the chip holds.

use core::fmt;

use bms_core::{Bits, const_try};

use super::scaling::{self, CAPACITY_FACTOR, GainRange};
use super::{Config, ConfigError, board, limits};
use crate::memory::image::{Edits, Image};
use crate::memory::*;
use crate::registers::{CurrentUnit, PinConfig, PinFunction};
use crate::units::has_default_gain;
use crate::{Circuit, Pin};

/// A [`Config`] for one [`Circuit`], checked and turned into register values.
///
/// Make it in a `static` with [`compile_config!`](crate::compile_config), and hand it to
/// [`init_compiled`](crate::Bq769x2::init_compiled). The firmware then holds none of the code that
/// converts physical units.
///
/// ```compile_fail,E0080
/// # use bq769x2::*;
/// # use core::time::Duration;
/// const CIRCUIT: Circuit = const_ok!(Circuit::new(Chip::Bq76952, 16, Resistance::from_milliohms(1)));
/// const CONFIG: Config = Config::new().with_overvoltage(Voltage::from_volts(42), Duration::from_secs(1));
/// // error: the chip cannot apply the overvoltage threshold
/// static COMPILED: CompiledConfig = compile_config!(CONFIG, CIRCUIT);
/// ```
#[derive(Clone, PartialEq, Eq)]
#[repr(C)]
pub struct CompiledConfig {
    circuit: Circuit,
    calibrated_gains: GainRange,
    /// The unit of the current, unless a raw setting has chosen the units.
    unit: Option<CurrentUnit>,
    edits: Edits,
}

impl Config {
    /// Checks every limit, and turns all into register values for `circuit`.
    ///
    /// [`compile_config!`](crate::compile_config) calls this while compiling. Rules that depend on what the
    /// chip holds, such as [`ConfigError::NoSensor`], are checked by
    /// [`init_compiled`](crate::Bq769x2::init_compiled).
    pub const fn compile(&self, circuit: &Circuit) -> Result<CompiledConfig, ConfigError> {
        self.compile_in(circuit, None)
    }

    /// `raw_unit` is the unit of the current, if a raw setting has chosen it.
    pub(super) const fn compile_in(
        &self,
        circuit: &Circuit,
        raw_unit: Option<CurrentUnit>,
    ) -> Result<CompiledConfig, ConfigError> {
        let (shunt, mut edits) = (circuit.shunt, Edits::NONE);
        let unit = const_try!(
            scaling::current_unit(self.current_range, shunt, raw_unit),
            ConfigError::Current
        );
        edits.set(&CC_GAIN, scaling::nominal_gain(shunt).to_bits() as i32);
        const_try!(board::compile(self, &mut edits, circuit));
        const_try!(limits::compile(self, &mut edits, shunt, unit));
        let unit = if raw_unit.is_none() { Some(unit) } else { None };
        Ok(CompiledConfig {
            circuit: *circuit,
            calibrated_gains: GainRange::of(shunt),
            unit,
            edits,
        })
    }
}

impl CompiledConfig {
    /// Refuses a circuit for which the register values would be wrong.
    pub(crate) fn require_circuit(&self, circuit: &Circuit) -> Result<(), ConfigError> {
        let own = &self.circuit;
        match own.inputs() == circuit.inputs()
            && own.shunt == circuit.shunt
            && own.pins == circuit.pins
        {
            true => Ok(()),
            false => Err(ConfigError::OtherCircuit),
        }
    }

    /// Puts the configuration into `image`, which holds the chip's settings.
    pub(crate) fn apply(&self, image: &mut Image) {
        if let Some(unit) = self.unit {
            let old = image.get(DA_CONFIGURATION);
            // In millivolts the stack would stick at 32.767 V.
            let is_coarse = old.user_volts_cv() || self.circuit.cell_count() > 5;
            scaling::set_units(image, old.with_user_amps(unit).with_user_volts_cv(is_coarse));
        }
        // A blank chip expects a thermistor on TS1. Without one it reads −73 °C and never balances.
        for pin in Pin::ALL {
            if image.pin(pin).pin_fxn() == PinFunction::Analog {
                image.set(CFETOFF_PIN_CONFIG.nth(pin as usize), PinConfig::new());
            }
        }
        // A gain close to the nominal one is a calibration, and stays.
        let is_calibrated =
            !has_default_gain(image) && self.calibrated_gains.contains_gain_of(image);
        let old_gain = image.get(CC_GAIN);
        self.edits.apply(image);
        let gain = if is_calibrated { old_gain } else { image.get(CC_GAIN) };
        image.set(CC_GAIN, gain);
        image.set(CAPACITY_GAIN, gain * CAPACITY_FACTOR);

        image.update(COMM_IDLE_TIME, |seconds| seconds.max(1));
        let both = image.get(REG12_CONFIG);
        image.update(POWER_CONFIG, |power| {
            // TI advises against the default speed of the wake-up detector, for its offset.
            let speed =
                if power.sleep() && power.wk_spd() == 2 { Bits::ZERO } else { power.wk_spd() };
            // The host may live on a regulator, and could then never wake the chip.
            let stays_on = power.dpslp_ldo() || both.reg1_en() || both.reg2_en();
            power.with_wk_spd(speed).with_dpslp_ldo(stays_on)
        });
    }
}

impl fmt::Debug for CompiledConfig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CompiledConfig").field("circuit", &self.circuit).finish_non_exhaustive()
    }
}
