//! Wiring, and when voltages and temperatures reach the registers.

use bms_sim::fault::Fault;
use bms_sim::thermistor::Thermistor;

use crate::support::*;

#[test]
fn every_cell_count_uses_its_own_inputs() {
    let wirings: [(Part, &[u16]); 3] = [
        (Part::Bq7692000, &[0x0013, 0x0017, 0x001F]),
        (Part::Bq7693000, &[0x0273, 0x0277, 0x02F7, 0x02FF, 0x03FF]),
        (Part::Bq7694000, &[0x4E73, 0x4E77, 0x4EF7, 0x5EF7, 0x5EFF, 0x5FFF, 0x7FFF]),
    ];
    for (part, masks) in wirings {
        for &mask in masks {
            let host = Host::new(Board::builder(part).cells(mask.count_ones() as usize));
            host.pack().cells().zip(9_001..).for_each(|(cell, n)| cell.set_voltage(reading(n)));
            host.at(800);
            let mut counts = 9_001..;
            for input in 1..=15 {
                let expected = match mask >> (input - 1) {
                    0 => 0,
                    rest if rest & 1 == 0 => 5,
                    _ => counts.next().unwrap(),
                };
                assert_eq!(host.input(input), expected, "{mask:#x}, input {input}");
            }
            host.wait(3_000);
            assert_eq!((host.inputs(), host.status()), (mask, 0));
        }
    }
}

#[test]
#[should_panic = "Bq7693000 cannot take 5 cells: the range is 6..=10"]
fn a_cell_count_out_of_range_is_refused() {
    let _ = Board::builder(Part::Bq7693000).cells(5);
}

#[test]
fn the_first_results_take_longer_on_larger_chips() {
    for (part, top, time) in
        [(Part::Bq7692000, 5, 250), (Part::Bq7693000, 10, 400), (Part::Bq7694000, 15, 800)]
    {
        let host = Host::new(Board::builder(part));
        host.at(time - 13);
        assert_eq!(host.input(top), 0);
        host.at(time);
        assert_eq!((host.input(top), host.word(BAT)), (10_000, 2_500 * u16::from(top)));
    }
}

#[test]
fn inputs_convert_in_turn_and_faster_while_their_group_balances() {
    for (balancing, times) in [(0, [50, 100, 150, 200, 250]), (1, [13, 25, 38, 50, 63])] {
        let host = Host::new(plain());
        host.write(CELLBAL1, balancing);
        host.at(1_000);
        host.pack().cells().for_each(|cell| cell.set_voltage(reading(9_000)));
        for (input, time) in (1..).zip(times) {
            host.until(|| host.input(input) == 9_000);
            assert_eq!(host.clock().now(), ms(1_000 + time));
        }
    }
}

#[test]
fn upper_groups_lag() {
    for (input, range) in [(5, 240..=250), (10, 250..=375), (15, 375..=500)] {
        let lags = (0..50).map(|phase| {
            let host = Host::running(plain());
            host.wait(5 * phase);
            host.cell(usize::from(input) - 1).set_voltage(reading(9_000));
            host.until(|| host.input(input) == 9_000)
        });
        let longest = lags.max().unwrap();
        assert!(range.contains(&longest), "input {input} lags by {longest} ms");
    }
}

#[test]
fn a_pair_is_coherent_only_within_one_transaction() {
    let host = Host::running(plain());
    host.cell(0).set_voltage(reading(0x2801));
    host.bus().inject_after(0, Fault::StallInside { byte: 4, time: ms(300) });
    let mut pair = [0; 2];
    host.i2c().write_read(0x08, &[0x0C], &mut pair).unwrap();
    assert_eq!((pair, host.input(1)), ([0x27, 0x10], 0x2801));

    host.cell(0).set_voltage(reading(0x27FF));
    host.bus().inject_after(1, Fault::Stall(ms(300)));
    assert_eq!([host.read(0x0C), host.read(0x0D)], [0x28, 0xFF]);
}

#[test]
fn temperatures_follow_temp_sel_up_to_two_seconds_late() {
    let sensor = Thermistor::beta(Resistance::from_ohms(10_000), 3_435);
    sensor.set_temperature(Temperature::from_celsius(60));
    let host = Host::new(plain().thermistor(3, &sensor));
    host.thermistor(1).set_temperature(Temperature::from_celsius(0));
    host.set_die_temperature(2, Temperature::from_celsius(75));
    let temperatures = || [0, 2, 4].map(|offset| host.word(TS1 + offset));

    host.at(800);
    host.write(SYS_CTRL1, 0x18);
    host.at(2_249);
    assert_eq!(temperatures(), [3_141, 2_592, 3_141]);
    host.at(2_800);
    assert_eq!(temperatures(), [6_407, 4_319, 1_984]);
}

#[test]
fn without_adc_en_results_stand_still_and_voltages_go_unwatched() {
    let host = Host::running(plain());
    host.write(SYS_CTRL1, 0x00);
    host.cell(0).set_voltage(mv(7_000));
    host.wait(5_000);
    assert_eq!((host.input(1), host.status()), (10_000, 0));
    host.write(SYS_CTRL1, 0x10);
    host.wait(2_000);
    assert_eq!((host.input(1), host.status()), (0x3DE1, 0x04));

    let host = Host::running(plain().adc_off_at_boot());
    assert_eq!((host.read(SYS_CTRL1), host.input(1)), (0, 0));
}

#[test]
fn open_wires_and_offsets_falsify_readings() {
    let host = Host::running(plain().cells(12));
    host.cell(2).set_voltage(mv(2_000));
    host.inject(Defect::OpenWire { input: 3 });
    host.inject(Defect::OpenWire { input: 10 });
    host.inject(Defect::CellOffset { input: 1, offset: Voltage::from_microvolts(-3_770) });
    host.wait(500);
    // Input 5 sees 5.818 V.
    assert_eq!([1, 3, 5, 10, 11].map(|input| host.input(input)), [9_990, 0, 15_305, 0, 10_000]);
    host.repair_all();
    host.wait(500);
    assert_eq!([1, 5, 10].map(|input| host.input(input)), [10_000; 3]);
}
