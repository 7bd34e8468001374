//! The packet error code of data blocks, one bit at a time.

/// The two bytes that follow `data` on the wire. In a write, `counter` is 0.
pub(super) fn pec10(data: &[u8], counter: u8) -> [u8; 2] {
    let mut register: u16 = 0x010;
    for (value, width) in data.iter().map(|&byte| (byte, 8)).chain([(counter, 6)]) {
        for bit in (0..width).rev() {
            let feedback = u16::from((value >> bit) & 1) ^ (register >> 9);
            register = (register << 1) & 0x3FF;
            if feedback == 1 {
                register ^= 0x08F;
            }
        }
    }
    ((u16::from(counter) << 10) | register).to_be_bytes()
}
