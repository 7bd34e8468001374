//! What a pattern of switches does.

use core::fmt;
use core::time::Duration;

use super::wiring::{CELL_ENABLES, EM, EP, OM, OP, PACK_ENABLES, SWITCHES, TAPS};

const EVEN_TAPS: u32 = 0x5555_5555 & TAPS;
const ODD_TAPS: u32 = TAPS & !EVEN_TAPS;
/// The diagonals for even and odd cells, counted from 0.
const DIAGONALS: [u32; 2] = [OP | EM, EP | OM];

/// Something that would harm a real board or its cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hazard {
    /// When it began, on the [`Clock`](crate::Clock).
    pub time: Duration,
    /// What happened.
    pub kind: HazardKind,
    /// The taps that conducted then, with those still in their dead time. Bit 0 is the bottom tap.
    pub taps: u32,
}

/// The kinds of [`Hazard`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HazardKind {
    /// Two taps on one bus: a dead short across the cells between them.
    TapsShorted,
    /// OP with EP, or OM with EM: a short across whichever cell is selected.
    BusesJoined,
    /// OP with OM, or EP with EM: a short across the converter's cell side.
    ConverterShorted,
    /// An odd and an even tap that are not neighbours: 3 to 15 cells on the buses, whatever the
    /// bridge does.
    OverVoltage,
    /// The wrong diagonal for the cell: reversed voltage on the converter.
    ReversedVoltage,
    /// Charge and discharge were enabled together, for the cell or for the pack.
    BothDirections,
    /// The pin of a tap or bridge switch changed while the cell converter's current flowed.
    SwitchedUnderCurrent,
    /// The cell converter was enabled without exactly one complete selection.
    EnabledWithoutCell,
}

impl HazardKind {
    /// Whether it is a short, or over-voltage or reversed voltage on the converter.
    pub const fn is_short(self) -> bool {
        !matches!(
            self,
            Self::BothDirections | Self::SwitchedUnderCurrent | Self::EnabledWithoutCell
        )
    }
}

impl fmt::Display for Hazard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} at {:?} with taps {:#07x}", self.kind, self.time, self.taps)
    }
}

/// The cell between the taps, if they are just two neighbours.
fn tapped_cell(lines: u32) -> Option<usize> {
    let taps = lines & TAPS;
    let lowest = taps.trailing_zeros();
    (taps.checked_shr(lowest) == Some(0b11)).then_some(lowest as usize)
}

/// The cell whose selection the switches are, with none missing and none too many.
pub(super) fn selection(lines: u32) -> Option<usize> {
    tapped_cell(lines).filter(|cell| lines & SWITCHES & !TAPS == DIAGONALS[cell % 2])
}

/// Each hazard that can last, and whether it holds. The pins make the lines in `active` active;
/// `conducting` adds those in their dead time.
pub(super) fn judge(active: u32, conducting: u32) -> [(HazardKind, bool); 7] {
    let all = |lines: u32| conducting & lines == lines;
    let [even, odd] = [EVEN_TAPS, ODD_TAPS].map(|bus| (conducting & bus).count_ones());
    let cell = tapped_cell(conducting);
    let selected = selection(active).and(selection(conducting));
    [
        (HazardKind::TapsShorted, even > 1 || odd > 1),
        (HazardKind::BusesJoined, all(OP | EP) || all(OM | EM)),
        (HazardKind::ConverterShorted, all(OP | OM) || all(EP | EM)),
        (HazardKind::OverVoltage, even == 1 && odd == 1 && cell.is_none()),
        (HazardKind::ReversedVoltage, cell.is_some_and(|cell| all(DIAGONALS[1 - cell % 2]))),
        (HazardKind::BothDirections, all(CELL_ENABLES) || all(PACK_ENABLES)),
        (HazardKind::EnabledWithoutCell, active & CELL_ENABLES != 0 && selected.is_none()),
    ]
}
