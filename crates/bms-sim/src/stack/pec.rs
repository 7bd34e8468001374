//! The packet error code, one bit at a time as the datasheet draws it.

/// The two bytes that follow `data` on the wire.
pub(crate) fn pec15(data: &[u8]) -> [u8; 2] {
    let mut register: u16 = 0x0010;
    for byte in data {
        for bit in (0..8).rev() {
            let feedback = u16::from((byte >> bit) & 1) ^ (register >> 14);
            register = (register << 1) & 0x7FFF;
            if feedback == 1 {
                register ^= 0x4599;
            }
        }
    }
    (register << 1).to_be_bytes()
}
