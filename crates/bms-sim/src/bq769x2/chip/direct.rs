//! The 128 addresses that the host sees.

use super::Chip;
use super::fets::{CHG, DSG, PCHG, PDSG};
use crate::ViolationKind;
use crate::bq769x2::{Mode, Pin, Security};
use crate::ti::{CHECKSUM, Faults, LENGTH, Word, Written, flags, set_byte};

const ALARM_RESERVED: u16 = 0x0100;

impl Chip {
    pub(super) fn read_register(&mut self, register: u8, follows: bool) -> Word {
        self.hear();
        if let Some(byte) = self.core.engine.window.read(register) {
            if register == LENGTH && follows
                || register == CHECKSUM && self.options.checksum_advances
            {
                self.select_next_block();
            }
            return Word::new(byte.into(), 1);
        }
        let value = match register & !1 {
            0x00 => self.core.engine.window.take_alias_mark().unwrap_or_else(|| self.direct(0x00)),
            0x3E => self.core.engine.echo.unwrap_or(0xFFFF),
            address => self.direct(address),
        };
        Word::at(register, value)
    }

    pub(super) fn write_register(&mut self, register: u8, byte: u8, follows: bool) {
        self.hear();
        let alarms = &mut self.core.alarms;
        match (self.core.engine.window.write(register, byte), register & !1) {
            (Written::Elsewhere, 0x62) => alarms.status &= !set_byte(0, register, byte),
            (Written::Elsewhere, 0x66) => {
                let enable = set_byte(alarms.enable, register, byte);
                alarms.enable = enable & !ALARM_RESERVED;
                if enable != alarms.enable {
                    self.context.violate(ViolationKind::ReservedBits { register });
                }
            }
            (Written::Elsewhere, _) => {
                self.context.violate(ViolationKind::ReadOnlyWrite { register });
            }
            (written, _) => self.follow_window(written, follows),
        }
        self.refresh();
    }

    /// The two bytes from an even address on.
    pub fn direct(&self, address: u8) -> u16 {
        let core = &self.core;
        let index = |first: u8| usize::from(address - first) / 2;
        let group = |faults: &Faults, index: usize| {
            u16::from_le_bytes([faults.alert, faults.status].map(|bits| bits.to_le_bytes()[index]))
        };
        match address {
            0x00 => flags([
                (2, self.mode() == Mode::DeepSleep),
                (1, self.has_load_detect_timed_out()),
                (0, core.adc.load_detect_was_on),
            ]),
            0x02..=0x06 => group(&core.safety.faults, index(0x02)),
            0x0A..=0x10 => group(&core.failure.faults, index(0x0A)),
            0x12 => self.battery_status(),
            0x14..=0x32 => core.adc.cells[index(0x14)].millivolts as u16,
            0x34..=0x38 => core.adc.dividers[index(0x34)].user_volts as u16,
            0x3A => core.counter.cc2.user_amps as u16,
            0x62 => core.alarms.status,
            0x64 => core.alarms.raw,
            0x66 => core.alarms.enable,
            0x68 => core.temperatures.die as u16,
            0x6A..=0x7A => core.temperatures.pins[index(0x6A)] as u16,
            0x7E => self.fet_status() << 8,
            _ => 0,
        }
    }

    fn battery_status(&self) -> u16 {
        let core = &self.core;
        let security = match core.access.security {
            _ if !self.is_security_loaded() => 0,
            Security::FullAccess => 1,
            Security::Unsealed => 2,
            Security::Sealed => 3,
        };
        security << 8
            | flags([
                (15, self.mode() == Mode::Sleep),
                (13, core.shutdown.is_pending()),
                (12, core.failure.faults.status != 0),
                (11, core.safety.faults.status != 0),
                (10, core.failure.fuse_was_high),
                (7, self.is_otp_blocked()),
                (5, self.now() < core.adc.open_wire_check_until),
                (4, core.power.watchdog),
                (3, core.power.reset),
                (2, core.power.sleep_allowed),
                (1, core.fets.precharging),
                (0, self.mode() == Mode::ConfigUpdate),
            ])
    }

    fn fet_status(&self) -> u16 {
        let gates = self.gates();
        flags([
            (6, self.is_output_asserted(Pin::Alert)),
            (5, self.is_output_asserted(Pin::Ddsg)),
            (4, self.is_output_asserted(Pin::Dchg)),
            (3, gates & PDSG != 0),
            (2, gates & DSG != 0),
            (1, gates & PCHG != 0),
            (0, gates & CHG != 0),
        ])
    }
}
