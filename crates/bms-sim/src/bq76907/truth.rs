//! What a test can see without the bus.

use alloc::vec::Vec;

use super::chip::{CHG, DSG};
use super::{Board, Mode};
use crate::ti::set_bits;
use crate::{Violation, Voltage};

/// The true state.
impl Board {
    /// The power mode.
    pub fn mode(&self) -> Mode {
        self.chip().mode()
    }

    /// Whether it is SEALED rather than in FULLACCESS.
    pub fn is_sealed(&self) -> bool {
        self.chip().core.access.sealed
    }

    /// The seven-bit I2C address in use.
    pub fn address(&self) -> u8 {
        self.chip().core.access.framing.address
    }

    /// Whether a CRC follows each data byte.
    pub fn has_crc(&self) -> bool {
        self.chip().core.access.framing.crc
    }

    /// The byte at a direct command's address. The subcommand registers read 0 here.
    pub fn register(&self, address: u8) -> u8 {
        self.chip().direct(address & !1).to_le_bytes()[usize::from(address & 1)]
    }

    /// The two bytes from a direct command's address on.
    pub fn word(&self, address: u8) -> u16 {
        u16::from_le_bytes([self.register(address), self.register(address.wrapping_add(1))])
    }

    /// Bytes of data memory, with 0 where there is no setting.
    pub fn memory(&self, address: u16, length: usize) -> Vec<u8> {
        self.chip().memory.read(address, length)
    }

    /// The accumulated charge in 0.25 userA·s, and its time in 250 ms.
    pub fn accumulated_charge(&self) -> (i64, u32) {
        self.chip().core.counter.passed()
    }

    /// Whether the gate of the charge FET is driven at this moment, which PWM interrupts.
    pub fn is_charge_fet_on(&self) -> bool {
        self.chip().gates() & CHG != 0
    }

    /// The same for the discharge FET.
    pub fn is_discharge_fet_on(&self) -> bool {
        self.chip().gates() & DSG != 0
    }

    /// The voltage of REGOUT, if it is on.
    pub fn regulator(&self) -> Option<Voltage> {
        self.chip().regulator()
    }

    /// The numbers of the pack's cells that are being balanced, through the pauses for measuring.
    pub fn balancing_cells(&self) -> Vec<usize> {
        let wired = set_bits(self.inputs()).enumerate();
        let inputs = self.chip().balanced_inputs();
        wired.filter(|(_, input)| inputs & 1 << input != 0).map(|(cell, _)| cell).collect()
    }

    /// The numbers of the pack's cells that are being drained at this very moment.
    pub fn bleeding_cells(&self) -> Vec<usize> {
        self.chip().circuit.bleeding_cells()
    }

    /// How often the host has made the chip enter CONFIG_UPDATE.
    pub fn config_updates(&self) -> u32 {
        self.chip().config_updates
    }

    /// How many written bytes it has rejected for their CRC.
    pub fn crc_errors(&self) -> u32 {
        self.chip().context.crc_errors()
    }

    /// What the host did wrong on this board's bus, oldest first. The first 32 are kept.
    pub fn violations(&self) -> Vec<Violation> {
        self.bus.violations()
    }

    /// Returns the [`violations`](Self::violations) and forgets them.
    pub fn take_violations(&self) -> Vec<Violation> {
        self.bus.take_violations()
    }
}
