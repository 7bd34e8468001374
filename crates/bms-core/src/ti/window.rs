//! The registers through which the BQ769x2 and the BQ7690x take subcommands and data memory.

use core::fmt;

/// The register of a subcommand's number or of an address in data memory.
pub const CODE: u8 = 0x3E;
/// The first of the buffer's 32 registers.
pub const BUFFER: u8 = 0x40;
/// The register of the checksum.
pub const CHECKSUM: u8 = 0x60;
/// The register of the length.
pub const LENGTH: u8 = 0x61;

/// The checksum and the length that go with `code` and `data`.
///
/// ```
/// assert_eq!(bms_core::ti::trailer(0x9180, &[0x7A, 0x30]), [0x44, 0x06]);
/// ```
pub fn trailer(code: u16, data: &[u8]) -> [u8; 2] {
    let sum =
        code.to_le_bytes().iter().chain(data).fold(0, |sum: u8, &byte| sum.wrapping_add(byte));
    [!sum, (data.len() as u8).wrapping_add(4)]
}

/// How many bytes of the buffer the register `length` claims, if that is from `needed` to 32.
pub const fn reply_size(length: u8, needed: usize) -> Option<usize> {
    match (length as usize).checked_sub(4) {
        Some(size @ ..=32) if size >= needed => Some(size),
        _ => None,
    }
}

/// What an exchange was for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Target {
    /// The direct command at this address.
    Register(u8),
    /// The subcommand with this number, or the data memory at this address.
    Subcommand(u16),
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Register(address) => write!(f, "register {address:#04x}"),
            Self::Subcommand(address @ 0x9000..0x9400) => write!(f, "data memory {address:#06x}"),
            Self::Subcommand(code) => write!(f, "subcommand {code:#06x}"),
        }
    }
}
