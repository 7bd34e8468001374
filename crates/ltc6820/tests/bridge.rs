//! The bridge in front of simulated monitors, and its exact calls on a mock.

use std::time::Duration;

use bms_sim::fault::{Adapter, Fault};
use bms_sim::isospi::End;
use bms_sim::ltc681x::{Chain, Variant};
use embedded_hal::spi::{Error as _, ErrorKind, Operation, SpiDevice};
use embedded_hal_mock::eh1::delay::{CheckedDelay, Transaction as Wait};
use embedded_hal_mock::eh1::digital::{self, State};
use embedded_hal_mock::eh1::{MockError, spi};
use ltc6820::{Error, Link, Ltc6820, SlaveSpeed};

const RDCFGA: [u8; 4] = [0x00, 0x02, 0x2B, 0x0A];
const RESET_CONFIG: [u8; 8] = [0xF8, 0, 0, 0, 0, 0, 0xBE, 0xE2];

fn chain(devices: usize) -> Chain {
    Chain::builder(Variant::Adbms1818, devices).ltc6820().build()
}

/// Lets the bridge idle, wakes only the monitors, and says whether a read gets through.
fn reads_after_a_pause(chips: &Chain, spi: &mut impl SpiDevice) -> bool {
    chips.clock().advance(Duration::from_millis(10));
    chips.wake();
    let mut block = [0; 8];
    spi.transaction(&mut [Operation::Write(&RDCFGA), Operation::Read(&mut block)]).unwrap();
    block == RESET_CONFIG
}

#[test]
fn the_first_frame_after_a_pause_needs_the_bridge_woken() {
    let (chips, link) = (chain(1), Link::monitors(1));
    assert!(!reads_after_a_pause(&chips, &mut chips.spi()));
    let (bus, chip_select) = chips.raw_bus();
    assert!(reads_after_a_pause(&chips, &mut Ltc6820::new(bus, chip_select, chips.delay(), link)));
    for delays_inside in [false, true] {
        let mut bridge =
            Ltc6820::wrap(chips.spi(), chips.delay(), link).with_delays_inside(delays_inside);
        assert!(reads_after_a_pause(&chips, &mut bridge));
    }
}

#[test]
fn a_long_chain_on_a_long_cable_gets_its_times() {
    let link = Link::monitors(32).with_cable(100).unwrap();
    let chips = Chain::builder(Variant::Adbms1818, 32).ltc6820().cable_length(100).build();
    chips.link().set_rate(link.max_clock_hz());
    chips.link().set_adapter(Adapter::spidev());
    let (bus, chip_select) = chips.raw_bus();
    let mut on_bus = Ltc6820::new(bus, chip_select, chips.delay(), link);
    let bare = chips.spi().without_chip_select_times();
    let mut wrapped = Ltc6820::wrap(bare, chips.delay(), link).with_delays_inside(true);
    chips.wake();
    (0..3).for_each(|_| on_bus.write(&RDCFGA).unwrap());
    (0..3).for_each(|_| wrapped.write(&RDCFGA).unwrap());
    assert_eq!((chips.violations(), chips.device(31).commands()), (vec![], 6));

    wrapped.release().0.write(&RDCFGA).unwrap();
    assert_ne!(chips.violations(), []);
}

#[test]
fn en_saves_the_wake_up_once_the_bridge_is_ready() {
    let chips = chain(1);
    let enable = chips.link().enable_pin(End::Bottom);
    let mut bridge =
        Ltc6820::wrap(chips.spi(), chips.delay(), Link::monitors(1)).with_enable(enable);
    for (high, transactions) in [(true, [2, 1]), (false, [2, 2])] {
        bridge.set_enabled(high).unwrap();
        for expected in transactions {
            let before = chips.link().transactions();
            assert!(reads_after_a_pause(&chips, &mut bridge));
            assert_eq!(chips.link().transactions() - before, expected);
        }
    }
}

#[test]
fn a_second_bridge_gets_a_pulse_of_its_own() {
    let bus = spi::Mock::new(&[
        spi::Transaction::flush(),
        spi::Transaction::flush(),
        spi::Transaction::write_vec(vec![7]),
        spi::Transaction::flush(),
    ]);
    let levels = [State::High, State::Low, State::High, State::Low, State::High];
    let pin = digital::Mock::new(&levels.map(digital::Transaction::set));
    // Hold and gap; then twice wake-up with set-up, hold and gap, with 2 × tREADY between. Each
    // wake-up has 31 µs more for a coarse timer.
    let waits = [500, 2_000, 40_000, 500, 2_000, 47_000, 40_000, 500, 2_000];
    let delay = CheckedDelay::new(&waits.map(Wait::delay_ns));
    let mut bridge = Ltc6820::new(bus, pin, delay, Link::slave(SlaveSpeed::Mhz2));
    bridge.write(&[7]).unwrap();
    let (mut bus, mut pin, mut delay, _) = bridge.release();
    bus.done();
    pin.done();
    delay.done();
}

#[test]
fn failures_are_told_apart_and_the_next_frame_works() {
    let chips = chain(1);
    let (bus, chip_select) = chips.raw_bus();
    let mut bridge = Ltc6820::new(bus, chip_select, chips.delay(), Link::monitors(1));
    chips.link().inject_after(0, Fault::ErrorBefore);
    assert!(matches!(bridge.write(&RDCFGA), Err(Error::Bus(_))));
    assert!(reads_after_a_pause(&chips, &mut bridge));

    let broken =
        digital::Transaction::set(State::High).with_error(MockError::Io(std::io::ErrorKind::Other));
    let mut pin = digital::Mock::new(&[broken]);
    let mut bridge = Ltc6820::new(chips.raw_bus().0, pin.clone(), chips.delay(), Link::monitors(1));
    assert_eq!(bridge.write(&RDCFGA).unwrap_err().kind(), ErrorKind::ChipSelectFault);
    pin.done();

    let mut wrapped =
        Ltc6820::wrap(chips.spi(), chips.delay(), Link::monitors(1)).with_delays_inside(true);
    let mut operations = [const { Operation::Write(&[0xFF]) }; 15];
    wrapped.transaction(&mut operations[..14]).unwrap();
    assert!(matches!(wrapped.transaction(&mut operations), Err(Error::TooManyOperations)));
}

#[cfg(feature = "async")]
#[test]
fn a_dropped_transaction_does_not_run_into_the_next() {
    use std::pin::pin;
    use std::task::{Context, Waker};

    for polls in 1..20 {
        let chips = chain(1);
        let (bus, chip_select) = chips.raw_bus();
        let mut bridge = Ltc6820::new(bus, chip_select, chips.delay(), Link::monitors(1));
        chips.wake();
        chips.clock().set_yielding(true);
        {
            let mut future =
                pin!(embedded_hal_async::spi::SpiDevice::write(&mut bridge, &RDCFGA[..2]));
            let _ = (0..polls)
                .any(|_| future.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_ready());
        }
        let mut block = [0; 8];
        let operations = &mut [Operation::Write(&RDCFGA), Operation::Read(&mut block)];
        embassy_futures::block_on(embedded_hal_async::spi::SpiDevice::transaction(
            &mut bridge,
            operations,
        ))
        .unwrap();
        assert_eq!(block, RESET_CONFIG, "after {polls} polls");
    }
}
