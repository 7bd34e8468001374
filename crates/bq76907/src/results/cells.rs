//! The voltages of the cells.

use core::fmt;

use bms_core::string::{InputMask, Summary, SummaryError};
use bms_core::{Invalid, Reading, Reason, Voltage};

use crate::units::cell_voltage;
use crate::{Chip, Circuit};

/// The BQ76907's pins VC5, VC6 and VC7 measure properly only from here up.
const HEADROOM_MILLIVOLTS: i32 = 2_000;

/// The cells, each either a voltage or the reason why there is none.
///
/// | Mark | Given to | Likely cause |
/// |---|---|---|
/// | `AboveRange` | a cell above 5.5 V | a lost sense wire |
/// | `BelowRange` | a cell below −0.2 V | the same, or a reversed cell |
/// | `Implausible` | a cell on a pin from VC5 up that is under 2 V | the cells below it are empty |
/// | `Stale` | every cell | the chip is starting, in DEEPSLEEP or CONFIG_UPDATE, or shutting down |
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Cells {
    millivolts: [i16; 7],
    count: u8,
    /// A bit for each cell that lacks headroom.
    spoilt: u8,
    pub(crate) is_fresh: bool,
    pub(crate) is_asleep: bool,
}

impl Cells {
    /// `positions` are the `registers` that hold the circuit's cells.
    pub(crate) fn new(registers: [i16; 7], positions: InputMask, circuit: &Circuit) -> Self {
        let mut millivolts = [0; 7];
        let used = registers.into_iter().zip(1..8).filter(|(_, at)| positions.contains(*at));
        millivolts.iter_mut().zip(used).for_each(|(slot, (cell, _))| *slot = cell);

        let count = circuit.cell_count();
        let inputs = circuit.chip().wiring(count).filter(|_| circuit.chip() == Chip::Bq76907);
        let (mut spoilt, mut lower) = (0, 0);
        for ((input, cell), index) in inputs.unwrap_or_default().iter().zip(millivolts).zip(0..7) {
            let upper = lower + i32::from(cell);
            let is_low = input >= 5 && upper < HEADROOM_MILLIVOLTS
                || input >= 6 && lower < HEADROOM_MILLIVOLTS;
            (spoilt, lower) = (spoilt | u8::from(is_low) << index, upper);
        }
        Self { millivolts, count: count as u8, spoilt, is_fresh: true, is_asleep: false }
    }

    /// The registers of the wired cells, whatever they hold.
    pub(crate) fn raw(&self) -> &[i16] {
        self.millivolts.get(..self.count()).unwrap_or_default()
    }

    /// How many cells are wired.
    pub const fn count(&self) -> usize {
        self.count as usize
    }

    /// Every cell, bottom first.
    pub fn iter(&self) -> impl Iterator<Item = Reading<Voltage>> + Clone {
        self.raw().iter().zip(0..7).map(|(&millivolts, index)| match self.spoilt >> index & 1 {
            _ if !self.is_fresh => Invalid::reading(Reason::Stale),
            0 => cell_voltage(millivolts),
            _ => Invalid::reading(Reason::Implausible),
        })
    }

    /// The cell with index `cell`. One beyond the string is [`Reason::NotMeasured`].
    pub fn get(&self, cell: usize) -> Reading<Voltage> {
        self.iter().nth(cell).unwrap_or(Invalid::reading(Reason::NotMeasured))
    }

    /// Whether the chip was in SLEEP, where it measures only every few seconds.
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
