//! Cell voltages.

use core::fmt;

use bms_core::string::{InputMask, Summary, SummaryError};
use bms_core::{Invalid, Reading, Reason, Voltage};

use super::{FULL_SCALE, measured, volts, wired};
use crate::DeviceSet;
use crate::blocks::Codes;
use bms_core::isospi::Health;

/// The cells of one conversion, each either a voltage or the reason why there is none.
// The codes come first, where a Cortex-M0 reaches them with its short offsets.
#[derive(Clone)]
#[repr(C)]
pub struct Cells<const N: usize> {
    pub(crate) codes: Codes<N>,
    pub(crate) health: Health<N>,
    pub(crate) inputs: [InputMask; N],
}

impl<const N: usize> Cells<N> {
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
        Iter::above(self, usize::MAX)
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
        match self.inputs.get(device).is_some_and(|inputs| inputs.contains(input)) {
            true => Ok(self.codes.word(device, usize::from(input) - 1)),
            false => Err(Invalid::new(device, Reason::NotMeasured)),
        }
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
                for (own, other) in self.codes.0.iter_mut().zip(&other.codes.0) {
                    own.0[device] = other.0[device];
                }
                self.health.good.set(device, true);
            }
        }
        self
    }

    #[cold]
    #[inline(never)]
    fn explain(&self, device: usize, code: u16) -> Invalid {
        self.health.of(device).and(measured(device, code)).err().unwrap_or_default()
    }
}

/// No cells, as room for [`measure_cells_in_place`](crate::Monitor::measure_cells_in_place).
impl<const N: usize> Default for Cells<N> {
    fn default() -> Self {
        // As one constant, it is one run of zeros and no copy.
        const {
            let (health, inputs) = (Health::new(DeviceSet::NONE), [InputMask::NONE; N]);
            Self { health, inputs, codes: Codes::EMPTY }
        }
    }
}

/// A type of its own because a scan's cost on a small core is mostly this and the PEC.
#[derive(Clone)]
struct Iter<'a, const N: usize> {
    cells: &'a Cells<N>,
    device: usize,
    /// The next of the device's groups, and what is left of the one before.
    group: usize,
    bytes: &'a [u8],
    /// A bit for each input from there on.
    wired: u32,
    /// Codes below this are voltages. Zero for a device that failed.
    limit: u32,
}

impl<'a, const N: usize> Iter<'a, N> {
    /// The cells above `device`. `usize::MAX` stands for none, and gives them all.
    #[inline(always)]
    fn above(cells: &'a Cells<N>, device: usize) -> Self {
        Self { cells, device, group: 0, bytes: &[], wired: 0, limit: 0 }
    }

    #[inline(always)]
    fn open_next_device(&mut self) -> Option<()> {
        let device = self.device.wrapping_add(1);
        self.wired = self.cells.inputs.get(device)?.bits();
        self.limit = if self.cells.health.good.contains(device) { FULL_SCALE.into() } else { 0 };
        (self.device, self.group, self.bytes) = (device, 0, &[]);
        Some(())
    }

    /// Moves past an input, and gives its reading if it is wired.
    #[inline(always)]
    fn pass(&mut self, code: u16) -> Option<Reading<Voltage>> {
        let is_wired = self.wired & 1 != 0;
        self.wired >>= 1;
        if !is_wired {
            None
        } else if u32::from(code) < self.limit {
            Some(Ok(volts(code)))
        } else {
            Some(Err(self.cells.explain(self.device, code)))
        }
    }

    #[inline(always)]
    fn fold_one<B>(
        &mut self,
        code: u16,
        folded: B,
        fold: &mut impl FnMut(B, Reading<Voltage>) -> B,
    ) -> B {
        match self.pass(code) {
            Some(reading) => fold(folded, reading),
            None => folded,
        }
    }

    // Plain loops over whole devices keep their state in registers. As an argument of its own,
    // `cells` is known to be aligned, so that a code takes one load and not two.
    #[inline(never)]
    fn fold_above<B>(
        cells: &Cells<N>,
        device: usize,
        mut folded: B,
        mut fold: impl FnMut(B, Reading<Voltage>) -> B,
    ) -> B {
        let mut rest = Iter::above(cells, device);
        while rest.open_next_device().is_some() {
            for blocks in &cells.codes.0 {
                folded = rest.fold_one(blocks.word(rest.device, 0), folded, &mut fold);
                folded = rest.fold_one(blocks.word(rest.device, 1), folded, &mut fold);
                folded = rest.fold_one(blocks.word(rest.device, 2), folded, &mut fold);
            }
        }
        folded
    }
}

impl<const N: usize> Iterator for Iter<'_, N> {
    type Item = Reading<Voltage>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if self.wired == 0 {
                self.open_next_device()?;
            } else if let [low, high, rest @ ..] = self.bytes {
                self.bytes = rest;
                if let Some(reading) = self.pass(u16::from_le_bytes([*low, *high])) {
                    return Some(reading);
                }
            } else {
                self.bytes = &self.cells.codes.0.get(self.group)?.0.get(self.device)?[..6];
                self.group += 1;
            }
        }
    }

    #[inline]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(mut self, mut folded: B, mut fold: F) -> B {
        while self.wired != 0 {
            let Some(reading) = self.next() else { return folded };
            folded = fold(folded, reading);
        }
        Self::fold_above(self.cells, self.device, folded, fold)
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
