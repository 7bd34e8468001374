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
#[derive(Clone, Copy, Debug)]
pub(crate) struct Thermal {
    pub latched: DeviceSet,
    /// A flag may have been missed. A shutdown also resets the configuration, which decides it.
    pub doubted: DeviceSet,
    /// The driver's own CLRSTAT may have set the flag.
    pub forced: DeviceSet,
}

impl Thermal {
    pub const CLEAR: Self =
        Self { latched: DeviceSet::NONE, doubted: DeviceSet::NONE, forced: DeviceSet::NONE };

    pub fn saw(&mut self, device: usize, flag: bool) {
        if flag {
            if self.forced.contains(device) { &mut self.doubted } else { &mut self.latched }
                .set(device, true);
        }
        self.forced.set(device, false);
    }

    pub fn latch_doubted(&mut self) {
        self.latched = self.latched.with(core::mem::take(&mut self.doubted));
    }

    pub fn resolve(&mut self, device: usize, config_lost: bool) {
        if config_lost && self.doubted.contains(device) {
            self.latched.set(device, true);
        }
        self.doubted.set(device, false);
    }
}
