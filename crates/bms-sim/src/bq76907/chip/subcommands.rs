//! The subcommands and data memory. They take no time.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::Chip;
use super::fets::PROTRCVR;
use crate::ViolationKind;
use crate::bq76907::Mode;
use crate::bq76907::settings::{FET_OPTIONS, KEY_STEP_1};
use crate::clock::{Nanos, SECOND};

const DEVICE_NUMBER: u16 = 0x0001;
const FW_VERSION: u16 = 0x0002;
const HW_VERSION: u16 = 0x0003;
const PASSQ: u16 = 0x0004;
const RESET_PASSQ: u16 = 0x0005;
const EXIT_DEEPSLEEP: u16 = 0x000E;
pub(super) const DEEPSLEEP: u16 = 0x000F;
const SHUTDOWN: u16 = 0x0010;
const RESET: u16 = 0x0012;
const FET_ENABLE: u16 = 0x0022;
const SEAL: u16 = 0x0030;
const SECURITY_KEYS: u16 = 0x0035;
pub(super) const CB_ACTIVE_CELLS: u16 = 0x0083;
pub(super) const SET_CFGUPDATE: u16 = 0x0090;
const EXIT_CFGUPDATE: u16 = 0x0092;
const PROG_TIMER: u16 = 0x0094;
const SLEEP_ENABLE: u16 = 0x0099;
const SLEEP_DISABLE: u16 = 0x009A;
const PROT_RECOVERY: u16 = 0x009B;
const DATA_MEMORY: RangeInclusive<u16> = 0x9000..=0x907F;

const KEY_LIMIT: Nanos = 5 * SECOND;
const REPEAT_LIMIT: Nanos = 4 * SECOND;

fn needs_full_access(code: u16) -> bool {
    matches!(code, RESET | FET_ENABLE | SEAL | SECURITY_KEYS | SET_CFGUPDATE | EXIT_CFGUPDATE)
        || DATA_MEMORY.contains(&code)
}

impl Chip {
    /// Follows a write to 0x3F.
    pub(super) fn select(&mut self) {
        let (code, keys, now) = (self.core.window.code, self.keys(), self.now());
        let limit = if code == keys[1] { KEY_LIMIT } else { REPEAT_LIMIT };
        let after = self.core.window.pair(now, limit);
        if (after, code) == (Some(keys[0]), keys[1]) {
            return self.unseal();
        }
        let complaint = if needs_full_access(code) && !self.has_full_access() {
            ViolationKind::Refused { code }
        } else if let Some(reply) = self.reply(code) {
            return self.core.window.fill(&reply);
        } else if self.command(code, after == Some(code)) {
            return;
        } else {
            ViolationKind::UndefinedCommand { code }
        };
        self.core.window.fill(&[0; 32]);
        if !keys.contains(&code) {
            self.context.violate(complaint);
        }
    }

    /// Follows a read of 0x61. It never runs a command.
    pub(super) fn select_next_block(&mut self) {
        let code = self.core.window.code.wrapping_add(0x20);
        let reply = self.reply(code).filter(|_| self.has_full_access() || !needs_full_access(code));
        self.core.window.code = code;
        self.core.window.fill(&reply.unwrap_or_else(|| vec![0; 32]));
    }

    /// Follows a write to 0x61.
    pub(super) fn commit(&mut self) {
        let code = self.core.window.code;
        let bad = ViolationKind::BadChecksumOrLength { code };
        let Some(data) = self.core.window.payload() else { return self.context.violate(bad) };
        let permitted = match code {
            CB_ACTIVE_CELLS | PROG_TIMER if self.options.sealed_writes => true,
            PROT_RECOVERY if self.is_set(FET_OPTIONS, PROTRCVR) => true,
            CB_ACTIVE_CELLS | PROG_TIMER | PROT_RECOVERY | SECURITY_KEYS => self.has_full_access(),
            _ if DATA_MEMORY.contains(&code) => {
                self.has_full_access() && self.mode() == Mode::ConfigUpdate
            }
            // Some hosts send a checksum and length although no data goes with them.
            _ if data.is_empty() => return,
            _ => false,
        };
        match (code, &data[..]) {
            _ if !permitted => self.refuse(code),
            (CB_ACTIVE_CELLS, &[cells]) => self.command_balancing(cells),
            (PROG_TIMER, &[low, high]) => self.program_timer(u16::from_le_bytes([low, high])),
            (PROT_RECOVERY, &[request]) => self.recover(request),
            (SECURITY_KEYS, [_, _, _, _]) => self.write_memory(KEY_STEP_1.address, &data),
            _ if DATA_MEMORY.contains(&code) => self.write_memory(code, &data),
            _ => self.context.violate(bad),
        }
    }

    fn write_memory(&mut self, address: u16, data: &[u8]) {
        if let Some(violation) = self.memory.write(address, data) {
            self.context.violate(violation);
        }
    }

    fn reply(&self, code: u16) -> Option<Vec<u8>> {
        let number = self.options.device_number;
        Some(match code {
            DEVICE_NUMBER => number.to_le_bytes().to_vec(),
            FW_VERSION => [number, 0, 0].map(u16::to_be_bytes).concat(),
            HW_VERSION => vec![0; 2],
            PASSQ => {
                let (charge, time) = self.core.counter.passed();
                [&charge.to_le_bytes()[..], &time.to_le_bytes()].concat()
            }
            SECURITY_KEYS => self.memory.read(KEY_STEP_1.address, 4),
            CB_ACTIVE_CELLS => vec![self.core.balance.cells],
            PROG_TIMER => self.core.regout.timer.to_le_bytes().to_vec(),
            PROT_RECOVERY => vec![0],
            _ if DATA_MEMORY.contains(&code) => self.memory.read(code, 32),
            _ => return None,
        })
    }

    /// `again` says that the same code came straight before. Returns whether it is a command.
    fn command(&mut self, code: u16, again: bool) -> bool {
        match code {
            RESET_PASSQ => self.core.counter.set_passed(0, 0),
            EXIT_DEEPSLEEP => self.exit_deep_sleep(),
            DEEPSLEEP if again => self.enter_deep_sleep(),
            DEEPSLEEP => {}
            SHUTDOWN => self.command_shutdown(again),
            RESET => self.start(),
            FET_ENABLE => self.core.fets.autonomous ^= true,
            SEAL => self.core.access.sealed = true,
            SET_CFGUPDATE => self.enter_config_update(),
            EXIT_CFGUPDATE => self.exit_config_update(),
            SLEEP_ENABLE | SLEEP_DISABLE => self.core.power.sleep_allowed = code == SLEEP_ENABLE,
            _ => return false,
        }
        true
    }
}
