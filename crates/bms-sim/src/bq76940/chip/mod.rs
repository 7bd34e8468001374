//! The state of one chip. Each module below adds one of its jobs.

mod access;
mod adc;
mod balance;
mod counter;
mod diode;
mod power;
mod protect;
mod serial;

use alloc::vec::Vec;

use super::registers::{RESET, SYS_STAT};
use super::{Defect, Part};
use crate::cell::{Cell, Pack};
use crate::clock::{Nanos, Timed};
use crate::i2c::Bus;
use crate::thermistor::Thermistor;
use crate::ti::Alerting;
use crate::violation::ViolationLog;
use crate::{Charge, Clock, Current, Resistance, Temperature, ViolationKind};
pub(super) use serial::Port;

/// What the [`Builder`](super::Builder) decides.
#[derive(Clone, Copy, Debug)]
pub(super) struct Options {
    pub part: Part,
    pub inputs: u16,
    /// In microvolts per count.
    pub gain: i32,
    /// In millivolts.
    pub offset: i8,
    /// A twentieth of the measuring period.
    pub slot: Nanos,
    pub shunt: Resistance,
    pub bleed: Resistance,
    pub fets: bool,
    /// What a body diode carries for ever, and the charge beyond that which overheats it.
    pub diode_current: Current,
    pub diode_charge: Charge,
    pub load_release: Nanos,
    pub ship_entry: Nanos,
    pub adc_on_at_boot: bool,
    pub faults_block_both: bool,
    pub clear_restarts_delay: bool,
}

pub(super) struct Chip {
    pub options: Options,
    clock: Clock,
    violations: ViolationLog,
    device: usize,
    pack: Pack,
    pub sensors: [Thermistor; 3],
    pub die_temperatures: [Temperature; 3],
    pub defects: Vec<Defect>,
    pub alert_driven: bool,
    /// The inputs whose cell has a load across it.
    pub bleeding: u16,
    /// The inputs whose switch does not even open for measuring.
    stuck: u16,
    pub samples: u32,
    pub crc_errors: u32,
    pub charge_diode: diode::BodyDiode,
    pub discharge_diode: diode::BodyDiode,
    /// The next boot will not load ADCOFFSET.
    pub loses_offset: bool,
    power: power::Power,
    load: protect::Load,
    core: Core,
}

/// Everything that SHIP erases.
#[derive(Default)]
struct Core {
    /// SYS_STAT to CC_CFG.
    control: [u8; 12],
    /// The last write to SYS_CTRL1 was the first step into SHIP.
    ship_armed: bool,
    /// ADCOFFSET reads 0.
    offset_lost: bool,
    adc: adc::Adc,
    counter: counter::Counter,
    timers: protect::Timers,
}

impl Core {
    fn new() -> Self {
        Self { control: RESET, ..Self::default() }
    }
}

impl Chip {
    /// A chip in SHIP, which is to be the next target on `bus`.
    pub fn new(options: Options, bus: &Bus, pack: &Pack, sensors: [Thermistor; 3]) -> Self {
        let mut chip = Self {
            options,
            clock: bus.clock().clone(),
            violations: bus.violation_log().clone(),
            device: bus.devices(),
            pack: pack.clone(),
            sensors,
            die_temperatures: [Temperature::from_celsius(25); 3],
            defects: Vec::new(),
            alert_driven: false,
            bleeding: 0,
            stuck: 0,
            samples: 0,
            crc_errors: 0,
            charge_diode: Default::default(),
            discharge_diode: Default::default(),
            loses_offset: false,
            power: Default::default(),
            load: Default::default(),
            core: Core::new(),
        };
        chip.refresh();
        chip
    }

    /// Draws the consequences of any change, and books the next event.
    pub fn refresh(&mut self) {
        self.follow_supply();
        self.protect();
        self.follow_body_diodes();
        self.apply_balancing();
        self.clock.book(self.next_event());
    }

    pub fn has(&self, defect: Defect) -> bool {
        self.defects.contains(&defect)
    }

    /// Whether any of `bits` is set in a control register.
    pub fn is_set(&self, register: usize, bits: u8) -> bool {
        self.core.control[register] & bits != 0
    }

    /// The number in the pack of the cell on an input, both from 0.
    pub fn cell_number(&self, input: usize) -> Option<usize> {
        let (inputs, bit) = (self.options.inputs, 1 << input);
        (inputs & bit != 0).then(|| (inputs & (bit - 1)).count_ones() as usize)
    }

    fn cell(&self, input: usize) -> Option<Cell> {
        self.cell_number(input).map(|number| self.pack.cell(number))
    }

    /// The input of the next cell down, if that is in the same group.
    fn input_below(&self, input: usize) -> Option<usize> {
        (input / 5 * 5..input).rev().find(|&below| self.cell_number(below).is_some())
    }

    fn is_wire_open(&self, input: usize) -> bool {
        self.has(Defect::OpenWire { input: input + 1 })
    }

    fn groups(&self) -> usize {
        self.options.part.groups()
    }

    fn now(&self) -> Nanos {
        self.clock.nanos()
    }

    fn violate(&self, kind: ViolationKind) {
        self.violations.record(&self.clock, Some(self.device), kind);
    }
}

impl Timed for Chip {
    fn tick(&mut self) {
        let now = self.now();
        if self.next_boot() <= now {
            self.accept_boot_pulse();
        }
        if self.next_slot() <= now {
            self.end_slot();
        }
        if self.next_sample() <= now {
            self.end_sample();
        }
        self.refresh();
    }
}

impl Alerting for Chip {
    fn is_alert_high(&self) -> bool {
        self.alert_driven || self.is_set(SYS_STAT, 0xFF)
    }

    fn next_event(&self) -> Nanos {
        let measuring = self.next_slot().min(self.next_sample());
        measuring.min(self.next_boot()).min(self.next_trip())
    }
}
