//! The ADBMS6830B simulator, driven with raw bytes.

mod auxiliary;
mod balancing;
mod chain;
mod diagnostics;
mod master;
mod measuring;
mod monitoring;
mod power;
mod support;
mod vectors;

#[path = "../support/mod.rs"]
mod isospi_support;
