//! What each bus does beyond the happy path.

use bms_sim::fault::Fault;
use bms_sim::i2c::{Adapter, Cause};

use crate::support::*;

const READ_CELL: [u8; 3] = [0x14, 0xFF, 0xF0];

fn on_spi() -> Host {
    let host = Host::new(plain().suffix(1));
    host.wake_spi();
    host
}

#[test]
fn bytes_before_a_bad_crc_stand() {
    let host = Host::new(plain().suffix(2));
    let error = host.i2c().write(0x08, &[0x66, 0x82, crc(&[0x10, 0x66, 0x82]), 0x10, 0x00]);
    assert_eq!(error.unwrap_err().cause(), Cause::DataNack);
    assert_eq!((host.word(0x66), host.crc_errors()), (0xF882, 1));
    host.i2c().write(0x08, &[0x66, 0x00]).unwrap();
    assert_eq!((host.word(0x66), host.take_kinds()), (0xF882, vec![MissingCrc]));
}

#[test]
fn a_stop_restarts_the_crc() {
    let host = Host::new(plain().suffix(2));
    play(host.bus(), ms(0), "10 14 ; 11 74 09 0E 2A");
}

#[test]
fn reads_are_stretched() {
    for (stretch, kinds) in [(50, vec![StretchIgnored]), (0, vec![])] {
        let host = Host::new(plain().read_stretch(us(stretch)));
        host.bus().set_adapter(Adapter::ft232h());
        assert_eq!(host.read(0x14, 2) == [0x74, 0x0E], kinds.is_empty());
        assert_eq!(host.take_kinds(), kinds);
    }
}

#[test]
fn comm_type_sets_the_speed_and_time_out_on_leaving_config_update() {
    let host = Host::new(plain());
    host.bus().set_rate(400_000);
    host.update(&[(0x9239, &[0x1E])]);
    assert_eq!(host.take_kinds(), []);
    for (stall, works) in [(24, true), (26, false)] {
        host.bus().inject_after(0, Fault::StallInside { byte: 2, time: ms(stall) });
        assert_eq!(host.i2c().write(0x08, &[0x66, 0x02]).is_ok(), works);
    }
    assert_eq!(host.take_kinds(), [ClockTooFast; 2]);
}

#[test]
fn a_word_is_whole_on_i2c_and_tears_on_spi() {
    for (interface, expected) in [(Interface::I2c, [0x00, 0x0D]), (Interface::Spi, [0x00, 0x0C])] {
        let host = Host::starting(plain().interface(interface));
        host.cell(0).set_voltage(mv(0x0D00));
        host.boot();
        if interface.is_spi() {
            host.wake_spi();
        }
        host.at(340);
        host.cell(0).set_voltage(mv(0x0CFF));
        host.bus().inject_after(0, Fault::StallInside { byte: 4, time: ms(100) });
        host.link().inject_after(2, Fault::Stall(ms(100)));
        assert_eq!((host.read(0x14, 2), host.word(0x14)), (expected.to_vec(), 0x0CFF));
    }
}

#[test]
fn the_oscillator_takes_its_time_and_loses_frames() {
    let host = Host::new(plain().suffix(1));
    let first_taken = |limit| {
        let start = host.clock().now();
        assert_eq!(host.frame(&[0xE6, 0x82, 0xBA]), [0xFF; 3]);
        host.clock().advance(start + limit - us(30) - host.clock().now());
        assert_eq!(host.frame(&READ_CELL), [0xFF; 3]);
        assert_eq!(host.word(0x66), 0xF800);
        host.frame(&READ_CELL)
    };
    assert_eq!(first_taken(us(4_500)), [0xFF, 0xFF, 0x00]);
    host.wait(999);
    assert_eq!(host.frame(&READ_CELL), [0x14, 0x74, 0x48]);
    host.wait(1_000);
    assert_eq!(first_taken(us(135)), [0x14, 0x74, 0x48]);

    host.update(&[(0x923D, &[3])]);
    host.select(0x000F);
    host.select(0x000F);
    host.wait(2_900);
    assert_ne!(host.frame(&READ_CELL), [0xFF; 3]);
    host.wait(3_000);
    assert_eq!(first_taken(us(4_500)), [0x14, 0x74, 0x48]);
}

