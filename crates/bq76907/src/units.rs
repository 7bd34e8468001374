//! From the chip's counts to physical units.

use bms_core::string::InputMask;
use bms_core::thermistor::{SensorError, Table};
use bms_core::{Charge, Current, Invalid, Reading, Reason, Shunt, Temperature, Voltage, mul_div};

use crate::Circuit;
use crate::memory::image::Image;
use crate::memory::{CC1_GAIN, CURR_GAIN, VCELL_MODE};
use crate::timing::{Mode, Scan, Timing};

/// With this gain, a nominal chip counts in steps of 1.000163 µV across the shunt.
pub(crate) const NOMINAL_GAIN: u16 = 240;
/// A count of the current is this many nanovolts over the gain.
pub(crate) const NOMINAL_NANOVOLTS: u32 = 240_039;
/// The converter's range.
pub(crate) const RANGE_MILLIVOLTS: u16 = 200;

/// The gains of the current and of CC1 as the factory has set them, if they can be that.
pub(crate) fn trim_of(image: &Image) -> [u16; 2] {
    let is_trim = |gain: &u16| gain.abs_diff(NOMINAL_GAIN) <= NOMINAL_GAIN / 10;
    [image.get(CURR_GAIN), image.get(CC1_GAIN)]
        .map(|gain| Some(gain).filter(is_trim).unwrap_or(NOMINAL_GAIN))
}

/// The size of userA.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) struct Unit {
    /// In nanoamperes.
    size: i64,
    shunt: Shunt,
}

impl Unit {
    /// Those of the current and of CC1.
    pub fn of(image: &Image, trim: [u16; 2], shunt: Shunt) -> [Self; 2] {
        [
            Self::new(image.get(CURR_GAIN), trim[0], shunt),
            Self::new(image.get(CC1_GAIN), trim[1], shunt),
        ]
    }

    #[inline(never)]
    pub const fn new(gain: u16, trim: u16, shunt: Shunt) -> Self {
        let divisor = NOMINAL_GAIN as i64 * gain as i64 * shunt.microohms().get() as i64;
        Self { size: mul_div(NOMINAL_NANOVOLTS as i64 * 1_000_000, trim as i64, divisor), shunt }
    }

    /// To the nearest tenth of a milliampere.
    pub fn scale(self, count: i16) -> Current {
        let size = mul_div(self.size, count.unsigned_abs().into(), 50_000).saturating_add(1) >> 1;
        Current::from_tenth_milliamps(size.min(i32::MAX.into()) as i32 * i32::from(count.signum()))
    }

    /// The whole counts in `current`, which is not negative.
    pub const fn counts(self, current: Current) -> i16 {
        match mul_div(current.as_tenth_milliamps() as i64, 100_000, self.size) {
            counts @ ..0x8000 => counts as i16,
            _ => i16::MAX,
        }
    }

    /// What `count` of these is in `other`.
    pub fn convert(self, count: i16, other: Self) -> i16 {
        let halves = mul_div(self.size, 2 * i64::from(count.unsigned_abs()), other.size);
        (halves.saturating_add(1) >> 1).clamp((count != 0).into(), i16::MAX.into()) as i16
    }

    pub fn range(self) -> Current {
        self.scale(i16::MAX - 1).min(self.shunt.threshold(RANGE_MILLIVOLTS))
    }

    pub fn current(self, count: i16) -> Reading<Current> {
        let current = self.scale(count);
        match count {
            _ if self.size == 0 => Invalid::reading(Reason::Implausible),
            _ if count.unsigned_abs() < 0x7FFF && current.abs() <= self.range() => Ok(current),
            ..0 => Invalid::reading(Reason::BelowRange),
            _ => Invalid::reading(Reason::AboveRange),
        }
    }

    /// From steps of 0.25 userA·s.
    pub fn charge(self, count: i64) -> Charge {
        Charge::from_microcoulombs(mul_div(count, self.size, 4_000))
    }
}

pub(crate) fn cell_voltage(millivolts: i16) -> Reading<Voltage> {
    match millivolts {
        ..-200 => Invalid::reading(Reason::BelowRange),
        5_501.. => Invalid::reading(Reason::AboveRange),
        _ => Ok(Voltage::from_millivolts(millivolts.into())),
    }
}

/// The pull-up's supply is 19660.8 counts, but an open pin reads some 300 less.
pub(crate) const fn sensor(table: &Table, counts: i32) -> Result<Temperature, SensorError> {
    match counts {
        19_200.. => Err(SensorError::Open),
        _ => table.temperature(
            Voltage::from_microvolts(counts.saturating_mul(10)),
            Voltage::from_microvolts(196_608),
        ),
    }
}

pub(crate) fn thermistor(table: &Table, counts: i32) -> Reading<Temperature> {
    sensor(table, counts).or_else(|error| Invalid::reading(error.into()))
}

/// The result registers, from 1, that hold the circuit's cells. Until Vcell Mode is set the chip
/// counts shorted inputs too.
pub(crate) fn positions(image: &Image, circuit: &Circuit) -> Option<InputMask> {
    let (used, cells) = (used_inputs(image, circuit), circuit.cell_count());
    match used {
        _ if used == cells => InputMask::lowest(cells as u8).ok(),
        _ if used == circuit.chip().inputs().count() => circuit.chip().wiring(cells),
        _ => None,
    }
}

fn used_inputs(image: &Image, circuit: &Circuit) -> usize {
    let all = circuit.chip().inputs().count();
    match usize::from(image.get(VCELL_MODE)) {
        ..2 => all,
        count => count.min(all),
    }
}

pub(crate) fn timing(image: &Image, circuit: &Circuit) -> Timing {
    Timing { cells: used_inputs(image, circuit) as u8, scan: Scan::of(image), mode: Mode::Normal }
}
