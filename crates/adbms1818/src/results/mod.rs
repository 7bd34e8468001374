//! What measurements return. Raw codes are kept, and turned into readings when asked for.

mod balancing;
mod cells;
mod flags;
mod gpios;
mod status;
#[cfg(test)]
mod tests;

pub(crate) use bms_core::isospi::wired;
use bms_core::{Invalid, Reading, Reason, Voltage};

pub use balancing::Balancing;
pub use cells::Cells;
pub use flags::Flags;
pub use gpios::Gpios;
pub use status::Status;

/// What a result holds after power-up or a clear.
pub(crate) const CLEARED: u16 = 0xFFFF;

/// The ADC gives codes below this.
const FULL_SCALE: u16 = 0xE000;

/// `code`, if it is a measurement.
pub(crate) const fn measured(device: usize, code: u16) -> Reading<u16> {
    let reason = match code {
        0..FULL_SCALE => return Ok(code),
        CLEARED => Reason::NotConverted,
        0xFF00..=0xFF0F => Reason::Redundancy,
        _ => Reason::Implausible,
    };
    Err(Invalid::new(device, reason))
}

#[inline]
pub(crate) const fn volts(code: u16) -> Voltage {
    Voltage::from_microvolts(code as i32 * 100)
}
