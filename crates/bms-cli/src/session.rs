//! A board that may come and go.

use std::time::Instant;

use bms_core::LinkStats;

use crate::board::{Board, Port};
use crate::bus::{self, Bus, Delay};
use crate::failure::Outcome;
use crate::monitor::{self, Monitor, Sample};
use crate::simulate::Simulator;

/// The drivers' counts of errors and retries, added up over every time that the board was opened.
#[derive(Clone, Copy, Debug, Default)]
pub struct LinkTotals {
    pub bus_errors: u64,
    pub no_responses: u64,
    pub checksum_errors: u64,
    pub retries: u64,
}

impl LinkTotals {
    fn add(&mut self, before: LinkStats, after: LinkStats) {
        let rise =
            |count: fn(&LinkStats) -> u32| u64::from(count(&after).wrapping_sub(count(&before)));
        self.bus_errors += rise(LinkStats::bus_errors);
        self.no_responses += rise(LinkStats::no_responses);
        self.checksum_errors += rise(LinkStats::checksum_errors);
        self.retries += rise(LinkStats::retries);
    }
}

pub struct Session {
    pub board: Board,
    pub link: LinkTotals,
    simulator: Option<Simulator>,
    monitor: Option<Box<dyn Monitor>>,
    start: Instant,
}

impl Session {
    /// Opens nothing yet.
    pub fn new(board: Board) -> Self {
        Self {
            board,
            link: LinkTotals::default(),
            simulator: None,
            monitor: None,
            start: Instant::now(),
        }
    }

    pub fn bus(&mut self) -> Outcome<(Bus, Delay)> {
        match &self.board.port {
            Port::Spi { path, mode, speed } => {
                Ok((bus::open_spi(path, *mode, *speed)?, Delay(None)))
            }
            Port::I2c { path, speed } => Ok((bus::open_i2c(path, *speed)?, Delay(None))),
            Port::Sim(fault) => {
                let simulator =
                    self.simulator.get_or_insert_with(|| Simulator::new(&self.board, *fault));
                Ok(simulator.connect())
            }
        }
    }

    pub fn open(&mut self) -> Outcome<Box<dyn Monitor>> {
        let (bus, delay) = self.bus()?;
        monitor::open(&self.board, bus, delay)
    }

    /// After a failure the next call opens everything anew, as the adapter may have been replugged or
    /// the chip reset.
    pub fn sample(&mut self) -> Outcome<Sample> {
        if let Some(simulator) = &mut self.simulator {
            simulator.follow(self.start.elapsed());
        }
        let mut monitor = self.monitor.take().map_or_else(|| self.open(), Ok)?;
        let (before, sample) = (monitor.link_stats(), monitor.sample());
        self.link.add(before, monitor.link_stats());
        self.monitor = sample.is_ok().then_some(monitor);
        sample
    }
}
