//! The host's I2C bus, with a target that notes what it sees.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use bms_sim::fault::{Fault, Line};
use bms_sim::i2c::{Adapter, Bus, Cause, Target};
use bms_sim::peripheral::I2cPeripheral;
use bms_sim::{Clock, ViolationKind};
use embedded_hal::i2c::Operation::{Read, Write};
use embedded_hal::i2c::{Error, ErrorKind, I2c, NoAcknowledgeSource};

/// Refuses the byte 0xEE, and answers with 0xA0, 0xA1 and so on.
#[derive(Clone)]
struct Probe {
    address: u8,
    next: u8,
    stretch: Duration,
    seen: Rc<RefCell<Vec<String>>>,
}

impl Probe {
    fn attach(bus: &Bus, address: u8, stretch: Duration) -> Self {
        let probe = Self { address, next: 0, stretch, seen: Rc::default() };
        bus.attach(probe.clone());
        probe
    }

    fn note(&self, event: &str) {
        self.seen.borrow_mut().push(event.into());
    }

    fn take(&self) -> String {
        self.seen.take().join(" ")
    }
}

impl I2cPeripheral for Probe {
    fn start(&mut self, address: u8, read: bool) -> bool {
        self.next = 0xA0;
        if address == self.address {
            self.note(if read { "R" } else { "W" });
        }
        address == self.address
    }

    fn write(&mut self, byte: u8) -> bool {
        self.note(&format!("{byte:02X}"));
        byte != 0xEE
    }

    fn read(&mut self) -> u8 {
        self.next += 1;
        self.next - 1
    }

    fn stop(&mut self) {
        self.note("P");
    }
}

impl Target for Probe {
    fn stretch(&mut self) -> Duration {
        self.stretch
    }

    fn power_cycle(&mut self) {
        self.note("reset");
    }
}

fn setup(adapter: Adapter) -> (Bus, Probe) {
    let bus = Bus::new(&Clock::new());
    bus.set_adapter(adapter);
    let probe = Probe::attach(&bus, 0x08, Duration::ZERO);
    (bus, probe)
}

fn exchange(bus: &Bus) -> Result<[u8; 2], Cause> {
    let mut data = [0; 2];
    bus.i2c().write_read(0x08, &[0x12], &mut data).map(|()| data).map_err(|error| error.cause())
}

fn micros(count: u64) -> Duration {
    Duration::from_micros(count)
}

#[test]
fn time_and_counters_follow_the_bits() {
    let (bus, probe) = setup(Adapter::ideal());
    bus.set_recording(true);
    assert_eq!(exchange(&bus), Ok([0xA0, 0xA1]));
    assert_eq!(probe.take(), "W 12 R P");
    // Five bytes of nine periods, two STARTs and a STOP.
    assert_eq!((bus.transactions(), bus.bytes(), bus.bus_time()), (1, 5, micros(480)));
    assert_eq!(bus.take_frames()[0].messages, [vec![0x10, 0x12], vec![0x11, 0xA0, 0xA1]]);

    bus.set_rate(400_000);
    exchange(&bus).unwrap();
    assert_eq!((bus.clock().now(), bus.violations()), (micros(600), vec![]));
    bus.set_rate(2_000_000);
    exchange(&bus).unwrap();
    let [violation] = bus.take_violations()[..] else { panic!("expected one violation") };
    assert_eq!((violation.kind, violation.device), (ViolationKind::ClockTooFast, Some(0)));
}

#[test]
fn only_the_addressed_target_takes_part() {
    let (bus, first) = setup(Adapter::ideal());
    let second = Probe::attach(&bus, 0x18, Duration::ZERO);
    bus.i2c().write(0x18, &[1]).unwrap();
    assert_eq!((first.take(), second.take()), ("".into(), "W 01 P".into()));
    assert_eq!(bus.i2c().write(0x88, &[1]).unwrap_err().cause(), Cause::InvalidAddress);

    bus.inject_after(0, Fault::LostFrom { device: 1 });
    bus.inject_after(1, Fault::LostFrom { device: 1 });
    assert!(exchange(&bus).is_ok());
    assert!(bus.i2c().write(0x18, &[1]).is_err());
    bus.cut(0);
    assert_eq!(exchange(&bus), Err(Cause::AddressNack));
    assert!(bus.i2c().write(0x18, &[1]).is_ok());
}

