//! The COMM register as slots of an I2C or SPI transfer.

pub mod i2c;
pub mod spi;

/// One byte with what comes before and after it. The chips pack the three differently.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slot {
    pub icom: u8,
    pub data: u8,
    pub fcom: u8,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bus {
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

const fn slot(icom: u8, data: u8, fcom: u8) -> Slot {
    Slot { icom, data, fcom }
}

/// Up to three live slots. The rest of the group transmits nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slots {
    slots: [Slot; 3],
    count: u8,
}

impl Slots {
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

    /// All three.
    pub fn all(self) -> [Slot; 3] {
        self.slots
    }

    /// The same slots as they read back.
    #[must_use]
    pub fn read_as(mut self, read: [Slot; 3]) -> Self {
        for (slot, read) in self.slots.iter_mut().zip(read).take(self.count.into()) {
            *slot = read;
        }
        self
    }
}
