//! The addresses that the host sees.

use super::Chip;
use super::fets::{CHG, DSG};
use super::power::BUS_READY;
use super::protect::HWD;
use crate::ViolationKind;
use crate::bq76907::Mode;
use crate::ti::{Framing, LENGTH, Registers, Word, Written, flags, set_byte};

const RAW_CURRENT: u8 = 0x36;

impl Registers for Chip {
    fn framing(&self) -> Option<Framing> {
        let ready = self.now() >= self.core.power.started + BUS_READY;
        (ready && self.mode() != Mode::Shutdown).then_some(self.core.access.framing)
    }

    fn read(&mut self, register: u8, _: bool) -> Word {
        self.hear();
        self.core.window.break_pair();
        if let Some(byte) = self.core.window.read(register) {
            if register == LENGTH {
                self.select_next_block();
            }
            return Word::new(byte.into(), 1);
        }
        let value = match register & !1 {
            0x00 => self.core.window.take_alias_mark().unwrap_or(0),
            0x3E => self.core.window.code,
            RAW_CURRENT | 0x38 => {
                let skipped = register - RAW_CURRENT;
                return Word::new(self.core.counter.raw as u32 >> (8 * skipped), 4 - skipped);
            }
            address => self.direct(address),
        };
        Word::at(register, value)
    }

    fn write(&mut self, register: u8, byte: u8, _: bool) {
        self.hear();
        match self.core.window.write(register, byte) {
            Written::Low | Written::Data => {}
            Written::Code { .. } => self.select(),
            Written::Length => self.commit(),
            Written::Elsewhere => self.write_direct(register, byte),
        }
        self.refresh();
    }

    fn power_cycle(&mut self) {
        self.start();
        self.refresh();
    }
}

impl Chip {
    /// The two bytes from an even address on.
    pub fn direct(&self, address: u8) -> u16 {
        let (core, results) = (&self.core, &self.core.results);
        match address {
            0x02 | 0x04 => {
                let group = |bits: u32| bits.to_le_bytes()[usize::from(address / 4)];
                u16::from_le_bytes([group(self.alerts()), group(core.safety.faults.status)])
            }
            0x12 => self.battery_status(),
            0x14..=0x20 => results.cells[usize::from(address - 0x14) / 2] as u16,
            0x22 => results.regulator as u16,
            0x24 => results.ground as u16,
            0x26 => results.stack,
            0x28 => results.die as u16,
            0x2A => results.ts as u16,
            RAW_CURRENT => core.counter.raw as u16,
            0x38 => (core.counter.raw >> 16) as u16,
            0x3A => core.counter.current as u16,
            0x3C => core.counter.cc1 as u16,
            0x62 => core.alarms.status,
            0x64 => self.raw_alarms(),
            0x66 => core.alarms.enable,
            0x68 => u16::from_le_bytes([core.fets.control, core.regout.control]),
            0x6A => core.fets.pwm[0].word,
            0x6C => core.fets.pwm[1].word,
            _ => 0,
        }
    }

    fn write_direct(&mut self, register: u8, byte: u8) {
        let reserved = match register {
            0x68 => 0xF0,
            0x69 => 0xE0,
            _ => 0,
        };
        if byte & reserved != 0 {
            self.context.violate(ViolationKind::ReservedBits { register });
        }
        let alarms = &mut self.core.alarms;
        match register {
            0x62 | 0x63 => alarms.status &= !set_byte(0, register, byte),
            0x66 | 0x67 => alarms.enable = set_byte(alarms.enable, register, byte),
            0x68 => self.write_fet_control(register, byte),
            0x69 => self.core.regout.control = byte & !reserved,
            0x6A | 0x6B => self.write_pwm(0, register, byte),
            0x6C | 0x6D => self.write_pwm(1, register, byte),
            _ => self.context.violate(ViolationKind::ReadOnlyWrite { register }),
        }
    }

    fn battery_status(&self) -> u16 {
        let core = &self.core;
        flags([
            (15, self.mode() == Mode::Sleep),
            (14, self.mode() == Mode::DeepSleep),
            (13, self.alerts() != 0),
            (12, core.safety.faults.status != 0),
            (11, core.power.initialised && core.access.sealed),
            (10, core.power.initialised),
            (8, core.fets.autonomous),
            (7, core.power.reset),
            (6, core.power.sleep_allowed),
            (5, self.mode() == Mode::ConfigUpdate),
            (4, core.alarms.status != 0),
            (3, core.fets.drivers() & CHG != 0),
            (2, core.fets.drivers() & DSG != 0),
            (1, core.alarms.detected),
        ])
    }

    /// Notes valid traffic.
    fn hear(&mut self) {
        (self.core.access.heard, self.core.power.attended) = (self.now(), true);
        let faults = &mut self.core.safety.faults;
        if (faults.alert | faults.status) & HWD != 0 {
            faults.clear(HWD);
            self.refresh();
        }
    }
}
