//! SPI operations as slots.

use embedded_hal::spi::Operation;

use crate::registers::Slot;

const SELECT: u16 = 0x8;
const STAY_SELECTED: u16 = 0x0;
const RAISE: u16 = 0x9;

pub(super) const DESELECT: Slot = super::slot(RAISE, 0xFF, RAISE);
pub(super) const UNUSED: Slot = super::slot(0xF, 0xFF, 0xF);

/// How many bytes `operation` clocks.
pub(crate) fn length(operation: &Operation<'_, u8>) -> usize {
    match operation {
        Operation::Read(bytes) | Operation::TransferInPlace(bytes) => bytes.len(),
        Operation::Write(bytes) => bytes.len(),
        Operation::Transfer(read, write) => read.len().max(write.len()),
        Operation::DelayNs(_) => 0,
    }
}

/// The slot for byte `index` of `operation`.
pub(crate) fn slot(operation: &Operation<'_, u8>, index: usize, is_last: bool) -> Slot {
    let byte = match operation {
        Operation::Write(bytes) | Operation::Transfer(_, bytes) => bytes.get(index),
        Operation::TransferInPlace(bytes) => bytes.get(index),
        Operation::Read(_) | Operation::DelayNs(_) => None,
    };
    super::slot(SELECT, byte.copied().unwrap_or(0xFF), if is_last { RAISE } else { STAY_SELECTED })
}

/// The byte in a slot that has run.
pub(crate) fn received(slot: Slot) -> Option<u8> {
    (slot.icom() == 0x7 && slot.fcom() == 0xF).then_some(slot.data())
}

pub(crate) fn store(operation: &mut Operation<'_, u8>, index: usize, byte: u8) {
    if let Operation::Read(bytes)
    | Operation::Transfer(bytes, _)
    | Operation::TransferInPlace(bytes) = operation
    {
        if let Some(place) = bytes.get_mut(index) {
            *place = byte;
        }
    }
}
