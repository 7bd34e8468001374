//! What the driver returns.

mod cells;
mod identity;
mod sensors;
mod status;
#[cfg(test)]
mod tests;

pub use cells::Cells;
pub use identity::Identity;
pub use sensors::{Currents, Temperatures};
pub use status::{Protection, Status};
