//! Reading and writing single registers.

use super::Chip;
use crate::ViolationKind;
use crate::bq76940::Defect;
use crate::bq76940::registers::*;

/// What the undefined bits of ADCGAIN1 and ADCGAIN2 hold, so that a driver has to mask them.
const GAIN_FILLER: [u8; 2] = [0x11, 0x03];

impl Chip {
    pub fn read(&self, register: u8) -> u8 {
        let register = usize::from(register);
        let gain = (self.options.gain - 365) as u8;
        match register {
            SYS_CTRL1 if self.is_load_present() => self.core.control[register] | LOAD_PRESENT,
            SYS_CTRL2 if self.has(Defect::HiddenOneShot) => {
                self.core.control[register] & !CC_ONESHOT
            }
            SYS_STAT..=CC_CFG => self.core.control[register],
            VC1_HI..=CC_LO => self.result(register & !1).to_be_bytes()[register & 1],
            ADCGAIN1 => (gain >> 3) << 2 | GAIN_FILLER[0],
            ADCOFFSET if self.core.offset_lost => 0,
            ADCOFFSET => self.options.offset as u8,
            ADCGAIN2 => gain << 5 | GAIN_FILLER[1],
            _ => 0,
        }
    }

    /// The result whose high byte is at this address.
    fn result(&self, high: usize) -> u16 {
        let adc = &self.core.adc;
        match high {
            BAT_HI => adc.battery,
            CC_HI => self.core.counter.result as u16,
            TS1_HI.. => adc.visible[(high - TS1_HI) / 2].temperature,
            _ => {
                let input = (high - VC1_HI) / 2;
                adc.visible[input / 5].cells[input % 5]
            }
        }
    }

    pub(super) fn write(&mut self, address: u8, value: u8) {
        let register = usize::from(address);
        if register > CC_CFG || (CELLBAL1 + self.groups()..=CELLBAL3).contains(&register) {
            // A probe for the CRC variant spills one byte past CC_CFG, and that is fair use.
            if register != VC1_HI {
                self.violate(ViolationKind::ReadOnlyWrite { register: address });
            }
            return;
        }
        if value & RESERVED[register] != 0 {
            self.violate(ViolationKind::ReservedBits { register: address });
        }
        if register == SYS_STAT {
            return self.clear_flags(value);
        }
        let new = value & STORED[register];
        let old = core::mem::replace(&mut self.core.control[register], new);
        match register {
            CELLBAL1..=CELLBAL3 => self.check_balancing(register - CELLBAL1),
            SYS_CTRL1 => self.follow_ship_sequence(old, new),
            SYS_CTRL2 => {
                if new & !old & DELAY_DIS != 0 {
                    self.violate(ViolationKind::DelaysDisabled);
                }
                self.refuse_fets(new & !old);
                self.control_counter(old, new);
            }
            _ if new != old => self.core.timers.restart(register),
            _ => {}
        }
    }

    pub fn corrupt_sys_ctrl1(&mut self, value: u8) {
        if self.is_running() {
            self.core.control[SYS_CTRL1] = value & !LOAD_PRESENT;
        }
    }

    fn follow_ship_sequence(&mut self, old: u8, new: u8) {
        let (old, new) = (old & (SHUT_A | SHUT_B), new & (SHUT_A | SHUT_B));
        let armed = core::mem::replace(&mut self.core.ship_armed, old == 0 && new == SHUT_B);
        if armed && new == SHUT_A {
            self.enter_ship();
        }
    }
}