#[test]
fn each_fault_strikes_its_own_transaction() {
    let good = Ok([0xA0, 0xA1]);
    for (fault, result, seen, time) in [
        (Fault::FlipMosi { bit: 8 }, good, "W 92 R P", 480),
        (Fault::FlipMosi { bit: 0 }, Err(Cause::AddressNack), "", 110),
        (Fault::FlipMosi { bit: 7 }, Err(Cause::DataNack), "R P", 200),
        (Fault::FlipMosi { bit: 23 }, Ok([0xFF, 0xFF]), "W 12 W FF FF P", 480),
        (Fault::FlipMosi { bit: 24 }, good, "W 12 R P", 480),
        (Fault::FlipMiso { bit: 39 }, Ok([0xA0, 0xA0]), "W 12 R P", 480),
        (Fault::FlipMiso { bit: 8 }, good, "W 12 R P", 480),
        (Fault::LostFrame, Err(Cause::AddressNack), "", 110),
        (Fault::ErrorBefore, Err(Cause::Injected), "", 0),
        (Fault::ErrorAfter, Err(Cause::Injected), "W 12 R P", 480),
        (Fault::Stall(micros(1_000)), good, "W 12 R P", 1_480),
        (Fault::StallInside { byte: 4, time: micros(20) }, good, "W 12 R P", 500),
        (Fault::Reset { device: 0 }, good, "reset W 12 R P", 480),
    ] {
        let (bus, probe) = setup(Adapter::ideal());
        bus.inject(1, fault);
        assert_eq!((exchange(&bus), probe.take()), (good, "W 12 R P".into()));
        assert_eq!((exchange(&bus), probe.take()), (result, seen.into()), "{fault:?}");
        assert_eq!(bus.clock().now(), micros(480 + time), "{fault:?}");
        assert_eq!((exchange(&bus), bus.pending_faults()), (good, 0));
    }
}

#[test]
fn hooks_and_lasting_faults_hold_until_cleared() {
    let (bus, _) = setup(Adapter::ideal());
    let handle = bus.clone();
    bus.hook_after(1, move || handle.set_miso(Line::StuckLow));
    bus.hook_after(4, || panic!("this hook was cleared"));
    assert_eq!(bus.pending_faults(), 2);
    assert_eq!([exchange(&bus), exchange(&bus)], [Ok([0xA0, 0xA1]), Ok([0, 0])]);
    bus.set_mosi(Line::StuckHigh);
    assert_eq!(exchange(&bus), Err(Cause::AddressNack));
    bus.set_failing(true);
    assert_eq!(exchange(&bus), Err(Cause::Injected));
    bus.clear_faults();
    assert_eq!(exchange(&bus), Ok([0xA0, 0xA1]));
}

#[test]
fn a_stretch_takes_time_or_loses_the_message() {
    let bus = Bus::new(&Clock::new());
    Probe::attach(&bus, 0x08, micros(100));
    assert_eq!((exchange(&bus), bus.bus_time()), (Ok([0xA0, 0xA1]), micros(980)));

    bus.set_adapter(Adapter::ft232h());
    assert_eq!(exchange(&bus), Err(Cause::DataNack));
    let mut byte = [0];
    bus.i2c().read(0x08, &mut byte).unwrap();
    assert_eq!((byte, bus.violations()[0].kind), ([0xFF], ViolationKind::StretchIgnored));
}

