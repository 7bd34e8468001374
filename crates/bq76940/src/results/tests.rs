//! The judging of cell counts, at its edges.

use bms_core::string::InputMask;

use crate::{Cells, Invalid, Reason, Trim};

/// 375 µV a count, and an offset of −1 mV.
fn cells(counts: &[u16], wired: u32, is_fresh: bool) -> Cells {
    let mut bytes = [0; 30];
    bytes
        .chunks_mut(2)
        .zip(counts)
        .for_each(|(pair, count)| pair.copy_from_slice(&count.to_be_bytes()));
    Cells::new(
        &bytes,
        Trim::from_registers(0x04.into(), 0xFF.into(), 0x40.into()),
        InputMask::from_bits(wired),
        is_fresh,
    )
}

/// A bit for each cell that is marked.
fn marked(counts: [u16; 5], wired: u32) -> u32 {
    cells(&counts, wired, true)
        .iter()
        .zip(0..)
        .map(|(cell, at)| u32::from(cell.is_err()) << at)
        .sum()
}

#[test]
fn a_neighbour_of_a_collapsed_cell_is_marked_beyond_a_quarter_above_the_lowest() {
    assert_eq!(marked([8_000, 10_000, 0, 10_000, 8_000], 0x1F), 0b00100);
    assert_eq!(marked([8_000, 10_001, 9, 10_000, 8_000], 0x1F), 0b00110);
    assert_eq!(marked([8_000, 10_000, 9, 10_001, 8_000], 0x1F), 0b01100);
    assert_eq!(marked([0, 10_001, 0, 8_000, 8_000], 0x1F), 0b00111);
    // A cell of exactly UVMINQUAL has not collapsed.
    assert_eq!(marked([8_000, 0x518, 8_000, 0x518, 0x517], 0x1F), 0b10000);
    // An unused input is no collapsed cell, and the cells on either side of it are neighbours.
    assert_eq!(marked([0, 8_000, 10_001, 0, 10_001], 0x17), 0b0001);
    assert_eq!(marked([8_000, 8_000, 10_001, 0, 0], 0x17), 0b1100);
}

#[test]
fn five_volts_is_the_highest_reading() {
    // (5000 mV + 1 mV) / 375 µV is 13,336.
    assert_eq!(marked([13_336, 13_337, 8_000, 8_000, 8_000], 0x1F), 0b00010);
}

#[test]
fn a_code_is_fresh_and_from_a_group_that_the_chip_has() {
    let (fresh, stale) = (cells(&[7; 15], 0x17, true), cells(&[7; 15], 0x17, false));
    assert_eq!(
        [4, 5, 6].map(|input| fresh.code(input)),
        [Ok(7), Ok(7), Invalid::reading(Reason::NotMeasured)]
    );
    assert_eq!(stale.code(5), Invalid::reading(Reason::Stale));
}
