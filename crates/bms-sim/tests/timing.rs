//! Waking, idling, sleeping, conversion times and bus timing.

mod support;

use bms_sim::ViolationKind::*;
use bms_sim::isospi::{End, Timeouts};
use bms_sim::ltc681x::{Chain, CoreState, Group, Timing, Variant};
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::{Operation, SpiBus, SpiDevice};
use std::time::Duration;
use support::*;

fn asleep(devices: usize) -> Host {
    Host(Chain::new(Variant::Adbms1818, devices))
}

#[test]
fn the_frame_that_wakes_a_device_is_lost() {
    let host = asleep(1);
    host.write(WRCFGA, REFON);
    host.wait(us(290));
    assert_eq!(host.device(0).core_state(), CoreState::Sleep);
    host.wait(us(20));
    assert_eq!(host.read(RDCFGA), [Some(RESET)]);
}

#[test]
fn one_pulse_ripples_up_a_sleeping_chain() {
    let host = asleep(3);
    host.pulses(1, us(800));
    assert_eq!(host.answers(), [true, true, false]);
    host.wait(us(200));
    assert_eq!(host.answers(), [true; 3]);
}

#[test]
fn a_ready_device_stops_the_ripple_but_not_a_pulse_for_each() {
    let host = Host::new(3);
    host.device(0).power_cycle();
    host.device(2).power_cycle();
    host.pulses(1, ms(1));
    assert!(!host.device(2).is_port_ready());
    host.pulses(1, us(20));
    assert_eq!(host.answers(), [true; 3]);
}

#[test]
fn a_long_chain_wakes_with_a_pulse_for_each_device() {
    let host = Host(Chain::builder(Variant::Adbms1818, 40).ltc6820().build());
    host.pulses(41, us(400));
    assert_eq!(host.answers(), [true; 40]);
    assert_eq!(host.violated(), []);
}

#[test]
fn a_slow_regulator_needs_longer() {
    let host = Host(Chain::builder(Variant::Adbms1818, 1).wake_time(ms(2)).build());
    host.pulses(1, us(1_900));
    assert_eq!(host.answers(), [false]);
    assert_eq!(host.answers(), [true]);
}

#[test]
fn ports_idle_and_cores_sleep_on_time() {
    for (timeouts, idle, sleep) in [
        (Timeouts::Shortest, 4_300, 1_800),
        (Timeouts::Typical, 5_500, 2_000),
        (Timeouts::Longest, 6_700, 2_200),
    ] {
        let host = Host::of(Chain::builder(Variant::Adbms1818, 1).timeouts(timeouts));
        host.send(PLADC);
        host.wait(us(idle - 1));
        assert!(host.device(0).is_port_ready());
        host.wait(us(1));
        assert!(!host.device(0).is_port_ready());
        host.wait(ms(sleep) - us(idle + 2));
        assert_eq!(host.device(0).core_state(), CoreState::Standby);
        host.wait(us(2));
        assert_eq!(host.device(0).core_state(), CoreState::Sleep);
    }
}

#[test]
fn only_the_ltc6804s_watchdog_is_fed_by_anything_but_a_valid_command() {
    for (variant, kept) in [(Variant::Adbms1818, RESET), (Variant::Ltc6804_1, REFON)] {
        let host = Host::of(Chain::builder(variant, 1));
        host.write(WRCFGA, REFON);
        for _ in 0..700 {
            host.exchange(&[0x00, 0x02, 0x2B, 0x0B], 0);
            host.send(0x003);
            host.wait(ms(3));
        }
        assert_eq!(host.device(0).register(Group::ConfigA), kept);
    }
}

/// The time from the end of a command until its results appear, to the next microsecond.
fn duration(host: &Host, code: u16) -> Duration {
    let before = host.device(0).conversions();
    host.spi().without_chip_select_times().write(&command(code)).unwrap();
    let start = host.clock().now();
    while host.device(0).conversions() == before {
        assert!(host.clock().now() < start + ms(400), "{code:#x} never ended");
        host.wait(us(1));
    }
    host.clock().now() - start
}

