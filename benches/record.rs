//! Runs each job of `benches/cortex-m` on a simulator, and writes what the bus gave back into the
//! folder that is named. `benches/cortex-m/run` calls it, and `replay.rs` there has the format.

#[path = "cortex-m/src/jobs/mod.rs"]
#[allow(dead_code, unused_imports)]
mod jobs;

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use bms_sim::{Clock, Delay, adbms6830, bq769x2, bq76907, bq76940, cell::Pack, isospi, ltc681x};
use embedded_hal::{i2c, spi};
use jobs::scans::{self, Bench, Chips};
use jobs::{CELL, blocking, passed};

#[derive(Clone, Default)]
struct Trace(Rc<RefCell<Vec<u8>>>);

impl Trace {
    fn add<'a>(&self, has_failed: bool, received: impl Iterator<Item = &'a [u8]>) {
        let mut trace = self.0.borrow_mut();
        trace.push(has_failed.into());
        trace.extend(received.filter(|_| !has_failed).flatten());
    }
}

struct Spi {
    spi: isospi::Spi,
    trace: Trace,
    /// With the number of devices, if the chain is to be waited for and woken before each transaction.
    attended: Option<(Clock, usize)>,
}

impl spi::ErrorType for Spi {
    type Error = <isospi::Spi as spi::ErrorType>::Error;
}

impl spi::SpiDevice for Spi {
    fn transaction(&mut self, steps: &mut [spi::Operation<'_, u8>]) -> Result<(), Self::Error> {
        use spi::Operation::*;
        if let Some((clock, devices)) = &self.attended {
            clock.advance(Duration::from_millis(10));
            for _ in 0..=*devices {
                self.spi.write(&[0xFF])?;
                clock.advance(Duration::from_micros(450));
            }
        }
        let outcome = self.spi.transaction(steps);
        let received = steps.iter().filter_map(|step| match step {
            Read(bytes) | Transfer(bytes, _) | TransferInPlace(bytes) => Some(&**bytes),
            _ => None,
        });
        self.trace.add(outcome.is_err(), received);
        outcome
    }
}

impl embedded_hal_async::spi::SpiDevice for Spi {
    async fn transaction(
        &mut self,
        steps: &mut [spi::Operation<'_, u8>],
    ) -> Result<(), Self::Error> {
        spi::SpiDevice::transaction(self, steps)
    }
}

struct I2c(bms_sim::i2c::I2c, Trace);

impl i2c::ErrorType for I2c {
    type Error = <bms_sim::i2c::I2c as i2c::ErrorType>::Error;
}

impl i2c::I2c for I2c {
    fn transaction(
        &mut self,
        address: u8,
        steps: &mut [i2c::Operation<'_>],
    ) -> Result<(), Self::Error> {
        let outcome = self.0.transaction(address, steps);
        let received = steps.iter().filter_map(|step| match step {
            i2c::Operation::Read(bytes) => Some(&**bytes),
            i2c::Operation::Write(_) => None,
        });
        self.1.add(outcome.is_err(), received);
        outcome
    }
}

fn charge(pack: &Pack) {
    pack.cells().for_each(|cell| cell.set_voltage(CELL));
}

impl Bench for Trace {
    type Spi = Spi;
    type I2c = I2c;
    type Delay = Delay;

    fn spi(&mut self, chips: Chips) -> (Spi, Delay) {
        let (spi, clock, attended) = match chips {
            Chips::Adbms6830(devices) => {
                let chain = adbms6830::Chain::new(devices);
                charge(chain.pack());
                (chain.spi(), chain.clock().clone(), None)
            }
            Chips::Ltc6813(devices) | Chips::AttendedLtc6813(devices) => {
                let chain = ltc681x::Chain::new(ltc681x::Variant::Ltc6813, devices);
                charge(chain.pack());
                let is_attended = matches!(chips, Chips::AttendedLtc6813(_));
                (
                    chain.spi(),
                    chain.clock().clone(),
                    is_attended.then(|| (chain.clock().clone(), devices)),
                )
            }
            _ => unreachable!("that chip is on I2C"),
        };
        (Spi { spi, trace: self.clone(), attended }, clock.delay())
    }

    fn i2c(&mut self, chips: Chips) -> (I2c, Delay) {
        macro_rules! booted {
            ($board:expr) => {{
                let board = $board;
                charge(board.pack());
                board.boot();
                (I2c(board.i2c(), self.clone()), board.delay())
            }};
        }
        match chips {
            Chips::Bq76940 => booted!(bq76940::Board::new(bq76940::Part::Bq7694003)),
            Chips::Bq76907 => booted!(bq76907::Board::new(bq76907::Part::Bq76907)),
            Chips::Bq769x2 => {
                let builder = bq769x2::Board::builder(bq769x2::Part::Bq76952);
                booted!(builder.interface(bq769x2::Interface::I2cCrc).build())
            }
            _ => unreachable!("that chip is on SPI"),
        }
    }

    fn measure<M>(&mut self, name: &str, _: usize, monitor: &mut M, job: fn(&mut M) -> bool) {
        assert!((0..3).all(|_| job(monitor)), "{name} fails on the simulator");
    }
}

fn main() {
    // A plain `cargo bench` runs it without a folder.
    let folder = std::env::args().nth(1).filter(|folder| !folder.starts_with('-'));
    let record = |name: &str, job: &dyn Fn(&mut Trace) -> bool| {
        let mut trace = Trace::default();
        assert!(job(&mut trace), "{name} fails on the simulator");
        if let Some(folder) = &folder {
            std::fs::create_dir_all(folder).unwrap();
            std::fs::write(format!("{folder}/{name}"), trace.0.take()).unwrap();
        }
    };
    macro_rules! whole {
        ($($bus:ident($chips:expr): $job:ident $(::<$($generic:tt),*>)?;)*) => {$(
            record(stringify!($job), &|trace| {
                let (bus, delay) = trace.$bus($chips);
                passed(blocking::$job$(::<$($generic),*>)?(bus, delay))
            });
        )*};
    }
    whole! {
        spi(Chips::Ltc6813(blocking::DEVICES)): adbms1818;
        spi(Chips::Adbms6830(blocking::DEVICES)): adbms6830;
        i2c(Chips::Bq76907): bq76907::<true, _>;
        i2c(Chips::Bq76940): bq76940::<true, _>;
        i2c(Chips::Bq769x2): bq769x2::<true, _>;
    }
    record("peer", &|trace| scans::peer_of_two(trace.spi(Chips::AttendedLtc6813(2)).0));
    record("split", &|trace| {
        let (spi, delay) = trace.spi(Chips::Ltc6813(2));
        scans::start_and_read_two(spi, delay)
    });
    record("speed", &|trace| {
        scans::all(trace);
        true
    });
}
