//! An LTC6820 before an ADBMS1818, whose GPIOs address a TMUX1208 and measure its output.

use std::time::Duration;

use adbms1818::{Chain, Config, Gpio, PinState, part};
use bms_core::Voltage;
use bms_sim::fault::Fault;
use bms_sim::ltc681x::{self as sim, Variant};
use bms_sim::{Clock, Delay, tmux::Mux};
use ltc6820::{Link, Ltc6820};
use tmux1208::Channel;

use super::IS_ASYNC;
use super::adbms1818_driver::Adbms1818;
use super::hal::spi::SpiDevice;
use super::tmux1208_driver::{AddressLines, Tmux1208};
use crate::harness::{self, Adapter, Judge, Rig, Wire, common_faults, upsets};

harness::operations! { ALL: Cells Select; }

const ADDRESS: [Gpio<part::Adbms1818>; 3] = [Gpio::G3, Gpio::G4, Gpio::G5];

fn level(channel: Channel) -> Voltage {
    Voltage::from_millivolts(500 + 250 * channel.index() as i32)
}

struct Lines<S: SpiDevice>(Adbms1818<S, Delay, 1>);

impl<S: SpiDevice> AddressLines<3> for Lines<S> {
    type Error = adbms1818::Error<S::Error>;

    flavoured! {
        fn set_levels(&mut self, levels: [bool; 3]) -> Result<(), Self::Error> {
            call!(self.0.set_gpios(&[0, 1, 2].map(|line| (ADDRESS[line], PinState::from(levels[line])))))
        }
    }
}

struct Bench<S: SpiDevice> {
    chips: sim::Chain,
    chip: Mux,
    mux: Tmux1208<Lines<S>, Delay, bms_sim::tmux::Pin>,
    delays_inside: bool,
}

impl<S: SpiDevice> Bench<S> {
    async fn new(bridge: impl Fn(&sim::Chain) -> S, delays_inside: bool) -> Self {
        let chips = sim::Chain::builder(Variant::Adbms1818, 1).ltc6820().build();
        let chip = Mux::tmux1208(chips.clock());
        Channel::ALL.into_iter().for_each(|channel| chip.connect(channel.index(), level(channel)));
        chips.device(0).connect_gpio(1, chip.output());
        let device = chips.device(0);
        (3..=5).for_each(|gpio| device.connect_gpio(gpio, Voltage::from_millivolts(5_000)));
        device.drive_mux(&chip, &[3, 4, 5], None);
        let mut monitor = Adbms1818::new(bridge(&chips), chips.delay(), Chain::new());
        call!(monitor.init(Config::new())).unwrap();
        let mux = Tmux1208::new(Lines(monitor), chips.delay(), Duration::from_millis(1));
        let mut mux = mux.with_enable(chip.enable_pin());
        call!(mux.select(Channel::S2)).unwrap();
        // The bridge idles.
        chips.clock().advance(Duration::from_millis(10));
        chip.take_history();
        Self { chips, chip, mux, delays_inside }
    }
}

impl<S: SpiDevice> Rig for Bench<S> {
    type Operation = Op;

    fn wire(&self) -> (Wire, &Clock) {
        (Wire::Spi(self.chips.link().clone()), self.chips.clock())
    }

    fn cases(&self) -> u64 {
        500
    }

    fn faults(&self) -> Vec<Fault> {
        common_faults(&[3, 13, 45])
    }

    fn suits(&self, _: Op, adapter: Adapter) -> bool {
        adapter != Adapter::NoDelays || !self.delays_inside
    }

    fn absorbs(&self, _: Op, fault: Fault) -> bool {
        !upsets(fault) && !matches!(fault, Fault::ErrorBefore | Fault::ErrorAfter)
    }

    async fn run(&mut self, op: Op, judge: &Judge) {
        if op == Cells {
            if let Some(cells) = judge.ok(call!(self.mux.lines().0.measure_cells())) {
                let pairs = cells.iter().zip(self.chips.pack().cells());
                pairs.for_each(|(cell, truth)| judge.reading(cell, truth.voltage()));
            }
        } else if judge.ok(call!(self.mux.select(Channel::S5))).is_none() {
            assert_eq!((self.mux.selected(), self.chip.channel()), (None, None));
        } else if let Some(read) = judge.ok(call!(self.mux.lines().0.measure_gpio(Gpio::G1))) {
            // A reset moves the address, so the monitor has to mark what it then measures.
            judge.reading(read[0], level(Channel::S5));
        }
    }

    async fn recover(&mut self, _: Op, judge: &Judge) {
        if self.mux.selected().is_some() && !judge.is_upset() {
            assert_eq!(self.mux.selected().map(Channel::index), self.chip.channel());
        }
        if call!(self.mux.lines().0.check_config()).is_err() {
            assert!(judge.is_upset() || judge.is_lossy());
            call!(self.mux.lines().0.restore()).unwrap();
        }
        call!(self.mux.select(Channel::S7)).unwrap();
        let read = call!(self.mux.lines().0.measure_gpio(Gpio::G1)).unwrap();
        assert_eq!(read[0], Ok(level(Channel::S7)));
        let is_asked = |channel: &usize| [4, 6].contains(channel);
        assert!(judge.is_upset() || self.chip.take_history().iter().all(is_asked));
    }
}

#[test]
fn on_a_bus() {
    let bridge = |chips: &sim::Chain| {
        let (bus, chip_select) = chips.raw_bus();
        Ltc6820::new(bus, chip_select, chips.delay(), Link::monitors(1))
    };
    harness::sweep(ALL, IS_ASYNC, async |_, _| Bench::new(bridge, false).await);
}

fn on_a_device(delays_inside: bool) {
    let bridge = |chips: &sim::Chain| {
        Ltc6820::wrap(chips.spi(), chips.delay(), Link::monitors(1))
            .with_delays_inside(delays_inside)
    };
    harness::sweep(ALL, IS_ASYNC, async |_, _| Bench::new(bridge, delays_inside).await);
}

#[test]
fn on_a_device_without_delays() {
    on_a_device(false);
}

#[test]
fn on_a_device_with_delays() {
    on_a_device(true);
}