#[test]
fn typical_conversion_times() {
    use Variant::{Adbms1818, Ltc6804_1, Ltc6811_1, Ltc6812};
    for (variant, adcopt, code, micros) in [
        (Adbms1818, 0, 0x260, 12_816),
        (Adbms1818, 0, 0x2E0, 1_121),
        (Adbms1818, 0, 0x360, 2_343),
        (Adbms1818, 0, 0x3E0, 201_325),
        (Adbms1818, 1, 0x260, 7_230),
        (Adbms1818, 1, 0x2E0, 1_296),
        (Adbms1818, 1, 0x360, 3_041),
        (Adbms1818, 1, 0x3E0, 4_437),
        (Adbms1818, 0, ADCV + 6, 407),
        (Adbms1818, 0, ADOW_UP, 2_343),
        (Adbms1818, 0, CVST, 2_343),
        (Adbms1818, 0, ADAX, 3_862),
        (Adbms1818, 0, AXST, 3_862),
        (Adbms1818, 0, ADAXD + 4, 788),
        (Adbms1818, 0, ADAX + 5, 403),
        (Adbms1818, 0, ADSTAT, 1_556),
        (Adbms1818, 0, STATST, 1_556),
        (Adbms1818, 0, ADSTATD + 2, 403),
        (Adbms1818, 0, ADCVAX, 3_140),
        (Adbms1818, 0, ADCVSC, 2_756),
        (Adbms1818, 0, ADOL, 791),
        (Adbms1818, 0, DIAGN, 400),
        (Ltc6812, 0, ADCV, 1_956),
        (Ltc6812, 0, ADCVAX, 2_753),
        (Ltc6812, 0, ADCVSC, 2_369),
        (Ltc6811_1, 0, ADAX, 2_335),
        (Ltc6804_1, 0, ADCVAX, 3_133),
        (Ltc6804_1, 0, ADAX + 1, 405),
        (Ltc6804_1, 0, ADSTAT, 1_563),
    ] {
        let host = Host::of(Chain::builder(variant, 1).timing(Timing::Typical));
        host.write(WRCFGA, [0xFC | adcopt, 0, 0, 0, 0, 0]);
        host.wait(us(3_500));
        assert_eq!(duration(&host, code), us(micros), "{variant:?} {code:#x}");
    }
}

#[test]
fn a_conversion_waits_for_the_reference() {
    let host = Host::new(1);
    // The datasheet's maximum is 2488 µs, rounded down.
    assert_eq!(duration(&host, ADCV), us(4_400 + 2_489));
    assert_eq!(host.device(0).core_state(), CoreState::Standby);

    host.rouse();
    host.write(WRCFGA, REFON);
    host.wait(us(1_000 - 32));
    assert_eq!(duration(&host, ADCV), us(3_400 + 2_489));
    assert_eq!(host.device(0).core_state(), CoreState::RefUp);
    host.rouse();
    assert_eq!(duration(&host, ADCV), us(2_489));
}

#[test]
fn old_results_stay_until_a_conversion_ends() {
    let host = Host::new(1);
    host.write(WRCFGA, REFON);
    host.convert(ADCV);
    host.cell(0).set_voltage(mv(4_000));
    host.send(ADCV);
    host.cell(0).set_voltage(mv(1_000));
    assert_eq!(host.words(0, &RDCV[..1])[0], 30_000);
    host.write(WRCFGA, REFON);
    host.send(CLRCELL);
    host.wait(ms(3));
    assert_eq!(host.cells(0)[0], 40_000);

    host.send(ADCV);
    host.convert(ADAX);
    assert_eq!(host.cells(0)[0], 40_000);
    assert_eq!(
        host.violated(),
        [ReadDuringConversion, WriteDuringConversion, ClearDuringConversion, ConversionInterrupted]
    );
}

#[test]
fn polling_goes_on_while_chip_select_is_low() {
    let host = Host::new(10);
    assert_eq!(host.exchange(&command(PLADC), 3), [0x00, 0x3F, 0xFF]);
    // 6888.3 µs are 861.03 bytes.
    let bits = host.exchange(&command(ADCV), 900);
    assert_eq!(bits.iter().position(|&byte| byte != 0), Some(861));

    assert_eq!(Host::new(1).exchange(&command(PLADC), 1), [0xFF]);
    let bridged = Host::of(Chain::builder(Variant::Adbms1818, 1).ltc6820());
    assert_eq!(bridged.exchange(&command(PLADC), 1), [0x7F]);
}

