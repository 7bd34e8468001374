//! The loop, voltages and temperatures.

use bms_sim::thermistor::Condition;

use crate::support::*;

/// The time between two settings of an alarm, to the millisecond.
fn period(host: &Host, alarm: u8) -> u64 {
    host.bus().set_rate(400_000);
    host.write(0x66, &[alarm]);
    let next = || {
        host.write(0x62, &[alarm]);
        until(host.clock(), || host.register(0x62) & alarm != 0);
        host.clock().now()
    };
    let start = next();
    (next() - start + us(500)).as_millis() as u64
}

#[test]
fn start_up_takes_the_datasheets_times() {
    let host = Host::starting(Board::builder(Part::Bq76942).otp(FET_EN.0, FET_EN.1));
    host.at(21);
    assert!(host.i2c().write(0x08, &[0x12]).is_err());
    host.at(22);
    assert_eq!([host.read(0x12, 2), host.read(0x14, 2)], [[0x8C, 0], [0, 0]]);
    host.happens_at(69, || host.word(0x64) == 0x0602 && host.word(0x12) == 0x018C);
    host.happens_at(164, || host.word(0x64) == 0x0682 && host.word(0x70) == 2_982);
    host.happens_at(282, || host.fets() == (true, true));
}

#[test]
fn the_loop_follows_pins_and_speed() {
    let all_pins: (u16, &[u8]) = (0x92FA, &[0x0B; 9]);
    let cases: [(Settings, u64); 5] = [
        (&[(0x92FD, &[0])], 54),
        (&[], 57),
        (&[all_pins], 63),
        (&[(0x92FD, &[0]), (0x9234, &[0xC2])], 27),
        (&[all_pins, (0x9234, &[0x8A])], 252),
    ];
    for (settings, millis) in cases {
        let host = Host::running(settings);
        assert_eq!((period(&host, 0x02), period(&host, 0x80)), (millis, 3 * millis));
    }
}

#[test]
fn cells_appear_at_their_inputs() {
    for (part, cells, inputs) in [
        (Part::Bq76922, 3, 0x0013),
        (Part::Bq76942, 10, 0x03FF),
        (Part::Bq769142, 14, 0xAFFF),
        (Part::Bq76972, 4, 0x8007),
    ] {
        let host = Host::starting(Board::builder(part).cells(cells));
        host.pack().cells().zip(3_001..).for_each(|(cell, voltage)| cell.set_voltage(mv(voltage)));
        host.boot();
        let mut next = 3_001..;
        let expected =
            (0..16).map(|bit| if inputs >> bit & 1 == 1 { next.next().unwrap() } else { 0 });
        assert_eq!(host.read(0x14, 32), expected.flat_map(i16::to_le_bytes).collect::<Vec<_>>());
        assert_eq!(host.inputs(), inputs);
    }
}

#[test]
fn a_cell_beyond_full_scale_reads_negative() {
    let host = Host::new(plain());
    host.cell(1).set_voltage(mv(6_100));
    host.wait(60);
    assert_eq!((host.signed(0x16), long(&host.ask(0x0071), 8)), (-6_060, -8_388_608));
}

#[test]
fn stack_pack_and_load_follow_the_fets_and_the_unit() {
    let dividers = |host: &Host| [0x34, 0x36, 0x38].map(|address| host.word(address));
    assert_eq!(dividers(&Host::new(plain())), [5_920, 0, 0]);
    let host = Host::running(&[]);
    host.set_load_pin(Some(mv(12_000)));
    host.wait(200);
    assert_eq!(dividers(&host), [5_920, 5_920, 1_200]);
    host.update(&[(0x9303, &[0x01])]);
    host.wait(500);
    // 12 V is 2290 counts of 5.24 mV.
    assert_eq!(dividers(&host), [32_767, 32_767, 12_000]);
}

#[test]
fn gains_and_offsets_correct_the_errors() {
    let host = Host::running(&[]);
    host.set_error(Channel::Cell(1), 10_000, mv(5));
    host.set_error(Channel::Stack, -20_000, mv(0));
    host.set_temperature_error(Pin::Ts1, Temperature::from_celsius(2));
    host.set_die_temperature_error(Temperature::from_celsius(-3));
    host.wait(500);
    let results = || [0x14, 0x34, 0x70, 0x68].map(|address| host.word(address));
    assert_eq!(results(), [3_742, 5_802, 3_002, 2_952]);
    assert_eq!(short(&host.ask(0xF081), 8), 11_072);
    // 12120 / 1.01 and 34341 / 0.98.
    let gains = [12_000_u16, 35_042].map(u16::to_le_bytes);
    host.update(&[(0x9180, &gains[0]), (0x91A2, &gains[1]), (0x91B0, &[5])]);
    host.update(&[(0x91CE, &[-20_i8 as u8]), (0x91CA, &[30])]);
    host.wait(300);
    assert_eq!(results(), [3_700, 5_920, 2_982, 2_982]);
}

#[test]
fn pins_measure_as_configured() {
    // TS2 a FET sensor, TS3 raw counts, HDQ ADCIN, DCHG and DDSG cell sensors.
    let host = Host::running(&[(0x92FE, &[0x0F, 0x3B, 0xB3, 0x07, 0x07])]);
    host.set_celsius(Pin::Ts2, 70);
    host.set_celsius(Pin::Dchg, -5);
    host.set_celsius(Pin::Ddsg, 40);
    host.drive_pin(Pin::Hdq, Some(mv(1_234)));
    host.cell(4).set_voltage(mv(3_900));
    host.cell(5).set_voltage(mv(3_400));
    host.wait(500);
    // TS3: 10526 / 28526 × 3 / 5 × 32768.
    let pins: Vec<_> = (0x6E..=0x7A).step_by(2).map(|address| host.word(address)).collect();
    assert_eq!(pins, [0, 2_982, 3_432, 7_254, 1_234, 2_682, 3_132]);
    let summary = host.ask(0x0075);
    let words: Vec<_> = (0..10).map(|i| short(&summary, 2 * i)).collect();
    assert_eq!(words, [29_137, 0, 3_900, 3_400, 5_910, 2_932, 3_432, 3_132, 2_682, 2_932]);
    assert_eq!(long(&host.ask(0x0077), 0) >> 8, 7_254);

    host.thermistor(Pin::Ts1).set_condition(Condition::Open);
    host.thermistor(Pin::Ts2).set_condition(Condition::Shorted);
    host.wait(500);
    assert_eq!([host.word(0x70), host.word(0x72)], [2_000, 4_732]);
}

#[test]
fn an_open_wire_shows_only_through_the_check() {
    for (check_time, cells) in [(0, [3_700, 3_700]), (5, [2_200, 5_200])] {
        let host = Host::running(&[(0x9314, &[check_time])]);
        host.inject(Defect::OpenWire { input: 3 });
        host.at(10_500);
        assert_eq!([host.word(0x18), host.word(0x1A)], cells);
        host.repair_all();
        host.wait(60);
        assert_eq!(host.word(0x18), 3_700);
    }
}
