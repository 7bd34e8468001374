//! Several banks of results that belong together.

use core::ops::Deref;

use super::Cells;
use crate::commands::Opcode;
use crate::job;

/// One of the four results that the chip keeps of each cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Bank {
    /// The C-ADC's last millisecond.
    Latest,
    /// The mean of eight of those.
    Averaged,
    /// Those through the [filter](crate::Config::with_filter). A device without one is `NotMeasured`.
    Filtered,
    /// The S-ADC's last 8 ms, in steps of 1.5 mV and not below −0.3 V. Without
    /// [`Continuous::Redundant`](crate::Continuous::Redundant) it is `NotMeasured`.
    Secondary,
}

impl Bank {
    pub(crate) const ALL: [Self; 4] =
        [Self::Latest, Self::Averaged, Self::Filtered, Self::Secondary];

    pub(crate) const fn reads(self) -> &'static [Opcode] {
        [job::CELLS, job::AVERAGES, job::FILTERED, job::S_VOLTAGES][self as usize]
    }
}

/// All banks as they were at one instant.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Snapshot<const N: usize>(pub(crate) [Cells<N>; 4]);

impl<const N: usize> Snapshot<N> {
    /// One of them.
    pub const fn bank(&self, bank: Bank) -> &Cells<N> {
        &self.0[bank as usize]
    }
}

/// The cells by both converters, over the same 8 ms.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Redundant<const N: usize> {
    pub(crate) cells: Cells<N>,
    pub(crate) secondary: Cells<N>,
}

impl<const N: usize> Redundant<N> {
    /// By the C-ADCs. A cell is valid only if the chip and the driver both find that its S-ADC agrees.
    pub const fn cells(&self) -> &Cells<N> {
        &self.cells
    }

    /// By the S-ADCs, whether or not they agree.
    pub const fn secondary(&self) -> &Cells<N> {
        &self.secondary
    }
}

/// The words of a [`ReadAll`](crate::commands::ReadAll). Use it as a slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct AllResults {
    pub(crate) words: [i16; 34],
    pub(crate) count: u8,
}

impl Deref for AllResults {
    type Target = [i16];

    fn deref(&self) -> &[i16] {
        self.words.get(..self.count.into()).unwrap_or_default()
    }
}
