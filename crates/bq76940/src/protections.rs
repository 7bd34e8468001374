//! The protections as register values, and what those mean.

use core::fmt;

use bms_core::{Bits, Current, Limit, OutOfRange, Shunt, Voltage};

use crate::config::{OCD_DELAYS, OV_DELAYS, SCD_DELAYS, UV_DELAYS};
use crate::registers::{CcCfg, Protect1, Protect2, Protect3};
use crate::{CompiledConfig, Trim};

/// Millivolts across the shunt, by RSNS and code.
pub(crate) const SCD_MILLIVOLTS: [[u8; 8]; 2] =
    [[22, 33, 44, 56, 67, 78, 89, 100], [44, 67, 89, 111, 133, 155, 178, 200]];
pub(crate) const OCD_MILLIVOLTS: [[u8; 16]; 2] = [
    [8, 11, 14, 17, 19, 22, 25, 28, 31, 33, 36, 39, 42, 44, 47, 50],
    [17, 22, 28, 33, 39, 44, 50, 56, 61, 67, 72, 78, 83, 89, 94, 100],
];

/// The counts of code 0. Each code adds 16.
pub(crate) const OV_BASE: i32 = 0x2008;
pub(crate) const UV_BASE: i32 = 0x1000;

/// The protections that a chip applies, after rounding.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Protections {
    pub(crate) trim: Trim,
    shunt: Shunt,
    protect1: Protect1,
    protect2: Protect2,
    protect3: Protect3,
    ov_trip: u8,
    pub(crate) uv_trip: u8,
}

impl Protections {
    /// The limit on the highest cell.
    pub fn overvoltage(&self) -> Limit<Voltage> {
        let delay = OV_DELAYS[usize::from(self.protect3.ov_d().get())];
        Limit::new(self.trip(OV_BASE, self.ov_trip), delay)
    }

    /// The limit on the lowest cell.
    pub fn undervoltage(&self) -> Limit<Voltage> {
        let delay = UV_DELAYS[usize::from(self.protect3.uv_d().get())];
        Limit::new(self.trip(UV_BASE, self.uv_trip), delay)
    }

    /// The slower limit on the discharge current, as a positive value.
    pub fn overcurrent(&self) -> Limit<Current> {
        let [millivolts, _] = self.millivolts();
        let delay = OCD_DELAYS[usize::from(self.protect2.ocd_d().get())];
        Limit::new(self.shunt.threshold(millivolts.into()), delay)
    }

    /// The faster limit on the discharge current, as a positive value.
    pub fn short_circuit(&self) -> Limit<Current> {
        let [_, millivolts] = self.millivolts();
        let delay = SCD_DELAYS[usize::from(self.protect1.scd_d().get())];
        Limit::new(self.shunt.threshold(millivolts.into()), delay)
    }

    /// `block` holds PROTECT1 to CC_CFG, without reserved bits.
    pub(crate) fn decode(trim: Trim, shunt: Shunt, block: [u8; 6]) -> Self {
        let [protect1, protect2, protect3, ov_trip, uv_trip, _] = block;
        let (protect1, protect2, protect3) = (protect1.into(), protect2.into(), protect3.into());
        Self { trim, shunt, protect1, protect2, protect3, ov_trip, uv_trip }
    }

    /// PROTECT1 to CC_CFG. As CC_CFG comes last, a chip that has it has taken the whole block.
    pub(crate) fn block(&self) -> [u8; 6] {
        let Self { protect1, protect2, protect3, ov_trip, uv_trip, .. } = *self;
        [
            protect1.into(),
            protect2.into(),
            protect3.into(),
            ov_trip,
            uv_trip,
            CcCfg::REQUIRED.into(),
        ]
    }

