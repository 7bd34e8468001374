//! Simulated chips.
#![no_std]
