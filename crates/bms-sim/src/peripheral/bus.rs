//! The state of the wires between a monitor's master and its peripherals.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::{I2cPeripheral, SpiPeripheral};

#[derive(Default)]
pub(crate) struct I2cBus {
    peripherals: Vec<Box<dyn I2cPeripheral>>,
    phase: Phase,
    /// The peripheral that acknowledged the last address.
    addressed: Option<usize>,
}

#[derive(Clone, Copy, Default)]
enum Phase {
    #[default]
    Idle,
    Address,
    Writing,
    Reading,
}

impl I2cBus {
    pub(crate) fn attach(&mut self, peripheral: Box<dyn I2cPeripheral>) {
        self.peripherals.push(peripheral);
    }

    pub(crate) fn allows(&self, hertz: u32) -> bool {
        self.peripherals.iter().all(|peripheral| hertz <= peripheral.max_rate())
    }

    pub(crate) fn start(&mut self) {
        self.phase = Phase::Address;
    }

    /// Clocks nine bits. Returns the byte on the bus, and whether a peripheral acknowledged it.
    pub(crate) fn exchange(&mut self, byte: u8, master_acknowledges: bool) -> (u8, bool) {
        match (self.phase, self.addressed) {
            (Phase::Address, _) => {
                let read = byte & 1 == 1;
                self.addressed = None;
                for (index, peripheral) in self.peripherals.iter_mut().enumerate() {
                    if peripheral.start(byte >> 1, read) {
                        self.addressed.get_or_insert(index);
                    }
                }
                self.phase = if read { Phase::Reading } else { Phase::Writing };
                (byte, self.addressed.is_some())
            }
            (Phase::Writing, Some(index)) => (byte, self.peripherals[index].write(byte)),
            (Phase::Reading, Some(index)) => {
                if !master_acknowledges {
                    self.phase = Phase::Idle;
                }
                (byte & self.peripherals[index].read(), false)
            }
            _ => (byte, false),
        }
    }

    pub(crate) fn stop(&mut self) {
        if let Some(index) = self.addressed {
            self.peripherals[index].stop();
        }
        self.abandon();
    }

    /// The master forgets its transfer without a STOP.
    pub(crate) fn abandon(&mut self) {
        (self.phase, self.addressed) = (Phase::Idle, None);
    }
}

#[derive(Default)]
pub(crate) struct SpiBus {
    peripheral: Option<Box<dyn SpiPeripheral>>,
    selected: bool,
}

impl SpiBus {
    pub(crate) fn attach(&mut self, peripheral: Box<dyn SpiPeripheral>) {
        *self = Self { peripheral: Some(peripheral), selected: false };
    }

    pub(crate) fn set_selected(&mut self, selected: bool) {
        let changed = core::mem::replace(&mut self.selected, selected) != selected;
        match &mut self.peripheral {
            Some(peripheral) if changed && selected => peripheral.select(),
            Some(peripheral) if changed => peripheral.deselect(),
            _ => {}
        }
    }

    /// Returns the byte on the shared data line.
    pub(crate) fn exchange(&mut self, byte: u8) -> u8 {
        byte & self.peripheral.as_mut().map_or(0xFF, |peripheral| peripheral.exchange(byte))
    }
}
