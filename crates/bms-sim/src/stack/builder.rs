//! What every `Builder` holds and does.

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::time::Duration;

use super::{Bleed, Site, Stack, T_IDLE, T_SLEEP, Timing};
use crate::Clock;
use crate::cell::Pack;
use crate::clock::{Nanos, nanos};
use crate::isospi::{Limits, Link, Network, Node, Setup, Timeouts, Topology};
use crate::violation::ViolationLog;

/// The part of a chain's description that does not depend on its chips.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// How many cell inputs each chip has.
    width: usize,
    /// For each device, the inputs that have a cell.
    pub inputs: Vec<u32>,
    pub clock: Option<Clock>,
    pub bridge: bool,
    pub cable_metres: u32,
    pub timing: Timing,
    pub timeouts: Timeouts,
    pub wake_time: Option<Duration>,
    pub bleed: Bleed,
}

impl Plan {
    #[track_caller]
    pub fn new(devices: usize, width: usize) -> Self {
        assert!(devices > 0, "a chain has at least one device");
        Self {
            width,
            inputs: alloc::vec![(1 << width) - 1; devices],
            clock: None,
            bridge: false,
            cable_metres: 1,
            timing: Timing::default(),
            timeouts: Timeouts::default(),
            wake_time: None,
            bleed: Bleed::default(),
        }
    }

    #[track_caller]
    pub fn check_mask(&self, mask: u32) {
        let width = self.width;
        assert!(mask >> width == 0, "mask {mask:#x} is too wide: the part has {width} inputs");
    }

    /// Puts a `chip` on each site. `wake_time` is the part's own tWAKE.
    pub fn build<C: Node + 'static>(
        &self,
        topology: Topology,
        limits: Limits,
        wake_time: Nanos,
        chip: impl Fn(Site) -> C,
    ) -> Stack<C> {
        let clock = self.clock.clone().unwrap_or_default();
        let violations = ViolationLog::default();
        let cells = |masks: &[u32]| masks.iter().map(|mask| mask.count_ones() as usize).sum();
        let pack = Pack::new(&clock, cells(&self.inputs));

        let sites = self.inputs.iter().enumerate().map(|(index, &inputs)| Site {
            clock: clock.clone(),
            violations: violations.clone(),
            pack: pack.clone(),
            index,
            inputs,
            first_cell: cells(&self.inputs[..index]),
            timing: self.timing,
            sleep_time: self.timeouts.pick(T_SLEEP),
            wake_time: self.wake_time.map_or(wake_time, nanos),
        });
        let (chips, idle_time) = (sites.map(chip).collect(), self.timeouts.pick(T_IDLE));
        let network = Network::new(&clock, &violations, chips, topology, self.bridge, idle_time);
        let network = Rc::new(RefCell::new(network));

        let setup = Setup { limits, timeouts: self.timeouts, bridge: self.bridge };
        let link = Link::new(&clock, &violations, &network, setup);
        Stack { clock, pack, link, violations, network }
    }
}

/// The common methods of a `Builder` with a field `plan`.
macro_rules! builder_methods {
    () => {
        /// Runs on an existing clock instead of a new one.
        pub fn clock(mut self, clock: &$crate::Clock) -> Self {
            self.plan.clock = Some(clock.clone());
            self
        }

        /// Puts an LTC6820 between the host and device 0, which is otherwise on plain SPI.
        pub fn ltc6820(mut self) -> Self {
            self.plan.bridge = true;
            self
        }

        /// Sets the length of the longest cable. Beyond 10 m the clock has to be below 1 MHz.
        pub fn cable_length(mut self, metres: u32) -> Self {
            self.plan.cable_metres = metres;
            self
        }

        /// Sets which inputs of every device have a cell; bit 0 is input 1. The others read 0 V.
        /// By default all have one.
        ///
        /// # Panics
        ///
        /// If the mask names an input that the part lacks.
        #[track_caller]
        pub fn inputs(mut self, mask: u32) -> Self {
            self.plan.check_mask(mask);
            self.plan.inputs.fill(mask);
            self
        }

        /// The same as [`inputs`](Self::inputs) for one device.
        ///
        /// # Panics
        ///
        /// If there is no such device, or the mask names an input that the part lacks.
        #[track_caller]
        pub fn device_inputs(mut self, device: usize, mask: u32) -> Self {
            self.plan.check_mask(mask);
            let device = $crate::index::from_zero("device", device, self.plan.inputs.len());
            self.plan.inputs[device] = mask;
            self
        }

        /// Chooses how long conversions and start-ups take. The default is the maximum.
        pub fn timing(mut self, timing: $crate::stack::Timing) -> Self {
            self.plan.timing = timing;
            self
        }

        /// Chooses how soon ports idle and cores sleep. The default is the shortest time.
        pub fn timeouts(mut self, timeouts: $crate::isospi::Timeouts) -> Self {
            self.plan.timeouts = timeouts;
            self
        }

        /// Sets the wake-up time from SLEEP, for a board whose regulator is slower than tWAKE.
        pub fn wake_time(mut self, time: core::time::Duration) -> Self {
            self.plan.wake_time = Some(time);
            self
        }

        /// Sets the balancing circuit of every device.
        pub fn bleed(mut self, bleed: $crate::stack::Bleed) -> Self {
            self.plan.bleed = bleed;
            self
        }
    };
}
pub(crate) use builder_methods;
