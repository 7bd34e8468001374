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

const PEC10: Algorithm<u16> = Algorithm { width: 10, poly: 0x08F, check: 0, ..PEC15 };

// `crc` keeps a narrow register in the upper bits of a u16, which is also how PEC15 is sent. The
// first quarter of its table serves for six bits at a time. That is half the flash, and no slower
// on a Cortex-M0, as whole words go in at once and nothing needs masking.
const fn six_bit_table(algorithm: &'static Algorithm<u16>) -> [u32; 64] {
    let bytewise = Crc::<u16>::new(algorithm);
    let (mut table, mut entry) = ([0; 64], 0);
    while entry < 64 {
        table[entry] = (bytewise.table()[0][entry] as u32) << 16;
        entry += 1;
    }
    table
}

static PEC15_TABLE: [u32; 64] = six_bit_table(&PEC15);
static PEC10_TABLE: [u32; 64] = six_bit_table(&PEC10);
static CRC8_TABLE: [u8; 256] = Crc::<u8>::new(&CRC_8_SMBUS).table()[0];

/// A PEC on its way. The register is in the highest bits, and data waits to be shifted through it.
#[derive(Clone, Copy)]
pub(crate) struct Pec<const WIDTH: u32>(u32);

pub(crate) type Pec15 = Pec<15>;
pub(crate) type Pec10 = Pec<10>;

impl<const WIDTH: u32> Pec<WIDTH> {
    pub const START: Self = Self((PEC15.init as u32) << (32 - WIDTH));

    #[inline(always)]
    const fn of(mut bytes: &[u8]) -> Self {
        let mut pec = Self::START;
        while let [byte, rest @ ..] = bytes {
            pec = pec.feed((*byte as u32) << 24).pad(4).shift_6().shift_6();
            bytes = rest;
        }
        pec
    }

    /// Lines up `bits`, the first of them highest.
    #[inline(always)]
    pub const fn feed(self, bits: u32) -> Self {
        Self(self.0 ^ bits)
    }

    /// Puts zeros in front, which change nothing, so that the bits come to a multiple of six.
    #[inline(always)]
    pub const fn pad(self, zeros: u32) -> Self {
        Self(self.0 >> zeros)
    }

    #[inline(always)]
    pub const fn shift_6(self) -> Self {
        let table = if WIDTH == 15 { &PEC15_TABLE } else { &PEC10_TABLE };
        Self(self.0 << 6 ^ table[(self.0 >> 26) as usize])
    }

    // Written out because this is the hottest code of a scan, and size-optimised builds keep loops.
    #[inline(always)]
    pub const fn shift_24(self) -> Self {
        self.shift_6().shift_6().shift_6().shift_6()
    }

    #[inline(always)]
    pub const fn value(self) -> u16 {
        (self.0 >> 16) as u16
    }
}

/// The packet error code of the LTC68xx and ADBMS monitors, as sent: high byte first, lowest bit 0.
///
/// ```
/// assert_eq!(bms_core::checksum::pec15(&[0x00, 0x01]), 0x3D6E);
/// ```
#[inline]
pub const fn pec15(bytes: &[u8]) -> u16 {
    Pec15::of(bytes).value()
}

/// The data PEC of the ADBMS6830B, in the lowest ten bits. It also covers the six bits of the
/// command counter, which are 0 in a write.
///
/// ```
/// assert_eq!(bms_core::checksum::pec10(&[0x12, 0x34, 0x56, 0x78, 0x9A, 0xBC], 55), 0x053);
/// ```
#[inline]
pub const fn pec10(bytes: &[u8], counter: u8) -> u16 {
    Pec10::of(bytes).feed((counter as u32) << 26).shift_6().value() >> 6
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
