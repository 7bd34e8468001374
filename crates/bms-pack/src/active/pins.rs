//! The matrix's safe states, and the pins that they close.

use bms_core::OutOfRange;

use super::CELLS;

/// One of the 16 cells, from 0 at the bottom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Cell(pub(crate) u8);

impl Cell {
    /// Refuses an index above 15.
    pub const fn new(index: usize) -> Result<Self, OutOfRange<usize>> {
        if index < CELLS {
            Ok(Self(index as u8))
        } else {
            Err(OutOfRange::new("the cell's index", index, 0, CELLS - 1))
        }
    }

    /// Its index.
    pub const fn index(self) -> usize {
        self.0 as usize % CELLS
    }
}

/// Which way the charge goes, for the cell or for this pack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Direction {
    /// Into it.
    Charge,
    /// Out of it.
    Discharge,
}

/// All that the hardware can be told to do. At most one converter runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Action {
    /// Every switch is open.
    Rest,
    /// One cell is on its converter.
    Cell(Cell, Direction),
    /// Every switch is open, and the converter between two packs runs.
    Pack(Direction),
}

/// The pins of an action, a bit for each.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pattern {
    pub switches: u32,
    pub enable: u32,
}

/// Why a [`PinMap`] is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum PinMapError {
    /// There are 32 pins.
    #[error("there is no pin {0}: the two expanders have 0 to 31")]
    NoSuchPin(u8),
    /// One pin would drive two switches.
    #[error("pin {0} is given twice")]
    Duplicate(u8),
    /// The expanders need two addresses of seven bits.
    #[error("the expanders need two different addresses from 0x08 to 0x77")]
    Addresses,
}

/// Which pins drive what, on two 16-bit expanders with the registers of the PCA9555, TCA9555, TCA9535
/// or MAX7312.
///
/// Pins 0 to 15 are the first expander's, port 0 first, and 16 to 31 the second's. The matrix takes both
/// for itself, and leaves the pins that it does not need as inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct PinMap {
    pub(crate) addresses: [u8; 2],
    taps: [u8; CELLS + 1],
    bridge: [u8; 4],
    cell_enables: [u8; 2],
    pack_enables: Option<[u8; 2]>,
    pub(crate) used: u32,
    pub(crate) active_low: u32,
}

const fn bit(pin: u8) -> u32 {
    1 << (pin % 32)
}

const fn claim(mut used: u32, mut pins: &[u8]) -> Result<u32, PinMapError> {
    while let [pin, rest @ ..] = pins {
        if *pin >= 32 {
            return Err(PinMapError::NoSuchPin(*pin));
        } else if used & bit(*pin) != 0 {
            return Err(PinMapError::Duplicate(*pin));
        }
        (used, pins) = (used | bit(*pin), rest);
    }
    Ok(used)
}

impl PinMap {
    /// Expanders at 0x20 and 0x21, with the taps on pins 0 to 16, the bridge on 17 to 20, and the
    /// enables on 21 to 24, all active high.
    pub const IN_ORDER: Self = {
        let taps = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16];
        let Ok(map) = Self::new([0x20, 0x21], taps, [17, 18, 19, 20], [21, 22]) else { panic!() };
        let Ok(map) = map.with_pack_enables([23, 24]) else { panic!() };
        map
    };

    /// `taps` count from the bottom of cell 0. `bridge` is the odd bus to plus and to minus, then the
    /// even bus to plus and to minus. `enables` are those that charge and discharge the cell. All are
    /// active high.
    pub const fn new(
        addresses: [u8; 2],
        taps: [u8; CELLS + 1],
        bridge: [u8; 4],
        enables: [u8; 2],
    ) -> Result<Self, PinMapError> {
        if !matches!(addresses, [first @ 0x08..=0x77, second @ 0x08..=0x77] if first != second) {
            return Err(PinMapError::Addresses);
        }
        let others = [bridge[0], bridge[1], bridge[2], bridge[3], enables[0], enables[1]];
        let used = match claim(0, &taps) {
            Ok(used) => claim(used, &others),
            refused => refused,
        };
        match used {
            Ok(used) => Ok(Self {
                addresses,
                taps,
                bridge,
                cell_enables: enables,
                pack_enables: None,
                used,
                active_low: 0,
            }),
            Err(error) => Err(error),
        }
    }

    /// Adds the converter between two packs: the pins that charge and discharge this one.
    pub const fn with_pack_enables(self, enables: [u8; 2]) -> Result<Self, PinMapError> {
        let old = if let Some([charge, discharge]) = self.pack_enables {
            bit(charge) | bit(discharge)
        } else {
            0
        };
        match claim(self.used & !old, &enables) {
            Ok(used) => Ok(Self { pack_enables: Some(enables), used, ..self }),
            Err(error) => Err(error),
        }
    }

    /// The pins that act when they are low, a bit for each.
    #[must_use]
    pub const fn with_active_low(self, pins: u32) -> Self {
        Self { active_low: pins, ..self }
    }

    pub(crate) fn enables(&self) -> u32 {
        self.cell_enables
            .iter()
            .chain(self.pack_enables.iter().flatten())
            .fold(0, |all, &pin| all | bit(pin))
    }

    pub(crate) fn pattern(&self, action: Action) -> Option<Pattern> {
        Some(match action {
            Action::Rest => Pattern::default(),
            Action::Pack(direction) => {
                Pattern { switches: 0, enable: bit(self.pack_enables?[direction as usize]) }
            }
            Action::Cell(cell, direction) => {
                let (index, [odd_plus, odd_minus, even_plus, even_minus]) =
                    (cell.index(), self.bridge.map(bit));
                // Plus goes to the bus of the cell's upper tap.
                let bridge =
                    if index % 2 == 0 { odd_plus | even_minus } else { even_plus | odd_minus };
                let switches = bit(self.taps[index]) | bit(self.taps[index + 1]) | bridge;
                Pattern { switches, enable: bit(self.cell_enables[direction as usize]) }
            }
        })
    }
}
