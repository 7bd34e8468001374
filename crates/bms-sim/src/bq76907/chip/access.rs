//! The bus settings, sealing and CONFIG_UPDATE.

use super::Chip;
use super::subcommands::SET_CFGUPDATE;
use crate::ViolationKind;
use crate::bq76907::Mode;
use crate::bq76907::settings::*;
use crate::clock::{MILLISECOND, NEVER, Nanos};
use crate::ti::Framing;

// Security Settings.
const PERM_SEAL: i32 = 0x01;
const LOCK_CFG: i32 = 0x02;
const SEAL: i32 = 0x04;

// I2C Config.
const CRC: i32 = 0x0001;
const I2CCSLTO: i32 = 0x8000;

#[derive(Default)]
pub(in crate::bq76907) struct Access {
    pub sealed: bool,
    pub framing: Framing,
    /// When the host was last heard.
    pub(super) heard: Nanos,
    /// LOCK_CFG has taken effect.
    locked: bool,
}

impl Chip {
    /// Until its start-up is complete, the chip grants no more than a sealed one.
    pub(super) fn has_full_access(&self) -> bool {
        self.core.power.initialised && !self.core.access.sealed
    }

    pub(super) fn keys(&self) -> [u16; 2] {
        [KEY_STEP_1, KEY_STEP_2].map(|key| self.get(key) as u16)
    }

    pub(super) fn unseal(&mut self) {
        if self.core.access.sealed && self.is_set(SECURITY_SETTINGS, PERM_SEAL) {
            return self.refuse(self.keys()[1]);
        }
        self.core.access.sealed = false;
    }

    pub(super) fn load_access(&mut self) {
        self.core.access.sealed |= self.is_set(SECURITY_SETTINGS, SEAL);
        self.core.access.locked |= self.is_set(SECURITY_SETTINGS, LOCK_CFG);
        self.core.access.framing = Framing {
            address: match self.get(I2C_ADDRESS) as u8 & 0x7F {
                0 => 0x08,
                address => address,
            },
            crc: self.is_set(I2C_CONFIG, CRC),
            max_rate: 400_000,
            timeout: match self.get(I2C_CONFIG) as Nanos >> 8 & 7 {
                _ if self.is_set(I2C_CONFIG, I2CCSLTO) => 25 * MILLISECOND,
                0 => NEVER,
                steps => steps * 500 * MILLISECOND,
            },
            stretch: self.options.stretch,
        };
    }

    pub(super) fn enter_config_update(&mut self) {
        match self.mode() {
            Mode::Normal | Mode::Sleep if !self.core.access.locked => self.config_updates += 1,
            Mode::ConfigUpdate => return,
            _ => return self.refuse(SET_CFGUPDATE),
        }
        self.open_settings();
    }

    pub(super) fn exit_config_update(&mut self) {
        if self.mode() == Mode::ConfigUpdate {
            self.audit_settings();
            self.take_settings();
        }
    }

    /// A whole session of CONFIG_UPDATE whose settings are in memory already.
    pub fn apply_settings(&mut self) {
        if !matches!(self.mode(), Mode::Shutdown | Mode::SoftShutdown) {
            self.open_settings();
            self.take_settings();
        }
    }

    fn open_settings(&mut self) {
        self.core.power.mode = Mode::ConfigUpdate;
        (self.core.safety, self.core.balance) = Default::default();
        self.core.counter.set_passed(0, 0);
        if !self.options.fets_stay_in_config_update {
            self.core.fets.open_all();
        }
    }

    fn take_settings(&mut self) {
        self.core.power.reset = false;
        self.load_settings();
        self.resume(0);
    }

    /// Records the settings that are each in range, but wrong for this part or with each other.
    fn audit_settings(&self) {
        let ([first, second], most) = (self.keys(), *self.options.part.cells().end());
        for (field, bad) in [
            (VCELL_MODE, self.get(VCELL_MODE) as usize > most),
            (OTINT_RECOVERY, (1..25).contains(&self.get(OTINT_RECOVERY))),
            (KEY_STEP_2, first == second),
        ] {
            if bad {
                self.context.violate(ViolationKind::BadSetting { address: field.address });
            }
        }
    }
}
