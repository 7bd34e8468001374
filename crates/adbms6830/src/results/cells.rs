//! Cell voltages.

use core::fmt;

use bms_core::isospi::{DeviceSet, Health, wired};
use bms_core::string::{InputMask, Summary, SummaryError};
use bms_core::{Invalid, Reading, Reason, Voltage};

use super::{HIGHEST, LOWEST, volts};
use crate::job::{CLEARED, WORDS, Words};

/// The cells of one conversion, each either a voltage or the reason why there is none.
///
/// A cell is specified from −2 to 5.5 V, and is `BelowRange` or `AboveRange` beyond. Where its two
/// converters were compared and differ, it is `Redundancy`.
#[derive(Clone)]
pub struct Cells<const N: usize> {
    pub(crate) codes: [Words; N],
    pub(crate) health: Health<N>,
    pub(crate) inputs: [InputMask; N],
    pub(crate) mismatched: [u16; N],
}

impl<const N: usize> Cells<N> {
    /// Makes every cell invalid.
    pub(crate) fn reset(&mut self, inputs: &[InputMask; N]) {
        (self.health, self.inputs, self.mismatched) =
            (Health::new(DeviceSet::NONE), *inputs, [0; N]);
    }

    /// How many cells are wired.
    pub fn count(&self) -> usize {
        self.inputs.iter().map(|inputs| inputs.count()).sum()
    }

    /// Every cell, bottom first.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Reading<Voltage>> + Clone {
        Iter { cells: self, device: usize::MAX, codes: &[], wired: 0, sound: 0 }
    }

    /// The cell with index `cell`. One beyond the string is [`Reason::NotMeasured`].
    pub fn get(&self, cell: usize) -> Reading<Voltage> {
        wired(&self.inputs)
            .nth(cell)
            .map_or(Err(Invalid::default()), |(at, input)| self.input(at, input))
    }

    /// The voltage on `input`, from 1, of `device`, with or without a cell: the drop of a bus bar,
    /// for one.
    #[inline(never)]
    pub fn input(&self, device: usize, input: u8) -> Reading<Voltage> {
        let mismatched =
            InputMask::from_bits(self.mismatched.get(device).map_or(0, |&bits| bits.into()));
        let reason = match self.code(device, input)? {
            CLEARED => Reason::NotConverted,
            code if code < LOWEST => Reason::BelowRange,
            code if code > HIGHEST => Reason::AboveRange,
            _ if mismatched.contains(input) => Reason::Redundancy,
            code => return Ok(volts(code)),
        };
        Err(Invalid::new(device, reason))
    }

    /// The raw code of [`input`](Self::input), which has passed its PEC and nothing else.
    pub fn code(&self, device: usize, input: u8) -> Reading<i16> {
        self.health.of(device)?;
        let code = self
            .codes
            .get(device)
            .and_then(|codes| codes[..16].get(usize::from(input).wrapping_sub(1)));
        code.copied().ok_or(Invalid::new(device, Reason::NotMeasured))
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
        let missing = other.health.good.without(self.health.good);
        for device in 0..N {
            if !missing.contains(device) || self.inputs[device] != other.inputs[device] {
                continue;
            }
            (self.codes[device], self.mismatched[device]) =
                (other.codes[device], other.mismatched[device]);
            self.health.good.set(device, true);
        }
        self
    }
}

/// No cells, as room for [`measure_cells_in_place`](crate::Adbms6830::measure_cells_in_place).
impl<const N: usize> Default for Cells<N> {
    fn default() -> Self {
        const {
            let (health, inputs) = (Health::new(DeviceSet::NONE), [InputMask::NONE; N]);
            Self { codes: [[0; WORDS]; N], health, inputs, mismatched: [0; N] }
        }
    }
}

/// A type of its own because a scan's cost on a small core is mostly this and the PEC.
#[derive(Clone)]
struct Iter<'a, const N: usize> {
    cells: &'a Cells<N>,
    device: usize,
    /// What is left of the device, and for each of those whether it is wired and may be valid.
    codes: &'a [i16],
    wired: u32,
    sound: u32,
}

impl<const N: usize> Iterator for Iter<'_, N> {
    type Item = Reading<Voltage>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let (true, [code, rest @ ..]) = (self.wired != 0, self.codes) else {
                let (cells, device) = (self.cells, self.device.wrapping_add(1));
                (self.codes, self.wired) =
                    (cells.codes.get(device)?, cells.inputs.get(device)?.bits());
                let sound = !u32::from(*cells.mismatched.get(device)?);
                (self.device, self.sound) =
                    (device, if cells.health.good.contains(device) { sound } else { 0 });
                continue;
            };
            let (is_wired, is_sound) = (self.wired & 1 != 0, self.sound & 1 != 0);
            (self.codes, self.wired, self.sound) = (rest, self.wired >> 1, self.sound >> 1);
            if is_wired && is_sound && (LOWEST..=HIGHEST).contains(code) {
                return Some(Ok(volts(*code)));
            } else if is_wired {
                return Some(self.cells.input(self.device, (WORDS - rest.len()) as u8));
            }
        }
    }

    // Plain loops over whole devices keep their state in registers.
    #[inline]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(mut self, mut folded: B, mut fold: F) -> B {
        while self.wired != 0 {
            let Some(reading) = self.next() else { return folded };
            folded = fold(folded, reading);
        }
        for device in self.device.wrapping_add(1)..N {
            folded = self.cells.fold_device(device, folded, &mut fold);
        }
        folded
    }
}

impl<const N: usize> Cells<N> {
    fn fold_device<B>(
        &self,
        device: usize,
        folded: B,
        fold: &mut impl FnMut(B, Reading<Voltage>) -> B,
    ) -> B {
        let (Some(codes), Some(inputs)) = (self.codes.get(device), self.inputs.get(device)) else {
            return folded;
        };
        let is_sound = self.health.good.contains(device) && self.mismatched[device] == 0;
        // The inputs from the first on that all have a cell.
        let run = match inputs.bits() {
            _ if !is_sound => 0,
            0xFFFF => 16,
            bits => bits.trailing_ones().min(16) as usize,
        };
        let (mut folded, left) = fold_voltages(&codes[..run], folded, fold);
        for index in run.saturating_sub(left)..16 {
            if inputs.bits() >> index & 1 != 0 {
                folded = fold(folded, self.input(device, index as u8 + 1));
            }
        }
        folded
    }
}

/// Folds `codes` in pairs up to the first pair that is not two voltages, and also returns how many are left.
#[inline(never)]
fn fold_voltages<B>(
    mut codes: &[i16],
    mut folded: B,
    fold: &mut impl FnMut(B, Reading<Voltage>) -> B,
) -> (B, usize) {
    while let [first @ LOWEST..=HIGHEST, second @ LOWEST..=HIGHEST, rest @ ..] = codes {
        folded = fold(folded, Ok(volts(*first)));
        (folded, codes) = (fold(folded, Ok(volts(*second))), rest);
    }
    (folded, codes.len())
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
