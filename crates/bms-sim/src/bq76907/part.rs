//! The two parts, and how cells are wired to them.

use core::ops::RangeInclusive;

/// A member of the family.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// Up to 5 cells.
    Bq76905,
    /// Up to 7 cells.
    Bq76907,
}

impl Part {
    /// Both parts.
    pub const ALL: &[Self] = &[Self::Bq76905, Self::Bq76907];

    /// The numbers of cells that it takes.
    pub fn cells(self) -> RangeInclusive<usize> {
        2..=self.wirings().len() + 1
    }

    /// The inputs that a count of cells selects; bit 0 is input 1. Any other count selects all.
    pub(super) fn inputs(self, cells: usize) -> u16 {
        let wirings = self.wirings();
        wirings[cells.wrapping_sub(2).min(wirings.len() - 1)]
    }

    /// From two cells up.
    fn wirings(self) -> &'static [u16] {
        match self {
            Self::Bq76905 => &[0b10001, 0b11001, 0b11011, 0b11111],
            Self::Bq76907 => &[0b1000001, 0b1010001, 0b1010101, 0b1010111, 0b1110111, 0b1111111],
        }
    }
}
