//! What the subcommands that return nothing do.

use super::access::{OTPW_EN, PF_EN};
use super::fets::{CHG, DSG, PCHG, PDSG};
use super::outside::GPO;
use super::{Chip, Start};
use crate::bq769x2::codes::*;
use crate::bq769x2::settings::{COMM_TYPE, UNSEAL_KEY_STEP_1};
use crate::bq769x2::{Mode, Pin};

impl Chip {
    /// `after` is the code that came straight before.
    pub(super) fn command(&mut self, code: u16, after: Option<u16>) {
        let blocks = self.core.fets.blocks;
        match code {
            DEEPSLEEP if after == Some(code) => self.enter_deep_sleep(),
            PF_FORCE_B if after == Some(PF_FORCE_A) => self.force_failure(),
            DEEPSLEEP | PF_FORCE_A | PF_FORCE_B => {}
            EXIT_DEEPSLEEP => self.exit_deep_sleep(),
            SHUTDOWN => self.command_shutdown(after == Some(code)),
            RESET => self.start(Start::Command),
            SLEEP_ENABLE | SLEEP_DISABLE => self.core.power.sleep_allowed = code == SLEEP_ENABLE,

            SEAL => self.seal(),
            SET_CFGUPDATE => self.enter_config_update(),
            EXIT_CFGUPDATE => self.exit_config_update(),
            PF_ENABLE => self.core.access.manufacturing ^= PF_EN,
            FUSE_TOGGLE => self.toggle_fuse(),
            RESET_PASSQ => self.reset_charge(),

            FET_ENABLE => self.toggle_fet_enable(),
            PCHGTEST | CHGTEST | DSGTEST | PDSGTEST => self.toggle_test_fet(code),
            DSG_PDSG_OFF => self.block_fets(code, blocks | DSG | PDSG),
            CHG_PCHG_OFF => self.block_fets(code, blocks | CHG | PCHG),
            ALL_FETS_OFF => self.block_fets(code, DSG | PDSG | CHG | PCHG),
            ALL_FETS_ON => self.block_fets(code, 0),

            PTO_RECOVER => self.recover_precharge(),
            OCDL_RECOVER | SCDL_RECOVER => self.request_recovery(code),
            LOAD_DETECT_RESTART | LOAD_DETECT_ON | LOAD_DETECT_OFF => {
                self.control_load_detect(code)
            }

            SWAP_COMM_MODE => self.swap_interface(),
            SWAP_TO_I2C => self.swap_to(0x08),
            SWAP_TO_SPI => self.swap_to(0x10),
            SWAP_TO_HDQ => self.swap_to(0x03),
            _ => self.drive_output(code),
        }
    }

    /// Takes data whose checksum and length are right.
    pub(super) fn accept(&mut self, code: u16, data: &[u8]) {
        let word = || u16::from_le_bytes([data[0], data[1]]);
        match code {
            CB_ACTIVE_CELLS => self.balance_inputs(word()),
            CB_SET_LVL => self.balance_above(word() as i16),
            FET_CONTROL => self.block_fets(code, data[0] & 0x0F),
            REG12_CONTROL => self.control_regulators(data[0]),
            MANU_DATA => {
                self.core.power.scratchpad.copy_from_slice(data);
                if self.is_enabled(OTPW_EN) {
                    self.otp.scratchpad = self.core.power.scratchpad;
                }
            }
            SECURITY_KEYS => {
                let swapped: [u8; 8] = core::array::from_fn(|i| data[i ^ 1]);
                self.write_memory(UNSEAL_KEY_STEP_1.address, &swapped);
            }
            _ if self.mode() == Mode::ConfigUpdate => self.write_memory(code, data),
            _ => self.refuse(code),
        }
    }

    fn write_memory(&mut self, address: u16, data: &[u8]) {
        if let Some(violation) = self.memory.write(address, data) {
            self.context.violate(violation);
        }
    }

    fn swap_to(&mut self, comm_type: i32) {
        self.memory.set(COMM_TYPE, comm_type);
        self.swap_interface();
    }

    fn drive_output(&mut self, code: u16) {
        let pin = code & 0xF;
        if self.pin_function(Pin::ALL[usize::from(pin)]) != GPO {
            return self.refuse(code);
        }
        let outputs = &mut self.core.power.outputs;
        *outputs = *outputs & !(1 << pin) | (code >> 4 & 1) << pin;
    }
}
