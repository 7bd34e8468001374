//! The members of the family, their interfaces and their security states.

use core::ops::RangeInclusive;

/// A member of the family.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// Up to 5 cells.
    Bq76922,
    /// Up to 10 cells.
    Bq76942,
    /// Up to 14 cells, of which the last two are on inputs 14 and 16.
    Bq769142,
    /// Up to 16 cells.
    Bq76952,
    /// Up to 16 cells.
    Bq76972,
}

impl Part {
    /// Every part.
    pub const ALL: &[Self] =
        &[Self::Bq76922, Self::Bq76942, Self::Bq769142, Self::Bq76952, Self::Bq76972];

    /// The inputs that it has, numbered as in Vcell Mode: bit 0 is input 1.
    pub fn inputs(self) -> u16 {
        match self {
            Self::Bq76922 => 0x001F,
            Self::Bq76942 => 0x03FF,
            Self::Bq769142 => 0xAFFF,
            Self::Bq76952 | Self::Bq76972 => 0xFFFF,
        }
    }

    /// The numbers of cells that it takes.
    pub fn cells(self) -> RangeInclusive<usize> {
        3..=self.inputs().count_ones() as usize
    }

    /// The highest input, from 0.
    pub(super) fn top(self) -> usize {
        self.inputs().ilog2() as usize
    }

    pub(super) fn device_number(self) -> u16 {
        match self {
            Self::Bq76942 => 0x7694,
            Self::Bq76952 => 0x7695,
            Self::Bq76922 | Self::Bq769142 | Self::Bq76972 => 0,
        }
    }
}

/// How the chip talks to the host.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interface {
    /// I2C without CRC.
    #[default]
    I2c,
    /// I2C with a CRC after each data byte.
    I2cCrc,
    /// SPI in frames of two bytes.
    Spi,
    /// SPI in frames of two bytes and a CRC.
    SpiCrc,
    /// The one-wire bus, which is not modelled: the chip answers neither I2C nor SPI.
    Hdq,
}

impl Interface {
    /// The four that a test can talk to.
    pub const ALL: &[Self] = &[Self::I2c, Self::I2cCrc, Self::Spi, Self::SpiCrc];

    /// Whether it is one of the two on SPI.
    pub fn is_spi(self) -> bool {
        matches!(self, Self::Spi | Self::SpiCrc)
    }

    /// Whether it is one of the two with a CRC.
    pub fn has_crc(self) -> bool {
        matches!(self, Self::I2cCrc | Self::SpiCrc)
    }
}

/// What the host may do, from the least to the most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Security {
    /// Measurements, and the subcommands for running a pack.
    Sealed,
    /// Most subcommands, and reading data memory.
    Unsealed,
    /// Everything.
    #[default]
    FullAccess,
}

/// What becomes of FET_EN in Manufacturing Status when CONFIG_UPDATE follows FET_ENABLE.
///
/// The sources disagree, so test a driver under all three. A reset and SEAL always reload the bit
/// from Mfg Status Init.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FetEnable {
    /// SET_CFGUPDATE leaves FET_EN as it is. LibreSolar's firmware works with this.
    #[default]
    Kept,
    /// SET_CFGUPDATE reloads FET_EN from Mfg Status Init, as SLUUBY2B 13.3.10.1 says.
    Reloaded,
    /// SET_CFGUPDATE reloads FET_EN, but FET_ENABLE also toggles the bit in Mfg Status Init.
    TogglesSetting,
}
