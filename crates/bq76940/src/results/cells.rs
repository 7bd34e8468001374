//! Cell voltages, and which of them are plausible.

use core::fmt;

use bms_core::string::{InputMask, Summary, SummaryError};
use bms_core::{Invalid, Reading, Reason, Voltage};

use crate::Trim;
use crate::part::GROUP;

/// UVMINQUAL, about 0.5 V. Below it the chip takes an input for unused, and raises no UV.
pub(crate) const LEAST_CELL: u16 = 0x0518;
/// Counts have 14 bits.
const MOST_COUNT: u16 = 0x3FFF;
/// The ADC is specified up to here, and saturates at about 6 V.
const MOST_CELL: Voltage = Voltage::from_volts(5);

/// The cells, each either a voltage or the reason why there is none.
///
/// The chip has no self-test and no open-wire check, so the driver judges the values:
///
/// | Mark | Given to | Likely cause |
/// |---|---|---|
/// | `Implausible` | a cell below about 0.5 V | a shorted cell or a lost sense wire |
/// | `Implausible` | its neighbour, if that is a quarter above the lowest other cell | the same lost wire |
/// | `Implausible` | a whole group whose unused input has a voltage | the wrong number of cells |
/// | `AboveRange` | a cell above 5 V | a lost sense wire, or gross overcharge |
/// | `Stale` | every cell | DEVICE_XREADY is set, or there is no result yet |
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Cells {
    counts: [u16; 15],
    trim: Trim,
    /// A bit for each input.
    wired: u16,
    alive: u16,
    implausible: u16,
    is_fresh: bool,
}

impl Cells {
    /// `bytes` holds the registers from VC1_HI on, and zeros for groups that the chip lacks.
    pub(crate) fn new(bytes: &[u8; 30], trim: Trim, inputs: InputMask, is_fresh: bool) -> Self {
        let wired = inputs.bits() as u16;
        let (mut counts, mut alive, mut implausible) = ([0; 15], 0, 0);
        for (input, count) in counts.iter_mut().enumerate() {
            *count = u16::from_be_bytes([bytes[2 * input], bytes[2 * input + 1]]);
            alive |= u16::from(*count >= LEAST_CELL) << input;
            implausible |= u16::from(*count > MOST_COUNT) << input;
        }
        let mut cells = Self { counts, trim, wired, alive, implausible, is_fresh };
        if alive != wired {
            cells.implausible |= wired & !alive | cells.miswired_groups() | cells.lifted();
        }
        cells
    }

    /// The inputs of each group that has a voltage on an unused input.
    fn miswired_groups(&self) -> u16 {
        let groups = [0, 1, 2].map(|group| 0b11111 << (GROUP * group)).into_iter();
        groups.filter(|group| group & self.alive & !self.wired != 0).sum()
    }

    /// The inputs next to a collapsed cell that seem to have taken on its voltage.
    fn lifted(&self) -> u16 {
        let wired = || {
            let all = self.counts.iter().copied().enumerate();
            all.filter(|(input, _)| self.wired >> input & 1 != 0)
        };
        let Some(lowest) = wired().map(|(_, count)| count).filter(|&c| c >= LEAST_CELL).min()
        else {
            return 0;
        };
        let is_high = |count: u16| count > lowest.saturating_add(lowest / 4);
        wired().zip(wired().skip(1)).fold(0, |lifted, ((low, below), (high, above))| {
            lifted
                | u16::from(above < LEAST_CELL && is_high(below)) << low
                | u16::from(below < LEAST_CELL && is_high(above)) << high
        })
    }

    fn at(&self, index: usize, count: u16) -> Reading<Voltage> {
        let voltage = self.trim.cell_voltage(count);
        if !self.is_fresh {
            Invalid::reading(Reason::Stale)
        } else if self.implausible >> index & 1 != 0 {
            Invalid::reading(Reason::Implausible)
        } else if voltage > MOST_CELL {
            Invalid::reading(Reason::AboveRange)
        } else {
            Ok(voltage)
        }
    }

    /// How many cells are wired.
    pub fn count(&self) -> usize {
        self.wired.count_ones() as usize
    }

    /// Every cell, bottom first.
    pub fn iter(&self) -> impl Iterator<Item = Reading<Voltage>> + Clone {
        let wired =
            self.counts.iter().enumerate().filter(|(index, _)| self.wired >> index & 1 != 0);
        wired.map(|(index, &count)| self.at(index, count))
    }

    /// The cell with index `cell`. One beyond the string is [`Reason::NotMeasured`].
    pub fn get(&self, cell: usize) -> Reading<Voltage> {
        self.iter().nth(cell).unwrap_or(Invalid::reading(Reason::NotMeasured))
    }

    /// The raw count of `input`, from 1 to 15, wired or not. It is fresh, but may be implausible.
    pub fn code(&self, input: u8) -> Reading<u16> {
        match self.counts.get(usize::from(input).wrapping_sub(1)) {
            // The top input of every group is wired.
            Some(_) if self.wired >> (input - 1) == 0 => Invalid::reading(Reason::NotMeasured),
            Some(&count) if self.is_fresh => Ok(count),
            Some(_) => Invalid::reading(Reason::Stale),
            None => Invalid::reading(Reason::NotMeasured),
        }
    }

    /// The wired inputs that are below about 0.5 V. **The chip raises no undervoltage for them.**
    pub fn collapsed(&self) -> Reading<InputMask> {
        self.inputs(self.wired & !self.alive)
    }

    /// The unused inputs that have a cell's voltage. The pack has more cells than the driver knows.
    pub fn unexpected(&self) -> Reading<InputMask> {
        self.inputs(self.alive & !self.wired)
    }

    fn inputs(&self, bits: u16) -> Reading<InputMask> {
        if self.is_fresh {
            Ok(InputMask::from_bits(bits.into()))
        } else {
            Invalid::reading(Reason::Stale)
        }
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
