//! Codes at the edges of their ranges.

use bms_core::isospi::{DeviceSet, Health};

use crate::blocks::Codes;
use crate::part::{Adbms1818, Ltc6804};
use crate::{Cells, Flag, Flags, Gpio, Gpios, InputMask, Invalid, Reading, Reason, Status};
use crate::{Temperature, Voltage};

const UV: fn(i32) -> Reading<Voltage> = |microvolts| Ok(Voltage::from_microvolts(microvolts));

fn marked<T>(reason: Reason) -> Reading<T> {
    Err(Invalid::new(1, reason))
}

fn words(first: &[u16]) -> [u16; 18] {
    core::array::from_fn(|word| first.get(word).copied().unwrap_or(word as u16))
}

/// The lower device has inputs 1 and 18, and the upper 1 to 7.
fn cells(good: u32, first: &[u16]) -> Cells<2> {
    let mut codes = Codes::EMPTY;
    for (word, code) in words(first).into_iter().enumerate() {
        for block in &mut codes.0[word / 3].0 {
            block[word % 3 * 2..][..2].copy_from_slice(&code.to_le_bytes());
        }
    }
    assert_eq!(codes.of(1), words(first));
    Cells {
        codes,
        health: Health::new(DeviceSet(good)),
        inputs: [0x2_0001, 0x7F].map(InputMask::from_bits),
    }
}

#[test]
fn every_way_through_the_cells_marks_the_same_codes() {
    let cells = cells(0b11, &[0, 0xDFFF, 0xE000, 0xFF00, 0xFF0F, 0xFF10, 0xFFFF]);
    let [odd, unequal] = [Reason::Implausible, Reason::Redundancy].map(marked);
    let truth = [
        UV(0),
        UV(1_700),
        UV(0),
        UV(5_734_300),
        odd,
        unequal,
        unequal,
        odd,
        marked(Reason::NotConverted),
    ];
    assert!((0..cells.count()).map(|cell| cells.get(cell)).eq(truth));
    for taken in 0..=truth.len() {
        let mut rest = cells.iter();
        truth[..taken].iter().for_each(|&cell| assert_eq!(rest.next(), Some(cell)));
        let check = |at: usize, cell| {
            assert_eq!(cell, truth[at]);
            at + 1
        };
        assert_eq!(rest.fold(taken, check), truth.len());
    }
    assert_eq!(cells.input(1, 8), marked(Reason::NotMeasured));
}

#[test]
fn a_second_scan_fills_only_the_gaps() {
    let (lower, both) = (cells(0b01, &[1]), cells(0b11, &[2]));
    let joined = lower.clone().or(&both);
    assert_eq!([0, 1].map(|device| joined.code(device, 1)), [Ok(1), Ok(2)]);
    let rewired = Cells { inputs: [InputMask::from_bits(1); 2], ..both };
    assert!([&rewired, &lower].iter().all(|other| lower.clone().or(other).device(1).is_err()));
}

#[test]
fn each_input_has_two_flags() {
    let flags = Flags { cells: cells(0b11, &[]), flags: [Ok(2 << 34), Ok(0b11_10_01_00)] };
    let truth = [Flag::Within, Flag::Over, Flag::Within, Flag::Under, Flag::Over].map(Ok);
    assert!(flags.iter().take(6).eq(truth.into_iter().chain([marked(Reason::Implausible)])));
}

#[test]
fn a_gpio_needs_its_conversion() {
    let gpios = Gpios::<Adbms1818>::new(1, Ok(words(&[7, 8, 0xFFFF])), 0b10_0101);
    let found = [Gpio::G1, Gpio::G2, Gpio::G3].map(|gpio| gpios.voltage(gpio));
    assert_eq!(found, [UV(700), marked(Reason::NotMeasured), marked(Reason::NotConverted)]);
    assert_eq!(gpios.reference(), UV(500));
}

#[test]
fn the_status_scales_by_part() {
    let codes = Ok(words(&[20_000, 22_880, 50_000, 33_000, 0, 0x5000]));
    let (new, old) = (Status::<Adbms1818>::new(1, codes), Status::<Ltc6804>::new(1, codes));
    assert_eq!([new.sum_of_cells(), old.sum_of_cells()], [60_000_000, 40_000_000].map(UV));
    // 2.288 V over 7.6 mV is 301.053 K, and over 7.5 mV 305.067 K.
    let dies = [2_505, 3_207].map(Temperature::from_centicelsius).map(Ok);
    assert_eq!([new.die_temperature(), old.die_temperature()], dies);
    assert_eq!([new.analog_supply(), new.digital_supply()], [5_000_000, 3_300_000].map(UV));
    assert_eq!(new.revision(), Ok(5));
}
