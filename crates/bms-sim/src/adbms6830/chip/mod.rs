//! One monitor. Each submodule adds one of its functions to [`Chip`].

mod access;
mod auxiliary;
mod comm;
mod convert;
mod discharge;
mod monitor;
mod power;
mod sample;
mod serial;
mod status;

use alloc::vec::Vec;

use super::config::Config;
use super::results::{AuxResults, CellResults, Snapshot};
use super::{Adc, Bleed, Defect};
use crate::analog::Rail;
use crate::clock::{NEVER, Nanos, Timed};
use crate::isospi::Port;
use crate::stack::{Master, Pins, Site, Switches};
use crate::{Temperature, Voltage};

pub(super) struct Chip {
    // What outlasts a reset.
    pub site: Site,
    /// The length of the chain.
    devices: usize,
    pub defects: Vec<Defect>,
    pub vregd: Rail,
    pub vref2: Rail,
    pub revision: u8,
    pub serial_id: u64,
    pub die_temperature: Temperature,
    pub conversions: u32,
    pub switches: Switches,
    pub pins: Pins,
    pub master: Master,
    pub port: Port,
    pub serial: serial::Serial,
    /// It outlasts sleep, but not a loss of power.
    retention: [u8; 6],

    power: power::Power,
    pub config: Config,
    cell_results: CellResults,
    pub snapshot: Option<Snapshot>,
    aux_results: AuxResults,
    status: status::Status,
    cell_adcs: convert::CellAdcs,
    aux_adcs: auxiliary::AuxAdcs,
    discharge: discharge::Discharge,
    comm: comm::Comm,
    monitor: monitor::Monitor,
}

impl Chip {
    /// A sleeping chip.
    pub fn new(site: Site, devices: usize, bleed: Bleed) -> Self {
        Self {
            serial_id: 0x6830_0000_0600 + ((site.index as u64) << 16),
            site,
            devices,
            defects: Vec::new(),
            vregd: Rail::new(Voltage::from_volts(3)),
            vref2: Rail::new(Voltage::from_volts(3)),
            revision: 0,
            die_temperature: Temperature::from_celsius(25),
            conversions: 0,
            switches: Switches::new(bleed),
            pins: Pins::new(),
            master: Master::default(),
            port: Port::default(),
            serial: serial::Serial::default(),
            retention: [0; 6],
            power: power::Power::ASLEEP,
            config: Config::RESET,
            cell_results: CellResults::RESET,
            snapshot: None,
            aux_results: AuxResults::RESET,
            status: status::Status::RESET,
            cell_adcs: convert::CellAdcs::RESET,
            aux_adcs: auxiliary::AuxAdcs::RESET,
            discharge: discharge::Discharge::RESET,
            comm: comm::Comm::RESET,
            monitor: monitor::Monitor::RESET,
        }
    }

    /// Stops everything, and gives every register but the retention bytes its reset value.
    fn sleep(&mut self) {
        self.power = power::Power::ASLEEP;
        self.config = Config::RESET;
        self.cell_results = CellResults::RESET;
        self.snapshot = None;
        self.aux_results = AuxResults::RESET;
        self.status = status::Status::RESET;
        self.cell_adcs = convert::CellAdcs::RESET;
        self.aux_adcs = auxiliary::AuxAdcs::RESET;
        self.discharge = discharge::Discharge::RESET;
        self.comm = comm::Comm::RESET;
        self.monitor = monitor::Monitor::RESET;
        self.serial.reset();
        self.master.release_buses();
        self.port.shut();
    }

    fn now(&self) -> Nanos {
        self.site.now()
    }

    fn has(&self, defect: Defect) -> bool {
        self.defects.contains(&defect)
    }

    /// A mask of the pins, counted from 1, that `pin` finds among the defects.
    fn defect_mask(&self, pin: impl Fn(Defect) -> Option<usize>) -> u16 {
        let pins = self.defects.iter().filter_map(|defect| pin(*defect));
        pins.fold(0, |mask, pin| mask | (1 << (pin - 1)))
    }

    /// The sum of the voltages that `offset` finds among the defects.
    fn defect_sum(&self, offset: impl Fn(Defect) -> Option<Voltage>) -> Voltage {
        let offsets = self.defects.iter().filter_map(|defect| offset(*defect));
        offsets.fold(Voltage::ZERO, |sum, offset| sum + offset)
    }

    /// The error of a converter on an input, counted from 0.
    fn adc_error(&self, converter: Adc, index: usize) -> Voltage {
        self.defect_sum(|defect| match defect {
            Defect::AdcOffset { adc, input, offset } if adc == converter && input == index + 1 => {
                Some(offset)
            }
            _ => None,
        })
    }

    pub fn is_converting(&self, adc: Adc) -> bool {
        match adc {
            Adc::C | Adc::S => self.cell_adcs.is_busy(adc),
            Adc::Aux | Adc::Aux2 => self.aux_adcs.is_busy(adc),
        }
    }

    fn is_measuring(&self) -> bool {
        [Adc::C, Adc::S, Adc::Aux, Adc::Aux2].into_iter().any(|adc| self.is_converting(adc))
    }

    fn stop_conversions(&mut self) {
        self.stop_cell_adcs();
        self.aux_adcs = auxiliary::AuxAdcs::RESET;
    }

    /// Makes pins, switches, flags and the reference follow the registers, and books the next
    /// event. Every change of state ends with this.
    pub fn refresh(&mut self) {
        let open = self.defect_mask(|defect| match defect {
            Defect::OpenGpio { gpio } => Some(gpio),
            _ => None,
        });
        self.pins.update(&self.site, self.config.pull_downs(), open);
        self.refresh_reference();
        self.refresh_flags();
        self.refresh_switches();
        self.site.clock.book(self.next_event());
    }

    fn next_event(&self) -> Nanos {
        let events = [
            self.power.next_event(),
            self.cell_adcs.next_event(),
            self.aux_adcs.next_event(),
            self.discharge.next_event(),
            self.monitor.next_event(),
        ];
        events.into_iter().fold(NEVER, Nanos::min)
    }
}

impl Timed for Chip {
    fn tick(&mut self) {
        let next = self.next_event();
        if next > self.now() {
            return self.site.clock.book(next);
        }
        self.tick_cell_adcs();
        self.tick_aux_adcs();
        self.tick_discharge();
        self.tick_monitor();
        self.tick_power();
        self.refresh();
    }
}
