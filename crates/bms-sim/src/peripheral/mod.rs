//! Chips on a monitor's own I2C or SPI master.
//!
//! Implement [`I2cPeripheral`] or [`SpiPeripheral`] to attach your own. The monitor is in use
//! while it calls them, so they must not call the handles of its chain or advance the clock.

mod bus;
mod eeprom;
mod expander;
mod registers;

pub(crate) use bus::{I2cBus, SpiBus};
pub use eeprom::Eeprom;
pub use expander::{Expander, PinChange};
pub use registers::SpiRegisters;

/// A target on an I2C bus. To sit on the host's bus, where it can also stretch the clock, it
/// implements [`Target`](crate::i2c::Target) as well.
pub trait I2cPeripheral {
    /// A START, or a repeated one, was followed by this seven-bit address. Every peripheral on
    /// the bus hears it. Returns whether this one acknowledges.
    fn start(&mut self, address: u8, read: bool) -> bool;

    /// Takes a byte, and returns whether it acknowledges.
    fn write(&mut self, byte: u8) -> bool;

    /// Gives a byte.
    fn read(&mut self) -> u8;

    /// A STOP ended a transfer whose address it had acknowledged.
    fn stop(&mut self) {}

    /// The fastest clock it takes, in hertz. More is recorded as a
    /// [`Violation`](crate::Violation).
    fn max_rate(&self) -> u32 {
        1_000_000
    }
}

/// A target on an SPI bus.
pub trait SpiPeripheral {
    /// Its chip select fell.
    fn select(&mut self) {}

    /// Takes a byte and gives one. Where both directions share a line, the master sees the AND of
    /// the two, so 0xFF is silence.
    fn exchange(&mut self, byte: u8) -> u8;

    /// Its chip select rose.
    fn deselect(&mut self) {}
}
