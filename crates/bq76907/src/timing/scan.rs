//! The settings of the measurement loop.

use bms_core::{Bits, set_fields};

use super::{CurrentMode, Settling, Slowdown, Speed};
use crate::memory::image::{Edits, Image};
use crate::memory::*;
use crate::registers::{BalancingConfiguration, DaConfig, OpenWireSleep, PowerConfig};

/// The settings of the measurement loop, for [`Timing`](super::Timing) and
/// [`Config::with_scan`](crate::Config::with_scan).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub struct Scan {
    pub(crate) cell_speed: Speed,
    pub(crate) shared_speed: Speed,
    pub(super) current_speed: Speed,
    pub(super) current_mode: CurrentMode,
    pub(super) slowdown: Slowdown,
    pub(super) balancing_slowdown: Slowdown,
    pub(super) balancing_delay: Settling,
    pub(crate) open_wire_rest: u8,
    pub(super) open_wire_delay: Settling,
    pub(super) sleep_seconds: u8,
}

macro_rules! setters {
    ($($(#[$doc:meta])* $setter:ident($field:ident: $type:ty);)*) => {$(
        $(#[$doc])*
        pub const fn $setter(self, $field: $type) -> Self {
            Self { $field, ..self }
        }
    )*};
}

impl Scan {
    /// As on a blank chip: every slot takes 2.93 ms, nothing is slowed, no wire is checked, both
    /// pauses are 1 ms, and SLEEP measures every 5 s.
    pub const fn new() -> Self {
        Self {
            cell_speed: Speed::Us2930,
            shared_speed: Speed::Us2930,
            current_speed: Speed::Us2930,
            current_mode: CurrentMode::Continuous,
            slowdown: Slowdown::X1,
            balancing_slowdown: Slowdown::X1,
            balancing_delay: Settling::Ms1,
            open_wire_rest: 0,
            open_wire_delay: Settling::Ms1,
            sleep_seconds: 5,
        }
    }

    setters! {
        /// CVADCSPEED: the slot of each cell.
        with_cell_speed(cell_speed: Speed);
        /// SSADCSPEED: the shared slot.
        with_shared_speed(shared_speed: Speed);
        /// IADCSPEED: one conversion of the current.
        with_current_speed(current_speed: Speed);
        /// CCMODE.
        with_current_mode(current_mode: CurrentMode);
        /// LOOP_SLOW: idle slots in NORMAL, which save supply current.
        with_slowdown(slowdown: Slowdown);
        /// CB_LOOP_SLOW: more time for bleeding between measurements. It replaces LOOP_SLOW.
        with_balancing_slowdown(balancing_slowdown: Slowdown);
        /// CBDLY: the time for the input filters to settle after bleeding.
        with_balancing_delay(balancing_delay: Settling);
        /// Checks each wire in turn, and then rests for so many FULLSCANs. 0 is no check. In SLEEP it
        /// checks after each burst. A loose wire then trips undervoltage and overvoltage.
        with_open_wire_check(open_wire_rest: u8);
        /// COWDLY: the time to settle after the check of a wire.
        with_open_wire_delay(open_wire_delay: Settling);
        /// Voltage Time: the seconds between two bursts in SLEEP. 0 is a quarter of one.
        with_sleep_seconds(sleep_seconds: u8);
    }

    pub(crate) fn of(image: &Image) -> Self {
        let (adc, power) = (image.get(DA_CONFIG), image.get(POWER_CONFIG));
        Self {
            cell_speed: adc.cvadcspeed(),
            shared_speed: adc.ssadcspeed(),
            current_speed: adc.iadcspeed(),
            current_mode: adc.ccmode(),
            slowdown: power.loop_slow(),
            balancing_slowdown: power.cb_loop_slow(),
            balancing_delay: image.get(BALANCING_CONFIGURATION).cbdly(),
            open_wire_rest: image.get(OPEN_WIRE_NORMAL_CHECK_TIME),
            open_wire_delay: image.get(OPEN_WIRE_SLEEP_CHECK_TIME).cowdly(),
            sleep_seconds: image.get(SLEEP_VOLTAGE_TIME),
        }
    }

    pub(crate) const fn store(self, edits: &mut Edits) {
        set_fields!(edits, DA_CONFIG, |adc: DaConfig| {
            let adc = adc.with_cvadcspeed(self.cell_speed).with_ssadcspeed(self.shared_speed);
            adc.with_iadcspeed(self.current_speed).with_ccmode(self.current_mode)
        });
        set_fields!(edits, POWER_CONFIG, |power: PowerConfig| {
            power.with_loop_slow(self.slowdown).with_cb_loop_slow(self.balancing_slowdown)
        });
        set_fields!(edits, BALANCING_CONFIGURATION, |options: BalancingConfiguration| options
            .with_cbdly(self.balancing_delay));
        edits.set(&OPEN_WIRE_NORMAL_CHECK_TIME, self.open_wire_rest as i32);
        let is_checked = self.open_wire_rest != 0;
        set_fields!(edits, OPEN_WIRE_SLEEP_CHECK_TIME, |check: OpenWireSleep| {
            let check = check.with_cowdly(self.open_wire_delay).with_cowsen(is_checked);
            check.with_cowstime(Bits::from_bits(if is_checked { 3 } else { 0 }))
        });
        edits.set(&SLEEP_VOLTAGE_TIME, self.sleep_seconds as i32);
    }
}

impl Default for Scan {
    fn default() -> Self {
        Self::new()
    }
}
