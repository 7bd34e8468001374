//! Balancing.

use bms_sim::thermistor::Condition;

use crate::support::*;

#[test]
fn it_starts_after_the_scan_and_stops_after_twenty_seconds() {
    let host = Host::running(&[]);
    host.send(0x0083, &[0x86]);
    assert_eq!((host.ask(0x0083), host.bleeding_cells()), (vec![0x86], vec![]));
    host.happens_at(scan_end(1), || host.bleeding_cells() == [0, 1, 6]);
    // 3.7 V over 133 Ω.
    assert_eq!(host.cell(6).bleed_current().as_tenth_milliamps(), 278);
    host.wait(30);
    assert_eq!((host.bleeding_cells(), host.word(0x64) >> 8 & 1), (vec![], 1));
    host.send(0x0083, &[0x86]);
    assert_eq!(until(host.clock(), || host.balancing_cells().is_empty()), 20_000);
    assert_eq!((host.ask(0x0083), host.word(0x64) >> 8 & 1), (vec![0], 0));
}

#[test]
fn the_bits_are_packed_and_start_at_one() {
    let host = Host::running_on(plain().cells(4), &[(VCELL_MODE, &[4])]);
    host.send(0x0083, &[0x31]);
    assert_eq!((host.ask(0x0083), host.balancing_cells()), (vec![0x10], vec![3]));
    let kinds = [ReservedBits { register: 0x83 }, UnusedInputBalancing { input: 5 }];
    assert_eq!(host.take_kinds(), kinds);
}

#[test]
fn alerts_temperatures_and_modes_stop_it() {
    // 10 kΩ is 6554 counts, between 20 × 256 and 30 × 256.
    let causes: [(Action, bool); 8] = [
        (|_| {}, true),
        (|host| host.cell(5).set_voltage(mv(4_300)), false),
        (|host| host.set_celsius(40), false),
        (|host| host.set_celsius(10), false),
        (|host| host.thermistor().set_condition(Condition::Shorted), false),
        (|host| host.set_die_temperature(Temperature::from_celsius(86)), false),
        (|host| host.commands(&[0x000F, 0x000F]), false),
        (|host| host.command(0x0090), false),
    ];
    for (cause, goes_on) in causes {
        let host = Host::running(&[(0x9021, &[30, 20])]);
        host.send(0x0083, &[0x02]);
        cause(&host);
        host.wait(300);
        assert_eq!(host.ask(0x0083), [if goes_on { 0x02 } else { 0 }]);
    }
}

#[test]
fn a_grounded_ts_bars_it_until_an_offset_lifts_the_reading() {
    for (offset, mask) in [(0_i16, 0x00), (-10, 0x02)] {
        let host = Host::running(&[(DA_CONFIG, &[0, 1]), (0x900E, &offset.to_le_bytes())]);
        host.send(0x0083, &[0x02]);
        assert_eq!(host.ask(0x0083), [mask]);
    }
}

#[test]
fn cb_no_cmd_ignores_the_host() {
    let host = Host::running(&[(0x9020, &[0x03])]);
    host.send(0x0083, &[0x02]);
    assert_eq!((host.ask(0x0083), host.take_kinds()), (vec![0], vec![Refused { code: 0x83 }]));
}
