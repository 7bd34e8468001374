//! SHIP, booting, resets and the supplies of the groups.

use bms_sim::fault::Fault;
use embedded_hal::digital::OutputPin;

use crate::support::*;

fn answers(host: &Host) -> bool {
    host.i2c().read(0x08, &mut [0]).is_ok()
}

fn ship(host: &Host) {
    [0, 1, 2].into_iter().for_each(|bits| host.write(SYS_CTRL1, bits));
}

#[test]
fn booting_takes_a_long_enough_edge_and_ten_milliseconds() {
    let host = Host(plain().build());
    let mut pin = host.boot_pin();
    pin.set_high().unwrap();
    host.wait(1);
    pin.set_low().unwrap();
    host.at(100);
    assert!(host.is_shipped() && !answers(&host));
    assert_eq!(host.take_kinds(), [ViolationKind::BootPulseTooShort]);

    host.at(200);
    pin.set_high().unwrap();
    host.wait(2);
    pin.set_low().unwrap();
    host.at(209);
    assert!(!host.is_shipped() && !answers(&host));
    host.at(210);
    assert!(answers(&host) && host.violations().is_empty());
}

#[test]
fn a_held_boot_pin_spoils_ts1_and_does_not_boot_again() {
    let host = Host::new(plain());
    host.boot_pin().set_high().unwrap();
    host.write(SYS_CTRL1, 0x18);
    host.at(800);
    assert_eq!([host.word(TS1), host.word(TS1 + 2)], [8_639, 4_319]);
    ship(&host);
    host.boot_pin().set_high().unwrap();
    host.wait(1_000);
    assert!(host.is_shipped());
}

#[test]
fn only_one_sequence_ships() {
    for (sequence, ships) in [
        (&[0x01, 0x02][..], true),
        (&[0x19, 0x1A], true),
        (&[0x02, 0x01], false),
        (&[0x01, 0x00, 0x02], false),
        (&[0x01, 0x01, 0x02], false),
        (&[0x03, 0x01, 0x02], false),
    ] {
        let host = Host::new(plain());
        for &value in sequence {
            host.write(CC_CFG, 0x19);
            host.write(SYS_CTRL1, value);
        }
        assert_eq!(host.is_shipped(), ships, "{sequence:x?}");
    }
}

#[test]
fn nothing_survives_ship_or_a_reset() {
    let reset = |host: &Host| {
        host.bus().inject_after(0, Fault::Reset { device: 0 });
        assert!(!answers(host));
    };
    let brown_out = |host: &Host| {
        host.inject(Defect::UnpoweredGroup { group: 1 });
        host.boot();
        host.repair_all();
    };
    for stop in [ship, |host: &Host| host.power_cycle(), reset, brown_out] {
        let host = Host::running(plain());
        host.write(CELLBAL1, 0x01);
        host.write(SYS_CTRL2, 0x43);
        host.set_amps(1);
        host.wait(300);
        stop(&host);
        assert!(host.is_shipped() && !host.is_alert_high() && host.bleeding_cells().is_empty());
        assert_eq!(host.pack().current(), Current::ZERO);

        host.boot();
        let mut registers = [0xFF; 0x34];
        host.i2c().write_read(0x08, &[0], &mut registers).unwrap();
        assert_eq!(registers[..12], [0, 0, 0, 0, 0x10, 0, 0, 0, 0, 0xAC, 0x97, 0]);
        assert_eq!(registers[12..], [0; 40]);
    }
}

#[test]
fn an_early_boot_can_raise_device_xready() {
    for (pause, status) in [(499, 0x20), (500, 0)] {
        let host = Host::new(plain().ship_entry_time(ms(500)));
        ship(&host);
        host.wait(pause);
        host.boot();
        assert_eq!(host.status(), status);
    }
}

#[test]
fn device_xready_stops_everything_until_its_cause_has_gone() {
    for defect in [Defect::UnpoweredGroup { group: 3 }, Defect::InternalFault] {
        let host = Host::running(plain());
        host.write(CELLBAL1, 0x01);
        host.inject(defect);
        assert!((500..=625).contains(&host.until(|| host.status() == 0x20)));
        assert_eq!((host.fets(), host.read(CELLBAL1)), ((false, false), 0));

        host.pack().cells().for_each(|cell| cell.set_voltage(reading(9_000)));
        host.write(SYS_STAT, 0x20);
        host.repair(defect);
        host.wait(2_000);
        assert_eq!((host.status(), host.input(1), host.input(15)), (0x20, 10_000, 10_000));
        host.write(SYS_STAT, 0x20);
        host.wait(500);
        assert_eq!((host.status(), host.input(1), host.input(15)), (0, 9_000, 9_000));
    }
}

#[test]
fn flat_cells_take_their_group_down() {
    let set_group = |host: &Host, first: usize, millivolts| {
        (first..first + 5).for_each(|cell| host.cell(cell).set_voltage(mv(millivolts)));
    };
    let host = Host::running(plain());
    set_group(&host, 5, 700);
    host.wait(700);
    assert_eq!(host.status(), 0x20);

    set_group(&host, 0, 700);
    host.wait(125);
    for (millivolts, shipped) in [(900, true), (1_000, false)] {
        set_group(&host, 0, millivolts);
        host.boot();
        assert_eq!(host.is_shipped(), shipped);
    }
}
