//! The protections that recover, their latches, and the alarms.

use embedded_hal::digital::InputPin;

use crate::support::*;

const ALL_OF_A: (u16, &[u8]) = (0x9261, &[0xFC]);

#[test]
fn cell_voltages_trip_after_their_delay_and_recover_past_the_hysteresis() {
    // 86 and 50 steps of 50.6 mV, two of hysteresis, and 76 × 3.3 ms.
    for (safe, bad, near, good, bit, fets, snapshot) in [
        (4_351, 4_352, 4_251, 4_250, 0x08, (false, true), 0x0081),
        (2_531, 2_530, 2_631, 2_632, 0x04, (true, false), 0x0080),
    ] {
        let host = Host::running(&[ALL_OF_A]);
        host.cell(7).set_voltage(mv(safe));
        assert_eq!(host.word(0x02), 0);
        host.cell(7).set_voltage(mv(bad));
        assert_eq!(host.word(0x02), bit);
        happens_after(host.clock(), us(250_800), || host.word(0x02) == bit << 8);
        assert_eq!((host.fets(), host.word(0x12) >> 11 & 1), (fets, 1));
        host.cell(7).set_voltage(mv(near));
        host.at(10_000);
        assert_eq!(i32::from(short(&host.ask(snapshot), 14)), bad);
        host.cell(7).set_voltage(mv(good));
        host.happens_at(13_032, || host.word(0x02) == 0 && host.fets() == (true, true));
    }
}

#[test]
fn a_short_excursion_and_a_delay_of_zero_do_not_trip() {
    let host = Host::running(&[]);
    for (voltage, millis) in [(4_400, 250), (4_000, 1), (4_400, 250)] {
        host.cell(0).set_voltage(mv(voltage));
        host.wait(millis);
    }
    assert_eq!(host.register(0x03), 0);
    host.configure(&[(0x9279, &[0, 0])]);
    host.wait(5_000);
    assert_eq!(host.word(0x02), 0);
}

#[test]
fn shorted_inputs_count_as_cells_until_vcell_mode_says_otherwise() {
    for (mode, status) in [([0, 0], 0x04), ([0x0F, 0], 0x04), ([0x07, 0x80], 0)] {
        let host = Host::running_on(plain().cells(4), &[ALL_OF_A, (0x9304, &mode)]);
        assert_eq!(host.register(0x03), status);
    }
}

#[test]
fn a_calibrated_threshold_replaces_the_coded_one() {
    let host = Host::running(&[]);
    host.command(0xF091);
    assert_eq!(host.take_kinds(), [Refused { code: 0xF091 }]);
    host.command(0x0090);
    host.cell(15).set_voltage(mv(4_123));
    host.command(0xF091);
    host.command(0x0092);
    assert_eq!(host.register(0x02), 0x08);
    host.cell(15).set_voltage(mv(4_122));
    assert_eq!(host.register(0x02), 0);
}

#[test]
fn currents_trip_after_their_delays() {
    for (milliamps, micros, bit, fets) in [
        (4_001, 19_800, 0x10, (false, true)),
        (-6_001, 29_700, 0x40, (true, false)),
        (-8_001, 9_900, 0x20, (true, false)),
        (-10_001, 15, 0x80, (false, false)),
    ] {
        let host = Host::running(&[ALL_OF_A]);
        host.set_milliamps(milliamps);
        happens_after(host.clock(), us(micros), || host.register(0x03) == bit);
        assert_eq!((host.fets(), host.pack().current()), (fets, Current::ZERO));
    }
}

#[test]
fn overcurrents_need_the_opposite_current_to_recover() {
    for (bad, good) in [(5_000, -300), (-7_000, 300)] {
        let host = Host::running(&[ALL_OF_A]);
        host.set_milliamps(bad);
        host.at(9_500);
        host.set_milliamps(good);
        host.happens_at(13_032, || host.register(0x03) == 0);
    }
    let host = Host::running(&[(0x9263, &[0x80])]);
    host.set_milliamps(-4_100);
    host.happens_at(3_032, || host.word(0x06) == 0x8000 && host.fets() == (true, false));
}

#[test]
fn an_unusual_fet_mask_delays_even_a_short_circuit() {
    let host = Host::running(&[(0x9269, &[0x84])]);
    host.set_milliamps(-100_000);
    host.happens_at(532, || !host.is_discharge_fet_on());
}

