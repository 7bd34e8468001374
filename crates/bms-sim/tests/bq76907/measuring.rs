//! Voltages, temperatures, current and charge.

use bms_sim::thermistor::Condition;

use crate::support::*;

fn cells(host: &Host) -> Vec<i16> {
    (0x14..=0x20).step_by(2).map(|address| host.signed(address)).collect()
}

#[test]
fn results_are_packed_once_vcell_mode_is_set() {
    for (part, count, inputs) in [
        (Part::Bq76907, 2, &[1, 7][..]),
        (Part::Bq76907, 3, &[1, 5, 7]),
        (Part::Bq76907, 4, &[1, 3, 5, 7]),
        (Part::Bq76907, 5, &[1, 2, 3, 5, 7]),
        (Part::Bq76907, 6, &[1, 2, 3, 5, 6, 7]),
        (Part::Bq76905, 2, &[1, 5]),
        (Part::Bq76905, 4, &[1, 2, 4, 5]),
    ] {
        let host = Host::starting(Board::builder(part).cells(count));
        host.pack().cells().zip(3_001..).for_each(|(cell, voltage)| cell.set_voltage(mv(voltage)));
        host.boot();
        let (mut spread, mut packed) = ([0; 7], [0; 7]);
        for (cell, input) in inputs.iter().enumerate() {
            (spread[input - 1], packed[cell]) = (3_001 + cell as i16, 3_001 + cell as i16);
        }
        assert_eq!(cells(&host), spread);
        host.update(&[(VCELL_MODE, &[count as u8])]);
        host.wait(7);
        assert_eq!((cells(&host), host.signed(0x26)), (packed.to_vec(), packed.iter().sum()));
    }
}

#[test]
fn shared_results_and_saturation() {
    let host = Host::starting(plain());
    host.pack().cells().for_each(|cell| cell.set_voltage(mv(5_000)));
    host.cell(0).set_voltage(mv(6_500));
    host.set_die_temperature(Temperature::from_celsius(-12));
    host.boot();
    assert_eq!(
        [0x14, 0x22, 0x24, 0x26].map(|address| host.word(address)),
        [5_981, 19_228, 0, 36_500]
    );
    assert_eq!([host.signed(0x28), host.signed(0x2A)], [-12, 6_554]);
}

#[test]
fn ts_as_a_broken_thermistor_and_as_an_input() {
    let host = Host::running(&[]);
    for (condition, counts) in [(Condition::Open, 19_346), (Condition::Shorted, -3)] {
        host.thermistor().set_condition(condition);
        host.wait(120);
        assert_eq!(host.signed(0x2A), counts);
    }
    host.drive_ts(Some(mv(500)));
    host.update(&[(DA_CONFIG, &[0x00, 0x01]), (0x900E, &[18, 0])]);
    host.wait(7);
    // 0.5 V × 32768 × 3 / (5 × 1.1962 V), less the offset.
    assert_eq!(host.signed(0x2A), 8_200);
}

#[test]
fn gains_stay_with_their_inputs() {
    let host = Host::running_on(plain().cells(2), &[(VCELL_MODE, &[2])]);
    let delta = host.ask(0x9072)[0].wrapping_add(120);
    host.update(&[(0x9072, &[delta]), (0x9002, &12_000_u16.to_le_bytes())]);
    host.wait(7);
    assert_eq!([0x14, 0x16, 0x26].map(|address| host.word(address)), [3_700, 3_737, 3_700]);
}

#[test]
fn the_gain_sets_the_unit_of_current() {
    // A userA is 1.000163 mA at 240, and 6.154848 mA at 39.
    for (gain, amps, reading) in [(240_u16, 20, 19_997), (240, -40, -32_768), (39, 200, 32_495)] {
        let gain = gain.to_le_bytes();
        let host = Host::running_on(plain().without_fets(), &[(0x9006, &gain), (0x900A, &gain)]);
        host.set_milliamps(1_000 * amps);
        host.wait(500);
        assert_eq!(host.signed(0x3A), reading);
        assert!(host.signed(0x3C).abs_diff(reading) <= 8);
    }
}

#[test]
fn offsets_correct_the_converter() {
    // 30 µV is 1024 counts.
    for (offset, reading) in [(0_i16, 30), (1_024, 0)] {
        let host =
            Host::running(&[(0x9008, &offset.to_le_bytes()), (0x900C, &offset.to_le_bytes())]);
        host.set_current_error(0, Voltage::from_microvolts(30));
        host.wait(500);
        assert_eq!([host.signed(0x3A), host.signed(0x3C)], [reading; 2]);
    }
}

#[test]
fn charge_counts_quarter_seconds_in_the_modes_that_have_it() {
    // 1 A for 35.99 s is 143,937 counts.
    for (mode, loop_slow, counted) in
        [(0, 1, true), (1, 0, true), (1, 1, false), (2, 0, true), (3, 0, false)]
    {
        let host = Host::running(&[(DA_CONFIG, &[mode << 6]), (POWER_CONFIG, &[loop_slow << 6])]);
        host.set_milliamps(-1_000);
        host.wait(36_000);
        let (charge, time) = host.accumulated_charge();
        let expected = if counted { (-143_937, 144) } else { (0, 0) };
        assert!((charge - expected.0).abs() <= 5 && time == expected.1, "{charge} in {time}");
    }
}

#[test]
fn a_command_and_config_update_zero_the_charge() {
    for code in [0x0005, 0x0090] {
        let host = Host::new(plain());
        host.set_accumulated_charge(1 << 47, 9);
        assert_eq!(host.ask(0x0004), hex("00 00 00 00 00 80 FF FF 09 00 00 00"));
        host.command(code);
        assert_eq!(host.accumulated_charge(), (0, 0));
    }
}

#[test]
fn an_open_wire_shows_only_through_the_check() {
    for (check, status, readings) in [(0, 0x00, [3_700, 3_700]), (1, 0xC0, [0, 5_980])] {
        let host = Host::running(&[(0x902B, &[check]), (0x9024, &[0xC0])]);
        host.inject(Defect::OpenWire { input: 2 });
        host.wait(3_000);
        assert_eq!((host.register(0x03), [host.word(0x16), host.word(0x18)]), (status, readings));
    }
}
