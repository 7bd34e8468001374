//! A chain of monitors with its cells, link and clock.

use core::fmt;

use super::chip::Chip;
use super::{Builder, Device};
use crate::isospi::{ChipSelect, End, RawBus, Spi};
use crate::stack::{Stack, chain_methods};

/// Monitors in a daisy chain. Clones share the chain.
///
/// Device 0 is nearest the host and has the lowest cells of the [`Pack`](crate::cell::Pack).
#[derive(Clone)]
pub struct Chain {
    pub(super) stack: Stack<Chip>,
}

impl Chain {
    /// A sleeping chain on plain SPI, with a cell on every input and worst-case timing.
    ///
    /// # Panics
    ///
    /// With no devices.
    #[track_caller]
    pub fn new(devices: usize) -> Self {
        Self::builder(devices).build()
    }

    /// Starts describing a chain that differs from [`new`](Self::new)'s.
    ///
    /// # Panics
    ///
    /// With no devices.
    #[track_caller]
    pub fn builder(devices: usize) -> Builder {
        Builder::new(devices)
    }

    chain_methods!();

    /// The `SpiDevice` of a second LTC6820, on port B of the last device.
    ///
    /// It sees the devices in reverse order. It reaches device 0 only if that is on isoSPI too,
    /// behind [`Builder::ltc6820`].
    pub fn reverse_spi(&self) -> Spi {
        self.stack.link.spi(End::Top)
    }

    /// The same end as [`reverse_spi`](Self::reverse_spi), as an `SpiBus` and a chip-select pin.
    pub fn reverse_raw_bus(&self) -> (RawBus, ChipSelect) {
        self.stack.link.raw_bus(End::Top)
    }
}

impl fmt::Debug for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chain")
            .field("devices", &self.devices().len())
            .field("time", &self.clock().now())
            .finish_non_exhaustive()
    }
}