    /// These protections with the changes that `config` asks for.
    pub(crate) fn with(mut self, config: &CompiledConfig) -> Result<Self, OutOfRange<Voltage>> {
        let (scale, [overvoltage, undervoltage]) = (self.trim.scale(), config.cells);
        if let Some(asked) = overvoltage {
            let code = scale.code_at_most(asked).saturating_sub(OV_BASE) >> 4;
            self.ov_trip = self.trip_code("the overvoltage limit", asked, OV_BASE, code)?;
        }
        if let Some(asked) = undervoltage {
            let code = scale.code_at_least(asked).saturating_sub(UV_BASE - 15) >> 4;
            self.uv_trip = self.trip_code("the undervoltage limit", asked, UV_BASE, code)?;
        }
        if config.millivolts != [None; 2] {
            let ([ocd, scd], [old_ocd, old_scd]) = (config.millivolts, self.millivolts());
            self.set_currents(ocd.unwrap_or(old_ocd), scd.unwrap_or(old_scd));
        }
        let [ov, uv, ocd, scd] = config.delays;
        let code = |new: Option<u8>, old: u16| new.map_or(old, u16::from);
        self.protect3.set_ov_d(Bits::from_bits(code(ov, self.protect3.ov_d().get())));
        self.protect3.set_uv_d(Bits::from_bits(code(uv, self.protect3.uv_d().get())));
        self.protect2.set_ocd_d(Bits::from_bits(code(ocd, self.protect2.ocd_d().get())));
        self.protect1.set_scd_d(Bits::from_bits(code(scd, self.protect1.scd_d().get())));
        Ok(self)
    }

    /// The overcurrent and short-circuit thresholds across the shunt.
    fn millivolts(&self) -> [u8; 2] {
        let range = usize::from(self.protect1.rsns());
        [
            OCD_MILLIVOLTS[range][usize::from(self.protect2.ocd_t().get())],
            SCD_MILLIVOLTS[range][usize::from(self.protect1.scd_t().get())],
        ]
    }

    fn trip(&self, base: i32, code: u8) -> Voltage {
        self.trim.cell_voltage(base as u16 + 16 * u16::from(code))
    }

    fn trip_code(
        &self,
        name: &'static str,
        asked: Voltage,
        base: i32,
        code: i32,
    ) -> Result<u8, OutOfRange<Voltage>> {
        code.try_into()
            .map_err(|_| OutOfRange::new(name, asked, self.trip(base, 0), self.trip(base, 255)))
    }

    /// Sets the highest thresholds that are not above these millivolts.
    fn set_currents(&mut self, ocd: u8, scd: u8) {
        let steps = |range: usize| {
            (highest(&OCD_MILLIVOLTS[range], ocd), highest(&SCD_MILLIVOLTS[range], scd))
        };
        // The larger product of the two thresholds gives up the smaller share of what was asked.
        let worth =
            |(ocd, scd): (Step, Step)| u16::from(ocd.millivolts) * u16::from(scd.millivolts);
        let is_high = worth(steps(1)) > worth(steps(0));
        let (ocd, scd) = steps(is_high.into());
        self.protect1.set_rsns(is_high);
        self.protect1.set_scd_t(Bits::from_bits(scd.code));
        self.protect2.set_ocd_t(Bits::from_bits(ocd.code));
    }
}

#[derive(Clone, Copy, Default)]
struct Step {
    code: u16,
    millivolts: u8,
}

/// The highest step of `row` that is not above `asked`. If there is none, it has 0 mV.
fn highest(row: &[u8], asked: u8) -> Step {
    let mut steps = row.iter().enumerate();
    let found = steps.rfind(|&(_, &millivolts)| millivolts <= asked);
    found.map_or(Step::default(), |(code, &millivolts)| Step { code: code as u16, millivolts })
}

impl fmt::Debug for Protections {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Protections")
            .field("overvoltage", &self.overvoltage())
            .field("undervoltage", &self.undervoltage())
            .field("overcurrent", &self.overcurrent())
            .field("short_circuit", &self.short_circuit())
            .finish()
    }
}
