//! The I2C target: the register pointer and the CRC framing.

use alloc::rc::Rc;
use core::cell::RefCell;

use super::Chip;
use crate::ViolationKind;
use crate::bq76940::registers::{CC_HI, VC1_HI};
use crate::i2c::Target;
use crate::peripheral::I2cPeripheral;
use crate::ti::crc8;

/// The chip as the bus sees it.
pub(in crate::bq76940) struct Port {
    chip: Rc<RefCell<Chip>>,
    /// The chip's count of stops at the last START.
    stops: u32,
    pointer: u8,
    phase: Phase,
    /// The CRC of the bytes that the next CRC covers besides its data byte.
    seed: u8,
    /// The low byte that belongs to the high byte just read.
    held: Option<u8>,
}

/// What the next byte is.
#[derive(Clone, Copy)]
enum Phase {
    Idle,
    Pointer,
    Writing,
    /// The host's CRC of this data byte.
    WrittenCrc(u8),
    Reading,
    /// The chip's CRC of this data byte.
    ReadCrc(u8),
}

impl Port {
    pub fn new(chip: Rc<RefCell<Chip>>) -> Self {
        Self { chip, stops: 0, pointer: 0, phase: Phase::Idle, seed: 0, held: None }
    }

    /// The phase, which a reset in the middle of a transfer ends.
    fn phase(&self) -> Phase {
        if self.chip.borrow().power.stops == self.stops { self.phase } else { Phase::Idle }
    }

    fn has_crc(&self) -> bool {
        self.chip.borrow().options.part.has_crc()
    }

    /// The CRC that follows `data`. Only the first of a message covers more than that byte.
    fn take_crc(&mut self, data: u8) -> u8 {
        crc8(&[core::mem::take(&mut self.seed) ^ data])
    }

    /// Returns the pointer, and advances it.
    fn step(&mut self) -> u8 {
        let register = self.pointer;
        self.pointer = register.wrapping_add(1);
        register
    }

    fn store(&mut self, data: u8) {
        let register = self.step();
        let mut chip = self.chip.borrow_mut();
        chip.write(register, data);
        chip.refresh();
    }

    fn fetch(&mut self) -> u8 {
        let register = self.step();
        let chip = self.chip.borrow();
        let is_high = (VC1_HI..=CC_HI).contains(&register.into()) && register % 2 == 0;
        let held = core::mem::replace(&mut self.held, is_high.then(|| chip.read(register + 1)));
        held.unwrap_or_else(|| chip.read(register))
    }
}

impl I2cPeripheral for Port {
    fn start(&mut self, address: u8, read: bool) -> bool {
        self.stop();
        let chip = self.chip.borrow();
        if address != chip.options.part.address() || !chip.is_answering() {
            return false;
        }
        if self.stops != chip.power.stops {
            (self.stops, self.pointer) = (chip.power.stops, 0);
        }
        self.seed = crc8(&[address << 1 | u8::from(read)]);
        self.phase = if read { Phase::Reading } else { Phase::Pointer };
        true
    }

    fn write(&mut self, byte: u8) -> bool {
        self.phase = match self.phase() {
            Phase::Pointer => {
                (self.pointer, self.seed) = (byte, crc8(&[self.seed ^ byte]));
                Phase::Writing
            }
            Phase::Writing if self.has_crc() => Phase::WrittenCrc(byte),
            Phase::Writing => {
                self.store(byte);
                Phase::Writing
            }
            Phase::WrittenCrc(data) if self.take_crc(data) == byte => {
                self.store(data);
                Phase::Writing
            }
            Phase::WrittenCrc(_) => {
                let errors = &mut self.chip.borrow_mut().crc_errors;
                *errors = errors.saturating_add(1);
                Phase::Idle
            }
            Phase::Idle | Phase::Reading | Phase::ReadCrc(_) => Phase::Idle,
        };
        !matches!(self.phase, Phase::Idle)
    }

    fn read(&mut self) -> u8 {
        match self.phase() {
            Phase::Reading => {
                let data = self.fetch();
                if self.has_crc() {
                    self.phase = Phase::ReadCrc(data);
                }
                data
            }
            Phase::ReadCrc(data) => {
                self.phase = Phase::Reading;
                self.take_crc(data)
            }
            Phase::Idle | Phase::Pointer | Phase::Writing | Phase::WrittenCrc(_) => 0xFF,
        }
    }

    fn stop(&mut self) {
        if let Phase::WrittenCrc(_) = self.phase() {
            self.chip.borrow().violate(ViolationKind::MissingCrc);
        }
        (self.phase, self.held) = (Phase::Idle, None);
    }

    fn max_rate(&self) -> u32 {
        100_000
    }
}

impl Target for Port {
    fn power_cycle(&mut self) {
        let mut chip = self.chip.borrow_mut();
        chip.shut_down();
        chip.refresh();
    }
}
