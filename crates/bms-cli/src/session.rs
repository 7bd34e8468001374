//! A board that may come and go.

use std::time::Instant;

use crate::board::{Board, Port};
use crate::bus::{self, Bus, Delay};
use crate::failure::Outcome;
use crate::monitor::{self, Monitor, Sample};
use crate::simulate::Simulator;

pub struct Session {
    pub board: Board,
    simulator: Option<Simulator>,
    monitor: Option<Box<dyn Monitor>>,
    start: Instant,
}

impl Session {
    /// Opens nothing yet.
    pub fn new(board: Board) -> Self {
        Self { board, simulator: None, monitor: None, start: Instant::now() }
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
        let sample = monitor.sample()?;
        self.monitor = Some(monitor);
        Ok(sample)
    }
}
