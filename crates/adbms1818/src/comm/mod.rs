//! The COMM register as slots of an I2C or SPI transfer.

pub(crate) mod i2c;
pub(crate) mod spi;

use bms_core::Bits;

use crate::registers::{Group, Slot};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Bus {
    I2c,
    Spi,
}

impl Bus {
    /// The GPIOs that must be released, GPIO1 lowest.
    pub const fn pins(self) -> u16 {
        match self {
            Self::I2c => 0b11000,
            Self::Spi => 0b11100,
        }
    }

    /// Ends a transfer from any state.
    pub fn closing(self) -> Slots {
        Slots::new(self, [if self == Self::I2c { i2c::ABORT } else { spi::DESELECT }].into_iter())
    }
}

const fn slot(icom: u16, data: u8, fcom: u16) -> Slot {
    let (icom, fcom) = (Bits::from_bits(icom), Bits::from_bits(fcom));
    Slot::new().with_icom(icom).with_data(data).with_fcom(fcom)
}

/// Up to three live slots. The rest of the group transmits nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Slots {
    slots: [Slot; 3],
    count: u8,
}

impl Slots {
    /// The group of a device that takes no part.
    pub const IDLE: Group = [0xFFFF; 3];

    /// The first three of `live`.
    pub fn new(bus: Bus, live: impl Iterator<Item = Slot>) -> Self {
        let unused = if bus == Bus::I2c { i2c::UNUSED } else { spi::UNUSED };
        let (mut slots, mut count) = ([unused; 3], 0);
        for (place, slot) in slots.iter_mut().zip(live) {
            (*place, count) = (slot, count + 1);
        }
        Self { slots, count }
    }

    pub fn count(self) -> usize {
        self.count.into()
    }

    pub fn iter(self) -> impl Iterator<Item = Slot> {
        self.slots.into_iter().take(self.count())
    }

    pub fn group(self) -> Group {
        self.slots.map(Slot::into_bits)
    }

    /// The same slots as `group` holds them.
    pub fn read_as(mut self, group: Group) -> Self {
        for (slot, word) in self.slots.iter_mut().zip(group).take(self.count.into()) {
            *slot = Slot::from_bits(word);
        }
        self
    }
}
