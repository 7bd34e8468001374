//! Switching on simulated multiplexers.

use std::time::Duration;

use bms_sim::analog::Source;
use bms_sim::tmux::{Mux, Pin};
use bms_sim::{Clock, Voltage};
use embedded_hal_mock::eh1::MockError;
use embedded_hal_mock::eh1::digital::{Mock, State, Transaction};
use tmux1208::bms_core::{Capacitance, Resistance};
use tmux1208::{Address, Channel, Error, Pair, Tmux1208, Tmux1209, settling_time};

const SETTLING: Duration = Duration::from_micros(100);

fn level(channel: usize) -> Voltage {
    Voltage::from_millivolts(100 * (channel as i32 + 1))
}

fn chip() -> (Clock, Mux, (Pin, Pin, Pin)) {
    let clock = Clock::new();
    let chip = Mux::tmux1208(&clock);
    chip.set_settling_time(SETTLING);
    (0..8).for_each(|channel| chip.connect(channel, level(channel)));
    let lines = (chip.address_pin(0), chip.address_pin(1), chip.address_pin(2));
    (clock, chip, lines)
}

#[test]
fn the_truth_table() {
    assert_eq!(Channel::S1.levels(), [false; 3]);
    assert_eq!(Channel::S2.levels(), [true, false, false]);
    assert_eq!(Channel::S7.levels(), [false, true, true]);
    assert_eq!(Pair::S3.levels(), [false, true]);
    assert_eq!((Channel::from_index(7), Pair::from_index(4)), (Some(Channel::S8), None));
}

#[test]
fn with_en_no_switch_passes_through_another_channel() {
    let (clock, chip, lines) = chip();
    let mut mux = Tmux1208::new(lines, clock.delay(), SETTLING).with_enable(chip.enable_pin());
    for (from, to) in Channel::ALL.into_iter().flat_map(|from| Channel::ALL.map(|to| (from, to))) {
        mux.select(from).unwrap();
        chip.take_history();
        mux.select(to).unwrap();
        assert_eq!(chip.take_history(), [to.index()]);
        assert_eq!((chip.output().voltage(), mux.selected()), (level(to.index()), Some(to)));
    }
    mux.disable().unwrap();
    assert_eq!((chip.channel(), mux.selected()), (None, None));
}

#[test]
fn without_en_only_the_gray_order_does_not() {
    let (clock, chip, lines) = chip();
    chip.tie_enable_high();
    let mut mux = Tmux1208::new(lines, clock.delay(), SETTLING);
    for (order, switches) in [(Channel::GRAY_ORDER, 8), (Channel::ALL, 14)] {
        chip.take_history();
        order
            .iter()
            .skip(1)
            .chain([&Channel::S1])
            .for_each(|&channel| mux.select(channel).unwrap());
        assert_eq!(chip.take_history().len(), switches);
    }
}

#[test]
fn too_short_a_settling_time_shows_the_previous_channel() {
    let (clock, chip, lines) = chip();
    chip.tie_enable_high();
    clock.advance(SETTLING);
    Tmux1208::new(lines, clock.delay(), SETTLING / 2).select(Channel::S2).unwrap();
    assert_eq!(chip.output().voltage(), level(0));
}

#[test]
fn a_tmux1209_switches_both_banks() {
    let clock = Clock::new();
    let chip = Mux::tmux1209(&clock);
    for channel in 0..4 {
        chip.connect(channel, level(channel));
        chip.connect_b(channel, level(channel + 4));
    }
    let lines = (chip.address_pin(0), chip.address_pin(1));
    let mut mux = Tmux1209::new(lines, clock.delay(), SETTLING).with_enable(chip.enable_pin());
    for (index, pair) in Pair::ALL.into_iter().enumerate() {
        mux.select(pair).unwrap();
        assert_eq!(
            (chip.output().voltage(), chip.output_b().voltage()),
            (level(index), level(index + 4))
        );
    }
}

#[test]
fn a_failed_address_leaves_the_multiplexer_off() {
    let (clock, chip, _) = chip();
    chip.tie_enable_high();
    let broken = Transaction::set(State::High).with_error(MockError::Io(std::io::ErrorKind::Other));
    let mut pin = Mock::new(&[broken]);
    let lines = (pin.clone(), pin.clone(), pin.clone());
    let mut mux = Tmux1208::new(lines, clock.delay(), SETTLING).with_enable(chip.enable_pin());
    assert!(matches!(mux.select(Channel::S2), Err(Error::Address(_))));
    assert_eq!((chip.channel(), mux.selected()), (None, None));
    pin.done();
}

#[test]
fn the_settling_time_covers_the_exponential() {
    for (ohms, picofarads) in [(5_000, 15), (5_000, 10_000), (100, 1_000_000)] {
        let (source, load) =
            (Resistance::from_ohms(ohms), Capacitance::from_picofarads(picofarads));
        let time =
            settling_time(source, load, Voltage::from_volts(5), Voltage::from_microvolts(100));
        let exact = (ohms + 105) as f64 * (picofarads + 85) as f64 * 1e-12 * 50_000f64.ln();
        assert!((exact..exact * 1.07).contains(&time.as_secs_f64()));
    }
}

#[cfg(feature = "async")]
#[test]
fn the_async_driver_switches_too() {
    let (clock, chip, lines) = chip();
    let mut mux = tmux1208::asynch::Tmux1208::new(lines, clock.delay(), SETTLING)
        .with_enable(chip.enable_pin());
    embassy_futures::block_on(mux.select(Channel::S6)).unwrap();
    assert_eq!(chip.output().voltage(), level(5));
}
