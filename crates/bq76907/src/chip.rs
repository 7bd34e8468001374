//! The members of the family, and how they are spoken to.

use core::fmt;

use bms_core::string::InputMask;

/// A member of the family.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Chip {
    /// 2 to 5 cells.
    Bq76905,
    /// 2 to 7 cells.
    Bq76907,
}

impl Chip {
    /// From a part number in any letter case, which may go on as an order code does.
    pub fn from_number(number: &str) -> Option<Self> {
        let start = number.as_bytes().get(..7)?;
        let is_named = |chip: &Self| start.eq_ignore_ascii_case(chip.name().as_bytes());
        [Self::Bq76905, Self::Bq76907].into_iter().find(is_named)
    }

    /// The inputs that it has.
    pub const fn inputs(self) -> InputMask {
        InputMask::from_bits(match self {
            Self::Bq76905 => 0x1F,
            Self::Bq76907 => 0x7F,
        })
    }

    /// The inputs that must carry `cells` cells; the others are shorted. There are none for a count
    /// that the chip does not take, nor for three cells on a BQ76905, where its datasheet must tell.
    pub const fn wiring(self, cells: usize) -> Option<InputMask> {
        Some(InputMask::from_bits(match (self, cells) {
            (Self::Bq76905, 2) => 0b1_0001,
            (Self::Bq76905, 4) => 0b1_1011,
            (Self::Bq76905, 5) => 0b1_1111,
            (Self::Bq76907, 2) => 0b100_0001,
            (Self::Bq76907, 3) => 0b101_0001,
            (Self::Bq76907, 4) => 0b101_0101,
            (Self::Bq76907, 5) => 0b101_0111,
            (Self::Bq76907, 6) => 0b111_0111,
            (Self::Bq76907, 7) => 0b111_1111,
            _ => return None,
        }))
    }

    const fn name(self) -> &'static str {
        match self {
            Self::Bq76905 => "BQ76905",
            Self::Bq76907 => "BQ76907",
        }
    }
}

impl fmt::Display for Chip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Where and how the chip answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Interface {
    pub(crate) address: u8,
    pub(crate) crc: bool,
}

impl Interface {
    /// The seven-bit address.
    pub const fn address(self) -> u8 {
        self.address
    }

    /// Whether a CRC follows each data byte.
    pub const fn has_crc(self) -> bool {
        self.crc
    }
}

impl fmt::Display for Interface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "I2C {:#04x} {} CRC", self.address, if self.crc { "with" } else { "without" })
    }
}
