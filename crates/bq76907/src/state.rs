//! What the driver remembers.

use bms_core::Fets;
use bms_core::ti::Accumulated;

use crate::memory::image::{Addresses, BLANK, Image};
use crate::registers::{BatteryStatus, Security};
use crate::units::NOMINAL_GAIN;

/// Where the driver's copy of data memory comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Nowhere,
    /// The user's word for a sealed chip.
    Assumed,
    Chip,
}

/// What must still be done, because a call is under way, failed or was cancelled.
#[derive(Clone, Copy)]
pub(crate) struct Owed {
    /// The chip may be in CONFIG_UPDATE.
    pub leave: bool,
    pub fets_off: Fets,
    pub balancing_off: bool,
    /// The chip may differ from the image.
    pub settings: bool,
    pub sleep: bool,
    pub charge: bool,
}

// In this order, a Cortex-M0 reaches the small fields with its short offsets.
#[repr(C)]
pub(crate) struct State {
    pub owed: Owed,
    pub source: Source,
    /// The calibration that the host has not changed, and so must not carry to another chip.
    pub factory: Addresses,
    /// The current's gains as the factory has set them.
    pub trim: [u16; 2],
    /// POR has been seen clear. A chip that was never configured has it set all the time.
    pub por_was_clear: bool,
    pub lost: bool,
    /// A shutdown's delay may be running.
    pub is_shutting_down: bool,
    /// The chip has been seen not to measure, and its start-up burst has not been waited for.
    pub frozen: bool,
    /// The loop may have the pace of balancing.
    pub may_balance: bool,
    /// What replaces SLEEP_EN of Power Config.
    pub sleep: Option<bool>,
    /// The sum that CONFIG_UPDATE has wiped from the chip.
    pub carried: Accumulated,
    /// What replaces that once the chip is seen in CONFIG_UPDATE.
    pub to_carry: Option<Accumulated>,
    /// The FETs that had a fault or an alert when CONFIG_UPDATE last cleared those.
    pub barred: Fets,
    /// Alarms that have been cleared on the chip and not yet returned.
    pub alarms: u16,
    pub unexpected_device_number: Option<u16>,
    pub image: Image,
}

impl State {
    pub const NO_CHARGE: Accumulated =
        Accumulated::new(bms_core::Charge::ZERO, core::time::Duration::ZERO);

    pub const NEW: Self = Self {
        image: BLANK,
        source: Source::Nowhere,
        factory: Addresses::NONE,
        trim: [NOMINAL_GAIN; 2],
        por_was_clear: false,
        lost: false,
        is_shutting_down: false,
        frozen: false,
        may_balance: false,
        sleep: None,
        carried: Self::NO_CHARGE,
        to_carry: None,
        barred: Fets::OFF,
        alarms: 0,
        unexpected_device_number: None,
        owed: Owed {
            leave: false,
            fets_off: Fets::OFF,
            balancing_off: false,
            settings: false,
            sleep: false,
            charge: false,
        },
    };

    pub fn note(&mut self, battery: BatteryStatus) {
        if battery.por() && self.por_was_clear {
            self.forget();
        }
        self.por_was_clear |= !battery.por() && battery.sec() != Security::Starting;
        self.frozen |= !battery.is_working();
        if battery.cfgupdate() && battery.sec() == Security::FullAccess {
            self.carried = self.to_carry.take().unwrap_or(self.carried);
        }
    }

    /// The chip has lost its settings, or is about to.
    pub fn forget(&mut self) {
        self.lost = self.source != Source::Nowhere;
        (self.carried, self.to_carry) = (Self::NO_CHARGE, None);
    }

    /// Whether the image is what the chip has.
    pub fn is_sure(&self) -> bool {
        self.source != Source::Nowhere && !self.lost && !self.owed.settings
    }

    pub fn owe_off(&mut self, fets: Fets) {
        self.owed.fets_off = self.owed.fets_off.or(fets);
    }
}
