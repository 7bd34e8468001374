//! A chain of monitors with its cells, link and clock.

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::fmt;

use super::chip::Chip;
use super::{Builder, Device, Variant};
use crate::cell::{Cell, Pack};
use crate::isospi::{ChipSelect, End, Link, Network, RawBus, Spi};
use crate::violation::ViolationLog;
use crate::{Clock, Delay, Violation, index};

/// Monitors in a daisy chain, or side by side if they are addressed. Clones share the chain.
///
/// Device 0 is nearest the host and has the lowest cells of the [`Pack`].
#[derive(Clone)]
pub struct Chain {
    pub(super) variant: Variant,
    pub(super) clock: Clock,
    pub(super) pack: Pack,
    pub(super) link: Link,
    pub(super) violations: ViolationLog,
    pub(super) network: Rc<RefCell<Network<Chip>>>,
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

    /// The host's `SpiDevice`.
    pub fn spi(&self) -> Spi {
        self.link.spi(End::Bottom)
    }

    /// The host's end as an `SpiBus` and a chip-select pin, for code that keeps the times itself.
    pub fn raw_bus(&self) -> (RawBus, ChipSelect) {
        self.link.raw_bus(End::Bottom)
    }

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
        self.link.spi(self.top())
    }

    /// The same end as [`reverse_spi`](Self::reverse_spi), as an `SpiBus` and a chip-select pin.
    ///
    /// # Panics
    ///
    /// On parts with 12 cells, whose isoSPI is not reversible.
    #[track_caller]
    pub fn reverse_raw_bus(&self) -> (RawBus, ChipSelect) {
        self.link.raw_bus(self.top())
    }

    /// A delay provider on the chain's clock.
    pub fn delay(&self) -> Delay {
        self.clock.delay()
    }

    /// The clock.
    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// The wires, for faults and traffic counts.
    pub fn link(&self) -> &Link {
        &self.link
    }

    /// The cells. Unused inputs have none, so they do not count.
    pub fn pack(&self) -> &Pack {
        &self.pack
    }

    /// One cell of the pack, from 0 at the bottom.
    ///
    /// # Panics
    ///
    /// If there is no such cell.
    #[track_caller]
    pub fn cell(&self, index: usize) -> Cell {
        self.pack.cell(index)
    }

    /// One monitor.
    ///
    /// # Panics
    ///
    /// If there is no such device.
    #[track_caller]
    pub fn device(&self, index: usize) -> Device {
        let index = index::from_zero("device", index, self.network.borrow().devices.len());
        Device { network: self.network.clone(), variant: self.variant, index }
    }

    /// Every monitor, from device 0 up.
    pub fn devices(&self) -> impl ExactSizeIterator<Item = Device> + use<> {
        let chain = self.clone();
        (0..self.network.borrow().devices.len()).map(move |index| chain.device(index))
    }

    /// The numbers of the pack's cells that a resistor drains now.
    pub fn bleeding_cells(&self) -> Vec<usize> {
        let network = self.network.borrow();
        let switches = network.devices.iter().flat_map(|chip| {
            let used = (0..18).filter(|input| chip.spec.inputs & (1 << input) != 0);
            used.map(|input| chip.discharge.conducting & (1 << input) != 0)
        });
        switches.enumerate().filter_map(|(cell, on)| on.then_some(cell)).collect()
    }

    /// Wakes every monitor at once and restarts its watchdog, for tests that are not about waking.
    /// An LTC6820 is left as it is.
    pub fn wake(&self) {
        let mut network = self.network.borrow_mut();
        for chip in &mut network.devices {
            chip.wake_now();
            chip.refresh();
        }
        network.make_ready();
    }

    /// What the host did wrong, oldest first. The first 32 are kept.
    pub fn violations(&self) -> Vec<Violation> {
        self.violations.to_vec()
    }

    /// Returns the [`violations`](Self::violations) and forgets them.
    pub fn take_violations(&self) -> Vec<Violation> {
        self.violations.take()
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
            .field("time", &self.clock.now())
            .finish_non_exhaustive()
    }
}
