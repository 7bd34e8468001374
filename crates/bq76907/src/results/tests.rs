//! Counts at the edges of their ranges.

use bms_core::Shunt;

use crate::memory::image::Image;
use crate::memory::{CC1_GAIN, CURR_GAIN, VCELL_MODE};
use crate::units::{self, Unit};
use crate::*;

const SHUNT: Resistance = Resistance::from_milliohms(1);
const TENTHS: fn(i32) -> Current = Current::from_tenth_milliamps;

fn gains(current: u16, cc1: u16) -> Image {
    let mut image = Image::EMPTY;
    image.set(CURR_GAIN, current);
    image.set(CC1_GAIN, cc1);
    image
}

/// A count is 240.039 µV over the gain.
fn units(current: u16, cc1: u16) -> [Unit; 2] {
    Unit::of(&gains(current, cc1), [240; 2], Shunt::new(SHUNT).unwrap())
}

#[test]
fn a_trim_is_within_a_tenth_of_the_nominal() {
    let trims = [gains(216, 264), gains(215, 265)].map(|image| units::trim_of(&image));
    assert_eq!(trims, [[216, 264], [240, 240]]);
}

#[test]
fn a_current_ends_with_the_register_or_the_converter() {
    let ([fine, coarse], [none, _]) = (units(240, 24), units(0, 0));
    let [above, below] = [Reason::AboveRange, Reason::BelowRange].map(Invalid::reading);
    // 32,766 × 1.000163 mA, and 19,996 × 10.00163 mA, which is just within 200 mV.
    assert_eq!([fine.range(), coarse.range()], [327_713, 2_000_000].map(TENTHS));
    assert_eq!(
        [32_766, 32_767, -32_766, -32_767].map(|count| fine.current(count)),
        [Ok(TENTHS(327_713)), above, Ok(TENTHS(-327_713)), below]
    );
    assert_eq!(
        [19_996, 19_997, -19_997].map(|count| coarse.current(count)),
        [Ok(TENTHS(1_999_925)), above, below]
    );
    assert_eq!(none.current(5), Invalid::reading(Reason::Implausible));
    assert_eq!((fine.current(0), fine.charge(0)), (Ok(Current::ZERO), Charge::ZERO));
    // In steps of 10 µA the last count rounds to the one before.
    assert_eq!(units(24_000, 0)[0].current(32_767), above);
    // 4,000 quarter seconds of 1.000162 mA.
    assert_eq!(fine.charge(-4_000), Charge::from_microcoulombs(-1_000_162));
}

#[test]
fn counts_round_down_and_convert_to_the_nearest() {
    let [fine, coarse] = units(240, 24);
    assert_eq!(
        [10_000, 10_002, 999_999].map(|tenths| fine.counts(TENTHS(tenths))),
        [999, 1_000, 32_767]
    );
    assert_eq!([0, 1, 14, 16, 104].map(|count| fine.convert(count, coarse)), [0, 1, 1, 2, 10]);
}

#[test]
fn vcell_mode_must_be_the_cells_or_all() {
    let positions = |mode, cells| {
        let mut image = Image::EMPTY;
        image.set(VCELL_MODE, mode);
        let circuit = Circuit::new(Chip::Bq76907, cells, SHUNT).unwrap();
        units::positions(&image, &circuit).map(InputMask::bits)
    };
    // Two cells are on inputs 1 and 7.
    assert_eq!(
        [0, 1, 2, 3, 7].map(|mode| positions(mode, 2)),
        [Some(0x41), Some(0x41), Some(3), None, Some(0x41)]
    );
}

/// A bit for each cell that is marked.
fn marked(chip: Chip, millivolts: [i16; 7]) -> u32 {
    let count = chip.inputs().count();
    let cells = Cells::new(millivolts, chip.inputs(), &Circuit::new(chip, count, SHUNT).unwrap());
    assert!((0..count).map(|cell| cells.get(cell)).eq(cells.iter()) && cells.count() == count);
    assert!(!cells.is_from_sleep());
    cells.iter().zip(0..).map(|(cell, at)| u32::from(cell.is_err()) << at).sum()
}

#[test]
fn a_cell_needs_its_range_and_its_pins_headroom() {
    assert_eq!(marked(Chip::Bq76907, [5_500, 5_501, -200, -201, 0, 0, 0]), 0b000_1010);
    assert_eq!(marked(Chip::Bq76907, [400, 400, 400, 400, 400, 400, 400]), 0);
    assert_eq!(marked(Chip::Bq76907, [400, 400, 400, 400, 399, 400, 400]), 0b011_0000);
    assert_eq!(marked(Chip::Bq76905, [0; 7]), 0);
}

#[test]
fn the_pin_is_a_thermistor_or_a_plain_input() {
    let plain = |celsius, counts| Temperatures::new(Ok([celsius, counts]), None, true);
    let dies = [-66, -65, 175, 176].map(|celsius| plain(celsius, 0).die().is_ok());
    assert_eq!(dies, [false, true, true, false]);
    // Half of 5/3 × 1.1962 V is 996.83 mV.
    assert_eq!(plain(0, 0x4000).voltage(), Ok(Voltage::from_microvolts(996_832)));
    assert_eq!(
        (plain(0, 0x7FFF).voltage(), plain(0, 0).count()),
        (Invalid::reading(Reason::AboveRange), 0)
    );

    // 10 kΩ under 20 kΩ take a third of 19,660.8 counts.
    let sensor = |counts| Temperatures::new(Ok([0, counts]), Some(&NTC_103AT), false);
    assert!((sensor(6_554).get(0).unwrap().as_centicelsius() - 2_500).abs() <= 5);
    assert_eq!(
        (sensor(19_200).get(0), sensor(0).count()),
        (Invalid::reading(Reason::SensorOpen), 1)
    );
    assert_eq!(sensor(6_554).voltage(), Invalid::reading(Reason::NotMeasured));
}
