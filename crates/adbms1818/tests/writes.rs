//! What writes put on the wire, and how the configuration is kept.

mod support;

use adbms1818::commands::Command;
use adbms1818::registers::{ConfigA, ConfigB, Pwm};
use embedded_hal::i2c::I2c;
use embedded_hal::spi::SpiDevice;
use support::*;

/// Whether `operation` sends exactly the frame `hex`.
fn sends(chips: &sim::Chain, hex: &str, operation: impl FnOnce()) -> bool {
    let frame: Vec<_> =
        hex.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect();
    chips.link().set_recording(true);
    operation();
    chips.link().take_frames().iter().any(|sent| sent.mosi == frame)
}

fn one() -> (sim::Chain, Driver<part::Adbms1818, 1>) {
    let chips = build(sim::Chain::builder(Variant::Adbms1818, 1));
    let monitor = Monitor::new(chips.spi(), chips.delay(), Chain::new());
    (chips, monitor)
}

#[test]
fn published_write_frames() {
    let (chips, mut monitor) = one();
    let config = Config::new().with_reference_on(false).with_limits(mv(3_000), mv(4_300)).unwrap();
    assert!(sends(&chips, "00 01 3D 6E F8 52 F7 A7 00 00 10 6C", || monitor.init(config).unwrap()));
    assert!(sends(&chips, "00 1C B4 E2 FF FF FF 00 00 00 8D 1C", || monitor.restore().unwrap()));
    assert!(sends(&chips, "00 24 B1 9E 1F 01 00 00 00 00 02 5C", || monitor
        .balance([12, 16])
        .unwrap()));

    chips.device(0).attach_i2c(bms_sim::peripheral::Eeprom::c02(chips.clock(), 0x50));
    let write = || monitor.i2c(0).unwrap().write(0x50, &[0x01, 0xAA]).unwrap();
    assert!(sends(&chips, "07 21 24 B2 6A 08 00 18 0A A9 6D F8", write));
    let refused = || assert!(monitor.i2c(0).unwrap().write(0x48, &[0x01]).is_err());
    assert!(sends(&chips, "07 21 24 B2 69 08 00 19 7F F9 CC EE", refused));
    let write = || monitor.spi(0).unwrap().write(&[0x55, 0xAA, 0xCC]).unwrap();
    assert!(sends(&chips, "07 21 24 B2 85 50 8A A0 8C C9 89 A4", write));
}

#[test]
fn the_farthest_device_is_written_first() {
    let chips = build(sim::Chain::builder(Variant::Adbms1818, 2).dten(Dten::High));
    let mut monitor = started(&chips, Chain::<part::Adbms1818, 2>::new());
    let base = ConfigA::new()
        .with_refon(true)
        .with_vuv(Bits::from_bits(0x61A))
        .with_vov(Bits::from_bits(0xA41));
    let write = || {
        monitor
            .write_register(&[
                base.with_dcc(Bits::from_bits(1)),
                base.with_dcc(Bits::from_bits(1 << 11)).with_dcto(Bits::from_bits(2)),
            ])
            .unwrap()
    };
    assert!(sends(&chips, "00 01 3D 6E FC 1A 16 A4 00 28 39 5C FC 1A 16 A4 01 00 EF 42", write));
    assert_eq!(chips.bleeding_cells(), [0, 29]);
}

#[test]
fn each_device_gets_its_own_configuration() {
    let (chips, mut monitor) = three();
    let limits =
        |device: usize| config().with_limits(mv(2_500), mv(4_000 + 160 * device as i32)).unwrap();
    monitor.init_each(limits).unwrap();
    monitor.set_config(1, limits(1).with_pulled_down(&[Gpio::G2, Gpio::G8])).unwrap();
    for (device, vov, pull_downs) in [(0, 2_500, 0), (1, 2_600, 0b1000_0010), (2, 2_700, 0)] {
        let [_, _, low, high, ..] = chips.device(device).register(Group::ConfigA);
        assert_eq!(u16::from_le_bytes([low, high]) >> 4, vov);
        assert_eq!(chips.device(device).pull_downs(), pull_downs);
    }
    assert_eq!(monitor.config(2).unwrap().overvoltage(), mv(4_320));
    assert_eq!(monitor.config(3), None);
    assert!(matches!(
        monitor.set_config(3, config()),
        Err(Error::NoSuchDevice { device: 3, count: 3 })
    ));
}

#[test]
fn a_gpio_that_reads_low_is_no_failure_and_never_becomes_a_pull_down() {
    let (chips, mut monitor) = three();
    chips.device(1).connect_gpio(1, mv(500));
    monitor.set_gpios(&[(Gpio::G3, PinState::Low)]).unwrap();
    monitor.balance([20]).unwrap();
    assert_eq!(chips.device(1).pull_downs(), 0b100);
    let high: Vec<_> = monitor.read_gpio_levels().unwrap()[1].unwrap().iter().collect();
    assert_eq!(high, [2, 4, 5, 6, 7, 8, 9]);
}

