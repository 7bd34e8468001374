//! The checksum, bit by bit.

/// CRC-8 with the polynomial x⁸ + x² + x + 1, from zero.
pub(crate) fn crc8(bytes: &[u8]) -> u8 {
    let bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| (byte >> bit) & 1));
    bits.fold(0, |crc, bit| if crc >> 7 == bit { crc << 1 } else { (crc << 1) ^ 0x07 })
}