#[test]
fn adapters_join_and_separate_messages_differently() {
    for (adapter, seen) in [
        (Adapter::ideal(), "W 01 02 R P"),
        (Adapter::mcp2221_hal(), "W 01 02 R P"),
        (Adapter::i2c_dev(), "W 01 W 02 R P"),
        (Adapter::dln2(), "W 01 P W 02 P R P"),
        (Adapter::cp2112(), ""),
        (Adapter::mcp2221(), ""),
    ] {
        let (bus, probe) = setup(adapter);
        let result = bus.i2c().transaction(0x08, &mut [Write(&[1]), Write(&[2]), Read(&mut [0])]);
        let refusal = seen.is_empty().then_some(Cause::UnsupportedShape);
        assert_eq!((result.err().map(|error| error.cause()), probe.take()), (refusal, seen.into()));
    }
    let (bus, _) = setup(Adapter::mcp2221_hal());
    let result = bus.i2c().transaction(0x08, &mut [Read(&mut [0]), Write(&[1])]);
    assert_eq!(result.unwrap_err().cause(), Cause::UnsupportedShape);
}

#[test]
fn adapters_limit_lengths() {
    let (long, empty) = (Some(Cause::MessageTooLong), Some(Cause::EmptyMessage));
    for (adapter, write, read, refusal) in [
        (Adapter::cp2112(), 61, None, None),
        (Adapter::cp2112(), 62, None, long),
        (Adapter::cp2112(), 16, Some(512), None),
        (Adapter::cp2112(), 17, Some(1), long),
        (Adapter::cp2112(), 1, Some(513), long),
        (Adapter::ft260(), 3, Some(1), long),
        (Adapter::tiny_usb(), 0, None, None),
        (Adapter::tiny_usb(), 1, Some(0), empty),
        (Adapter::strictest(), 0, None, empty),
        (Adapter::strictest(), 2, Some(256), None),
        (Adapter::strictest(), 2, Some(257), long),
    ] {
        // With nobody at the address, a transaction that is admitted ends at its first byte.
        let (bus, _) = setup(adapter);
        let result = match read {
            Some(read) => bus.i2c().write_read(0x09, &vec![0; write], &mut vec![0; read]),
            None => bus.i2c().write(0x09, &vec![0; write]),
        };
        let expected = (refusal.unwrap_or(Cause::AddressNack), u64::from(refusal.is_none()));
        assert_eq!((result.unwrap_err().cause(), bus.bytes()), expected, "{write}, {read:?}");
    }
}

#[test]
fn adapters_report_a_nack_differently() {
    let address = ErrorKind::NoAcknowledge(NoAcknowledgeSource::Address);
    let data = ErrorKind::NoAcknowledge(NoAcknowledgeSource::Data);
    for (adapter, absent, refused, seen) in [
        (Adapter::ideal(), address, Some(data), "W EE P"),
        (Adapter::mcp2221(), address, Some(address), "W EE P"),
        (Adapter::raspberry_pi(), ErrorKind::Other, Some(ErrorKind::Other), "W EE P"),
        (Adapter::strictest(), ErrorKind::Other, Some(ErrorKind::Bus), "W EE P"),
        (Adapter::tiny_usb(), address, None, "W EE 01 P"),
        (Adapter::ft232h(), address, Some(data), "W EE"),
    ] {
        let (bus, probe) = setup(adapter);
        assert_eq!(bus.i2c().write(0x09, &[1]).unwrap_err().kind(), absent);
        assert_eq!(bus.i2c().write(0x08, &[0xEE, 1]).err().map(|error| error.kind()), refused);
        assert_eq!(probe.take(), seen);
    }
}

#[test]
fn gaps_are_bounded_and_repeatable() {
    let run = |adapter| {
        let (bus, _) = setup(adapter);
        (0..20).for_each(|_| assert!(exchange(&bus).is_ok()));
        (bus.clock().now() - bus.bus_time(), bus.bus_time() - micros(20 * 480))
    };
    let gaps = |seed| Adapter::ideal().gaps(seed, 2, micros(100));
    let (between, inside) = run(gaps(1));
    assert!(!between.is_zero() && between <= micros(2_000) && inside.is_zero());
    assert_eq!(run(gaps(1)).0, between);
    assert_ne!(run(gaps(2)).0, between);

    let (between, inside) = run(Adapter::ideal().gaps_inside(1, 2, micros(100)));
    assert!(between.is_zero() && !inside.is_zero() && inside <= micros(10_000));
    assert_eq!(run(Adapter::mcp2221()).1, micros(40_000));
}