#[test]
fn temperatures_trip_and_recover() {
    for (pin, bad, near, good, bits, fets) in [
        (Some(Pin::Ts1), 55, 51, 50, 0x10, (false, true)),
        (Some(Pin::Ts1), 60, 56, 50, 0x30, (false, false)),
        (Some(Pin::Ts1), 0, 4, 5, 0x03, (false, false)),
        (Some(Pin::Ts3), 80, 66, 65, 0x80, (false, false)),
        (None, 85, 81, 80, 0x40, (false, false)),
        (None, -20, -16, -15, 0x04, (false, false)),
    ] {
        let host = Host::running(&[(0x9262, &[0xF7]), (0x92FF, &[0x0F])]);
        let set = |celsius| match pin {
            Some(pin) => host.set_celsius(pin, celsius),
            None => host.set_die_temperature(Temperature::from_celsius(celsius)),
        };
        set(bad);
        host.happens_at(1_032, || host.word(0x04) == bits);
        host.happens_at(3_032, || host.word(0x04) == bits << 8 && host.fets() == fets);
        set(near);
        host.at(9_100);
        assert_eq!(host.word(0x04), bits << 8);
        set(good);
        host.happens_at(13_032, || host.word(0x04) == 0);
    }
}

#[test]
fn a_silent_host_loses_the_fets_and_its_supply() {
    let host = Host::running(&[(0x9263, &[0x02]), (0x92B2, &[5]), (0x9236, &[0x0D, 0x01, 0x22])]);
    host.read(0x12, 2);
    host.happens_at(6_032, || host.word(0x06) == 0x0200 && host.fets() == (false, false));
    host.happens_at(8_032, || host.regulator(1) == Some(mv(3_300)));
    host.read(0x12, 2);
    host.happens_at(9_032, || host.word(0x06) == 0);
}

#[test]
fn repeated_short_circuits_latch_until_the_host_asks() {
    let host = Host::running(&[(0x9263, &[0x40]), (0x9295, &[2])]);
    host.set_milliamps(-100_000);
    host.happens_at(1_032, || host.word(0x06) == 0x0040);
    host.happens_at(7_032, || host.word(0x06) == 0x4000);
    host.set_milliamps(0);
    host.at(60_000);
    assert_eq!((host.register(0x03), host.fets()), (0, (false, false)));
    host.command(0x009C);
    host.happens_at(70_032, || host.word(0x06) == 0x0040 && host.fets() == (true, true));
    host.happens_at(80_032, || host.word(0x06) == 0);
}

#[test]
fn the_load_detector_releases_the_overcurrent_latch() {
    let host = Host::running(&[ALL_OF_A, (0x9263, &[0x20]), (0x928F, &[1]), (0x92B4, &[2, 3])]);
    host.set_milliamps(-7_000);
    host.at(2_000);
    assert_eq!((host.register(0x07), host.word(0x00)), (0x20, 1));
    host.at(4_000);
    assert_eq!((host.register(0x07), host.word(0x00)), (0x20, 0));
    host.set_milliamps(0);
    host.happens_at(7_032, || host.word(0x06) == 0);
}

#[test]
fn the_overvoltage_latch_recovers_by_time() {
    let host = Host::running(&[(0x9263, &[0x10]), (0x927D, &[1])]);
    host.cell(0).set_voltage(mv(4_400));
    host.happens_at(1_032, || host.register(0x07) == 0x10);
    host.cell(0).set_voltage(mv(4_000));
    host.happens_at(16_032, || host.word(0x06) == 0 && host.is_charge_fet_on());
}

#[test]
fn alarms_latch_on_edges_and_drive_alert() {
    let host = Host::running(&[(0x92FC, &[0x82])]);
    let mut alert = host.alert_pin();
    host.cell(0).set_voltage(mv(4_400));
    host.happens_at(532, || host.word(0x62) == 0x1000);
    host.at(551);
    assert_eq!((host.word(0x62), host.register(0x7F)), (0x5000, 0x44));
    host.write(0x62, &[0x00, 0x10]);
    assert!(alert.is_low().unwrap());
    host.write(0x63, &[0x40]);
    host.at(1_000);
    host.write(0x66, &[0x40]);
    host.at(2_000);
    assert_eq!((host.word(0x62), host.word(0x64)), (0, 0x46C2));
    assert!(alert.is_high().unwrap());
}

#[cfg(feature = "async")]
#[test]
fn alert_can_be_awaited() {
    use embedded_hal_async::digital::Wait;
    let host = Host::running(&[(0x92FC, &[0x82])]);
    host.set_milliamps(-100_000);
    poll(host.alert_pin().wait_for_falling_edge(), 1).unwrap().unwrap();
    assert_eq!(host.clock().now(), us(300_015));
    assert!(poll(host.alert_pin().with_timeout(ms(5)).wait_for_high(), 1).unwrap().is_err());
}
