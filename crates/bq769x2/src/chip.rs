//! The members of the family.

use core::fmt;

use bms_core::OutOfRange;
use bms_core::string::InputMask;

/// A member of the family. The order code's last two digits only choose the interface and REG1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Chip {
    /// 3 to 5 cells.
    Bq76922,
    /// 3 to 10 cells.
    Bq76942,
    /// 3 to 14 cells. It is a chip of 16 inputs without 13 and 15, and this crate numbers them so.
    Bq769142,
    /// 3 to 16 cells.
    Bq76952,
    /// 3 to 16 cells, more accurately.
    Bq76972,
}

impl Chip {
    const NAMES: [(Self, &'static str); 5] = [
        (Self::Bq76922, "BQ76922"),
        (Self::Bq76942, "BQ76942"),
        (Self::Bq769142, "BQ769142"),
        (Self::Bq76952, "BQ76952"),
        (Self::Bq76972, "BQ76972"),
    ];

    /// From a part number in any letter case, which may go on as an order code does.
    pub fn from_number(number: &str) -> Option<Self> {
        let begins = |name: &str| {
            let start = number.as_bytes().get(..name.len());
            start.is_some_and(|start| start.eq_ignore_ascii_case(name.as_bytes()))
        };
        Self::NAMES.into_iter().find(|(_, name)| begins(name)).map(|(chip, _)| chip)
    }

    /// The inputs that it has.
    pub const fn inputs(self) -> InputMask {
        InputMask::from_bits(match self {
            Self::Bq76922 => 0x001F,
            Self::Bq76942 => 0x03FF,
            Self::Bq769142 => 0xAFFF,
            Self::Bq76952 | Self::Bq76972 => 0xFFFF,
        })
    }

    /// The usual wiring of `cells` cells: the top one on the top input, the others on the lowest.
    /// There is none for a count that the chip does not take.
    pub const fn wiring(self, cells: usize) -> Option<InputMask> {
        if let Ok(inputs) = self.wired(cells) { Some(inputs) } else { None }
    }

    pub(crate) const fn wired(self, cells: usize) -> Result<InputMask, OutOfRange<usize>> {
        let most = self.inputs().count();
        if cells < 3 || cells > most {
            return Err(OutOfRange::new("the number of cells", cells, 3, most));
        }
        let lower = if cells == most { self.inputs().bits() } else { (1 << (cells - 1)) - 1 };
        Ok(InputMask::from_bits(lower | 1 << (self.top() - 1)))
    }

    /// The number of the top input.
    pub(crate) const fn top(self) -> usize {
        match self {
            Self::Bq76922 => 5,
            Self::Bq76942 => 10,
            Self::Bq769142 | Self::Bq76952 | Self::Bq76972 => 16,
        }
    }

    /// DEVICE_NUMBER, where TI publishes it.
    pub(crate) const fn number(self) -> Option<u16> {
        match self {
            Self::Bq76942 => Some(0x7694),
            Self::Bq76952 => Some(0x7695),
            _ => None,
        }
    }
}

impl fmt::Display for Chip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::NAMES[*self as usize].1)
    }
}

impl Chip {
    /// Whether it has `setting`. The smaller chips lack those of the inputs that they lack.
    pub fn has<T>(self, setting: &crate::memory::Setting<T>) -> bool {
        crate::memory::image::Addresses::of(self).contains(setting.address())
    }
}