#[cfg(feature = "async")]
#[test]
fn a_yielding_transaction_can_be_dropped_before_or_after_its_effect() {
    use std::task::{Context, Waker};

    for (polls, ends, seen) in [(1, false, ""), (2, false, "W 01 P"), (3, true, "W 01 P")] {
        let (bus, probe) = setup(Adapter::ideal());
        bus.clock().set_yielding(true);
        let mut i2c = bus.i2c();
        let mut future = std::pin::pin!(embedded_hal_async::i2c::I2c::write(&mut i2c, 0x08, &[1]));
        let mut context = Context::from_waker(Waker::noop());
        let ended = (0..polls).any(|_| future.as_mut().poll(&mut context).is_ready());
        assert_eq!((ended, probe.take()), (ends, seen.into()));
    }
}

#[test]
fn sda_stuck_low_acknowledges_everything_and_reaches_nobody() {
    let bus = Bus::new(&Clock::new());
    let probe = Probe::attach(&bus, 0x08, Duration::ZERO);
    bus.set_sda(Line::StuckLow);
    for address in [0x08, 0x55] {
        let mut read = [0xAA; 2];
        bus.i2c().write_read(address, &[0xEE], &mut read).unwrap();
        assert_eq!(read, [0, 0]);
    }
    assert_eq!(probe.take(), "");
    // Twice five bytes of nine clocks, two STARTs and a STOP, at 100 kHz.
    assert_eq!(bus.clock().now(), Duration::from_micros(2 * 480));

    bus.set_sda(Line::StuckHigh);
    assert_eq!(bus.i2c().write(0x08, &[1]).unwrap_err().cause(), Cause::AddressNack);
    assert_eq!(probe.take(), "");

    bus.clear_faults();
    bus.i2c().write(0x08, &[1]).unwrap();
    assert_eq!(probe.take(), "W 01 P");
}

#[test]
fn random_sda_gives_random_acknowledges_and_bytes() {
    let run = |seed| {
        let bus = Bus::new(&Clock::new());
        bus.set_sda(Line::Random { seed });
        let read = |_| {
            let mut byte = [0];
            bus.i2c().read(0x08, &mut byte).ok().map(|()| byte[0])
        };
        (0..200).map(read).collect::<Vec<_>>()
    };
    let bytes: Vec<u8> = run(1).into_iter().flatten().collect();
    assert!((70..130).contains(&bytes.len()));
    assert!(bytes.iter().any(|&byte| byte != bytes[0]));
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
}

#[test]
fn bit_errors_hit_both_directions() {
    let bus = Bus::new(&Clock::new());
    // With every bit inverted, a write to 0x08 arrives as a read of 0x77.
    let probe = Probe::attach(&bus, 0x77, Duration::ZERO);
    bus.set_bit_error_rate(1.0, 0);
    let mut read = [0];
    bus.i2c().read(0x08, &mut read).unwrap();
    assert_eq!((probe.take().as_str(), read, bus.flipped_bits()), ("W FF P", [0x00], 16));

    bus.clear_faults();
    bus.i2c().read(0x77, &mut read).unwrap();
    assert_eq!((read, bus.flipped_bits()), ([0xA0], 16));
}

#[test]
fn a_ram_only_adapter_refuses_constants() {
    static IN_FLASH: [u8; 1] = [1];
    let bus = Bus::new(&Clock::new());
    let probe = Probe::attach(&bus, 0x08, Duration::ZERO);
    bus.set_adapter(Adapter::ideal().ram_only());
    assert_eq!(bus.i2c().write(0x08, &IN_FLASH).unwrap_err().cause(), Cause::BufferNotInRam);
    let copy = IN_FLASH;
    bus.i2c().write(0x08, &copy).unwrap();
    bus.i2c().write(0x08, &[]).unwrap();
    assert_eq!(probe.take(), "W 01 P W P");
}
