//! The protections as register values, and what those mean.

use core::fmt;

use bms_core::{Bits, Current, Limit, OutOfRange, Shunt, Voltage};

use crate::config::{OCD_DELAYS, OV_DELAYS, SCD_DELAYS, UV_DELAYS, delay_code};
use crate::registers::{CcCfg, Protect1, Protect2, Protect3};
use crate::{Config, ConfigError, Trim};

/// Millivolts across the shunt, by RSNS and code.
const SCD_MILLIVOLTS: [[u8; 8]; 2] =
    [[22, 33, 44, 56, 67, 78, 89, 100], [44, 67, 89, 111, 133, 155, 178, 200]];
const OCD_MILLIVOLTS: [[u8; 16]; 2] = [
    [8, 11, 14, 17, 19, 22, 25, 28, 31, 33, 36, 39, 42, 44, 47, 50],
    [17, 22, 28, 33, 39, 44, 50, 56, 61, 67, 72, 78, 83, 89, 94, 100],
];

/// The counts of code 0. Each code adds 16.
const OV_BASE: i32 = 0x2008;
const UV_BASE: i32 = 0x1000;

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
        let millivolts = OCD_MILLIVOLTS[self.range()][usize::from(self.protect2.ocd_t().get())];
        let delay = OCD_DELAYS[usize::from(self.protect2.ocd_d().get())];
        Limit::new(self.shunt.threshold(millivolts.into()), delay)
    }

    /// The faster limit on the discharge current, as a positive value.
    pub fn short_circuit(&self) -> Limit<Current> {
        let millivolts = SCD_MILLIVOLTS[self.range()][usize::from(self.protect1.scd_t().get())];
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
    pub(crate) fn with(mut self, config: &Config) -> Result<Self, ConfigError> {
        let scale = self.trim.scale();
        if let Some((asked, delay)) = config.overvoltage {
            let code = scale.code_at_most(asked).saturating_sub(OV_BASE) >> 4;
            self.ov_trip = self.trip_code("the overvoltage limit", asked, OV_BASE, code)?;
            self.protect3.set_ov_d(delay_code("the overvoltage delay", &OV_DELAYS, delay)?);
        }
        if let Some((asked, delay)) = config.undervoltage {
            let code = scale.code_at_least(asked).saturating_sub(UV_BASE - 15) >> 4;
            self.uv_trip = self.trip_code("the undervoltage limit", asked, UV_BASE, code)?;
            self.protect3.set_uv_d(delay_code("the undervoltage delay", &UV_DELAYS, delay)?);
        }
        if config.overcurrent.is_some() || config.short_circuit.is_some() {
            let kept = |limit: Limit<Current>| (limit.threshold(), limit.delay());
            let (ocd, ocd_delay) = config.overcurrent.unwrap_or(kept(self.overcurrent()));
            let (scd, scd_delay) = config.short_circuit.unwrap_or(kept(self.short_circuit()));
            self.set_currents(ocd, scd)?;
            self.protect2.set_ocd_d(delay_code("the overcurrent delay", &OCD_DELAYS, ocd_delay)?);
            self.protect1.set_scd_d(delay_code("the short-circuit delay", &SCD_DELAYS, scd_delay)?);
        }
        Ok(self)
    }

    fn range(&self) -> usize {
        self.protect1.rsns().into()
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

    fn set_currents(&mut self, ocd: Current, scd: Current) -> Result<(), OutOfRange<Current>> {
        let (ocd_low, ocd_high) = self.steps("the overcurrent limit", ocd, &OCD_MILLIVOLTS)?;
        let (scd_low, scd_high) = self.steps("the short-circuit limit", scd, &SCD_MILLIVOLTS)?;
        // The larger product of the two thresholds gives up the smaller share of what was asked.
        let worth =
            |(ocd, scd): (Step, Step)| u16::from(ocd.millivolts) * u16::from(scd.millivolts);
        let low = (ocd_low, scd_low);
        let high = ocd_high.zip(scd_high).filter(|&high| worth(high) > worth(low));
        let (ocd, scd) = high.unwrap_or(low);
        self.protect1.set_rsns(high.is_some());
        self.protect1.set_scd_t(Bits::from_bits(scd.code));
        self.protect2.set_ocd_t(Bits::from_bits(ocd.code));
        Ok(())
    }

    /// The highest step that is not above `asked` in the lower range, and in the upper if it has one.
    fn steps<const N: usize>(
        &self,
        name: &'static str,
        asked: Current,
        [low, high]: &[[u8; N]; 2],
    ) -> Result<(Step, Option<Step>), OutOfRange<Current>> {
        let highest = |row: &[u8; N]| {
            let steps = row.iter().zip(0..).map(|(&millivolts, code)| Step { code, millivolts });
            steps.take_while(|step| self.shunt.threshold(step.millivolts.into()) <= asked).last()
        };
        let (min, max) =
            (self.shunt.threshold(low[0].into()), self.shunt.threshold(high[N - 1].into()));
        let low = highest(low).filter(|_| asked <= max);
        Ok((low.ok_or(OutOfRange::new(name, asked, min, max))?, highest(high)))
    }
}

#[derive(Clone, Copy)]
struct Step {
    code: u16,
    millivolts: u8,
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
