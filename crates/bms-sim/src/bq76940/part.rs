//! The order codes, and how cells are wired to each chip.

use core::ops::RangeInclusive;

/// An order code, which fixes the number of cells, the address and the CRC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// BQ76920 at 0x08, without CRC, REGOUT 2.5 V.
    Bq7692000 = 2000,
    /// BQ76920 at 0x08, with CRC, REGOUT 2.5 V.
    Bq7692001 = 2001,
    /// BQ76920 at 0x08, without CRC, REGOUT 3.3 V.
    Bq7692002 = 2002,
    /// BQ76920 at 0x08, with CRC, REGOUT 3.3 V.
    Bq7692003 = 2003,
    /// BQ76920 at 0x18, without CRC, REGOUT 3.3 V.
    Bq7692006 = 2006,
    /// BQ76930 at 0x08, without CRC, REGOUT 2.5 V.
    Bq7693000 = 3000,
    /// BQ76930 at 0x08, with CRC, REGOUT 2.5 V.
    Bq7693001 = 3001,
    /// BQ76930 at 0x08, without CRC, REGOUT 3.3 V.
    Bq7693002 = 3002,
    /// BQ76930 at 0x08, with CRC, REGOUT 3.3 V.
    Bq7693003 = 3003,
    /// BQ76930 at 0x18, without CRC, REGOUT 3.3 V.
    Bq7693006 = 3006,
    /// BQ76930 at 0x18, with CRC, REGOUT 3.3 V.
    Bq7693007 = 3007,
    /// BQ76940 at 0x08, without CRC, REGOUT 2.5 V.
    Bq7694000 = 4000,
    /// BQ76940 at 0x08, with CRC, REGOUT 2.5 V.
    Bq7694001 = 4001,
    /// BQ76940 at 0x08, without CRC, REGOUT 3.3 V.
    Bq7694002 = 4002,
    /// BQ76940 at 0x08, with CRC, REGOUT 3.3 V.
    Bq7694003 = 4003,
    /// BQ76940 at 0x18, without CRC, REGOUT 3.3 V.
    Bq7694006 = 4006,
}

impl Part {
    /// Every order code.
    pub const ALL: &[Self] = &[
        Self::Bq7692000,
        Self::Bq7692001,
        Self::Bq7692002,
        Self::Bq7692003,
        Self::Bq7692006,
        Self::Bq7693000,
        Self::Bq7693001,
        Self::Bq7693002,
        Self::Bq7693003,
        Self::Bq7693006,
        Self::Bq7693007,
        Self::Bq7694000,
        Self::Bq7694001,
        Self::Bq7694002,
        Self::Bq7694003,
        Self::Bq7694006,
    ];

    /// The part with a number such as `BQ7694003` or `bq7694003dbtr`. Letters for the package
    /// are ignored.
    pub fn from_number(number: &str) -> Option<Self> {
        let number = number.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
        let is_named = |part: &Self| number.eq_ignore_ascii_case(&alloc::format!("{part:?}"));
        Self::ALL.iter().copied().find(is_named)
    }

    /// The seven-bit I2C address.
    pub fn address(self) -> u8 {
        if self as u16 % 100 < 6 { 0x08 } else { 0x18 }
    }

    /// Whether a CRC follows each data byte.
    pub fn has_crc(self) -> bool {
        self as u16 % 2 == 1
    }

    /// How many groups of five inputs it has. Each has one temperature input.
    pub fn groups(self) -> usize {
        self as usize / 1_000 - 1
    }

    /// The numbers of cells that it takes.
    pub fn cells(self) -> RangeInclusive<usize> {
        3 * self.groups()..=5 * self.groups()
    }

    /// The inputs that carry `cells` cells; bit 0 is input 1. The groups are as even as can be,
    /// with the fuller ones at the bottom.
    pub(super) fn inputs(self, cells: usize) -> u16 {
        let groups = self.groups();
        (0..groups).fold(0, |mask, group| {
            let count = cells / groups + usize::from(group < cells % groups);
            mask | [0b10011, 0b10111, 0b11111][count - 3] << (5 * group)
        })
    }
}
