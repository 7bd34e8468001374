//! One monitor. Each submodule adds one of its functions to [`Chip`].

mod comm;
mod convert;
mod discharge;
mod gpio;
mod power;
mod sample;
mod serial;

use alloc::vec::Vec;

use super::registers::{Config, Nibbles, Results};
use super::{Defect, Dten, ResetRules, Variant};
use crate::analog::Rail;
use crate::clock::{NEVER, Nanos, Timed};
use crate::isospi::Port;
use crate::stack::{Bleed, Master, Pins, Site, Switches};
use crate::{Capacitance, Temperature, ViolationKind, Voltage};

/// What is fixed when a chain is built.
pub(super) struct Spec {
    pub variant: Variant,
    pub rules: ResetRules,
    pub filter: Capacitance,
    pub address: u8,
    pub loses_waking_frame: bool,
}

pub(super) struct Chip {
    pub site: Site,
    pub spec: Spec,
    pub defects: Vec<Defect>,
    pub vregd: Rail,
    pub vref2: Rail,
    pub revision: u8,
    pub die_temperature: Temperature,
    pub config: Config,
    results: Results,
    pwm: Nibbles,
    s_control: Nibbles,
    pub port: Port,
    power: power::Power,
    pub serial: serial::Serial,
    pub adc: convert::Adc,
    pub discharge: discharge::Discharge,
    pub switches: Switches,
    pub pins: Pins,
    pub dten: Dten,
    comm: [u8; 6],
    pub master: Master,
}

impl Chip {
    /// A sleeping chip.
    pub fn new(site: Site, spec: Spec, bleed: Bleed, dten: Dten) -> Self {
        Self {
            site,
            spec,
            defects: Vec::new(),
            vregd: Rail::new(Voltage::from_volts(3)),
            vref2: Rail::new(Voltage::from_volts(3)),
            revision: 0,
            die_temperature: Temperature::from_celsius(25),
            config: Config::default(),
            results: Results::POWER_UP,
            pwm: Nibbles::ONES,
            s_control: Nibbles::ZEROS,
            port: Port::default(),
            power: power::Power::ASLEEP,
            serial: serial::Serial::default(),
            adc: convert::Adc::default(),
            discharge: discharge::Discharge::default(),
            switches: Switches::new(bleed),
            pins: Pins::new(),
            dten,
            comm: comm::CLEARED,
            master: Master::default(),
        }
    }

    fn now(&self) -> Nanos {
        self.site.now()
    }

    fn has(&self, defect: Defect) -> bool {
        self.defects.contains(&defect)
    }

    fn violate(&self, kind: ViolationKind) {
        self.site.violate(kind);
    }

    /// Makes pins, switches and the reference follow the registers, and books the next event.
    /// Every change of state ends with this.
    pub fn refresh(&mut self) {
        self.refresh_reference();
        self.refresh_pins();
        self.refresh_switches();
        self.site.clock.book(self.next_event());
    }

    fn next_event(&self) -> Nanos {
        let events = [self.power.next_event(), self.adc.next_event(), self.discharge.next_event()];
        events.into_iter().fold(NEVER, Nanos::min)
    }
}

impl Timed for Chip {
    fn tick(&mut self) {
        let next = self.next_event();
        if next > self.now() {
            return self.site.clock.book(next);
        }
        self.tick_adc();
        self.tick_discharge();
        self.tick_power();
        self.refresh();
    }
}
