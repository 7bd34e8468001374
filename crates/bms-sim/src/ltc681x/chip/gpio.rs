//! The GPIO pins and DTEN.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::Chip;
use crate::analog::Source;
use crate::ltc681x::command::Pull;
use crate::ltc681x::{Defect, Dten};
use crate::tmux::Mux;
use crate::{Resistance, ViolationKind, Voltage, math};

const DEFAULT_PULL_UP: Resistance = Resistance::from_ohms(10_000);
/// The middle of the band, 1.2 to 2.7 V, in which a pin's level is undefined.
const THRESHOLD: Voltage = Voltage::from_millivolts(1_950);
/// A source below this drives a pin harder than a pull-up would.
const STIFF: Resistance = Resistance::from_ohms(1_000);
const GPIO9: usize = 8;

#[derive(Default)]
pub(in crate::ltc681x) struct Pins {
    /// A pin without a source has a pull-up to VREG.
    pub sources: [Option<Box<dyn Source>>; 9],
    pub muxes: Vec<MuxWiring>,
    pub dten: Dten,
    /// The pull-downs that were on at the last refresh.
    pulled: u16,
}

/// A multiplexer whose logic inputs are on GPIOs, counted from 0.
pub(in crate::ltc681x) struct MuxWiring {
    pub mux: Mux,
    pub address: Vec<usize>,
    pub enable: Option<usize>,
}

impl Chip {
    pub fn pull_downs(&self) -> u16 {
        self.config.pull_downs | (u16::from(self.config.dcc0) << GPIO9)
    }

    fn is_open(&self, gpio: usize) -> bool {
        self.has(Defect::OpenGpio { gpio: gpio + 1 })
    }

    fn source_resistance(&self, gpio: usize) -> Resistance {
        match &self.pins.sources[gpio] {
            _ if self.is_open(gpio) => Resistance::MAX,
            Some(source) => source.resistance(),
            None => DEFAULT_PULL_UP,
        }
    }

    pub fn gpio_voltage(&self, gpio: usize) -> Voltage {
        match &self.pins.sources[gpio] {
            _ if self.pull_downs() & (1 << gpio) != 0 || self.is_open(gpio) => Voltage::ZERO,
            Some(source) => source.voltage(),
            None => self.vreg.get(),
        }
    }

    /// The voltage with AXOW's 100 µA flowing.
    pub(super) fn pulled_gpio_voltage(&self, gpio: usize, pull: Pull) -> Voltage {
        let voltage = self.gpio_voltage(gpio);
        if self.pull_downs() & (1 << gpio) != 0 {
            return voltage;
        }
        let shift = math::microvolts((self.source_resistance(gpio).as_microohms() / 10_000) as i64);
        match pull {
            Pull::Up => (voltage + shift).min(self.vreg.get().max(voltage)),
            Pull::Down => voltage - shift,
        }
    }

    pub(super) fn gpio_level(&self, gpio: usize) -> bool {
        self.gpio_voltage(gpio) > THRESHOLD
    }

    pub(super) fn gpio_levels(&self) -> u16 {
        let high = (0..self.spec.variant.gpios()).filter(|&gpio| self.gpio_level(gpio));
        high.fold(0, |levels, gpio| levels | (1 << gpio))
    }

    pub(super) fn dten(&self) -> bool {
        match self.pins.dten {
            Dten::Low => false,
            Dten::High => true,
            Dten::Gpio9 => self.gpio_level(GPIO9),
        }
    }

    pub(super) fn refresh_pins(&mut self) {
        let pulled = self.pull_downs();
        let newly = pulled & !core::mem::replace(&mut self.pins.pulled, pulled);
        for gpio in (0..9).filter(|gpio| newly & (1 << gpio) != 0) {
            if self.source_resistance(gpio) < STIFF {
                self.violate(ViolationKind::GpioContention { gpio: gpio as u8 + 1 });
            }
        }
        for wiring in &self.pins.muxes {
            let lines = wiring.address.iter().rev();
            let address = lines.fold(0, |sum, &gpio| (sum << 1) | u8::from(self.gpio_level(gpio)));
            wiring.mux.drive(address, wiring.enable.map(|gpio| self.gpio_level(gpio)));
        }
    }
}
