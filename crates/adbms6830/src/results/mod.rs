//! What measurements return. Raw codes are kept, and turned into readings when asked for.

mod auxiliary;
mod balancing;
mod cells;
mod flags;
mod snapshot;
#[cfg(test)]
mod tests;

use bms_core::{Invalid, Reading, Reason, Voltage};

pub use auxiliary::{Gpios, Status};
pub use balancing::Balancing;
pub(crate) use balancing::Switches;
pub use cells::Cells;
pub use flags::{Flags, LatchedFlags};
pub use snapshot::{AllResults, Bank, Redundant, Snapshot};

use crate::job::CLEARED;

/// The codes of −2 and 5.5 V, between which a cell's input is specified.
const LOWEST: i16 = -23_334;
const HIGHEST: i16 = 26_667;

#[inline(always)]
pub(crate) const fn volts(code: i16) -> Voltage {
    Voltage::from_microvolts(1_500_000 + 150 * code as i32)
}

/// `code`, if it is a measurement. The highest is what four status values hold after a reset.
pub(crate) const fn measured(device: usize, code: i16) -> Reading<i16> {
    match code {
        CLEARED | i16::MAX => Err(Invalid::new(device, Reason::NotConverted)),
        _ => Ok(code),
    }
}
