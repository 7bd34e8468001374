//! The BQ769x0 simulator, driven with raw bytes.

mod balancing;
mod current;
mod measuring;
mod oddities;
mod power;
mod protection;
mod support;
mod vectors;
#[cfg(feature = "async")]
mod waiting;
