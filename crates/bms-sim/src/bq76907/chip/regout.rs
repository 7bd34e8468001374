//! The REGOUT regulator, and the timer that can switch it off for a while.

use super::Chip;
use super::alarms::TIMER_ALARM;
use super::protect::REGOUT;
use crate::bq76907::{Defect, Mode};
use crate::clock::{NEVER, Nanos, SECOND};
use crate::ti::{QUARTER, regulator_voltage};
use crate::{Temperature, Voltage};

const REG_EN: u8 = 0x08;

// PROG_TIMER.
const REGOUT_SD: u16 = 0x0100;
const REGOUT_ALARM_WK: u16 = 0x0800;
const SHUTDOWN_DELAYS: [Nanos; 4] = [0, QUARTER, SECOND, 4 * SECOND];

#[derive(Default)]
pub(super) struct Regout {
    /// REGOUT Control.
    pub control: u8,
    /// PROG_TIMER as it was written.
    pub timer: u16,
    expiry: Option<Nanos>,
    /// From when until the expiry the timer keeps REGOUT off.
    off_from: Option<Nanos>,
}

impl Regout {
    pub fn expiry(&self) -> Nanos {
        self.expiry.unwrap_or(NEVER)
    }
}

impl Chip {
    pub fn regulator(&self) -> Option<Voltage> {
        let on = self.is_regout_wanted() && !self.is_regout_failing();
        on.then(|| regulator_voltage(self.core.regout.control))
    }

    pub(super) fn is_overheated(&self) -> bool {
        self.circuit.die > Temperature::from_celsius(120)
    }

    pub(super) fn program_timer(&mut self, word: u16) {
        let (now, regout) = (self.now(), &mut self.core.regout);
        regout.timer = word & 0x0FFF;
        regout.expiry = match Nanos::from(word & 0xFF) {
            0 => None,
            code @ ..=16 => Some(now + code * QUARTER),
            code => Some(now + (code - 12) * SECOND),
        };
        let switches = regout.expiry.is_some() && word & REGOUT_SD != 0;
        regout.off_from = switches.then(|| now + SHUTDOWN_DELAYS[usize::from(word >> 9 & 3)]);
    }

    pub(super) fn run_timer(&mut self) {
        if self.now() >= self.core.regout.expiry() {
            (self.core.regout.expiry, self.core.regout.off_from) = (None, None);
            self.pulse(TIMER_ALARM);
        }
    }

    pub(super) fn restore_regout_on_alarm(&mut self) {
        if self.core.regout.timer & REGOUT_ALARM_WK != 0 && self.core.alarms.status != 0 {
            self.core.regout.off_from = None;
        }
    }

    pub(super) fn check_regout(&mut self) {
        let watched = self.mode().is_working() || self.mode() == Mode::DeepSleep;
        if watched && self.is_regout_failing() && self.enabled_protections() & REGOUT != 0 {
            self.core.safety.faults.trip(REGOUT);
        } else {
            self.core.safety.faults.clear(REGOUT);
        }
    }

    fn is_regout_wanted(&self) -> bool {
        let regout = &self.core.regout;
        regout.control & REG_EN != 0 && regout.off_from.is_none_or(|time| self.now() < time)
    }

    fn is_regout_failing(&self) -> bool {
        self.is_overheated()
            || self.is_regout_wanted() && self.circuit.has(Defect::RegulatorOverload)
    }
}