#[test]
fn some_polls_always_read_done() {
    for (builder, busy) in [
        (Chain::builder(Variant::Ltc6804_1, 1), 0x00),
        (Chain::builder(Variant::Ltc6804_1, 2), 0xFF),
        (Chain::builder(Variant::Ltc6811_1, 2), 0x00),
        (Chain::builder(Variant::Ltc6804_2, 2), 0x00),
        (Chain::builder(Variant::Ltc6804_2, 2).ltc6820(), 0xFF),
    ] {
        assert_eq!(Host::of(builder).exchange(&command(ADCV), 1), [busy]);
    }
}

#[test]
fn the_ltc6820_idles_before_the_monitors_unless_enabled() {
    let host = Host::of(Chain::builder(Variant::Adbms1818, 1).ltc6820());
    host.wait(us(3_900));
    assert_eq!(host.answers(), [true]);
    host.wait(us(4_100));
    assert_eq!(host.answers(), [false]);
    assert_eq!(host.device(0).pec_errors(), 1);

    host.link().enable_pin(End::Bottom).set_high().unwrap();
    host.wait(us(4_100));
    assert_eq!(host.answers(), [true]);
    host.wait(us(4_400));
    assert_eq!(host.answers(), [false]);
}

#[test]
fn a_waking_ltc6820_loses_no_bits_if_the_host_waits() {
    let host = Host::of(Chain::builder(Variant::Adbms1818, 1).ltc6820());
    host.wait(us(4_100));
    let mute = command(MUTE);
    host.spi().transaction(&mut [Operation::DelayNs(8_000), Operation::Write(&mute)]).unwrap();
    assert!(host.device(0).is_muted());
}

#[test]
fn chip_select_times_are_checked_to_the_nanosecond() {
    // Ten devices: t5 2000 ns, t7 1000 ns, t6 1650 ns. The last two include half a period.
    for (gap, setup, hold, expected) in [
        (2_000, 500, 1_150, vec![]),
        (1_999, 500, 1_150, vec![ChipSelectGap]),
        (2_000, 499, 1_150, vec![ChipSelectSetup]),
        (2_000, 500, 1_149, vec![ChipSelectHold]),
    ] {
        let host = Host::new(10);
        let (mut bus, mut select) = host.raw_bus();
        host.send(PLADC);
        host.wait(Duration::from_nanos(gap));
        select.set_low().unwrap();
        host.wait(Duration::from_nanos(setup));
        bus.write(&command(MUTE)).unwrap();
        host.wait(Duration::from_nanos(hold));
        select.set_high().unwrap();
        assert_eq!(host.violated(), expected);
        assert!(host.device(9).is_muted());
    }
}

#[test]
fn a_long_cable_needs_a_slower_clock() {
    let host = Host::of(Chain::builder(Variant::Adbms1818, 2).ltc6820().cable_length(100));
    host.link().set_rate(526_000);
    host.send(PLADC);
    assert_eq!(host.violated(), []);
    host.link().set_rate(530_000);
    host.send(PLADC);
    assert_eq!(host.violated(), [ClockTooFast]);
}

#[test]
fn bits_take_time_and_are_counted() {
    let host = asleep(1);
    host.link().set_rate(250_000);
    host.link().set_recording(true);
    host.spi().without_chip_select_times().write(&[1, 2, 3]).unwrap();
    assert_eq!(host.clock().now(), us(96));
    assert_eq!((host.link().bytes(), host.link().bus_time()), (3, us(96)));
    let frames = host.link().take_frames();
    assert_eq!((&frames[0].mosi, &frames[0].miso), (&vec![1, 2, 3], &vec![0xFF; 3]));

    host.link().set_recording(false);
    host.send(PLADC);
    assert_eq!((host.link().transactions(), host.link().take_frames().len()), (2, 0));
}

/// vesc_bms_fw writes to one LTC6813 on plain SPI after 90 ms of idle, with no wake-up pulse.
#[test]
fn only_plain_spi_takes_the_frame_that_wakes_an_idle_port() {
    let ltc6813 = |devices| Chain::builder(Variant::Ltc6813, devices);
    for (builder, expected) in [
        (ltc6813(1), vec![REFON]),
        (ltc6813(1).losing_waking_frame(), vec![RESET]),
        (ltc6813(1).ltc6820(), vec![RESET]),
        (ltc6813(3), vec![REFON, RESET, RESET]),
    ] {
        let host = Host::of(builder);
        host.wait(ms(90));
        host.write(WRCFGA, REFON);
        let written: Vec<_> =
            host.devices().map(|device| device.register(Group::ConfigA)).collect();
        assert_eq!((written, host.violated()), (expected, vec![]));
    }
}
