//! The frames of Analog Devices' stack monitors: a command, then one block for each device.

use crate::Reason;
use crate::checksum::{PEC15_START, pec15, pec15_step};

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
    let [high, low] = code.to_be_bytes();
    let [pec_high, pec_low] = pec15_step(pec15_step(PEC15_START, high), low).to_be_bytes();
    [high, low, pec_high, pec_low]
}

/// A register group followed by its PEC15.
#[inline]
pub const fn seal(data: [u8; 6]) -> Block {
    let [a, b, c, d, e, f] = data;
    let [pec_high, pec_low] = pec15(&data).to_be_bytes();
    [a, b, c, d, e, f, pec_high, pec_low]
}

/// The register group in a block.
///
/// # Errors
/// [`Reason::NoResponse`] for [`SILENCE`], and [`Reason::Checksum`] for any other wrong PEC15.
#[inline]
pub fn open(block: &Block) -> Result<&[u8; 6], Reason> {
    let [data @ .., pec_high, pec_low] = block;
    let [a, b, c, d, e, f] = *data;
    // Written out because this is the hottest code of a scan, and size-optimised builds keep loops.
    let pec = pec15_step(pec15_step(pec15_step(PEC15_START, a), b), c);
    let pec = pec15_step(pec15_step(pec15_step(pec, d), e), f);
    if pec == u16::from_be_bytes([*pec_high, *pec_low]) {
        Ok(data)
    } else if block.iter().all(|&byte| byte == 0xFF) {
        Err(Reason::NoResponse)
    } else {
        Err(Reason::Checksum)
    }
}
