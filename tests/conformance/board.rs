//! What the suite sees of a simulated board, whatever its chip.

use std::time::Duration;

use bms_core::{Fets, Temperature, Voltage};
use bms_sim::Clock;
use bms_sim::cell::Pack;
use bms_sim::fault::Fault;
use bms_sim::thermistor::Thermistor;

/// Every monitor is set to these limits.
pub const LOWEST: Voltage = Voltage::from_millivolts(2_800);
pub const HIGHEST: Voltage = Voltage::from_millivolts(4_200);

pub struct Board {
    pub clock: Clock,
    pub pack: Pack,
    pub sensors: Vec<Thermistor>,
    pub devices: usize,
    /// Makes a fault strike after so many transactions.
    pub inject: Box<dyn Fn(u64, Fault)>,
    pub clear_faults: Box<dyn Fn()>,
    pub transactions: Box<dyn Fn() -> u64>,
    pub bleeding: Box<dyn Fn() -> Vec<usize>>,
    pub gates: Box<dyn Fn() -> Fets>,
}

/// A [`Board`] of `$chips`, whose method `$wire` gives its bus, and `$bleeding` its balanced cells.
macro_rules! board {
    ($chips:ident, $wire:ident, $bleeding:ident, $devices:expr, $sensors:expr, $gates:expr) => {{
        let [one, two, three] = [(); 3].map(|()| $chips.$wire().clone());
        let chips = $chips.clone();
        Board {
            clock: $chips.clock().clone(),
            pack: $chips.pack().clone(),
            sensors: $sensors,
            devices: $devices,
            inject: Box::new(move |skip, fault| one.inject_after(skip, fault)),
            clear_faults: Box::new(move || two.clear_faults()),
            transactions: Box::new(move || three.transactions()),
            bleeding: Box::new(move || chips.$bleeding()),
            gates: Box::new($gates),
        }
    }};
}
pub(crate) use board;

impl Board {
    /// Lets `millis` pass.
    pub fn pass(&self, millis: u64) {
        self.clock.advance(Duration::from_millis(millis));
    }

    /// Gives each cell and sensor a value of its own. Each `scene` differs from the others in all.
    pub fn stage(&self, scene: i32) {
        for (cell, index) in self.pack.cells().zip(0..) {
            cell.set_voltage(Voltage::from_millivolts(3_300 + 100 * scene + 7 * index));
        }
        for (sensor, index) in self.sensors.iter().zip(0..) {
            sensor.set_temperature(Temperature::from_celsius(10 + 20 * scene + 4 * index));
        }
    }

    /// Makes more transactions vanish than any call makes.
    pub fn unplug(&self) {
        (0..5_000).for_each(|skip| (self.inject)(skip, Fault::LostFrame));
    }

    /// How many transactions `action` takes.
    pub fn traffic(&self, action: impl FnOnce()) -> u64 {
        let before = (self.transactions)();
        action();
        (self.transactions)() - before
    }
}
