//! What a test can see without the bus.

use alloc::vec::Vec;

use super::chip::fets::{CHG, DSG, PCHG, PDSG};
use super::{Board, Interface, Mode, Pin, Security};
use crate::{Violation, Voltage, index};

/// The true state.
impl Board {
    /// The power mode.
    pub fn mode(&self) -> Mode {
        self.chip().mode()
    }

    /// The security state.
    pub fn security(&self) -> Security {
        self.chip().core.access.security
    }

    /// The interface in use.
    pub fn interface(&self) -> Interface {
        self.chip().core.comms.interface
    }

    /// The seven-bit I2C address in use.
    pub fn address(&self) -> u8 {
        self.chip().core.comms.address
    }

    /// The byte at a direct command's address. The subcommand registers read 0 here.
    pub fn register(&self, address: u8) -> u8 {
        self.chip().direct(address & !1).to_le_bytes()[usize::from(address & 1)]
    }

    /// The two bytes from a direct command's address on.
    pub fn word(&self, address: u8) -> u16 {
        u16::from_le_bytes([self.register(address), self.register(address.wrapping_add(1))])
    }

    /// Bytes of data memory as they were written, with 0 where there is no setting.
    pub fn memory(&self, address: u16, length: usize) -> Vec<u8> {
        self.chip().memory.read(address, length)
    }

    /// The same bytes as the next full reset will load them.
    pub fn otp_memory(&self, address: u16, length: usize) -> Vec<u8> {
        self.chip().otp.load().read(address, length)
    }

    /// Manufacturing Status, in which FET_EN is bit 4.
    pub fn manufacturing_status(&self) -> u16 {
        self.chip().core.access.manufacturing
    }

    /// The accumulated charge: its integer in userAh, and its fraction over 2³².
    pub fn accumulated_charge(&self) -> (i32, u32) {
        let charge = self.chip().core.counter.charge;
        ((charge >> 32) as i32, charge as u32)
    }

    /// Whether the gate of the charge FET is driven.
    pub fn is_charge_fet_on(&self) -> bool {
        self.chip().gates() & CHG != 0
    }

    /// Whether the gate of the discharge FET is driven.
    pub fn is_discharge_fet_on(&self) -> bool {
        self.chip().gates() & DSG != 0
    }

    /// Whether the gate of the precharge FET is driven.
    pub fn is_precharge_fet_on(&self) -> bool {
        self.chip().gates() & PCHG != 0
    }

    /// Whether the gate of the predischarge FET is driven.
    pub fn is_predischarge_fet_on(&self) -> bool {
        self.chip().gates() & PDSG != 0
    }

    /// The FETs that the host holds off, laid out as in FET_CONTROL.
    pub fn fet_blocks(&self) -> u8 {
        self.chip().core.fets.blocks
    }

    /// Whether the chip has ever driven FUSE.
    pub fn is_fuse_blown(&self) -> bool {
        self.chip().outside.fuse_blown
    }

    /// Whether a pin that is an output is high. An open drain that lets go counts as high.
    pub fn output(&self, pin: Pin) -> Option<bool> {
        self.chip().output(pin)
    }

    /// The voltage of REG1 or REG2, if it is on.
    ///
    /// # Panics
    ///
    /// Unless `number` is 1 or 2.
    #[track_caller]
    pub fn regulator(&self, number: usize) -> Option<Voltage> {
        let index = index::from_one("regulator", number, 2);
        self.chip().regulator(index)
    }

    /// The numbers of the pack's cells that are being drained.
    pub fn bleeding_cells(&self) -> Vec<usize> {
        self.chip().circuit.bleeding_cells()
    }

    /// How often the host has made the chip enter CONFIG_UPDATE.
    pub fn config_updates(&self) -> u32 {
        self.chip().config_updates
    }

    /// How often OTP_WRITE has burned OTP.
    pub fn otp_writes(&self) -> u32 {
        self.chip().otp.writes
    }

    /// How many written bytes and SPI frames it has rejected for their CRC.
    pub fn crc_errors(&self) -> u32 {
        self.chip().context.crc_errors()
    }

    /// What the host did wrong on this board's buses, oldest first. The first 32 are kept.
    pub fn violations(&self) -> Vec<Violation> {
        self.bus.violations()
    }

    /// Returns the [`violations`](Self::violations) and forgets them.
    pub fn take_violations(&self) -> Vec<Violation> {
        self.bus.take_violations()
    }
}
