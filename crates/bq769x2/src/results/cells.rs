//! The voltages of the cells and of the terminals.

use core::fmt;

use bms_core::string::{InputMask, Summary, SummaryError};
use bms_core::{Invalid, Reading, Reason, Voltage};

use crate::units::cell_voltage;
use crate::{Chip, Circuit};

/// In SLEEP next to no current flows, so a cell that is further than this from both its last
/// reading and all other cells is in doubt.
const WILD_MILLIVOLTS: u16 = 100;
/// More than a bus bar drops, and less than any cell has.
const LEAST_CELL_MILLIVOLTS: i16 = 500;

/// The cells, each either a voltage or the reason why there is none.
///
/// | Mark | Given to | Likely cause |
/// |---|---|---|
/// | `AboveRange` | a cell above 5.5 V, or at the −6 V that stands for that | a lost sense wire |
/// | `BelowRange` | a cell below −0.2 V | the same, or a reversed cell |
/// | `Implausible` | the bottom cell, if it jumps in SLEEP | a rare misreading of some chips |
/// | `Stale` | every cell | the chip is starting, in DEEPSLEEP or in CONFIG_UPDATE |
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Cells {
    pub(crate) millivolts: [i16; 16],
    wired: u16,
    chip: Chip,
    pub(crate) is_fresh: bool,
    pub(crate) is_asleep: bool,
    pub(crate) is_first_wild: bool,
}

impl Cells {
    pub(crate) fn new(millivolts: [i16; 16], circuit: &Circuit) -> Self {
        let (wired, chip) = (circuit.inputs().bits() as u16, circuit.chip());
        Self { millivolts, wired, chip, is_fresh: true, is_asleep: false, is_first_wild: false }
    }

    fn wired(&self) -> impl Iterator<Item = (usize, i16)> + Clone {
        let all = self.millivolts.iter().copied().enumerate();
        all.filter(|(index, _)| self.wired >> index & 1 != 0)
    }

    /// Whether a cell reads exactly 0 mV, as each does until it has been measured.
    pub(crate) fn has_zero(&self) -> bool {
        self.wired().any(|(_, millivolts)| millivolts == 0)
    }

    /// Judges the bottom cell of a burst in SLEEP.
    pub(crate) fn doubt_first(&mut self, last: Option<i16>) {
        let mut others = self.wired().skip(1).map(|(_, other)| other).chain(last);
        let is_usual = others.any(|other| other.abs_diff(self.millivolts[0]) <= WILD_MILLIVOLTS);
        drop(others);
        (self.is_asleep, self.is_first_wild) = (true, !is_usual);
    }

    fn at(&self, index: usize, millivolts: i16) -> Reading<Voltage> {
        if !self.is_fresh {
            Invalid::reading(Reason::Stale)
        } else if index == 0 && self.is_first_wild {
            Invalid::reading(Reason::Implausible)
        } else {
            cell_voltage(millivolts)
        }
    }

    /// How many cells are wired.
    pub fn count(&self) -> usize {
        self.wired.count_ones() as usize
    }

    /// Every cell, bottom first.
    pub fn iter(&self) -> impl Iterator<Item = Reading<Voltage>> + Clone {
        self.wired().map(|(index, millivolts)| self.at(index, millivolts))
    }

    /// The cell with index `cell`. One beyond the string is [`Reason::NotMeasured`].
    pub fn get(&self, cell: usize) -> Reading<Voltage> {
        self.iter().nth(cell).unwrap_or(Invalid::reading(Reason::NotMeasured))
    }

    /// The voltage on `input`, from 1, with or without a cell: the drop of a bus bar, for one.
    pub fn input(&self, input: u8) -> Reading<Voltage> {
        let index = usize::from(input).wrapping_sub(1);
        match self.millivolts.get(index) {
            Some(&millivolts) if self.chip.inputs().contains(input) => self.at(index, millivolts),
            _ => Invalid::reading(Reason::NotMeasured),
        }
    }

    /// The unused inputs that have a cell's voltage. **The chip does not protect those.**
    pub fn unexpected(&self) -> Reading<InputMask> {
        let alive = self.millivolts.iter().rev().fold(0, |alive, millivolts| {
            alive << 1 | u32::from(millivolts.saturating_abs() >= LEAST_CELL_MILLIVOLTS)
        });
        let unused = self.chip.inputs().bits() & !u32::from(self.wired);
        match self.is_fresh {
            true => Ok(InputMask::from_bits(alive & unused)),
            false => Invalid::reading(Reason::Stale),
        }
    }

    /// Whether the chip was in SLEEP, where results are up to Voltage Time old: 5 s by default.
    pub const fn is_from_sleep(&self) -> bool {
        self.is_asleep
    }

    /// Lowest, highest, sum and spread, or the first invalid cell.
    pub fn summary(&self) -> Result<Summary, SummaryError> {
        Summary::of(self.iter())
    }
}

impl fmt::Debug for Cells {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

/// The voltages of the terminals against VSS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Voltages {
    /// The top of the cells.
    pub stack: Reading<Voltage>,
    /// The PACK pin, beyond the FETs.
    pub pack: Reading<Voltage>,
    /// The LD pin.
    pub load: Reading<Voltage>,
}
