//! The framing of Texas Instruments' BQ769xx monitors.
//!
//! On I2C with CRC, one CRC byte follows each data byte. The first also covers a header: the
//! address and register bytes that the chip's datasheet names. Each later one covers its byte alone.
//!
//! ```
//! use bms_core::ti;
//!
//! let mut pairs = [0; 4];
//! ti::interleave(&[0x10, 0x01], &[0x15, 0x01], &mut pairs);
//! assert_eq!(pairs, [0x15, 0xDC, 0x01, 0x07]);
//!
//! let mut data = [0; 2];
//! assert!(ti::extract(&[0x11], &[0x27, 0xB7, 0x10, 0x70], &mut data));
//! assert_eq!(data, [0x27, 0x10]);
//! ```

mod accumulated;
mod edits;
mod framing;
mod image;
mod protector;
mod setting;
mod window;

pub use accumulated::Accumulated;
pub use setting::{Assignment, Entry, Kind, Number, Register, Setting, SettingError, Value};
pub use window::{Target, trailer};
#[doc(hidden)]
pub use {
    edits::Edits,
    framing::{Framing, LONGEST_WRITE, check_address},
    image::{Image, Safe, fingerprint},
    setting::find,
    window::{BUFFER, CHECKSUM, CODE, LENGTH, reply_size},
};

use crate::checksum::crc8;

/// Fills `pairs` with each byte of `data` and its CRC, as far as both reach.
pub fn interleave(header: &[u8], data: &[u8], pairs: &mut [u8]) {
    let (mut carried, mut pairs) = (crc8(header), pairs);
    for &byte in data {
        let [value, crc, rest @ ..] = pairs else { return };
        (*value, *crc) = (byte, crc8(&[carried ^ byte]));
        (carried, pairs) = (0, rest);
    }
}

/// Fills `data` from `pairs`. It is false if any CRC is wrong, or if `pairs` is too short.
#[must_use]
pub fn extract(header: &[u8], mut pairs: &[u8], data: &mut [u8]) -> bool {
    let mut carried = crc8(header);
    for byte in data {
        let [value, crc, rest @ ..] = pairs else { return false };
        if crc8(&[carried ^ value]) != *crc {
            return false;
        }
        (*byte, carried, pairs) = (*value, 0, rest);
    }
    true
}
