//! What the driver's calls return.

mod cells;
mod charge;
mod status;
mod temperatures;
#[cfg(test)]
mod tests;

pub use cells::Cells;
pub(crate) use cells::LEAST_CELL;
pub use charge::Accumulated;
pub use status::Status;
pub use temperatures::Temperatures;
