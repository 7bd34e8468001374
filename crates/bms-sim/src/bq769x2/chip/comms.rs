//! Which interface is in use.

use super::{Chip, Start};
use crate::bq769x2::Interface;
use crate::bq769x2::settings::{COMM_TYPE, I2C_ADDRESS};
use crate::clock::{MILLISECOND, Nanos, SECOND};
use crate::ti::{Framing, Registers, Word};

#[derive(Clone, Default)]
pub(in crate::bq769x2) struct Comms {
    pub interface: Interface,
    pub address: u8,
    /// The Comm Type that sets the speed and the time-out of I2C.
    code: u8,
    /// While the chip answers neither bus.
    pub(super) silence: core::ops::Range<Nanos>,
    /// When the host was last heard.
    pub(super) heard: Nanos,
}

impl Chip {
    /// What Comm Type asks for, unless its code is reserved.
    pub(super) fn configured_interface(&self) -> Option<Interface> {
        Some(match self.get(COMM_TYPE) {
            0x00 => self.options.interface,
            0x03 | 0x04 => Interface::Hdq,
            0x07..=0x09 | 0x1E | 0xFF => Interface::I2c,
            0x0F => Interface::Spi,
            0x10 => Interface::SpiCrc,
            0x11 | 0x12 => Interface::I2cCrc,
            _ => return None,
        })
    }

    /// Applies Comm Type and I2C Address.
    pub(super) fn swap_interface(&mut self) {
        self.core.comms.interface = self.configured_interface().unwrap_or(self.options.interface);
        self.core.comms.code = self.get(COMM_TYPE) as u8;
        self.core.comms.address = match self.get(I2C_ADDRESS) {
            0 => 0x08,
            written => (written >> 1) as u8,
        };
    }

    pub(super) fn apply_i2c_speed(&mut self) {
        if self.configured_interface() == Some(self.core.comms.interface) {
            self.core.comms.code = self.get(COMM_TYPE) as u8;
        }
    }

    pub(super) fn is_answering(&self) -> bool {
        !self.is_off() && !self.core.comms.silence.contains(&self.now())
    }

    /// Notes valid traffic.
    pub(super) fn hear(&mut self) {
        self.core.comms.heard = self.now();
    }
}

impl Registers for Chip {
    fn framing(&self) -> Option<Framing> {
        let Comms { interface, address, code, .. } = self.core.comms;
        let listens = matches!(interface, Interface::I2c | Interface::I2cCrc);
        (listens && self.is_answering()).then_some(Framing {
            address,
            crc: interface.has_crc(),
            max_rate: if matches!(code, 0x07 | 0x11 | 0x1E) { 100_000 } else { 400_000 },
            timeout: match code {
                0x09 => 5 * MILLISECOND,
                0x1E => 25 * MILLISECOND,
                _ => 2 * SECOND,
            },
            stretch: self.options.stretch,
        })
    }

    fn read(&mut self, register: u8, follows: bool) -> Word {
        self.read_register(register, follows)
    }

    fn write(&mut self, register: u8, byte: u8, follows: bool) {
        self.write_register(register, byte, follows);
    }

    fn power_cycle(&mut self) {
        self.start(Start::Wake);
        self.refresh();
    }
}
