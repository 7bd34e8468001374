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
use super::{Defect, ResetRules, Timing, Variant};
use crate::analog::Rail;
use crate::cell::{Cell, Pack};
use crate::clock::{NEVER, Nanos, Timed};
use crate::isospi::Port;
use crate::violation::ViolationLog;
use crate::{Capacitance, Clock, Temperature, ViolationKind, Voltage};
pub(super) use gpio::MuxWiring;
pub use power::CoreState;

/// What is fixed when a chain is built.
pub(super) struct Spec {
    pub clock: Clock,
    pub violations: ViolationLog,
    pub pack: Pack,
    pub variant: Variant,
    pub rules: ResetRules,
    pub timing: Timing,
    pub sleep_time: Nanos,
    /// From SLEEP, the board's regulator included.
    pub wake_time: Nanos,
    pub filter: Capacitance,
    /// The device's place in its chain.
    pub index: usize,
    pub address: u8,
    /// The inputs that have a cell.
    pub inputs: u32,
    /// The pack's number for the lowest of them.
    pub first_cell: usize,
}

pub(super) struct Chip {
    pub spec: Spec,
    pub defects: Vec<Defect>,
    pub vreg: Rail,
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
    pub pins: gpio::Pins,
    pub comm: comm::Comm,
}

impl Chip {
    /// A sleeping chip.
    pub fn new(spec: Spec) -> Self {
        Self {
            spec,
            defects: Vec::new(),
            vreg: Rail::new(Voltage::from_volts(5)),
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
            pins: gpio::Pins::default(),
            comm: comm::Comm::default(),
        }
    }

    pub fn now(&self) -> Nanos {
        self.spec.clock.nanos()
    }

    /// The cell on an input, counted from 0, unless the input is unused.
    pub fn cell(&self, input: usize) -> Option<Cell> {
        let below = (self.spec.inputs & ((1 << input) - 1)).count_ones() as usize;
        (self.spec.inputs & (1 << input) != 0)
            .then(|| self.spec.pack.cell(self.spec.first_cell + below))
    }

    fn has(&self, defect: Defect) -> bool {
        self.defects.contains(&defect)
    }

    fn violate(&self, kind: ViolationKind) {
        self.spec.violations.record(&self.spec.clock, Some(self.spec.index), kind);
    }

    /// Makes pins, switches and the reference follow the registers, and books the next event.
    /// Every change of state ends with this.
    pub fn refresh(&mut self) {
        self.refresh_reference();
        self.refresh_pins();
        self.refresh_switches();
        self.spec.clock.book(self.next_event());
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
            return self.spec.clock.book(next);
        }
        self.tick_adc();
        self.tick_discharge();
        self.tick_power();
        self.refresh();
    }
}
