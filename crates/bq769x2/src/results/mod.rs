//! What the driver's calls return.

mod cells;
mod current;
mod identity;
mod status;
mod temperatures;
#[cfg(test)]
mod tests;

pub use cells::{Cells, Voltages};
pub use current::{Currents, Pairs};
pub use identity::{Identity, Signatures};
pub use status::Status;
pub use temperatures::Temperatures;

/// The word with this index among little-endian ones.
pub(crate) fn word(bytes: &[u8], index: usize) -> i16 {
    match bytes.get(2 * index..) {
        Some(&[low, high, ..]) => i16::from_le_bytes([low, high]),
        _ => 0,
    }
}
