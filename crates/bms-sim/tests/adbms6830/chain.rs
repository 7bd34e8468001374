//! Frames in a daisy chain: order, checksums, the command counter and a faulty link.

use bms_sim::ViolationKind;
use bms_sim::adbms6830::{Chain, Defect, Group};
use bms_sim::fault::{Fault, Line};
use embedded_hal::spi::SpiDevice;

use crate::support::*;

#[test]
fn writes_start_at_the_far_end_and_reads_at_the_near_end() {
    for count in [1, 3, 32, 40] {
        let host = Host::new(count);
        let blocks: Vec<[u8; 6]> = (0..count as u8).map(|k| [k; 6]).collect();
        host.exchange(&write_frame(WRCOMM, &blocks), 0);
        assert_eq!(host.device(count - 1).register(Group::Comm), [0; 6]);
        assert_eq!(host.read(RDCOMM), blocks.into_iter().rev().map(Some).collect::<Vec<_>>());
        assert_eq!(host.violated(), []);
    }
}

#[test]
fn a_short_write_reaches_the_nearest_devices_and_a_partial_one_none() {
    let host = Host::new(3);
    let frame = write_frame(WRCFGA, &[REFON; 2]);
    host.exchange(&frame[..frame.len() - 1], 0);
    assert_eq!(host.counters(), [0, 0, 0]);
    assert_eq!(host.violated(), [ViolationKind::PartialBlock]);
    host.exchange(&frame, 0);
    assert_eq!(host.counters(), [1, 1, 0]);
    assert_eq!(host.read(RDCFGA), [Some(REFON), Some(REFON), Some(RESET_A)]);
    assert_eq!(host.exchange(&command(RDCFGA), 26)[24..], [0xFF, 0xFF]);
}

#[test]
fn any_flipped_bit_drops_the_command_or_one_block() {
    for bit in 0..8 * (4 + 3 * 8) {
        let host = Host::new(3);
        host.link().inject_after(0, Fault::FlipMosi { bit });
        host.write(WRCFGA, REFON);
        let taken = [0, 1, 2].map(|device| bit >= 32 && (bit - 32) / 64 != 2 - device);
        assert_eq!(host.counters(), taken.map(u8::from));
        assert_eq!(host.read(RDCFGA), taken.map(|taken| Some(if taken { REFON } else { RESET_A })));
        assert!(
            host.devices().zip(taken).all(|(device, ok)| device.pec_errors() == u32::from(!ok))
        );
    }
}

#[test]
fn a_write_takes_neither_pec15_nor_a_counter() {
    let host = Host::new(1);
    for wrong in [crate::isospi_support::with_pec(&REFON), block(&REFON, 1)] {
        host.exchange(&[command(WRCFGA), wrong].concat(), 0);
    }
    assert_eq!(host.group(0, RDCFGA), RESET_A);
    assert_eq!(host.device(0).pec_errors(), 2);
}

#[test]
fn the_counter_wraps_to_one() {
    let host = Host::new(2);
    for k in 1..=130 {
        host.send(PLADC);
        assert_eq!(host.counters(), [(k - 1) % 63 + 1; 2]);
    }
    host.send(RSTCC);
    assert_eq!(host.counters(), [0, 0]);
}

#[test]
fn undefined_commands_do_not_count_but_unlisted_channels_do() {
    for (code, count) in [
        (0x713, 0),
        (0x0804, 0),
        (ADCV | DCP | CONT, 0),
        (ADSV | DCP | CONT, 0),
        (ADAX | 11, 1),
        (ADAX | 0x47, 1),
        (ADAX2 | 11, 1),
    ] {
        let host = Host::new(2);
        assert_eq!(host.exchange(&command(code), 2), [0xFF; 2]);
        host.wait(ms(100));
        assert_eq!(host.counters(), [count; 2]);
        assert_eq!(host.device(0).conversions(), 0);
        assert_eq!(host.violated(), [ViolationKind::UndefinedCommand { code }]);
    }
}

