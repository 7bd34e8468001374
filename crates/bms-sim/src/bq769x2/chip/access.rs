//! Security, CONFIG_UPDATE and Manufacturing Status.

use super::Chip;
use crate::ViolationKind;
use crate::bq769x2::settings::{self, SECURITY_SETTINGS, UNSEAL_KEY_STEP_1};
use crate::bq769x2::{FetEnable, Mode, Pin, Security, codes};
use crate::clock::{MILLISECOND, Nanos};

/// From a reset until access is granted. TI's example SLUC701 sends SET_CFGUPDATE after 62 ms.
const SECURITY_LOADED: Nanos = 60 * MILLISECOND;

// Security Settings.
const SEAL: i32 = 0x01;
const LOCK_CFG: i32 = 0x02;
const PERM_SEAL: i32 = 0x04;

// Manufacturing Status.
pub(super) const FET_EN: u16 = 0x10;
pub(super) const PF_EN: u16 = 0x40;
pub(super) const OTPW_EN: u16 = 0x80;

#[derive(Default)]
pub(in crate::bq769x2) struct Access {
    pub security: Security,
    pub manufacturing: u16,
    /// LOCK_CFG has taken effect.
    locked: bool,
    /// OTPB as it was judged on entering CONFIG_UPDATE.
    otp_blocked: bool,
}

impl Chip {
    /// Whether the start-up has come far enough for SEC to be valid.
    pub(super) fn is_security_loaded(&self) -> bool {
        self.core.power.initialised || self.now() >= self.core.power.started + SECURITY_LOADED
    }

    /// Until SEC is valid, the chip grants no more than a sealed one.
    pub(super) fn grants(&self, needed: Security) -> bool {
        needed == Security::Sealed
            || self.is_security_loaded() && self.core.access.security >= needed
    }

    /// The two unseal words, then the two for full access.
    pub(super) fn keys(&self) -> [u16; 4] {
        [0, 1, 2, 3].map(|step| self.get(UNSEAL_KEY_STEP_1.nth(step)) as u16)
    }

    /// Follows two words that were written one after the other.
    pub(super) fn try_keys(&mut self, words: [u16; 2]) {
        let (keys, access) = (self.keys(), &self.core.access);
        let (next, barred) = match access.security {
            Security::Sealed if words == keys[..2] => {
                (Security::Unsealed, self.is_set(SECURITY_SETTINGS, PERM_SEAL))
            }
            Security::Unsealed if words == keys[2..] => (Security::FullAccess, access.locked),
            Security::Sealed if words == keys[2..] => (Security::FullAccess, true),
            _ => return,
        };
        self.core.engine.window.break_pair();
        if barred {
            self.refuse(words[1]);
        } else {
            self.core.access.security = next;
        }
    }

    pub(super) fn seal(&mut self) {
        self.core.access.security = Security::Sealed;
        self.load_manufacturing_status();
    }

    /// At a reset, and on leaving CONFIG_UPDATE or DEEPSLEEP.
    pub(super) fn apply_security_settings(&mut self) {
        let [seal, lock] = [SEAL, LOCK_CFG].map(|bit| self.is_set(SECURITY_SETTINGS, bit));
        let access = &mut self.core.access;
        access.locked |= lock;
        if seal {
            access.security = Security::Sealed;
        } else if access.locked {
            access.security = access.security.min(Security::Unsealed);
        }
    }

    pub(super) fn load_manufacturing_status(&mut self) {
        let initial = self.get(settings::MFG_STATUS_INIT) as u16;
        self.core.access.manufacturing = initial & (FET_EN | PF_EN | OTPW_EN);
    }

    pub(super) fn toggle_fet_enable(&mut self) {
        self.core.access.manufacturing ^= FET_EN;
        if self.options.fet_enable == FetEnable::TogglesSetting {
            let toggled = self.get(settings::MFG_STATUS_INIT) ^ i32::from(FET_EN);
            self.memory.set(settings::MFG_STATUS_INIT, toggled);
        }
    }

    pub(super) fn is_enabled(&self, bit: u16) -> bool {
        self.core.access.manufacturing & bit != 0
    }

    pub(super) fn is_otp_blocked(&self) -> bool {
        match self.mode() {
            Mode::ConfigUpdate => self.core.access.otp_blocked,
            _ => !self.is_enabled(OTPW_EN),
        }
    }

    pub(super) fn enter_config_update(&mut self) {
        match self.mode() {
            Mode::Normal | Mode::Sleep => self.config_updates += 1,
            Mode::ConfigUpdate => {}
            _ => return self.refuse(codes::SET_CFGUPDATE),
        }
        self.suspend(Mode::ConfigUpdate);
        self.core.balance = Default::default();
        let before = self.core.access.manufacturing;
        self.load_manufacturing_status();
        if self.options.fet_enable == FetEnable::Kept {
            let status = &mut self.core.access.manufacturing;
            *status = *status & !FET_EN | before & FET_EN;
        }
        self.core.access.otp_blocked = self.otp_conditions() != 0;
    }

    pub(super) fn exit_config_update(&mut self) {
        if self.mode() == Mode::ConfigUpdate {
            self.audit_settings();
            self.take_settings();
        }
    }

    /// A whole session of CONFIG_UPDATE whose settings are in memory already.
    pub fn apply_settings(&mut self) {
        if !self.is_off() {
            self.suspend(Mode::ConfigUpdate);
            self.core.balance = Default::default();
            self.load_manufacturing_status();
            self.take_settings();
        }
    }

    fn take_settings(&mut self) {
        (self.core.power.reset, self.core.power.watchdog) = (false, false);
        self.load_start_values();
        self.apply_i2c_speed();
        self.apply_security_settings();
        self.resume(0);
    }

    /// Records the settings that are each in range, but wrong for this part or with each other.
    fn audit_settings(&self) {
        let spi = self.core.comms.interface.is_spi();
        let absent = !self.options.part.inputs();
        let regulators = self.get(settings::REG12_CONFIG) as u8;
        for (field, bad) in [
            (settings::VCELL_MODE, self.is_set(settings::VCELL_MODE, absent.into())),
            (settings::COMM_TYPE, self.configured_interface().is_none()),
            (settings::CFETOFF_PIN_CONFIG, spi && self.pin_function(Pin::Cfetoff) != 0),
            (settings::HDQ_PIN_CONFIG, spi && self.pin_function(Pin::Hdq) != 0),
            (settings::REG12_CONFIG, self.would_upset_regulators(regulators)),
        ] {
            if bad {
                self.context.violate(ViolationKind::BadSetting { address: field.address });
            }
        }
    }
}
