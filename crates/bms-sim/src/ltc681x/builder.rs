//! The description of a chain before it is built.

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::time::Duration;

use super::chip::{Chip, Spec};
use super::{Bleed, Chain, Dten, ResetRules, Timing, Variant, timing};
use crate::cell::Pack;
use crate::clock::nanos;
use crate::isospi::{Link, Network, Setup, Timeouts, Topology};
use crate::violation::ViolationLog;
use crate::{Capacitance, Clock, index};

/// Describes a [`Chain`]; start with [`Chain::builder`].
///
/// ```
/// use bms_sim::ltc681x::{Chain, Dten, Variant};
///
/// // Three devices behind an LTC6820, with 14 cells on each.
/// let chain =
///     Chain::builder(Variant::Ltc6813, 3).ltc6820().inputs(0x3FFF).dten(Dten::High).build();
/// assert_eq!(chain.pack().cells().len(), 42);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    variant: Variant,
    inputs: Vec<u32>,
    addresses: Vec<u8>,
    clock: Option<Clock>,
    bridge: bool,
    cable_metres: u32,
    timing: Timing,
    timeouts: Timeouts,
    rules: ResetRules,
    wake_time: Option<Duration>,
    filter: Capacitance,
    bleed: Bleed,
    dten: Dten,
}

impl Builder {
    #[track_caller]
    pub(super) fn new(variant: Variant, devices: usize) -> Self {
        assert!(devices > 0, "a chain has at least one device");
        assert!(devices <= 16 || !variant.is_addressed(), "there are only 16 addresses");
        Self {
            variant,
            inputs: alloc::vec![variant.input_mask(); devices],
            addresses: (0..devices).map(|device| device as u8).collect(),
            clock: None,
            bridge: false,
            cable_metres: 1,
            timing: Timing::default(),
            timeouts: Timeouts::default(),
            rules: variant.reset_rules(),
            wake_time: None,
            filter: Capacitance::from_nanofarads(10),
            bleed: Bleed::default(),
            dten: Dten::default(),
        }
    }

    /// Runs on an existing clock instead of a new one.
    pub fn clock(self, clock: &Clock) -> Self {
        Self { clock: Some(clock.clone()), ..self }
    }

    /// Puts an LTC6820 between the host and device 0, which is otherwise on plain SPI.
    pub fn ltc6820(self) -> Self {
        Self { bridge: true, ..self }
    }

    /// Sets the length of the longest cable. Beyond 10 m the clock has to be slower than 1 MHz.
    pub fn cable_length(self, metres: u32) -> Self {
        Self { cable_metres: metres, ..self }
    }

    /// Sets which inputs of every device have a cell; bit 0 is input 1. The others read 0 V.
    /// By default all have one.
    ///
    /// # Panics
    ///
    /// If the mask names an input that the part lacks.
    #[track_caller]
    pub fn inputs(mut self, mask: u32) -> Self {
        self.check_mask(mask);
        self.inputs.fill(mask);
        self
    }

    /// The same as [`inputs`](Self::inputs) for one device.
    ///
    /// # Panics
    ///
    /// If there is no such device, or the mask names an input that the part lacks.
    #[track_caller]
    pub fn device_inputs(mut self, device: usize, mask: u32) -> Self {
        self.check_mask(mask);
        let device = index::from_zero("device", device, self.inputs.len());
        self.inputs[device] = mask;
        self
    }

    /// Sets the address pins of each device. By default device k has address k.
    ///
    /// # Panics
    ///
    /// Unless the part is addressed and there is one address, up to 15, for each device.
    #[track_caller]
    pub fn addresses(self, addresses: &[u8]) -> Self {
        assert!(self.variant.is_addressed(), "{:?} has no address pins", self.variant);
        assert!(
            addresses.len() == self.inputs.len() && addresses.iter().all(|&address| address < 16),
            "give one address from 0 to 15 for each device"
        );
        Self { addresses: addresses.into(), ..self }
    }

    /// Chooses how long conversions and start-ups take. The default is [`Timing::Maximum`].
    pub fn timing(self, timing: Timing) -> Self {
        Self { timing, ..self }
    }

    /// Chooses how soon ports idle and cores sleep. The default is [`Timeouts::Shortest`].
    pub fn timeouts(self, timeouts: Timeouts) -> Self {
        Self { timeouts, ..self }
    }

    /// Chooses other reset rules than those of the part's own datasheet.
    pub fn reset_rules(self, rules: ResetRules) -> Self {
        Self { rules, ..self }
    }

    /// Sets the wake-up time from SLEEP, for a board whose regulator is slower than tWAKE.
    pub fn wake_time(self, time: Duration) -> Self {
        Self { wake_time: Some(time), ..self }
    }

    /// Sets the capacitance on each cell pin, 10 nF by default. An open wire shows after
    /// 1 + ⌈C / 10 nF⌉ runs of ADOW in one direction, or after two in the 26 Hz mode.
    pub fn filter_capacitance(self, filter: Capacitance) -> Self {
        Self { filter, ..self }
    }

    /// Sets the balancing circuit of every device.
    pub fn bleed(self, bleed: Bleed) -> Self {
        Self { bleed, ..self }
    }

    /// Wires the DTEN pin of every device. The default is [`Dten::Low`].
    ///
    /// # Panics
    ///
    /// If it is to follow a GPIO that the part lacks.
    #[track_caller]
    pub fn dten(self, dten: Dten) -> Self {
        if dten == Dten::Gpio9 {
            index::from_one("GPIO", 9, self.variant.gpios());
        }
        Self { dten, ..self }
    }

    /// Builds the chain, asleep.
    pub fn build(self) -> Chain {
        let variant = self.variant;
        let clock = self.clock.unwrap_or_default();
        let violations = ViolationLog::default();
        let cells = |masks: &[u32]| masks.iter().map(|mask| mask.count_ones() as usize).sum();
        let pack = Pack::new(&clock, cells(&self.inputs));

        let chips = self.inputs.iter().enumerate().map(|(index, &inputs)| {
            let mut chip = Chip::new(Spec {
                clock: clock.clone(),
                violations: violations.clone(),
                pack: pack.clone(),
                variant,
                rules: self.rules,
                timing: self.timing,
                sleep_time: self.timeouts.pick(timing::T_SLEEP),
                wake_time: self.wake_time.map_or(self.timing.wake(variant), nanos),
                filter: self.filter,
                index,
                address: self.addresses[index],
                inputs,
                first_cell: cells(&self.inputs[..index]),
            });
            chip.set_bleed(self.bleed);
            chip.pins.dten = self.dten;
            chip
        });
        let topology =
            if variant.is_addressed() { Topology::Parallel } else { Topology::DaisyChain };
        let idle_time = self.timeouts.pick(timing::T_IDLE);
        let network =
            Network::new(&clock, &violations, chips.collect(), topology, self.bridge, idle_time);
        let network = Rc::new(RefCell::new(network));

        let limits = timing::limits(variant, self.inputs.len(), self.bridge, self.cable_metres);
        let setup = Setup { limits, timeouts: self.timeouts, bridge: self.bridge };
        let link = Link::new(&clock, &violations, &network, setup);
        Chain { variant, clock, pack, link, violations, network }
    }

    #[track_caller]
    fn check_mask(&self, mask: u32) {
        let (variant, inputs) = (self.variant, self.variant.inputs());
        assert!(mask >> inputs == 0, "mask {mask:#x} is too wide: {variant:?} has {inputs} inputs");
    }
}
