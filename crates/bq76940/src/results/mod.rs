//! What the driver's calls return.

mod balancing;
mod cells;
mod charge;
mod status;
mod temperatures;

pub use balancing::Balancing;
pub use cells::Cells;
pub(crate) use cells::LEAST_CELL;
pub use charge::Accumulated;
pub use status::Status;
pub use temperatures::Temperatures;

fn invalid<T>(reason: bms_core::Reason) -> bms_core::Reading<T> {
    Err(bms_core::Invalid::new(0, reason))
}
