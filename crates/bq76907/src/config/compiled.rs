//! A configuration as register values, and the rules that need what the chip holds.

use core::fmt;

use bms_core::const_try;

use super::delays::Delays;
use super::{Config, ConfigError, board, limits};
use crate::memory::image::{Edits, Image};
use crate::memory::rules;
use crate::timing::{Mode, Scan, Timing};
use crate::{Circuit, units};

/// A [`Config`] for one [`Circuit`], checked and turned into register values.
///
/// Make it in a `static` with [`compile_config!`](crate::compile_config), and hand it to
/// [`init_compiled`](crate::Bq76907::init_compiled). The firmware then holds no code that converts
/// thresholds. The delays that are counted in scans are still converted at run time, for the loop that the
/// chip turns out to have.
///
/// ```compile_fail,E0080
/// # use bq76907::*;
/// # use core::time::Duration;
/// const CIRCUIT: Circuit = const_ok!(Circuit::new(Chip::Bq76907, 7, Resistance::from_milliohms(1)));
/// const CONFIG: Config = Config::new().with_overvoltage(Voltage::from_volts(4), Duration::from_secs(60));
/// // error: the chip cannot apply the overvoltage delay
/// static COMPILED: CompiledConfig = compile_config!(CONFIG, CIRCUIT);
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct CompiledConfig {
    circuit: Circuit,
    pub(crate) address: Option<u8>,
    /// Curr Gain, which is the unit of the current.
    gain: u16,
    delays: Delays,
    edits: Edits,
}

impl Config {
    /// Checks every limit, and turns all into register values for `circuit`.
    ///
    /// [`compile_config!`](crate::compile_config) calls this while compiling. Delays are checked for the
    /// loop of [`with_scan`](Self::with_scan), or else for a blank chip's. Rules that depend on what the
    /// chip holds are checked by [`init_compiled`](crate::Bq76907::init_compiled).
    pub const fn compile(&self, circuit: &Circuit) -> Result<CompiledConfig, ConfigError> {
        let compiled = const_try!(self.compile_for_any_loop(circuit, None));
        const_try!(compiled.delays.check(self.timing(circuit)), ConfigError::Time);
        Ok(compiled)
    }

    /// `raw_gain` is Curr Gain, if a raw setting has chosen it.
    pub(crate) const fn compile_for_any_loop(
        &self,
        circuit: &Circuit,
        raw_gain: Option<u16>,
    ) -> Result<CompiledConfig, ConfigError> {
        let mut edits = Edits::NONE;
        const_try!(board::compile(self, &mut edits, circuit));
        let gain =
            const_try!(board::current(self, &mut edits, circuit, raw_gain), ConfigError::Current);
        const_try!(limits::compile(self, &mut edits, circuit, self.timing(circuit)));
        Ok(CompiledConfig {
            circuit: *circuit,
            address: self.address,
            gain,
            delays: Delays::of(self),
            edits,
        })
    }

    const fn timing(&self, circuit: &Circuit) -> Timing {
        let scan = if let Some(scan) = self.scan { scan } else { Scan::new() };
        Timing { cells: circuit.cell_count() as u8, scan, mode: Mode::Normal }
    }
}

impl CompiledConfig {
    /// Refuses a circuit for which the register values would be wrong.
    pub(crate) fn require_circuit(&self, circuit: &Circuit) -> Result<(), ConfigError> {
        let wiring = |of: &Circuit| (of.cell_count(), of.shunt, of.thermistor, of.is_adc_input);
        (wiring(&self.circuit) == wiring(circuit)).then_some(()).ok_or(ConfigError::OtherCircuit)
    }

    /// Returns `old` with the configuration put in.
    pub(crate) fn on(&self, old: &Image) -> Result<Image, ConfigError> {
        let mut new = self.without_delays(old);
        let timing = units::timing(&new, &self.circuit);
        self.set_delays(old, &mut new, timing)?;
        rules::check(old, &new, &self.circuit).map(|()| new)
    }

    pub(super) fn without_delays(&self, old: &Image) -> Image {
        let mut new = rules::editable(old);
        board::keep_currents(old, &mut new, self.gain, &self.circuit);
        self.edits.apply(&mut new);
        new
    }

    pub(super) fn set_delays(
        &self,
        old: &Image,
        new: &mut Image,
        timing: Timing,
    ) -> Result<(), ConfigError> {
        Ok(self.delays.apply(new, units::timing(old, &self.circuit), timing)?)
    }
}

impl fmt::Debug for CompiledConfig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CompiledConfig").field("circuit", &self.circuit).finish_non_exhaustive()
    }
}
