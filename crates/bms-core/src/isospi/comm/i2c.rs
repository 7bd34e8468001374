//! An I2C transaction as a sequence of slots.

use embedded_hal::i2c::Operation;

use super::{Bus, Slot, Slots, slot};

// ICOM.
const BLANK: u8 = 0x0;
const STOP: u8 = 0x1;
const START: u8 = 0x6;

// FCOM as written. A NACK leaves SDA to the slave.
const ACK: u8 = 0x0;
const NACK: u8 = 0x8;
const NACK_STOP: u8 = 0x9;

// FCOM as read.
const SLAVE_ACK_STOP: u8 = 0x1;
const SLAVE_ACK: u8 = 0x7;
const SLAVE_NACK: u8 = 0xF;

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
struct Step {
    slot: Slot,
    role: Role,
}

/// Why a transaction ends early.
#[derive(Clone, Copy, Debug)]
pub enum Failure {
    AddressNack,
    DataNack,
    NotRun,
}

/// The steps of one STCOMM.
#[derive(Clone, Copy, Debug)]
pub struct Round([Option<Step>; 3]);

impl Round {
    pub fn slots(&self) -> Slots {
        Slots::new(Bus::I2c, self.0.iter().flatten().map(|step| step.slot))
    }

    /// Whether running it changes a slot, unless the slave refuses a last byte.
    pub fn leaves_a_trace(&self) -> bool {
        self.0.iter().flatten().any(|step| step.role != Role::Stop && !step.is_mid_read())
    }
}

/// What one run of a transaction showed.
#[derive(Debug, Default)]
pub struct Pass {
    /// A round ended in 0xFF, as it does when its frame breaks off.
    pub doubtful: bool,
    /// A whole round read as 0xFF, as it does when it never runs.
    pub blank: bool,
    /// A byte differs from what its buffer held.
    pub changed: bool,
}

impl Pass {
    /// Takes what `round` has `read`, and puts its bytes into their buffers.
    pub fn add(
        &mut self,
        round: &Round,
        read: Slots,
        operations: &mut [Operation<'_>],
    ) -> Result<(), Failure> {
        let mut is_untouched = false;
        for (step, slot) in round.0.iter().flatten().zip(read.iter()) {
            is_untouched = step.is_mid_read() && slot == step.slot;
            step.check(slot)?;
            let Role::Read { operation, index } = step.role else { continue };
            let Some(Operation::Read(buffer)) = operations.get_mut(operation) else { continue };
            let Some(old) = buffer.get_mut(index) else { continue };
            self.changed |= core::mem::replace(old, slot.data) != slot.data;
        }
        self.doubtful |= is_untouched;
        self.blank |= is_untouched && read == round.slots();
        Ok(())
    }
}

impl Step {
    /// A read that the master acknowledges. With 0xFF it reads back as written.
    fn is_mid_read(&self) -> bool {
        matches!(self.role, Role::Read { .. }) && self.slot.fcom == ACK
    }

    /// What the slot says after STCOMM.
    fn check(&self, read: Slot) -> Result<(), Failure> {
        match (self.role, read.fcom) {
            // A reset can leave all ones, and no I2C code has the top bit.
            _ if read.icom > 0x7 => Err(Failure::NotRun),
            (Role::Stop, _) | (Role::Address | Role::Write, SLAVE_ACK | SLAVE_ACK_STOP) => Ok(()),
            (Role::Address, SLAVE_NACK | NACK_STOP) => Err(Failure::AddressNack),
            (Role::Write, SLAVE_NACK | NACK_STOP) => Err(Failure::DataNack),
            (Role::Read { .. }, fcom) if fcom != NACK => Ok(()),
            _ => Err(Failure::NotRun),
        }
    }
}

/// Walks a transaction. Neighbouring operations of one direction share an address.
#[derive(Debug, Default)]
pub struct Plan {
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

    pub fn next_round(&mut self, operations: &[Operation<'_>]) -> Option<Round> {
        let steps = [(); 3].map(|()| self.next(operations));
        steps[0].map(|_| Round(steps))
    }

    fn next(&mut self, operations: &[Operation<'_>]) -> Option<Step> {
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
