//! What the driver remembers between calls, beside the settings.

use bms_core::isospi::comm::Bus;

/// What the next call must do first, because an earlier one did not get to its end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Owed {
    /// Write all settings, with balancing ended.
    pub settings: bool,
    /// A switch may be on that should not be: end all balancing. Owed until every device confirms.
    pub switch_off: bool,
    /// Mute or unmute, as the user last asked.
    pub mute_state: bool,
    /// End the transfer of this device's master.
    pub transfer: Option<(u8, Bus)>,
}

impl Owed {
    pub const NOTHING: Self =
        Self { settings: false, switch_off: false, mute_state: false, transfer: None };
}

/// The command counter that a device should show.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counter {
    pub expected: u8,
    /// How often it has shown another.
    pub slips: u16,
}

impl Counter {
    /// Counts a command. It goes from 63 to 1, and then returns true: a reset just before would look
    /// the same.
    pub fn count(&mut self) -> bool {
        let wraps = self.expected >= 63;
        self.expected = if wraps { 1 } else { self.expected + 1 };
        wraps
    }
}
