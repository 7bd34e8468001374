//! The BQ7690x simulator, driven with raw bytes.

mod access;
mod balancing;
mod fets;
mod measuring;
mod power;
mod protection;
mod support;
#[path = "../ti/mod.rs"]
mod ti;
mod timing;
mod vectors;
