//! The GPIO pins and the circuits on them. Pins count from 0 here.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::Site;
use crate::analog::{Rail, Source};
use crate::tmux::Mux;
use crate::{Resistance, ViolationKind, Voltage, math};

/// The most that any part has.
const PINS: usize = 10;
const DEFAULT_PULL_UP: Resistance = Resistance::from_ohms(10_000);
/// The middle of the band, 1.2 to 2.7 V, in which a pin's level is undefined.
const THRESHOLD: Voltage = Voltage::from_millivolts(1_950);
/// A source below this drives a pin harder than a pull-up would.
const STIFF: Resistance = Resistance::from_ohms(1_000);

pub(crate) struct Pins {
    pub vreg: Rail,
    /// A pin without a source has a pull-up to VREG.
    pub sources: [Option<Box<dyn Source>>; PINS],
    muxes: Vec<MuxWiring>,
    /// The pull-downs that are on.
    pub pulled: u16,
    /// The pins that are cut off from their circuits.
    open: u16,
}

/// A multiplexer whose logic inputs are on GPIOs.
struct MuxWiring {
    mux: Mux,
    address: Vec<usize>,
    enable: Option<usize>,
}

impl Pins {
    pub fn new() -> Self {
        let vreg = Rail::new(Voltage::from_volts(5));
        Self { vreg, sources: Default::default(), muxes: Vec::new(), pulled: 0, open: 0 }
    }

    pub fn drive_mux(&mut self, mux: Mux, address: Vec<usize>, enable: Option<usize>) {
        self.muxes.push(MuxWiring { mux, address, enable });
    }

    fn source_resistance(&self, gpio: usize) -> Resistance {
        match &self.sources[gpio] {
            _ if self.open & (1 << gpio) != 0 => Resistance::MAX,
            Some(source) => source.resistance(),
            None => DEFAULT_PULL_UP,
        }
    }

    pub fn voltage(&self, gpio: usize) -> Voltage {
        match &self.sources[gpio] {
            _ if (self.pulled | self.open) & (1 << gpio) != 0 => Voltage::ZERO,
            Some(source) => source.voltage(),
            None => self.vreg.get(),
        }
    }

    /// The voltage with a test current flowing, which pulls up if positive, as far as the rails.
    pub fn loaded(&self, gpio: usize, microamps: i64) -> Voltage {
        let voltage = self.voltage(gpio);
        if self.pulled & (1 << gpio) != 0 {
            return voltage;
        }
        let milliohms = (self.source_resistance(gpio).as_microohms() / 1_000) as i64;
        let shift = math::microvolts(milliohms.saturating_mul(microamps) / 1_000);
        (voltage + shift).clamp(voltage.min(Voltage::ZERO), voltage.max(self.vreg.get()))
    }

    pub fn level(&self, gpio: usize) -> bool {
        self.voltage(gpio) > THRESHOLD
    }

    /// The levels of the first `count` pins.
    pub fn levels(&self, count: usize) -> u16 {
        (0..count).filter(|&gpio| self.level(gpio)).fold(0, |levels, gpio| levels | (1 << gpio))
    }

    /// Sets the pull-downs and the broken connections, and makes the multiplexers follow.
    pub fn update(&mut self, site: &Site, pulled: u16, open: u16) {
        let newly = pulled & !self.pulled;
        (self.pulled, self.open) = (pulled, open);
        for gpio in (0..PINS).filter(|gpio| newly & (1 << gpio) != 0) {
            if self.source_resistance(gpio) < STIFF {
                site.violate(ViolationKind::GpioContention { gpio: gpio as u8 + 1 });
            }
        }
        for wiring in &self.muxes {
            let lines = wiring.address.iter().rev();
            let address = lines.fold(0, |sum, &gpio| (sum << 1) | u8::from(self.level(gpio)));
            wiring.mux.drive(address, wiring.enable.map(|gpio| self.level(gpio)));
        }
    }
}
