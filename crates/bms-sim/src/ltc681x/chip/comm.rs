//! The I2C and SPI master on GPIO3 to GPIO5.

use super::Chip;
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
const SELECT_FALLS: u8 = 0xA;
const SPI_IDLE: u8 = 0xF;

// FCOM as written. On SPI the first two leave chip select low and the third raises it.
const ACK: u8 = 0x0;
const NACK: u8 = 0x8;
const NACK_STOP: u8 = 0x9;

pub(in crate::ltc681x) struct Comm {
    pub register: [u8; 6],
    pub i2c: I2cBus,
    pub spi: SpiBus,
    /// The master held SDA low at the end of the last byte.
    acknowledged: bool,
}

impl Default for Comm {
    fn default() -> Self {
        let (i2c, spi) = Default::default();
        Self { register: [0xFF; 6], i2c, spi, acknowledged: false }
    }
}

impl Comm {
    pub(super) fn clear(&mut self) {
        self.register = [0xFF; 6];
    }

    pub(super) fn release_buses(&mut self) {
        self.i2c.abandon();
        self.spi.set_selected(false);
        self.acknowledged = false;
    }
}

/// ICOM, the data byte and FCOM.
type Slot = (u8, u8, u8);

impl Chip {
    /// Carries out a slot whose 24 clocks have come. The peripherals' clock runs at `rate`.
    pub(super) fn run_slot(&mut self, index: usize, rate: u32) {
        let [high, low] = [self.comm.register[2 * index], self.comm.register[2 * index + 1]];
        let slot = (high >> 4, (high << 4) | (low >> 4), low & 0xF);
        let (icom, data, fcom) = match slot {
            (I2C_IDLE | SPI_IDLE, ..) => return,
            (STOP, ..) => return self.comm.i2c.stop(),
            (SELECT_HIGH, ..) => return self.comm.spi.set_selected(false),
            (START | BLANK, _, ACK | NACK | NACK_STOP) => self.i2c_slot(slot, rate),
            (SELECT_LOW, _, ACK | NACK | NACK_STOP) => self.spi_slot(slot),
            (SELECT_FALLS, _, ACK | NACK | NACK_STOP) if self.spec.variant.has_three_adcs() => {
                self.comm.spi.set_selected(false);
                self.spi_slot(slot)
            }
            _ => return self.violate(ViolationKind::UndefinedSlot),
        };
        self.comm.register[2 * index] = (icom << 4) | (data >> 4);
        self.comm.register[2 * index + 1] = (data << 4) | fcom;
    }

    fn i2c_slot(&mut self, (icom, data, fcom): Slot, rate: u32) -> Slot {
        if !self.comm.i2c.allows(rate) {
            self.violate(ViolationKind::PeripheralClockTooFast);
        }
        let (data_free, clock_free) = (self.gpio_level(DATA), self.gpio_level(CLOCK));
        let comm = &mut self.comm;
        let was_low = core::mem::replace(&mut comm.acknowledged, fcom == ACK) || !data_free;
        let (data, acknowledged) = if !data_free {
            // A data line that cannot rise looks like zeros, all acknowledged.
            (0, true)
        } else if !clock_free {
            (data, false)
        } else {
            if icom == START {
                comm.i2c.start();
            }
            let seen = comm.i2c.exchange(data, fcom == ACK);
            if fcom == NACK_STOP {
                comm.i2c.stop();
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

    fn spi_slot(&mut self, (_, mut data, fcom): Slot) -> Slot {
        if !self.gpio_level(DATA) {
            data = 0;
        }
        if self.gpio_level(SELECT) && self.gpio_level(CLOCK) {
            self.comm.spi.set_selected(true);
            data = self.comm.spi.exchange(data);
        }
        if fcom == NACK_STOP {
            self.comm.spi.set_selected(false);
        }
        (0x7, data, 0xF)
    }
}
