//! What each scene puts on the buses.

use std::time::Duration;

use bms_sim::bq76940::{Board, Part};
use bms_sim::cell::Pack;
use bms_sim::i2c::Bus;
use bms_sim::ltc681x::{Chain, Dten, Variant};
use bms_sim::msxvi::Msxvi;
use bms_sim::{Clock, Current, Temperature, Voltage, adbms6830, bq769x2, bq76907};

use crate::spidev::Spidev;

pub const NAMES: &str = "msxvi, chain2, adbms6830, bq76940, bq769x2, bq76907, silent";

/// Both buses, on one clock. Nothing answers on the one that a scene does not use.
pub struct Scene {
    pub spidev: Spidev,
    pub bus: Bus,
}

impl Scene {
    fn on_spi(chain: Chain) -> Self {
        Self { bus: Bus::new(chain.clock()), spidev: spidev(&chain) }
    }

    fn on_i2c(bus: Bus) -> Self {
        let chain = Chain::builder(Variant::Adbms1818, 1).clock(bus.clock()).build();
        chain.link().cut(0);
        Self { spidev: spidev(&chain), bus }
    }
}

pub fn build(name: &str) -> Option<Scene> {
    match name {
        "msxvi" => Some(Scene::on_spi(Msxvi::new().chain().clone())),
        "chain2" => Some(Scene::on_spi(chain2())),
        "adbms6830" => Some(adbms6830()),
        "bq76940" => Some(Scene::on_i2c(bq76940())),
        "bq769x2" => Some(bq769x2()),
        "bq76907" => Some(Scene::on_i2c(bq76907())),
        "silent" => Some(Scene::on_i2c(Bus::new(&Clock::new()))),
        _ => None,
    }
}

fn spidev(chain: &Chain) -> Spidev {
    Spidev::isospi(chain.clock(), chain.link(), chain.raw_bus())
}

fn adbms6830() -> Scene {
    let chain = adbms6830::Chain::builder(2).ltc6820().build();
    set_staircase(chain.pack());
    let spidev = Spidev::isospi(chain.clock(), chain.link(), chain.raw_bus());
    Scene { spidev, bus: Bus::new(chain.clock()) }
}

fn chain2() -> Chain {
    let chain = Chain::builder(Variant::Adbms1818, 2).ltc6820().dten(Dten::High).build();
    set_staircase(chain.pack());
    chain
}

fn bq76940() -> Bus {
    let board = Board::new(Part::Bq7694003);
    set_staircase(board.pack());
    board.pack().set_current(Current::from_amps(-2));
    for (pin, celsius) in [(1, 25), (2, 30), (3, 35)] {
        board.thermistor(pin).set_temperature(Temperature::from_celsius(celsius));
    }
    board.boot();
    board.clock().advance(Duration::from_secs(1));
    board.bus().clone()
}

fn bq769x2() -> Scene {
    let clock = Clock::new();
    let [on_i2c, on_spi] = [0, 1].map(|suffix| {
        let builder = bq769x2::Board::builder(bq769x2::Part::Bq76952);
        let board = builder.suffix(suffix).clock(&clock).without_fets().build();
        set_staircase(board.pack());
        board.pack().set_current(Current::from_amps(-2));
        board
    });
    clock.advance(Duration::from_secs(1));
    Scene { spidev: Spidev::bq769x2(&on_spi), bus: on_i2c.bus().clone() }
}

fn bq76907() -> Bus {
    let board = bq76907::Board::builder(bq76907::Part::Bq76907).without_fets().build();
    set_staircase(board.pack());
    board.pack().set_current(Current::from_amps(-2));
    board.clock().advance(Duration::from_secs(1));
    board.bus().clone()
}

fn set_staircase(pack: &Pack) {
    for (cell, k) in pack.cells().zip(0..) {
        cell.set_voltage(Voltage::from_millivolts(3_600 + 10 * k));
    }
}
