//! A configuration as register codes, as far as those do not depend on the chip's trim.

use core::time::Duration;

use bms_core::{Current, OutOfRange, Shunt, Voltage, const_try};

use crate::config::{OCD_DELAYS, OV_DELAYS, SCD_DELAYS, UV_DELAYS};
use crate::protections::{OCD_MILLIVOLTS, OV_BASE, SCD_MILLIVOLTS, UV_BASE};
use crate::{Circuit, Config, ConfigError, Trim};

/// A [`Config`] for one [`Circuit`], checked and turned into register codes.
///
/// Make it in a `static` with [`compile_config!`](crate::compile_config), and hand it to
/// [`init_compiled`](crate::Bq76940::init_compiled). The two cell limits are still converted at run time,
/// as their codes depend on each chip's trim.
///
/// ```compile_fail,E0080
/// # use bq76940::*;
/// # use core::time::Duration;
/// const CIRCUIT: Circuit = const_ok!(Circuit::new(Chip::Bq76940, 15, Resistance::from_milliohms(1)));
/// const CONFIG: Config = Config::new().with_overcurrent(Current::from_amps(101), Duration::from_secs(1));
/// // error: the chip cannot apply the overcurrent limit
/// static COMPILED: CompiledConfig = compile_config!(CONFIG, CIRCUIT);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct CompiledConfig {
    pub(crate) shunt: Shunt,
    /// The overvoltage and undervoltage thresholds.
    pub(crate) cells: [Option<Voltage>; 2],
    /// The whole millivolts across the shunt of the overcurrent and short-circuit thresholds.
    pub(crate) millivolts: [Option<u8>; 2],
    /// The codes of the four delays, in the same order.
    pub(crate) delays: [Option<u8>; 4],
    pub(crate) continuous: bool,
}

impl Config {
    /// Checks every limit, and turns the delays and currents into codes for `circuit`.
    ///
    /// [`compile_config!`](crate::compile_config) calls this while compiling. It refuses a cell limit that
    /// no trim allows. [`init_compiled`](crate::Bq76940::init_compiled) checks it again for the chip's own.
    pub const fn compile(&self, circuit: &Circuit) -> Result<CompiledConfig, ConfigError> {
        if let Some((asked, _)) = self.overvoltage {
            const_try!(check_cell("the overvoltage limit", asked, OV_BASE), ConfigError::Voltage);
        }
        if let Some((asked, _)) = self.undervoltage {
            const_try!(check_cell("the undervoltage limit", asked, UV_BASE), ConfigError::Voltage);
        }
        self.compile_for_any_trim(circuit.shunt)
    }

    pub(crate) const fn compile_for_any_trim(
        &self,
        shunt: Shunt,
    ) -> Result<CompiledConfig, ConfigError> {
        let mut all = CompiledConfig::unchanged(shunt, self.continuous);
        if let Some((asked, delay)) = self.overvoltage {
            all.cells[0] = Some(asked);
            all.delays[0] =
                Some(const_try!(delay_code("the overvoltage delay", &OV_DELAYS, delay)));
        }
        if let Some((asked, delay)) = self.undervoltage {
            all.cells[1] = Some(asked);
            all.delays[1] =
                Some(const_try!(delay_code("the undervoltage delay", &UV_DELAYS, delay)));
        }
        if let Some((asked, delay)) = self.overcurrent {
            let range = [OCD_MILLIVOLTS[0][0], OCD_MILLIVOLTS[1][15]];
            all.millivolts[0] =
                Some(const_try!(millivolts("the overcurrent limit", asked, range, shunt)));
            all.delays[2] =
                Some(const_try!(delay_code("the overcurrent delay", &OCD_DELAYS, delay)));
        }
        if let Some((asked, delay)) = self.short_circuit {
            let range = [SCD_MILLIVOLTS[0][0], SCD_MILLIVOLTS[1][7]];
            all.millivolts[1] =
                Some(const_try!(millivolts("the short-circuit limit", asked, range, shunt)));
            all.delays[3] =
                Some(const_try!(delay_code("the short-circuit delay", &SCD_DELAYS, delay)));
        }
        Ok(all)
    }
}

impl CompiledConfig {
    /// Leaves every protection as it is.
    pub(crate) const fn unchanged(shunt: Shunt, continuous: bool) -> Self {
        Self { shunt, cells: [None; 2], millivolts: [None; 2], delays: [None; 4], continuous }
    }
}

/// Refuses a limit whose code would be out of range with every trim. Code 0 stands for `base` counts.
const fn check_cell(
    name: &'static str,
    asked: Voltage,
    base: i32,
) -> Result<Voltage, OutOfRange<Voltage>> {
    // Rounding brings a limit back that is less than one step of 16 counts outside.
    let min = Trim::LOWEST.cell_voltage((base - 16) as u16);
    OutOfRange::new(name, asked, min, Trim::HIGHEST.cell_voltage((base + 16 * 256) as u16)).check()
}

const fn millivolts(
    name: &'static str,
    asked: Current,
    [min, max]: [u8; 2],
    shunt: Shunt,
) -> Result<u8, ConfigError> {
    let range =
        OutOfRange::new(name, asked, shunt.threshold(min as u16), shunt.threshold(max as u16));
    Ok(shunt.millivolts(const_try!(range.check(), ConfigError::Current)) as u8)
}

/// The code of the longest of `delays` that is not longer than `asked`.
const fn delay_code(
    name: &'static str,
    mut delays: &[Duration],
    asked: Duration,
) -> Result<u8, ConfigError> {
    if let [shortest, .., longest] = *delays {
        const_try!(OutOfRange::new(name, asked, shortest, longest).check(), ConfigError::Time);
    }
    while let [shorter @ .., longest] = delays {
        if OutOfRange::new(name, *longest, Duration::ZERO, asked).check().is_ok() {
            return Ok(shorter.len() as u8);
        }
        delays = shorter;
    }
    Ok(0)
}
