//! Cell voltages.

use core::{fmt, slice};

use bms_core::string::{InputMask, Summary, SummaryError};
use bms_core::{Invalid, Reading, Reason, Voltage};

use super::{FULL_SCALE, measured, volts, wired};
use crate::DeviceSet;
use crate::devices::Health;
use crate::job::{Codes, WORDS};

/// The cells of one conversion, each either a voltage or the reason why there is none.
#[derive(Clone)]
pub struct Cells<const N: usize> {
    pub(crate) health: Health<N>,
    pub(crate) inputs: [InputMask; N],
    pub(crate) codes: Codes<N>,
}

impl<const N: usize> Cells<N> {
    pub(crate) const fn new(inputs: [InputMask; N]) -> Self {
        Self { health: Health::new(DeviceSet::NONE), inputs, codes: [[0; WORDS]; N] }
    }

    /// Makes every cell invalid.
    pub(crate) fn reset(&mut self, inputs: &[InputMask; N]) {
        (self.health, self.inputs) = (Health::new(DeviceSet::NONE), *inputs);
    }

    /// How many cells are wired.
    pub fn count(&self) -> usize {
        self.inputs.iter().map(|inputs| inputs.count()).sum()
    }

    /// Every cell, bottom first.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Reading<Voltage>> + Clone {
        Iter { cells: self, next_device: 0, codes: [].iter(), wired: 0, limit: 0 }
    }

    /// The cell with index `cell`. One beyond the string is [`Reason::NotMeasured`].
    pub fn get(&self, cell: usize) -> Reading<Voltage> {
        let (device, input) = wired(&self.inputs).nth(cell).ok_or(Invalid::default())?;
        self.input(device, input)
    }

    /// The cell on `input`, counted from 1, of `device`. An unused input is [`Reason::NotMeasured`].
    pub fn input(&self, device: usize, input: u8) -> Reading<Voltage> {
        measured(device, self.code(device, input)?).map(volts)
    }

    /// The raw code of [`input`](Self::input). It is fresh and has passed its PEC, but above
    /// 0xDFFF it is a fault code and no voltage.
    pub fn code(&self, device: usize, input: u8) -> Reading<u16> {
        self.health.of(device)?;
        let is_wired = self.inputs.get(device).is_some_and(|inputs| inputs.contains(input));
        let code =
            self.codes.get(device).and_then(|codes| codes.get(usize::from(input).wrapping_sub(1)));
        code.copied().filter(|_| is_wired).ok_or(Invalid::new(device, Reason::NotMeasured))
    }

    /// Whether `device` answered with a fresh conversion, and if not, why.
    pub fn device(&self, device: usize) -> Reading<()> {
        self.health.of(device)
    }

    /// Lowest, highest, sum and spread, or the first invalid cell.
    pub fn summary(&self) -> Result<Summary, SummaryError> {
        Summary::of(self.iter())
    }

    /// Fills in the devices that are missing here from `other`, a scan of the same chain from its
    /// other end.
    #[must_use]
    pub fn or(mut self, other: &Self) -> Self {
        for device in 0..N {
            let fits = self.inputs[device] == other.inputs[device];
            if fits && self.device(device).is_err() && other.device(device).is_ok() {
                self.codes[device] = other.codes[device];
                self.health.good.set(device, true);
            }
        }
        self
    }

    #[cold]
    fn explain(&self, device: usize, code: u16) -> Invalid {
        self.health.of(device).and(measured(device, code)).err().unwrap_or_default()
    }
}

/// No cells, as room for [`measure_cells_in_place`](crate::Monitor::measure_cells_in_place).
impl<const N: usize> Default for Cells<N> {
    fn default() -> Self {
        Self::new([InputMask::NONE; N])
    }
}

/// A type of its own because a scan's cost on a small core is mostly this and the PEC.
#[derive(Clone)]
struct Iter<'a, const N: usize> {
    cells: &'a Cells<N>,
    next_device: usize,
    codes: slice::Iter<'a, u16>,
    /// A bit for each of `codes`.
    wired: u32,
    /// Codes below this are voltages. Zero for a device that failed.
    limit: u16,
}

impl<const N: usize> Iterator for Iter<'_, N> {
    type Item = Reading<Voltage>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let Some(&code) = self.codes.next() else {
                let device = self.next_device;
                self.codes = self.cells.codes.get(device)?.iter();
                self.wired = self.cells.inputs.get(device)?.bits();
                self.limit = if self.cells.health.good.contains(device) { FULL_SCALE } else { 0 };
                self.next_device += 1;
                continue;
            };
            let is_wired = self.wired & 1 != 0;
            self.wired >>= 1;
            if is_wired {
                return Some(match code < self.limit {
                    true => Ok(volts(code)),
                    false => Err(self.cells.explain(self.next_device - 1, code)),
                });
            }
        }
    }
}

impl<const N: usize> fmt::Debug for Cells<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

#[cfg(feature = "defmt")]
impl<const N: usize> defmt::Format for Cells<N> {
    fn format(&self, f: defmt::Formatter<'_>) {
        self.iter().for_each(|cell| defmt::write!(f, "{} ", cell));
    }
}
