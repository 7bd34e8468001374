//! From the chip's counts to physical units.

use bms_core::string::InputMask;
use bms_core::thermistor::Table;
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
    size: u64,
    shunt: Shunt,
}

impl Unit {
    /// Those of the current and of CC1.
    pub fn of(image: &Image, trim: [u16; 2], shunt: Shunt) -> [Self; 2] {
        [(image.get(CURR_GAIN), trim[0]), (image.get(CC1_GAIN), trim[1])].map(|(gain, trim)| {
            let femtovolts = u64::from(NOMINAL_NANOVOLTS) * u64::from(trim) * 1_000_000;
            let divisor = u64::from(gain) * u64::from(shunt.microohms().get());
            let size = (femtovolts / u64::from(NOMINAL_GAIN)).checked_div(divisor).unwrap_or(0);
            Self { size, shunt }
        })
    }

    /// To the nearest tenth of a milliampere.
    pub fn scale(self, count: i16) -> Current {
        let size = (self.size.saturating_mul(count.unsigned_abs().into()) / 50_000).div_ceil(2);
        Current::from_tenth_milliamps(size.min(i32::MAX as u64) as i32 * i32::from(count.signum()))
    }

    /// The whole counts in `current`, which is not negative.
    pub fn counts(self, current: Current) -> i16 {
        let nanoamps = u64::from(current.as_tenth_milliamps().unsigned_abs()) * 100_000;
        nanoamps.checked_div(self.size).unwrap_or(0).min(i16::MAX as u64) as i16
    }

    /// What `count` of these is in `other`.
    pub fn convert(self, count: i16, other: Self) -> i16 {
        let nanoamps = self.size.saturating_mul(count.unsigned_abs().into());
        let counts = nanoamps.saturating_add(other.size / 2).checked_div(other.size).unwrap_or(0);
        counts.clamp((count != 0).into(), i16::MAX as u64) as i16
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
        Charge::from_microcoulombs(mul_div(
            count,
            i64::try_from(self.size).unwrap_or(i64::MAX),
            4_000,
        ))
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
pub(crate) fn thermistor(table: &Table, counts: i32) -> Reading<Temperature> {
    let [tap, supply] = [counts.saturating_mul(10), 196_608].map(Voltage::from_microvolts);
    match table.temperature(tap, supply) {
        _ if counts >= 19_200 => Invalid::reading(Reason::SensorOpen),
        Ok(temperature) => Ok(temperature),
        Err(error) => Invalid::reading(error.into()),
    }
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
