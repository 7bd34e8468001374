//! An I2C transaction as a sequence of slots.

use embedded_hal::i2c::Operation;

use super::slot;
use crate::registers::Slot;

// ICOM.
const BLANK: u16 = 0x0;
const STOP: u16 = 0x1;
const START: u16 = 0x6;

// FCOM as written. A NACK leaves SDA to the slave.
const ACK: u16 = 0x0;
const NACK: u16 = 0x8;
const NACK_STOP: u16 = 0x9;

// FCOM as read.
const SLAVE_ACK_STOP: u16 = 0x1;
const SLAVE_ACK: u16 = 0x7;
const SLAVE_NACK: u16 = 0xF;

/// The START drops a half-written EEPROM page, and the nine free clocks release a slave that is
/// sending. No slave has the address 0x7F.
pub(super) const ABORT: Slot = slot(START, 0xFF, NACK_STOP);
pub(super) const UNUSED: Slot = slot(0x7, 0xFF, NACK_STOP);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Role {
    Address,
    Write,
    Read { operation: usize, index: usize },
    Stop,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub slot: Slot,
    role: Role,
}

pub(crate) enum Answer {
    Done,
    Byte { operation: usize, index: usize, byte: u8 },
    AddressNack,
    DataNack,
    NotRun,
}

impl Step {
    /// A read that the master acknowledges. With 0xFF it reads back as written.
    pub fn is_mid_read(&self) -> bool {
        matches!(self.role, Role::Read { .. }) && self.slot.fcom() == ACK
    }

    /// Whether running it changes the slot, unless the slave refuses a last byte.
    pub fn leaves_a_trace(&self) -> bool {
        self.role != Role::Stop && !self.is_mid_read()
    }

    /// What the slot says after STCOMM.
    pub fn answer(&self, read: Slot) -> Answer {
        // A reset leaves all ones, and no I2C code has the top bit.
        if read.icom().get() > 0x7 {
            return Answer::NotRun;
        }
        match (self.role, read.fcom().get()) {
            (Role::Stop, _) | (Role::Address | Role::Write, SLAVE_ACK | SLAVE_ACK_STOP) => {
                Answer::Done
            }
            (Role::Address, SLAVE_NACK | NACK_STOP) => Answer::AddressNack,
            (Role::Write, SLAVE_NACK | NACK_STOP) => Answer::DataNack,
            (Role::Read { operation, index }, fcom) if fcom != NACK => {
                Answer::Byte { operation, index, byte: read.data() }
            }
            _ => Answer::NotRun,
        }
    }
}

/// Walks a transaction. Neighbouring operations of one direction share an address.
#[derive(Debug, Default)]
pub(crate) struct Plan {
    address: u8,
    operation: usize,
    index: usize,
    /// The direction that was last addressed: true for reading.
    reading: Option<bool>,
    /// A slave that was addressed for reading lets go of SDA only after a byte.
    owes_a_read: bool,
    stopped: bool,
}

fn shape(operation: &Operation<'_>) -> (bool, usize) {
    match operation {
        Operation::Read(bytes) => (true, bytes.len()),
        Operation::Write(bytes) => (false, bytes.len()),
    }
}

impl Plan {
    pub fn new(address: u8) -> Self {
        Self { address, ..Self::default() }
    }

    pub fn next(&mut self, operations: &[Operation<'_>]) -> Option<Step> {
        if core::mem::take(&mut self.owes_a_read) {
            let role = Role::Read { operation: usize::MAX, index: 0 };
            return Some(Step { slot: slot(BLANK, 0xFF, NACK), role });
        }
        while let Some([operation, later @ ..]) = operations.get(self.operation..) {
            let (reading, length) = shape(operation);
            let (icom, byte, role) = if self.reading.replace(reading) != Some(reading) {
                (START, self.address << 1 | u8::from(reading), Role::Address)
            } else if self.index < length {
                let index = self.index;
                self.index += 1;
                match operation {
                    Operation::Write(bytes) => (BLANK, *bytes.get(index)?, Role::Write),
                    Operation::Read(_) => {
                        (BLANK, 0xFF, Role::Read { operation: self.operation, index })
                    }
                }
            } else {
                (self.operation, self.index) = (self.operation + 1, 0);
                continue;
            };

            let mut same_way = later.iter().map(shape).take_while(|shape| shape.0 == reading);
            let bytes_follow = self.index < length || same_way.any(|(_, length)| length > 0);
            let is_last_way = later.iter().all(|other| shape(other).0 == reading);
            self.owes_a_read = reading && role == Role::Address && !bytes_follow;
            // A write ends in its last slot, where the STOP that commits it shows in the
            // read-back. A read ends with a NACK that shows, and a STOP of its own.
            self.stopped = !reading && !bytes_follow && is_last_way;
            let fcom = match role {
                _ if self.stopped => NACK_STOP,
                Role::Read { .. } if bytes_follow => ACK,
                _ => NACK,
            };
            return Some(Step { slot: slot(icom, byte, fcom), role });
        }
        let needs_stop = self.reading.is_some() && !core::mem::replace(&mut self.stopped, true);
        needs_stop.then_some(Step { slot: slot(STOP, 0xFF, NACK_STOP), role: Role::Stop })
    }
}
