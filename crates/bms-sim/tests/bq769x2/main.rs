//! The BQ769x2 simulator, driven with raw bytes.

mod access;
mod balancing;
mod current;
mod failures;
mod fets;
mod measuring;
mod power;
mod protection;
mod spi;
mod subcommands;
mod support;
#[path = "../ti/mod.rs"]
mod ti;
mod transports;
mod vectors;
