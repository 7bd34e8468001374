//! The ready-made MSXVI battery, scanned as its schematic suggests.

mod support;

use std::collections::BTreeSet;

use bms_sim::msxvi::Msxvi;
use bms_sim::{Temperature, ViolationKind};
use support::*;

fn started(battery: &Msxvi) -> Host {
    let host = Host(battery.chain().clone());
    host.pulses(3, ms(1));
    host.write(WRCFGA, REFON);
    host.convert(ADSTAT);
    host
}

fn select(host: &Host, channel: u8) {
    host.write(WRCFGA, [0xC4 | channel << 3, 0, 0, 0, 0, 0]);
}

/// The temperature from a divider's code and VA's, by a Steinhart-Hart fit of the XH103.
fn celsius(code: u16, supply: u16) -> f64 {
    let ln = (1e4 * f64::from(code) / f64::from(supply - code)).ln();
    1.0 / (8.576858e-4 + 2.568471e-4 * ln + 1.681290e-7 * ln.powi(3)) - 273.15
}

#[test]
fn the_regulators_are_too_slow_for_the_datasheets_wake_up() {
    let host = Host(Msxvi::new().chain().clone());
    host.pulses(3, us(400));
    assert_eq!(host.answers(), [true, false]);
}

#[test]
fn all_cells_differ_and_read_true() {
    let battery = Msxvi::new();
    let host = started(&battery);
    host.convert(ADCV);
    let cells = [host.cells(0), host.cells(1)].concat();
    for (index, &code) in cells.iter().enumerate() {
        assert!(
            (battery.cell(index).voltage().as_microvolts() - 100 * i32::from(code)).abs() <= 50
        );
    }
    let distinct = BTreeSet::from_iter(cells);
    assert_eq!(distinct.len(), 36);
    assert_eq!((distinct.first(), distinct.last()), (Some(&37_808), Some(&38_234)));
}

#[test]
fn a_scan_finds_each_thermistor_in_its_place() {
    let battery = Msxvi::new();
    let host = started(&battery);
    for channel in 0..8 {
        select(&host, channel);
        host.wait(us(100));
        host.convert(ADAX);
        for (board, mux) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let read =
                celsius(host.words(board, &RDAUX[1..2])[mux], host.words(board, &[RDSTATA])[2]);
            let truth =
                battery.thermistor(16 * board + 8 * mux + usize::from(channel)).temperature();
            assert!((read - f64::from(truth.as_centicelsius()) / 100.0).abs() < 0.12);
        }
    }
    assert_eq!(BTreeSet::from_iter((0..32).map(|i| battery.thermistor(i).temperature())).len(), 32);
    assert_eq!(battery.mux(3).take_history(), [7, 0, 1, 2, 3, 4, 5, 6, 7]);
    assert_eq!(host.violated(), []);
}

#[test]
fn converting_too_early_reads_the_previous_channel() {
    let battery = Msxvi::new();
    battery.thermistor(7).set_temperature(Temperature::from_celsius(25));
    let host = started(&battery);
    select(&host, 0);
    host.convert(ADAX);
    assert_eq!(host.words(0, &RDAUX[1..2])[0], 49_680 / 2);
}

#[test]
fn without_pull_ups_the_address_stays_zero() {
    let battery = Msxvi::without_address_pull_ups();
    let host = started(&battery);
    select(&host, 5);
    assert_eq!(battery.mux(0).channel(), Some(0));
    assert_eq!(host.read(RDCFGA)[0].unwrap()[0] & 0x38, 0);
}

#[test]
fn a_zero_in_a_multiplexers_gpio_bit_shorts_its_follower() {
    let host = started(&Msxvi::new());
    host.write(WRCFGA, [0xBC, 0, 0, 0, 0, 0]);
    assert_eq!(host.violated(), [ViolationKind::GpioContention { gpio: 4 }; 2]);
}

#[test]
fn bleeding_warms_its_own_board_for_a_while() {
    let battery = Msxvi::new();
    let host = started(&battery);
    let centi = |board| battery.board_thermistor(board).temperature().as_centicelsius();
    host.exchange(&write_frame(WRCFGA, &[REFON, [0xFC, 0, 0, 0, 0x0F, 0x20]]), 0);
    host.wait(secs(60));
    // Ten degrees times 1 − 1/e.
    assert!((centi(0) - 2_700 - 632).abs() <= 1);
    assert_eq!(centi(1), 2_800);
    host.wait(secs(900));
    assert_eq!(centi(0), 2_700);
}
