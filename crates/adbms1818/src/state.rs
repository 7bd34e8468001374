//! What the driver remembers between calls, beside the settings.

use crate::DeviceSet;
use bms_core::isospi::comm::Bus;

/// What the next call must do first, because an earlier one did not get to its end.
// Aligned, so that it is set and compared as words, without `memcpy`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(4))]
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

/// The THSD flag, which the chip shows only once, and which CLRSTAT sets too.
///
/// A shutdown also resets the configuration. That decides when the flag may have been missed. If a write
/// may have hidden the reset too, the die temperature decides.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Thermal {
    pub latched: DeviceSet,
    /// The flag may have been missed.
    pub doubted: DeviceSet,
    /// The driver's own CLRSTAT may have set the flag.
    pub forced: DeviceSet,
    /// These have been seen reset since their flag was last read.
    pub reset: DeviceSet,
    /// Nothing may bleed until the die of these has been measured.
    pub needs_die_check: DeviceSet,
}

impl Thermal {
    pub const CLEAR: Self = Self {
        latched: DeviceSet::NONE,
        doubted: DeviceSet::NONE,
        forced: DeviceSet::NONE,
        reset: DeviceSet::NONE,
        needs_die_check: DeviceSet::NONE,
    };

    /// Notes a flag that was read intact.
    pub fn saw(&mut self, device: usize, flag: bool) {
        if flag {
            if self.forced.contains(device) { &mut self.doubted } else { &mut self.latched }
                .set(device, true);
        }
        self.forced.set(device, false);
        self.reset = self.reset.without(DeviceSet::only(device).without(self.doubted));
    }

    /// Settles the doubts about the devices that have `answered` with their configuration. Those that
    /// are `lost` may have taken a write unheard.
    pub fn resolve(&mut self, answered: DeviceSet, lost: DeviceSet) {
        let settled = self.doubted.within(answered);
        self.latched = self.latched.with(settled.within(self.reset));
        self.needs_die_check = self.needs_die_check.with(settled.within(lost).without(self.reset));
        self.doubted = self.doubted.without(settled);
    }

    pub fn forbids_bleeding(&self) -> bool {
        !self.latched.with(self.needs_die_check).is_empty()
    }
}
