//! What every `Chain` holds and does.

use alloc::rc::Rc;
use core::cell::RefCell;

use crate::Clock;
use crate::cell::Pack;
use crate::isospi::{Link, Network};
use crate::violation::ViolationLog;

/// Chips with their cells, link and clock. Clones share them.
pub(crate) struct Stack<C> {
    pub clock: Clock,
    pub pack: Pack,
    pub link: Link,
    pub violations: ViolationLog,
    pub network: Rc<RefCell<Network<C>>>,
}

impl<C> Clone for Stack<C> {
    fn clone(&self) -> Self {
        Self {
            clock: self.clock.clone(),
            pack: self.pack.clone(),
            link: self.link.clone(),
            violations: self.violations.clone(),
            network: self.network.clone(),
        }
    }
}

/// The common methods of a `Chain` with a field `stack`. Its `Device` has to be in scope.
macro_rules! chain_methods {
    () => {
        /// The host's `SpiDevice`.
        pub fn spi(&self) -> $crate::isospi::Spi {
            self.stack.link.spi($crate::isospi::End::Bottom)
        }

        /// The host's end as an `SpiBus` and a chip-select pin, for code that keeps the times
        /// itself.
        pub fn raw_bus(&self) -> ($crate::isospi::RawBus, $crate::isospi::ChipSelect) {
            self.stack.link.raw_bus($crate::isospi::End::Bottom)
        }

        /// A delay provider on the chain's clock.
        pub fn delay(&self) -> $crate::Delay {
            self.stack.clock.delay()
        }

        /// The clock.
        pub fn clock(&self) -> &$crate::Clock {
            &self.stack.clock
        }

        /// The wires, for faults and traffic counts.
        pub fn link(&self) -> &$crate::isospi::Link {
            &self.stack.link
        }

        /// The cells. Unused inputs have none, so they do not count.
        pub fn pack(&self) -> &$crate::cell::Pack {
            &self.stack.pack
        }

        /// One cell of the pack, from 0 at the bottom.
        ///
        /// # Panics
        ///
        /// If there is no such cell.
        #[track_caller]
        pub fn cell(&self, index: usize) -> $crate::cell::Cell {
            self.stack.pack.cell(index)
        }

        /// One monitor.
        ///
        /// # Panics
        ///
        /// If there is no such device.
        #[track_caller]
        pub fn device(&self, index: usize) -> Device {
            let count = self.stack.network.borrow().devices.len();
            Device { chain: self.clone(), index: $crate::index::from_zero("device", index, count) }
        }

        /// Every monitor, from device 0 up.
        pub fn devices(&self) -> impl ExactSizeIterator<Item = Device> + use<> {
            let chain = self.clone();
            (0..self.stack.network.borrow().devices.len()).map(move |index| chain.device(index))
        }

        /// The numbers of the pack's cells that a resistor drains now.
        pub fn bleeding_cells(&self) -> alloc::vec::Vec<usize> {
            let network = self.stack.network.borrow();
            network.devices.iter().flat_map(|chip| chip.switches.cells(&chip.site)).collect()
        }

        /// Wakes every monitor at once and restarts its watchdog, for tests that are not about
        /// waking. An LTC6820 is left as it is.
        pub fn wake(&self) {
            let mut network = self.stack.network.borrow_mut();
            for chip in &mut network.devices {
                chip.wake_now();
                chip.refresh();
            }
            network.make_ready();
        }

        /// What the host did wrong, oldest first. The first 32 are kept.
        pub fn violations(&self) -> alloc::vec::Vec<$crate::Violation> {
            self.stack.violations.to_vec()
        }

        /// Returns the [`violations`](Self::violations) and forgets them.
        pub fn take_violations(&self) -> alloc::vec::Vec<$crate::Violation> {
            self.stack.violations.take()
        }
    };
}
pub(crate) use chain_methods;
