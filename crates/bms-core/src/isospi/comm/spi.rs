//! SPI operations as slots.

use embedded_hal::spi::Operation;

use super::{Bus, Slot, Slots};

const SELECT: u8 = 0x8;
const STAY_SELECTED: u8 = 0x0;
const RAISE: u8 = 0x9;

pub(super) const DESELECT: Slot = super::slot(RAISE, 0xFF, RAISE);
pub(super) const UNUSED: Slot = super::slot(0xF, 0xFF, 0xF);

/// How many bytes `operation` clocks.
fn length(operation: &Operation<'_, u8>) -> usize {
    match operation {
        Operation::Read(bytes) | Operation::TransferInPlace(bytes) => bytes.len(),
        Operation::Write(bytes) => bytes.len(),
        Operation::Transfer(read, write) => read.len().max(write.len()),
        Operation::DelayNs(_) => 0,
    }
}

/// The slot for byte `index` of `operation`.
fn slot(operation: &Operation<'_, u8>, index: usize, is_last: bool) -> Slot {
    let byte = match operation {
        Operation::Write(bytes) | Operation::Transfer(_, bytes) => bytes.get(index),
        Operation::TransferInPlace(bytes) => bytes.get(index),
        Operation::Read(_) | Operation::DelayNs(_) => None,
    };
    super::slot(SELECT, byte.copied().unwrap_or(0xFF), if is_last { RAISE } else { STAY_SELECTED })
}

/// The byte in a slot that has run.
fn received(slot: Slot) -> Option<u8> {
    (slot.icom == 0x7 && slot.fcom == 0xF).then_some(slot.data)
}

fn store(operation: &mut Operation<'_, u8>, index: usize, byte: u8) {
    if let Operation::Read(bytes)
    | Operation::Transfer(bytes, _)
    | Operation::TransferInPlace(bytes) = operation
    {
        if let Some(place) = bytes.get_mut(index) {
            *place = byte;
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Run(Slots),
    Delay(u32),
    /// The transaction has ended with something other than a byte.
    Deselect,
}

/// Walks a transaction.
#[derive(Debug, Default)]
pub struct Plan {
    operation: usize,
    index: usize,
    is_selected: bool,
}

impl Plan {
    /// After [`Step::Run`], call [`store`](Self::store).
    pub fn next(&mut self, operations: &[Operation<'_, u8>]) -> Option<Step> {
        while let Some([operation, later @ ..]) = operations.get(self.operation..) {
            let length = length(operation);
            if self.index < length {
                self.is_selected = !later.is_empty();
                let byte = |index| slot(operation, index, later.is_empty() && index + 1 == length);
                return Some(Step::Run(Slots::new(Bus::Spi, (self.index..length).map(byte))));
            }
            (self.operation, self.index) = (self.operation + 1, 0);
            if let Operation::DelayNs(ns) = *operation {
                return Some(Step::Delay(ns));
            }
        }
        core::mem::take(&mut self.is_selected).then_some(Step::Deselect)
    }

    /// Takes the slots as they read back. It is `None` if one has not run.
    pub fn store(&mut self, operations: &mut [Operation<'_, u8>], read: Slots) -> Option<()> {
        for slot in read.iter() {
            store(operations.get_mut(self.operation)?, self.index, received(slot)?);
            self.index += 1;
        }
        Some(())
    }
}
