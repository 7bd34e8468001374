//! The test's handle to a monitor and its circuit.

use alloc::rc::Rc;
use core::cell::{RefCell, RefMut};
use core::fmt;

use super::chip::Chip;
use super::{AlertPin, Builder, Part};
use crate::cell::{Cell, Pack};
use crate::clock::Timed;
use crate::i2c::{Bus, I2c};
use crate::thermistor::Thermistor;
use crate::ti::Skew;
use crate::{Clock, Delay, Temperature, Voltage};

/// One monitor with its cells, shunt, FETs, thermistor, bus and clock. Clones share the board.
///
/// Looking takes no time and has no effect on the chip. **A method panics if the board lacks the
/// cell, input or setting it is given.**
#[derive(Clone)]
pub struct Board {
    pub(super) bus: Bus,
    pub(super) pack: Pack,
    pub(super) chip: Rc<RefCell<Chip>>,
}

/// Building it, and what a driver gets.
impl Board {
    /// A chip that begins to start up, with a cell on every input and a 1 mΩ shunt.
    pub fn new(part: Part) -> Self {
        Self::builder(part).build()
    }

    /// Starts describing a board that differs from [`new`](Self::new)'s.
    pub fn builder(part: Part) -> Builder {
        Builder::new(part)
    }

    /// The host's `I2c`.
    pub fn i2c(&self) -> I2c {
        self.bus.i2c()
    }

    /// A delay provider on the board's clock.
    pub fn delay(&self) -> Delay {
        self.clock().delay()
    }

    /// The host's input on ALERT, which is low while any bit of Alarm Status is set.
    pub fn alert_pin(&self) -> AlertPin {
        AlertPin::new(self.chip.clone(), self.clock())
    }
}

/// The circuit around the chip.
impl Board {
    /// Which chip it is.
    pub fn part(&self) -> Part {
        self.chip().options.part
    }

    /// The inputs that have a cell; bit 0 is input 1.
    pub fn inputs(&self) -> u16 {
        self.chip().circuit.wiring.inputs
    }

    /// The clock.
    pub fn clock(&self) -> &Clock {
        self.bus.clock()
    }

    /// The wires, for faults and traffic counts.
    pub fn bus(&self) -> &Bus {
        &self.bus
    }

    /// The cells. [`Pack::set_current`] connects a load or charger, [`Pack::current`] is what the
    /// FETs let through, and [`Pack::charge_passed`] is its true sum.
    pub fn pack(&self) -> &Pack {
        &self.pack
    }

    /// One cell of the pack, from 0 at the bottom.
    #[track_caller]
    pub fn cell(&self, index: usize) -> Cell {
        self.pack.cell(index)
    }

    /// The sensor on TS.
    pub fn thermistor(&self) -> Thermistor {
        self.chip().outside.sensor.clone()
    }

    /// Holds TS at a voltage, or lets go of it. Above 1 V that is a wake-up level.
    pub fn drive_ts(&self, voltage: Option<Voltage>) {
        self.change(|chip| chip.outside.ts = voltage);
    }

    /// Holds VC0 at its wake-up level, or lets go of it.
    pub fn drive_vc0(&self, high: bool) {
        self.change(|chip| chip.outside.vc0_high = high);
    }

    /// Sets the temperature of the die, 25 °C to begin with.
    pub fn set_die_temperature(&self, temperature: Temperature) {
        self.change(|chip| chip.circuit.die = temperature);
    }

    /// Makes the current's converter see the shunt's voltage times 1 + `gain_ppm` / 10⁶, plus
    /// `offset`. The comparators are spared.
    pub fn set_current_error(&self, gain_ppm: i32, offset: Voltage) {
        self.chip().outside.current_error = Skew { gain_ppm, offset };
    }
}

impl Board {
    /// The chip, once it has noticed any change of the pack.
    pub(super) fn chip(&self) -> RefMut<'_, Chip> {
        let mut chip = self.chip.borrow_mut();
        chip.tick();
        chip
    }

    pub(super) fn change<T>(&self, action: impl FnOnce(&mut Chip) -> T) -> T {
        let mut chip = self.chip();
        let result = action(&mut chip);
        chip.refresh();
        result
    }
}

impl fmt::Debug for Board {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Board")
            .field("part", &self.part())
            .field("cells", &self.pack.cells().len())
            .field("mode", &self.mode())
            .field("time", &self.clock().now())
            .finish_non_exhaustive()
    }
}
