//! The I2C target: the register pointer and the CRC framing.

use alloc::rc::Rc;
use core::cell::RefCell;
use core::time::Duration;

use super::{Context, crc8};
use crate::ViolationKind;
use crate::clock::Nanos;
use crate::i2c::Target;
use crate::peripheral::I2cPeripheral;

/// How a chip speaks I2C.
#[derive(Clone, Copy, Default)]
pub(crate) struct Framing {
    pub address: u8,
    pub crc: bool,
    pub max_rate: u32,
    /// A longer pause between two bytes ends the transfer.
    pub timeout: Nanos,
    /// How long it holds the clock before the first byte of a read.
    pub stretch: Nanos,
}

/// The bytes from a register to the end of its value, which one I2C read gets whole.
#[derive(Clone, Copy, Default)]
pub(crate) struct Word {
    value: u32,
    bytes: u8,
}

impl Word {
    pub fn new(value: u32, bytes: u8) -> Self {
        Self { value, bytes }
    }

    /// The part from `register` on of a 16-bit value at an even address.
    pub fn at(register: u8, value: u16) -> Self {
        Self::new(u32::from(value) >> (8 * (register & 1)), 2 - (register & 1))
    }

    pub fn take_byte(&mut self) -> u8 {
        let byte = self.value as u8;
        *self = Self::new(self.value >> 8, self.bytes.saturating_sub(1));
        byte
    }
}

/// A chip as its port sees it. `follows` says that the transfer has just had the register before.
pub(crate) trait Registers {
    /// `None` while it does not listen to I2C.
    fn framing(&self) -> Option<Framing>;
    fn read(&mut self, register: u8, follows: bool) -> Word;
    fn write(&mut self, register: u8, byte: u8, follows: bool);
    fn power_cycle(&mut self);
}

pub(crate) struct Port {
    chip: Rc<RefCell<dyn Registers>>,
    context: Context,
    /// As it was at the START.
    framing: Framing,
    pointer: u8,
    phase: Phase,
    /// The CRC of the bytes that the next CRC covers besides its data byte.
    seed: u8,
    held: Word,
    /// This message has had a data byte.
    follows: bool,
    last_byte: Nanos,
}

/// What the next byte is.
#[derive(Clone, Copy, PartialEq, Eq)]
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
    pub fn new(chip: Rc<RefCell<dyn Registers>>, context: Context) -> Self {
        Self {
            chip,
            context,
            framing: Framing::default(),
            pointer: 0,
            phase: Phase::Idle,
            seed: 0,
            held: Word::default(),
            follows: false,
            last_byte: 0,
        }
    }

    /// The phase at a new byte. A reset or a time-out in the middle of a transfer ends it.
    fn next_phase(&mut self) -> Phase {
        let now = self.context.now();
        let pause = now - core::mem::replace(&mut self.last_byte, now);
        if pause > self.framing.timeout || self.chip.borrow().framing().is_none() {
            self.phase = Phase::Idle;
        }
        self.phase
    }

    /// The CRC that follows `data`. Only the first of a message covers more than that byte.
    fn take_crc(&mut self, data: u8) -> u8 {
        crc8(&[core::mem::take(&mut self.seed) ^ data])
    }

    /// Returns the pointer and whether it follows on, and advances it.
    fn step(&mut self) -> (u8, bool) {
        let register = self.pointer;
        self.pointer = register.wrapping_add(1);
        (register, core::mem::replace(&mut self.follows, true))
    }

    fn store(&mut self, data: u8) -> Phase {
        let (register, follows) = self.step();
        self.chip.borrow_mut().write(register, data, follows);
        Phase::Writing
    }

    fn fetch(&mut self) -> u8 {
        let (register, follows) = self.step();
        if self.held.bytes == 0 {
            self.held = self.chip.borrow_mut().read(register, follows);
        }
        self.held.take_byte()
    }
}

impl I2cPeripheral for Port {
    fn start(&mut self, address: u8, read: bool) -> bool {
        // Only a STOP restarts the CRC between the register's number and a read.
        let seed = if read && self.next_phase() == Phase::Writing { self.seed } else { 0 };
        self.stop();
        let framing = self.chip.borrow().framing();
        let Some(framing) = framing.filter(|framing| framing.address == address) else {
            return false;
        };
        (self.framing, self.last_byte) = (framing, self.context.now());
        self.seed = crc8(&[seed ^ (address << 1 | u8::from(read))]);
        self.phase = if read { Phase::Reading } else { Phase::Pointer };
        true
    }

    fn write(&mut self, byte: u8) -> bool {
        self.phase = match self.next_phase() {
            Phase::Pointer => {
                (self.pointer, self.seed) = (byte, crc8(&[self.seed ^ byte]));
                Phase::Writing
            }
            Phase::Writing if self.framing.crc => Phase::WrittenCrc(byte),
            Phase::Writing => self.store(byte),
            Phase::WrittenCrc(data) if self.take_crc(data) == byte => self.store(data),
            Phase::WrittenCrc(_) => {
                self.context.count_crc_error();
                Phase::Idle
            }
            Phase::Idle | Phase::Reading | Phase::ReadCrc(_) => Phase::Idle,
        };
        self.phase != Phase::Idle
    }

    fn read(&mut self) -> u8 {
        match self.next_phase() {
            Phase::Reading => {
                let data = self.fetch();
                if self.framing.crc {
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
        if let Phase::WrittenCrc(_) = self.phase {
            self.context.violate(ViolationKind::MissingCrc);
        }
        (self.phase, self.held, self.follows) = (Phase::Idle, Word::default(), false);
    }

    fn max_rate(&self) -> u32 {
        self.framing.max_rate
    }
}

impl Target for Port {
    fn stretch(&mut self) -> Duration {
        let first = self.phase == Phase::Reading && !self.follows;
        Duration::from_nanos(if first { self.framing.stretch } else { 0 })
    }

    fn power_cycle(&mut self) {
        self.phase = Phase::Idle;
        self.chip.borrow_mut().power_cycle();
    }
}