#[test]
fn a_frame_that_comes_too_soon_is_dropped() {
    let host = on_spi();
    host.spi().write(&READ_CELL).unwrap();
    host.clock().advance(us(49));
    assert_eq!(host.frame(&[0xE6, 0x82, 0xBA]), [0xFF, 0xFF, 0x00]);
    assert_eq!(host.frame(&READ_CELL), [0x14, 0x74, 0x48]);
    assert_eq!((host.word(0x66), host.take_kinds()), (0xF800, vec![ChipSelectGap]));
}

#[test]
fn a_wrong_clock_count_acts_as_a_bad_crc() {
    let host = on_spi();
    for frame in [&[0xE6, 0x82][..], &[0xE6, 0x82, 0xBA, 0x00]] {
        host.frame(frame);
        assert_eq!(host.frame(&READ_CELL), [0xFF, 0xFF, 0xAA]);
    }
    host.link().set_rate(2_100_000);
    host.frame(&READ_CELL);
    assert_eq!(host.word(0x66), 0xF800);
    assert_eq!(host.take_kinds(), [FrameLength, FrameLength, ClockTooFast]);
}

#[test]
fn frames_that_are_sent_twice_toggle_once_or_twice() {
    for (builder, status) in [(plain(), 0x50), (plain().repeating_subcommands(), 0x40)] {
        let host = Host::running_on(builder.interface(Interface::Spi), &[(0x9343, &[0x40])]);
        host.wake_spi();
        for frame in hex("BE 22 BF 00 BE 97 BF 00 C0 03 E0 65 E1 05").chunks(2) {
            host.frame(frame);
            assert_eq!(host.frame(frame), frame);
        }
        host.wait(1);
        assert_eq!((host.manufacturing_status(), host.fet_blocks()), (status, 0x03));
        assert_eq!(host.violations(), []);
    }
}

#[test]
fn the_link_injects_counts_and_records() {
    let host = on_spi();
    let (link, cell) = (host.link(), host.cell(0));
    let (transactions, bytes, clock) = (link.transactions(), link.bytes(), host.clock().clone());
    link.set_recording(true);
    link.inject_after(0, Fault::FlipMosi { bit: 9 });
    link.inject_after(2, Fault::LostFrame);
    link.hook_after(3, move || {
        cell.set_voltage(mv(3_701));
        clock.advance(ms(100));
    });
    link.inject_after(5, Fault::Reset { device: 0 });
    assert_eq!(link.pending_faults(), 4);
    let answers: Vec<_> = (0..6).flat_map(|_| host.frame(&READ_CELL)).skip(3).collect();
    assert_eq!(answers, hex("FF FF AA FF FF FF 14 74 48 14 75 4F FF FF FF"));
    assert_eq!((link.transactions() - transactions, link.bytes() - bytes), (6, 18));
    assert_eq!(link.take_frames()[1].miso, [0xFF, 0xFF, 0xAA]);
}

#[test]
fn the_interface_changes_only_when_it_is_swapped() {
    let host = Host::new(plain());
    host.update(&[(0x9239, &[0x12, 0x20])]);
    assert_eq!((host.interface(), host.address()), (Interface::I2c, 0x08));
    host.command(0x29BC);
    assert_eq!((host.interface(), host.address()), (Interface::I2cCrc, 0x10));
    assert_eq!(host.frame(&READ_CELL), [0xFF; 3]);

    host.command(0x7C35);
    assert_eq!((host.interface(), host.ask(0x9239)[0]), (Interface::SpiCrc, 0x10));
    assert!(host.i2c().write(0x10, &[0x14]).is_err());
    host.command(0x29E7);
    assert_eq!((host.interface(), host.ask(0x9239)[0]), (Interface::I2c, 0x08));
    host.command(0x7C40);
    assert!(host.i2c().write(0x10, &[0x14]).is_err());
    host.power_cycle();
    assert_eq!((host.interface(), host.address()), (Interface::I2c, 0x08));
}

#[cfg(feature = "async")]
#[test]
fn an_async_frame_can_be_dropped_before_or_after_its_effect() {
    for (polls, enable) in [(1, 0xF800), (2, 0xF882)] {
        let host = on_spi();
        host.clock().set_yielding(true);
        let mut spi = host.spi();
        let write = embedded_hal_async::spi::SpiDevice::write(&mut spi, &[0xE6, 0x82, 0xBA]);
        assert!(poll(write, polls).is_none());
        assert_eq!(host.word(0x66), enable);
    }
}
