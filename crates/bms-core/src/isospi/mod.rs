//! What Analog Devices' stack monitors share. A frame is a command, then one block for each device.

mod chain;
#[doc(hidden)]
pub mod comm;
mod devices;
mod error;
mod load;
mod pins;
mod traits;

pub use devices::{DeviceSet, PerDevice};
pub use pins::{Flag, GpioSet, Supply, Wires};
#[doc(hidden)]
pub use {
    devices::Health,
    load::{needs_second_run, require_steady, verdict_of_both},
    pins::{wait_us, wired},
};

use crate::Reason;
use crate::checksum::{Pec10, Pec15, pec10, pec15};

/// A register group of six bytes and its checksum.
pub type Block = [u8; 8];

/// What a block reads as when no device drives the line.
pub const SILENCE: Block = [0xFF; 8];

/// A command code and its PEC.
///
/// ```
/// assert_eq!(bms_core::isospi::command(0x0004), [0x00, 0x04, 0x07, 0xC2]);
/// ```
#[inline]
pub const fn command(code: u16) -> [u8; 4] {
    let code = (code as u32) << 16;
    let pec = Pec15::START.feed(code).pad(2).shift_6().shift_6().shift_6();
    (code | pec.value() as u32).to_be_bytes()
}

/// A register group followed by its PEC15.
#[inline]
pub const fn seal(data: [u8; 6]) -> Block {
    let [a, b, c, d, e, f] = data;
    let [pec_high, pec_low] = pec15(&data).to_be_bytes();
    [a, b, c, d, e, f, pec_high, pec_low]
}

/// Whether a block ends with the PEC15 of its register group.
#[inline(always)]
pub const fn is_intact(block: &Block) -> bool {
    let [a, b, c, d, e, f, g, h] = *block;
    let (first, second) = (u32::from_be_bytes([a, b, c, d]), u32::from_be_bytes([e, f, g, h]));
    let pec = Pec15::START.feed(first).shift_24().feed(second >> 8).shift_24();
    // The high byte of the PEC has been fed too, and has cancelled itself if it is right.
    pec.value() == second as u8 as u16
}

/// A register group followed by its PEC10, as the ADBMS6830B takes it.
///
/// ```
/// let block = bms_core::isospi::seal_counted([0x12, 0x34, 0x56, 0x78, 0x9A, 0xBC]);
/// assert_eq!(block[6..], [0x01, 0xCC]);
/// ```
#[inline]
pub const fn seal_counted(data: [u8; 6]) -> Block {
    let [a, b, c, d, e, f] = data;
    let [pec_high, pec_low] = pec10(&data, 0).to_be_bytes();
    [a, b, c, d, e, f, pec_high, pec_low]
}

/// The command counter in a block of the ADBMS6830B, if its PEC10 is right.
#[inline(always)]
pub const fn counter(block: &Block) -> Option<u8> {
    let [a, b, c, d, e, f, g, h] = *block;
    let (first, second) = (u32::from_be_bytes([a, b, c, d]), u32::from_be_bytes([e, f, g, h]));
    let pec = Pec10::START.feed(first).shift_24().feed(second >> 8).shift_24().shift_6();
    // As in `is_intact`, the two highest bits of the PEC have cancelled themselves.
    if pec.value() >> 6 == h as u16 { Some(g >> 2) } else { None }
}

/// Why a block is not intact: [`Reason::NoResponse`] for [`SILENCE`], else [`Reason::Checksum`].
#[doc(hidden)]
#[inline(never)]
pub const fn blame(block: &Block) -> Reason {
    let mut rest = block.as_slice();
    while let [0xFF, after @ ..] = rest {
        rest = after;
    }
    if rest.is_empty() { Reason::NoResponse } else { Reason::Checksum }
}