#[test]
fn releasing_a_gpio_that_stays_low_is_verified_too() {
    let pulled_down = || {
        let (chips, mut monitor) = three();
        monitor.set_device_gpios(2, &[(Gpio::G1, PinState::Low)]).unwrap();
        chips.device(2).inject(Defect::OpenGpio { gpio: 1 });
        (chips, monitor)
    };
    let release = |monitor: &mut Three| monitor.set_gpios(&[(Gpio::G1, PinState::High)]).unwrap();
    let (chips, mut monitor) = pulled_down();
    let before = frames_before(&chips, [0x00, 0x01], || release(&mut monitor));

    let (chips, mut monitor) = pulled_down();
    chips.link().inject_after(before, Fault::LostFrame);
    chips.link().inject_after(before + 4, Fault::LostFrame);
    release(&mut monitor);
    assert_eq!(chips.device(2).pull_downs(), 0);
}

#[test]
fn init_clears_what_an_earlier_host_left() {
    let (chips, mut old) = three();
    old.set_duties(&[Duty::from_percent(20).unwrap(); 54]).unwrap();
    old.set_s_pins(&[SPin::ON; 54]).unwrap();
    old.write_register(&[ConfigB::new().with_dcc(Bits::from_bits(0x3F)); 3]).unwrap();
    old.set_muted(true).unwrap();
    old.start_cells().unwrap();

    started(&chips, Chain::<part::Adbms1818, 3>::new());
    for device in chips.devices() {
        assert_eq!((device.discharging(), device.is_muted()), (0, false));
        assert_eq!(device.register(Group::Pwm), [0xFF; 6]);
        assert_eq!(device.register(Group::PwmSControlB), [0xFF, 0xFF, 0xFF, 0, 0, 0]);
    }
    assert_eq!(chips.violations(), []);
}

#[test]
fn the_watchdog_is_noticed_and_one_call_restores() {
    fn test<P: part::Part>(variant: Variant) {
        let chips = build(sim::Chain::builder(variant, 3));
        let mut monitor = started(&chips, Chain::<P, 3>::new());
        let written = chips.device(2).register(Group::ConfigA);
        monitor.balance([1]).unwrap();
        chips.clock().advance(seconds(3));

        assert_all_right(&monitor.measure_cells().unwrap(), 3 * usize::from(P::CELLS));
        assert_eq!(devices(monitor.needs_restore()), [0, 1, 2]);
        assert!(matches!(monitor.check_config(), Err(Error::ConfigLost { device: 0 })));
        assert!(matches!(monitor.balance([1]), Err(Error::ConfigLost { device: 0 })));

        monitor.restore().unwrap();
        monitor.check_config().unwrap();
        assert_eq!(chips.device(2).register(Group::ConfigA), written);
        assert_eq!(chips.bleeding_cells(), []);
    }
    every_part!(test);
}

#[test]
fn wait_feeds_the_watchdog() {
    let (chips, mut monitor) = three();
    monitor.balance([4, 40]).unwrap();
    let start = chips.clock().now();
    monitor.wait(seconds(60)).unwrap();
    assert!((seconds(60)..seconds(61)).contains(&(chips.clock().now() - start)));
    monitor.check_config().unwrap();
    assert_eq!(chips.bleeding_cells(), [4, 40]);
}

#[test]
fn a_dead_device_does_not_keep_the_others_from_being_set_up() {
    let (chips, mut monitor) = three();
    chips.link().cut(2);
    let error = monitor.init(config().with_pulled_down(&[Gpio::G1])).unwrap_err();
    assert_eq!((error.kind(), error.device()), (ErrorKind::NoResponse, Some(2)));
    assert_eq!(devices(monitor.needs_restore()), [2]);
    assert_eq!(chips.device(1).pull_downs(), 1);
    assert_eq!(
        monitor.measure_gpio(Gpio::G1).unwrap()[..],
        [Ok(mv(0)), Ok(mv(0)), invalid(2, Reason::NoResponse)]
    );
}

#[test]
fn raw_writes_and_commands_are_part_of_what_is_restored() {
    let (chips, mut monitor) = three();
    monitor
        .write_register(&[Pwm::new(), Pwm::new().with_pwm2(Bits::from_bits(3)), Pwm::new()])
        .unwrap();
    monitor.send(Command::MUTE).unwrap();
    chips.device(1).power_cycle();
    monitor.restore().unwrap();
    assert_eq!(chips.device(1).register(Group::Pwm), [0x3F, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF]);
    assert!(chips.device(1).is_muted());
    assert!(matches!(
        monitor.write_register(&[Pwm::new()]),
        Err(Error::Count(CountError::Length { given: 1, needed: 3 }))
    ));
}

#[test]
fn new_does_no_io_and_writing_needs_init() {
    let (chips, mut monitor) = one();
    assert!(matches!(monitor.balance([0]), Err(Error::NotConfigured)));
    assert!(matches!(monitor.set_gpios(&[]), Err(Error::NotConfigured)));
    assert!(matches!(monitor.restore(), Err(Error::NotConfigured)));
    assert_eq!(chips.link().transactions(), 0);
}

#[test]
fn delays_inside_keep_the_chip_select_times_of_a_long_chain() {
    let violations = |delays_inside| {
        let chips = build(sim::Chain::builder(Variant::Adbms1818, 32));
        let chain = Chain::<part::Adbms1818, 32>::new().with_delays_inside(delays_inside);
        let mut monitor =
            Monitor::new(chips.spi().without_chip_select_times(), chips.delay(), chain);
        monitor.init(config()).unwrap();
        assert_all_right(&monitor.measure_cells().unwrap(), 576);
        chips.violations().len()
    };
    assert_eq!(violations(true), 0);
    assert_ne!(violations(false), 0);
}
