//! From ADC codes on wired inputs to one string of cells.
//!
//! **Inputs** have the datasheet's numbers and start at 1. **Cells** are indices that start at 0 at
//! the bottom of the string and skip unused inputs.

mod balancing;
mod inputs;
mod scale;
mod series;
mod summary;

pub use balancing::{Balancing, CountError};
pub use inputs::InputMask;
pub use scale::Scale;
pub use series::{Series, SeriesError};
pub use summary::{Summary, SummaryError};
