//! The I2C and SPI master on GPIO3 to GPIO5.

use super::{Pins, Site};
use crate::ViolationKind;
use crate::peripheral::{I2cBus, SpiBus};

// The pins, counted from 0.
const SELECT: usize = 2;
const DATA: usize = 3;
const CLOCK: usize = 4;

// ICOM as written.
const BLANK: u8 = 0x0;
const STOP: u8 = 0x1;
const START: u8 = 0x6;
const I2C_IDLE: u8 = 0x7;
const SELECT_LOW: u8 = 0x8;
const SELECT_HIGH: u8 = 0x9;
pub(crate) const SELECT_FALLS: u8 = 0xA;
const SPI_IDLE: u8 = 0xF;

// FCOM as written. On SPI the first two leave chip select low and the third raises it.
const ACK: u8 = 0x0;
const NACK: u8 = 0x8;
const NACK_STOP: u8 = 0x9;

/// ICOM, the data byte and FCOM.
pub(crate) type Slot = (u8, u8, u8);

/// What came of a slot.
pub(crate) enum Outcome {
    /// A byte was clocked, and the slot reads back as this.
    Byte(Slot),
    /// It was a STOP, a rise of chip select, "no transmit" or undefined.
    NoByte,
}

#[derive(Default)]
pub(crate) struct Master {
    pub i2c: I2cBus,
    pub spi: SpiBus,
    /// The master held SDA low at the end of the last byte.
    acknowledged: bool,
}

impl Master {
    pub fn release_buses(&mut self) {
        self.i2c.abandon();
        self.spi.set_selected(false);
        self.acknowledged = false;
    }

    /// Carries out a slot. An I2C peripheral has to take a clock of `rate`.
    pub fn run(&mut self, site: &Site, pins: &Pins, slot: Slot, rate: u32) -> Outcome {
        match slot {
            (I2C_IDLE | SPI_IDLE, ..) => {}
            (STOP, ..) => self.i2c.stop(),
            (SELECT_HIGH, ..) => self.spi.set_selected(false),
            (START | BLANK, _, ACK | NACK | NACK_STOP) => {
                if !self.i2c.allows(rate) {
                    site.violate(ViolationKind::PeripheralClockTooFast);
                }
                return Outcome::Byte(self.i2c_slot(pins, slot));
            }
            (icom @ (SELECT_LOW | SELECT_FALLS), _, ACK | NACK | NACK_STOP) => {
                if icom == SELECT_FALLS {
                    self.spi.set_selected(false);
                }
                return Outcome::Byte(self.spi_slot(pins, slot));
            }
            _ => site.violate(ViolationKind::UndefinedSlot),
        }
        Outcome::NoByte
    }

    fn i2c_slot(&mut self, pins: &Pins, (icom, data, fcom): Slot) -> Slot {
        let (data_free, clock_free) = (pins.level(DATA), pins.level(CLOCK));
        let was_low = core::mem::replace(&mut self.acknowledged, fcom == ACK) || !data_free;
        let (data, acknowledged) = if !data_free {
            // A data line that cannot rise looks like zeros, all acknowledged.
            (0, true)
        } else if !clock_free {
            (data, false)
        } else {
            if icom == START {
                self.i2c.start();
            }
            let seen = self.i2c.exchange(data, fcom == ACK);
            if fcom == NACK_STOP {
                self.i2c.stop();
            }
            seen
        };
        let icom = match icom {
            START => START,
            _ if was_low => 0x0,
            _ => 0x7,
        };
        let fcom = match (fcom, acknowledged) {
            (ACK, _) => 0x0,
            (NACK, true) => 0x7,
            (NACK, false) => 0xF,
            (_, true) => 0x1,
            (_, false) => 0x9,
        };
        (icom, data, fcom)
    }

    fn spi_slot(&mut self, pins: &Pins, (_, mut data, fcom): Slot) -> Slot {
        if !pins.level(DATA) {
            data = 0;
        }
        if pins.level(SELECT) && pins.level(CLOCK) {
            self.spi.set_selected(true);
            data = self.spi.exchange(data);
        }
        if fcom == NACK_STOP {
            self.spi.set_selected(false);
        }
        (0x7, data, 0xF)
    }
}
