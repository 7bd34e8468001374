//! Which pin drives what.

use crate::index;

// A set of lines is a mask in the order of `Wiring::pins`, whatever the wiring.
pub(super) const LINES: usize = 25;
pub(super) const TAPS: u32 = (1 << 17) - 1;
pub(super) const OP: u32 = 1 << 17;
pub(super) const OM: u32 = 1 << 18;
pub(super) const EP: u32 = 1 << 19;
pub(super) const EM: u32 = 1 << 20;
pub(super) const SWITCHES: u32 = TAPS | OP | OM | EP | EM;
pub(super) const CHARGE_CELL: u32 = 1 << 21;
pub(super) const DISCHARGE_CELL: u32 = 1 << 22;
pub(super) const CELL_ENABLES: u32 = CHARGE_CELL | DISCHARGE_CELL;
pub(super) const CHARGE_PACK: u32 = 1 << 23;
pub(super) const DISCHARGE_PACK: u32 = 1 << 24;
pub(super) const PACK_ENABLES: u32 = CHARGE_PACK | DISCHARGE_PACK;

/// The pin map. Pins 0 to 15 are on the first expander, and 16 to 31 on the second.
///
/// The board's resistors hold every switch and enable inactive while its pin is an input. A spare
/// pin then rests high, on the expander's own pull-up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wiring {
    /// The expanders' seven-bit addresses.
    pub addresses: [u8; 2],
    /// The pins of the tap switches, from the bottom up.
    pub taps: [u8; 17],
    /// The pins of OP, OM, EP and EM.
    pub bridge: [u8; 4],
    /// The pins that charge and discharge the selected cell.
    pub cell_enables: [u8; 2],
    /// The pins that charge this pack from the other, and discharge it into the other.
    pub pack_enables: [u8; 2],
    /// The pins that act when low. Bit 0 is pin 0.
    pub active_low: u32,
}

impl Wiring {
    /// Expanders at 0x20 and 0x21, with taps on pins 0 to 16, the bridge on 17 to 20, the cell
    /// enables on 21 and 22 and the pack enables on 23 and 24, all active high.
    pub const DEFAULT: Self = Self {
        addresses: [0x20, 0x21],
        taps: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16],
        bridge: [17, 18, 19, 20],
        cell_enables: [21, 22],
        pack_enables: [23, 24],
        active_low: 0,
    };

    fn pins(&self) -> impl Iterator<Item = u8> {
        self.taps.into_iter().chain(self.bridge).chain(self.cell_enables).chain(self.pack_enables)
    }

    /// Panics at the caller's line unless every line has a pin of its own.
    #[track_caller]
    pub(super) fn check(&self) {
        let mut used = 0_u32;
        for pin in self.pins() {
            let bit = 1 << index::from_zero("pin", pin.into(), 32);
            assert!(used & bit == 0, "pin {pin} is wired twice");
            used |= bit;
        }
    }

    /// The levels of the pins while they are inputs.
    pub(super) fn resting_levels(&self) -> u32 {
        self.active_low | !self.pins().fold(0, |used, pin| used | (1 << pin))
    }

    /// The lines that these levels make active.
    pub(super) fn lines(&self, levels: u32) -> u32 {
        let active = levels ^ self.active_low;
        self.pins().zip(0..).fold(0, |lines, (pin, line)| lines | (((active >> pin) & 1) << line))
    }
}

impl Default for Wiring {
    fn default() -> Self {
        Self::DEFAULT
    }
}