#[test]
fn reserved_and_status_bits_of_cfga_are_not_stored() {
    let host = Host::new(1);
    host.write(WRCFGA, [0x01, 0, 0, 0xFF, 0x03, 0x30]);
    assert_eq!((host.group(0, RDCFGA), host.violated()), (RESET_A, vec![]));
    host.write(WRCFGA, [0xFF; 6]);
    assert_eq!(host.group(0, RDCFGA), [0x87, 0xFF, 0xF8, 0xFF, 0x03, 0x0F]);
    assert_eq!(host.violated(), [ViolationKind::ReservedBits { register: 1 }]);
}

#[test]
fn comm_bk_hides_the_devices_beyond() {
    let host = Host::new(3);
    host.exchange(&write_frame(WRCFGA, &[REFON, [0x01, 0, 0, 0xFF, 0x03, 0x08], REFON]), 0);
    assert_eq!(host.answers(), [true, true, false]);
    host.write(WRCFGA, RESET_A);
    assert_eq!(host.read(RDCFGA), [Some(RESET_A), Some(RESET_A), Some(REFON)]);
    assert_eq!(host.counters(), [2, 2, 1]);
}

#[test]
fn the_far_end_reaches_what_a_cut_hides() {
    let host = Host::of(Chain::builder(3).ltc6820());
    host.device(2).set_serial_id(0x0102_0304_0506);
    let mut reverse = host.reverse_spi();
    reverse.write(&[0xFF]).unwrap();
    host.idle(us(20));
    let ids = [[6, 5, 4, 3, 2, 1], [0, 6, 1, 0, 0x30, 0x68], [0, 6, 0, 0, 0x30, 0x68]].map(Some);
    assert_eq!(read_from(&mut reverse, 0x02C, 3), ids);
    host.link().cut(1);
    assert_eq!(host.answers(), [true, false, false]);
    assert_eq!(read_from(&mut reverse, 0x02C, 3), [ids[0], ids[1], None]);
    assert_eq!(host.violated(), []);
}

#[test]
fn the_counters_reveal_lost_frames_and_resets() {
    let host = Host::new(3);
    host.link().inject_after(1, Fault::LostFrom { device: 2 });
    host.link().inject_after(2, Fault::Reset { device: 1 });
    host.send(MUTE);
    host.send(MUTE);
    host.wait(us(0));
    assert_eq!(host.counters(), [2, 0, 1]);
}

#[test]
fn the_clock_may_run_at_two_megahertz() {
    let host = Host::new(2);
    host.link().set_rate(2_000_000);
    assert_eq!((host.answers(), host.violated()), (vec![true; 2], vec![]));
    host.link().set_rate(2_100_000);
    host.send(MUTE);
    assert_eq!(host.violated(), [ViolationKind::ClockTooFast]);
}

#[test]
fn every_code_with_any_data_leaves_a_chain_that_recovers() {
    let host = Host::new(2);
    let mut seed = 1_u64;
    for code in (0..0x800).chain((0..0x800).rev()) {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let [_, _, data @ ..] = seed.to_le_bytes();
        host.write(code, data);
        host.wait(us(seed >> 52));
    }
    host.link().set_mosi(Line::Random { seed });
    (0..200).for_each(|_| host.write(WRCFGA, REFON));
    host.link().clear_faults();
    for _ in 0..2 {
        host.pulses(2, us(500));
        host.send(SRST);
    }
    host.pulses(2, us(500));
    host.convert(ADCV);
    assert_eq!(host.cells(1, RDCV), codes(1));
}

#[test]
#[should_panic(expected = "there is no GPIO 11: the range is 1..=10")]
fn a_defect_on_a_pin_that_does_not_exist_is_refused() {
    Chain::new(1).device(0).inject(Defect::OpenGpio { gpio: 11 });
}

#[cfg(feature = "async")]
#[test]
fn the_async_traits_reach_the_same_chips() {
    use std::task::{Context, Poll, Waker};

    let host = Host::new(2);
    let (mut spi, frame) = (host.spi(), command(MUTE));
    let write = std::pin::pin!(embedded_hal_async::spi::SpiDevice::write(&mut spi, &frame));
    assert!(matches!(write.poll(&mut Context::from_waker(Waker::noop())), Poll::Ready(Ok(()))));
    assert!(host.device(1).is_muted());
}
