//! The checksums of Analog Devices' stack monitors and of Texas Instruments' BQ769xx.

use crc::{Algorithm, CRC_8_SMBUS, Crc};

const PEC15: Algorithm<u16> = Algorithm {
    width: 15,
    poly: 0x4599,
    init: 0x0010,
    refin: false,
    refout: false,
    xorout: 0,
    check: 0x535F,
    residue: 0,
};

// `crc` keeps a 15-bit register in the upper bits of a u16, which is also how PEC15 is sent.
static PEC15_TABLE: [u16; 256] = Crc::<u16>::new(&PEC15).table()[0];
static CRC8_TABLE: [u8; 256] = Crc::<u8>::new(&CRC_8_SMBUS).table()[0];

pub(crate) const PEC15_START: u16 = PEC15.init << 1;

#[inline(always)]
pub(crate) const fn pec15_step(pec: u16, byte: u8) -> u16 {
    pec << 8 ^ PEC15_TABLE[((pec >> 8) as u8 ^ byte) as usize]
}

/// The packet error code of the LTC68xx and ADBMS monitors, as sent: high byte first, lowest bit 0.
///
/// ```
/// assert_eq!(bms_core::checksum::pec15(&[0x00, 0x01]), 0x3D6E);
/// ```
#[inline]
pub const fn pec15(mut bytes: &[u8]) -> u16 {
    let mut pec = PEC15_START;
    while let [byte, rest @ ..] = bytes {
        pec = pec15_step(pec, *byte);
        bytes = rest;
    }
    pec
}

/// The CRC-8 of the BQ769xx monitors: polynomial 0x07, starting from 0.
///
/// ```
/// assert_eq!(bms_core::checksum::crc8(b"123456789"), 0xF4);
/// ```
#[inline]
pub const fn crc8(mut bytes: &[u8]) -> u8 {
    let mut crc = 0;
    while let [byte, rest @ ..] = bytes {
        crc = CRC8_TABLE[(crc ^ *byte) as usize];
        bytes = rest;
    }
    crc
}
