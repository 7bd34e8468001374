//! The I/O expander, on a host's I2C bus.

use std::cell::RefCell;
use std::rc::Rc;

use bms_sim::Clock;
use bms_sim::i2c::Bus;
use bms_sim::peripheral::Expander;
use embedded_hal::i2c::I2c;

fn attached() -> (Bus, Expander) {
    let bus = Bus::new(&Clock::new());
    let expander = Expander::new(bus.clock(), 0x20);
    bus.attach(expander.clone());
    (bus, expander)
}

fn read<const N: usize>(bus: &Bus, register: u8) -> [u8; N] {
    let mut bytes = [0; N];
    bus.i2c().write_read(0x20, &[register], &mut bytes).unwrap();
    bytes
}

#[test]
fn bytes_alternate_within_a_pair_until_the_power_fails() {
    let (bus, expander) = attached();
    bus.i2c().write(0x20, &[3, 0x11, 0x22, 0x33]).unwrap();
    assert_eq!(read(&bus, 2), [0x22, 0x33, 0x22]);
    bus.i2c().write(0x20, &[4, 0x01, 0x02]).unwrap();
    bus.i2c().write(0x20, &[6, 0x00, 0x00]).unwrap();
    expander.power_cycle();
    assert_eq!(
        [0, 2, 4, 6].map(|pair| read(&bus, pair)),
        [[0xFF; 2], [0xFF; 2], [0; 2], [0xFF; 2]]
    );
}

#[test]
fn the_input_registers_show_the_pins_and_the_latches_do_not() {
    let (bus, expander) = attached();
    expander.set_pull_ups(0x0F00);
    for write in [[2, 0x03], [6, 0x00], [5, 0x81], [0, 0x55]] {
        bus.i2c().write(0x20, &write).unwrap();
    }
    expander.force(1, Some(false));
    expander.force(12, Some(true));
    assert_eq!((expander.levels(), read(&bus, 0), read(&bus, 2)), (0x1F01, [0x01, 0x9E], [0x03]));
    expander.force(1, None);
    assert_eq!(expander.register(0), 0x03);
}

#[test]
fn it_refuses_other_addresses_and_registers_and_can_be_cut_off() {
    let (bus, expander) = attached();
    assert!(bus.i2c().write(0x21, &[6, 0]).is_err());
    assert!(bus.i2c().write(0x20, &[8, 0]).is_err());
    expander.set_connected(false);
    assert!(bus.i2c().write(0x20, &[6, 0]).is_err());
    expander.set_connected(true);
    assert_eq!(read(&bus, 6), [0xFF; 2]);
}

#[test]
fn hooks_and_the_record_see_each_byte_in_order() {
    let (bus, first) = attached();
    let second = Expander::new(bus.clock(), 0x21);
    bus.attach(second.clone());
    let seen = Rc::new(RefCell::new(Vec::new()));
    for (expander, address) in [(&first, 0x20), (&second, 0x21)] {
        bus.i2c().write(address, &[2, 0x01, 0x00]).unwrap();
        bus.i2c().write(address, &[6, 0x00, 0x00]).unwrap();
        let (seen, both) = (seen.clone(), [first.clone(), second.clone()]);
        expander.on_change(move |_| seen.borrow_mut().push(both.each_ref().map(Expander::levels)));
    }
    first.set_recording(true);
    bus.i2c().write(0x20, &[3, 0x80, 0x00]).unwrap();
    bus.i2c().write(0x21, &[2, 0x02, 0x00]).unwrap();
    assert_eq!(*seen.borrow(), [[0x8001, 1], [0x8000, 1], [0x8000, 2]]);

    let changes = first.take_changes();
    assert_eq!((changes.len(), changes[0].levels, changes[0].outputs), (2, 0x8001, 0xFFFF));
    // Nine clocks at 100 kHz.
    assert_eq!((changes[1].time - changes[0].time).as_micros(), 90);
}
