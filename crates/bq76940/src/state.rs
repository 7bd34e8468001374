//! What the driver remembers between calls.

use crate::fets::{control_of, fets_of};
use crate::registers::sealed::Writable;
use crate::registers::{self, BLOCK_BITS, CcCfg, SysCtrl1, SysCtrl2, SysStat};
use crate::{Chip, CompiledConfig, Fets, Protections, Voltage};

/// The chip takes 2 s to show a temperature, and its upper groups pass it on later.
const TEMPERATURE_US: u32 = 2_500_000;

/// What the TS registers hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Die,
    Thermistors,
}

/// What the chip should hold.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub protections: Protections,
    /// The overvoltage and undervoltage limits as they were asked for. Their codes depend on the trim.
    pub cell_limits: [Option<Voltage>; 2],
    pub continuous: bool,
    pub source: Source,
}

impl Settings {
    /// Returns these settings with `config` applied, and the cell limits rounded for the present trim.
    pub fn with(self, config: &CompiledConfig) -> Result<Self, crate::ConfigError> {
        let cells =
            [config.cells[0].or(self.cell_limits[0]), config.cells[1].or(self.cell_limits[1])];
        Ok(Self {
            protections: self.protections.with(&CompiledConfig { cells, ..*config })?,
            cell_limits: cells,
            continuous: config.continuous,
            source: self.source,
        })
    }

    pub fn control1(&self) -> SysCtrl1 {
        SysCtrl1::new().with_adc_en(true).with_temp_sel(self.source == Source::Thermistors)
    }

    /// Whether the chip holds these settings, with no FET on beyond `allowed`.
    pub fn agree_with(&self, chip: &Controls, allowed: Fets) -> bool {
        chip.block() == self.protections.block()
            && chip.control1() == self.control1()
            && chip.control2() == control_of(chip.fets().and(allowed), self.continuous)
    }
}

/// The registers from SYS_STAT to CC_CFG, as read.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Controls(pub [u8; 12]);

impl Controls {
    pub fn flags(&self) -> SysStat {
        self.0[0].into()
    }

    /// CELLBAL1 to CELLBAL3.
    pub fn switches(&self) -> [u8; 3] {
        [self.0[1], self.0[2], self.0[3]]
    }

    pub fn control1(&self) -> SysCtrl1 {
        (self.0[4] & SysCtrl1::DEFINED).into()
    }

    /// Without CC_ONESHOT, which comes and goes.
    pub fn control2(&self) -> SysCtrl2 {
        SysCtrl2::from(self.0[5] & SysCtrl2::DEFINED).with_cc_oneshot(false)
    }

    pub fn is_sampling_once(&self) -> bool {
        SysCtrl2::from(self.0[5]).cc_oneshot()
    }

    pub fn is_load_present(&self) -> bool {
        SysCtrl1::from(self.0[4]).load_present()
    }

    pub fn fets(&self) -> Fets {
        fets_of(self.control2())
    }

    /// Whether a host has set the chip up since it booted.
    pub fn is_running(&self) -> bool {
        self.0[11] & CcCfg::DEFINED == CcCfg::REQUIRED.into() && self.control1().adc_en()
    }

    /// Whether a reserved bit reads 1 that should have been written 0. That is no loss, as what such
    /// bits read is not documented, but it is worth a write.
    pub fn has_reserved_bits(&self) -> bool {
        let [_, _, _, _, _, _, block @ ..] = self.0;
        registers::has_reserved_bits(block)
    }

    /// Whether a stuck line, or a read of registers that do not exist, could have given these bytes.
    pub fn is_blank(&self) -> bool {
        self.0 == [0; 12] || self.0[6..] == [0xFF; 6]
    }

    pub fn is_reset(&self) -> bool {
        self.0[11] & CcCfg::DEFINED == 0
    }

    /// PROTECT1 to CC_CFG, without reserved bits.
    pub fn block(&self) -> [u8; 6] {
        let [_, _, _, _, _, _, mut block @ ..] = self.0;
        block.iter_mut().zip(BLOCK_BITS).for_each(|(byte, defined)| *byte &= defined);
        block
    }
}

/// What the next call must do first, because a write was cut short or may have gone astray.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Owed {
    pub fets_off: bool,
    pub balancing_off: bool,
    pub settings: bool,
    /// The caller asked for the settings, so they may replace those of a chip that was reset.
    pub restore: bool,
}

impl Owed {
    pub const NOTHING: Self =
        Self { fets_off: false, balancing_off: false, settings: false, restore: false };
}

/// How long the chip still needs, in microseconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Waits {
    /// Until the cells and BAT are valid.
    pub cells: u32,
    /// Until they are all from after the last change of balancing.
    pub balancing: u32,
    pub temperatures: u32,
    /// Until it may be booted after SHIP.
    pub boot: u32,
}

impl Waits {
    pub const NONE: Self = Self { cells: 0, balancing: 0, temperatures: 0, boot: 0 };

    /// No result can be trusted until it has been converted anew.
    pub fn restart(&mut self, chip: Chip) {
        self.cells = chip.settling_us();
        self.restart_temperatures();
    }

    pub fn restart_temperatures(&mut self) {
        self.temperatures = TEMPERATURE_US;
    }

    pub fn pass(&mut self, us: u32) {
        for wait in [&mut self.cells, &mut self.balancing, &mut self.temperatures, &mut self.boot] {
            *wait = wait.saturating_sub(us);
        }
    }
}
