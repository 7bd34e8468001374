//! A chain of monitors with its cells, link and clock.

use core::fmt;

use super::chip::Chip;
use super::{Builder, Device, Variant};
use crate::isospi::{ChipSelect, End, RawBus, Spi};
use crate::stack::{Stack, chain_methods};

/// Monitors in a daisy chain, or side by side if they are addressed. Clones share the chain.
///
/// Device 0 is nearest the host and has the lowest cells of the [`Pack`](crate::cell::Pack).
#[derive(Clone)]
pub struct Chain {
    pub(super) variant: Variant,
    pub(super) stack: Stack<Chip>,
}

impl Chain {
    /// A sleeping chain on plain SPI, with a cell on every input and worst-case timing.
    ///
    /// # Panics
    ///
    /// With no devices, or more than 16 addressed ones.
    #[track_caller]
    pub fn new(variant: Variant, devices: usize) -> Self {
        Self::builder(variant, devices).build()
    }

    /// Starts describing a chain that differs from [`new`](Self::new)'s.
    ///
    /// # Panics
    ///
    /// With no devices, or more than 16 addressed ones.
    #[track_caller]
    pub fn builder(variant: Variant, devices: usize) -> Builder {
        Builder::new(variant, devices)
    }

    chain_methods!();

    /// The `SpiDevice` of a second LTC6820, on port B of the last device.
    ///
    /// It sees the devices in reverse order, and they do not pass its wake-up on. It reaches
    /// device 0 only if that is on isoSPI too, behind [`Builder::ltc6820`].
    ///
    /// # Panics
    ///
    /// On parts with 12 cells, whose isoSPI is not reversible.
    #[track_caller]
    pub fn reverse_spi(&self) -> Spi {
        self.stack.link.spi(self.top())
    }

    /// The same end as [`reverse_spi`](Self::reverse_spi), as an `SpiBus` and a chip-select pin.
    ///
    /// # Panics
    ///
    /// On parts with 12 cells, whose isoSPI is not reversible.
    #[track_caller]
    pub fn reverse_raw_bus(&self) -> (RawBus, ChipSelect) {
        self.stack.link.raw_bus(self.top())
    }

    #[track_caller]
    fn top(&self) -> End {
        assert!(self.variant.has_three_adcs(), "{:?} has no reversible isoSPI", self.variant);
        End::Top
    }
}

impl fmt::Debug for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chain")
            .field("variant", &self.variant)
            .field("devices", &self.devices().len())
            .field("time", &self.clock().now())
            .finish_non_exhaustive()
    }
}
