//! The test's handle to a monitor and its circuit.

use alloc::rc::Rc;
use core::cell::{RefCell, RefMut};
use core::fmt;

use super::chip::Chip;
use super::{AlertPin, Builder, Channel, Part, Pin, SenseInput, SensePin};
use crate::cell::{Cell, Pack};
use crate::clock::Timed;
use crate::i2c::{Bus, I2c};
use crate::isospi::{ChipSelect, End, Link, RawBus, Spi};
use crate::thermistor::Thermistor;
use crate::ti::Skew;
use crate::{Clock, Delay, Temperature, Voltage, index};

/// One monitor with its cells, shunt, FETs, thermistors, buses and clock. Clones share the board.
///
/// It has both an I2C bus and an SPI link, and the chip answers on the one that its interface
/// uses. Looking takes no time and has no effect on the chip. **A method panics if the board lacks
/// the cell, input or setting it is given.**
#[derive(Clone)]
pub struct Board {
    pub(super) bus: Bus,
    pub(super) link: Link,
    pub(super) pack: Pack,
    pub(super) chip: Rc<RefCell<Chip>>,
}

/// Building it, and what a driver gets.
impl Board {
    /// A blank chip on I2C that begins to start up, with a cell on every input and a 1 mΩ shunt.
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

    /// The host's `SpiDevice`. It keeps the lead and lag of chip select, and leaves the 50 µs
    /// between frames to the driver.
    pub fn spi(&self) -> Spi {
        self.link.spi(End::Bottom)
    }

    /// The host's `SpiBus` and chip select, for a driver or wrapper that moves the latter itself.
    pub fn raw_bus(&self) -> (RawBus, ChipSelect) {
        self.link.raw_bus(End::Bottom)
    }

    /// A delay provider on the board's clock.
    pub fn delay(&self) -> Delay {
        self.clock().delay()
    }

    /// The host's input on ALERT. It reads high until ALERT Pin Config makes the pin an output.
    pub fn alert_pin(&self) -> AlertPin {
        AlertPin::new(self.chip.clone(), self.clock())
    }

    /// The host's output that tests one side of the sense circuit.
    pub fn sense_pin(&self, input: SenseInput) -> SensePin {
        SensePin { board: self.clone(), input }
    }
}

/// The circuit around the chip.
impl Board {
    /// Which chip it is.
    pub fn part(&self) -> Part {
        self.chip().options.part
    }

    /// The inputs that have a cell, which is the right value for Vcell Mode.
    pub fn inputs(&self) -> u16 {
        self.chip().circuit.wiring.inputs
    }

    /// The clock.
    pub fn clock(&self) -> &Clock {
        self.bus.clock()
    }

    /// The I2C wires, for faults and traffic counts.
    pub fn bus(&self) -> &Bus {
        &self.bus
    }

    /// The SPI wires, for faults and traffic counts. The chip is their device 0.
    pub fn link(&self) -> &Link {
        &self.link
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

    /// The sensor that a pin measures when it is configured as a thermistor input.
    pub fn thermistor(&self, pin: Pin) -> Thermistor {
        self.chip().outside.sensors[pin as usize].clone()
    }

    /// Holds a pin at a voltage, or lets go of it. That feeds ADCIN, asserts CFETOFF or DFETOFF,
    /// and below 0.7 V on TS2 it is the wake button.
    pub fn drive_pin(&self, pin: Pin, voltage: Option<Voltage>) {
        self.change(|chip| chip.outside.pins[pin as usize] = voltage);
    }

    /// Drives FUSE from outside, as a second protector does, or lets go of it.
    pub fn drive_fuse(&self, high: bool) {
        self.change(|chip| chip.outside.fuse_driven = high);
    }

    /// Holds the PACK pin at a voltage. With `None` it follows the FETs and the charger again.
    pub fn set_pack_pin(&self, voltage: Option<Voltage>) {
        self.change(|chip| chip.outside.pack_pin = voltage);
    }

    /// The same for the LD pin.
    pub fn set_load_pin(&self, voltage: Option<Voltage>) {
        self.change(|chip| chip.outside.load_pin = voltage);
    }

    /// Feeds BAT from a bench supply, as burning OTP needs. With `None` the stack feeds it again.
    pub fn set_supply(&self, voltage: Option<Voltage>) {
        self.change(|chip| chip.outside.supply = voltage);
    }

    /// Sets the temperature of the die, 25 °C to begin with.
    pub fn set_die_temperature(&self, temperature: Temperature) {
        self.chip().circuit.die = temperature;
    }
}

/// Errors that calibration corrects. They are zero to begin with, and spare the comparators.
impl Board {
    /// Makes a converter see its input times 1 + `gain_ppm` / 10⁶, plus `offset`.
    #[track_caller]
    pub fn set_error(&self, channel: Channel, gain_ppm: i32, offset: Voltage) {
        let inputs = self.part().top() + 1;
        let errors = &mut self.chip().outside.errors;
        *match channel {
            Channel::Cell(input) => &mut errors.cells[index::from_one("input", input, inputs)],
            Channel::Stack => &mut errors.dividers[0],
            Channel::Pack => &mut errors.dividers[1],
            Channel::Load => &mut errors.dividers[2],
            Channel::AdcIn => &mut errors.pins,
            Channel::Current => &mut errors.current,
        } = Skew { gain_ppm, offset };
    }

    /// Makes a thermistor's temperature read this much too high.
    pub fn set_temperature_error(&self, pin: Pin, error: Temperature) {
        self.chip().outside.errors.sensors[pin as usize] = error;
    }

    /// Makes the die's temperature read this much too high.
    pub fn set_die_temperature_error(&self, error: Temperature) {
        self.chip().outside.errors.die = error;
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
