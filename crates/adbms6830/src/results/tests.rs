//! Codes at the edges of their ranges.

use bms_core::isospi::{DeviceSet, Health};

use crate::{Cells, Gpio, Gpios, InputMask, Invalid, Reading, Reason, Voltage};

fn marked<T>(reason: Reason) -> Reading<T> {
    Err(Invalid::new(1, reason))
}

fn cells(good: u32, codes: [i16; 18], mismatched: u16) -> Cells<2> {
    let inputs = [0b101, 0xFF].map(InputMask::from_bits);
    Cells {
        codes: [codes; 2],
        health: Health::new(DeviceSet(good)),
        inputs,
        mismatched: [0, mismatched],
    }
}

#[test]
fn a_cell_is_valid_from_minus_2_to_5_and_a_half_volts_if_its_converters_agree() {
    let mut codes = [0; 18];
    codes[..5].copy_from_slice(&[i16::MIN, -23_335, -23_334, 26_667, 26_668]);
    let cells = cells(0b11, codes, 0x40);
    let volts = |microvolts| Ok(Voltage::from_microvolts(microvolts));
    let truth = [
        marked(Reason::NotConverted),
        marked(Reason::BelowRange),
        volts(-2_000_100),
        volts(5_500_050),
        marked(Reason::AboveRange),
        volts(1_500_000),
        marked(Reason::Redundancy),
        volts(1_500_000),
    ];
    assert!(cells.iter().skip(2).eq(truth) && (2..10).map(|cell| cells.get(cell)).eq(truth));
    assert_eq!((cells.count(), cells.get(10)), (10, Err(Invalid::default())));
    assert_eq!([0, 17].map(|input| cells.code(1, input)), [marked(Reason::NotMeasured); 2]);
}

#[test]
fn a_second_scan_fills_only_the_gaps() {
    let (lower, both) = (cells(0b01, [1; 18], 0), cells(0b11, [2; 18], 0));
    assert!(lower.device(1).is_err() && lower.iter().skip(2).all(|cell| cell.is_err()));
    let joined = lower.clone().or(&both);
    assert_eq!([0, 1].map(|device| joined.code(device, 1)), [Ok(1), Ok(2)]);
    let rewired = Cells { inputs: [InputMask::from_bits(1); 2], ..both };
    assert!(lower.or(&rewired).device(1).is_err());
}

#[test]
fn a_gpio_needs_its_conversion() {
    let mut codes = [10_000; 18];
    (codes[2], codes[3]) = (i16::MIN, i16::MAX);
    let gpios = Gpios { device: 1, codes: Ok(codes), converted: 0b1101 };
    let [not_measured, not_converted] = [Reason::NotMeasured, Reason::NotConverted].map(marked);
    assert_eq!(
        [Gpio::G1, Gpio::G2, Gpio::G3, Gpio::G4].map(|gpio| gpios.voltage(gpio)),
        [Ok(Voltage::from_volts(3)), not_measured, not_converted, not_converted]
    );
}
