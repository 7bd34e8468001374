//! Permanent fails and the fuse.
//!
//! Their bits are those of PF Status A to D, with A in the low byte.

use super::access::{OTPW_EN, PF_EN};
use super::fets::{CHG, DSG, PCHG, PDSG};
use super::{Chip, latches};
use crate::bq769x2::codes::PF_FORCE_B;
use crate::bq769x2::settings::*;
use crate::bq769x2::{Defect, Mode};
use crate::clock::{NEVER, Nanos, SECOND};
use crate::ti::{Faults, Timer, set_bits};

const SUV: u32 = 1 << 0;
const SOV: u32 = 1 << 1;
const SOCC: u32 = 1 << 2;
const SOCD: u32 = 1 << 3;
const SOT: u32 = 1 << 4;
const SOTF: u32 = 1 << 6;
const CUDEP: u32 = 1 << 7;
const CFETF: u32 = 1 << 8;
const DFETF: u32 = 1 << 9;
const SECOND_LEVEL: u32 = 1 << 10;
const VIMR: u32 = 1 << 11;
const VIMA: u32 = 1 << 12;
const SCDL: u32 = 1 << 15;
const LFOF: u32 = 1 << 19;
const VREF: u32 = 1 << 20;
const VSSF: u32 = 1 << 21;
const CMDF: u32 = 1 << 23;
const TOSF: u32 = 1 << 24;

// Protection Configuration.
const PF_FETS: i32 = 0x0002;
const PF_REGS: i32 = 0x0004;
const PF_DPSLP: i32 = 0x0008;
const PF_FUSE: i32 = 0x0010;
const PF_OTP: i32 = 0x0020;
const PACK_FUSE: i32 = 0x0080;
const FETF_FUSE: i32 = 0x0100;

const REFERENCE_COUNTS: core::ops::RangeInclusive<i16> = 26_223..=32_051;
const FUSE_BLOWN: u8 = 0x72;

/// PF Status A to D and the fuse flag.
pub(super) type Record = [u8; 5];

#[derive(Default)]
pub(super) struct Failure {
    pub faults: Faults,
    /// The chip has woken from SHUTDOWN, and the cells have not yet passed CUDEP's test.
    pub checking_copper: bool,
    pub fuse_was_high: bool,
    copper: Timer,
    relaxing_since: Option<Nanos>,
    fuse_driven_until: Nanos,
    fuse_flag: u8,
}

impl Failure {
    pub fn record(&self) -> Record {
        let [a, b, c, d] = self.faults.status.to_le_bytes();
        [a, b, c, d, self.fuse_flag]
    }

    pub fn restore(&mut self, [a, b, c, d, flag]: Record) {
        (self.faults.status, self.fuse_flag) = (u32::from_le_bytes([a, b, c, d]), flag);
    }
}

impl Chip {
    /// Once a second.
    pub(super) fn check_failures(&mut self) {
        let (now, enabled) = (self.now(), self.enabled_failures());
        self.core.failure.fuse_was_high = self.is_fuse_high();
        self.follow_rest();
        for (bit, condition, delay) in self.failure_conditions() {
            self.core.failure.faults.watch(bit, condition && enabled & bit != 0, now, delay);
        }
        if !self.core.failure.faults.has(SCDL) {
            let counting = self.core.safety.faults.alert & latches::SCDL != 0;
            self.core.failure.faults.set_alert(SCDL, counting && enabled & SCDL != 0);
        }
        self.punish();
    }

    pub(super) fn force_failure(&mut self) {
        if self.enabled_failures() & CMDF == 0 {
            return self.refuse(PF_FORCE_B);
        }
        self.core.failure.faults.trip(CMDF);
        self.punish();
    }

    pub(super) fn toggle_fuse(&mut self) {
        let driven = self.now() < self.core.failure.fuse_driven_until;
        self.core.failure.fuse_driven_until = if driven { 0 } else { NEVER };
        self.outside.fuse_blown = true;
    }

    pub(super) fn is_fuse_high(&self) -> bool {
        self.outside.fuse_driven || self.now() < self.core.failure.fuse_driven_until
    }

    pub(super) fn does_failure_stop_fets(&self) -> bool {
        self.has_failed_with(PF_FETS)
            || self.core.failure.checking_copper && self.enabled_failures() & CUDEP != 0
            || self.circuit.has(Defect::OscillatorFault) && self.get(LFOF_DELAY) == 0
    }

    pub(super) fn does_failure_stop_regulators(&self) -> bool {
        self.has_failed_with(PF_REGS)
    }

    /// What outlasts a partial reset.
    pub(super) fn failures_that_survive(&self) -> Record {
        if self.has_failed_with(PF_OTP) { self.core.failure.record() } else { self.otp.failures }
    }

    fn enabled_failures(&self) -> u32 {
        if self.is_enabled(PF_EN) { self.mask(ENABLED_PF_A, 4) } else { 0 }
    }

    fn has_failed_with(&self, option: i32) -> bool {
        self.core.failure.faults.status != 0 && self.is_set(PROTECTION_CONFIGURATION, option)
    }

    /// Times what CUDEP and VIMR wait for.
    fn follow_rest(&mut self) {
        let (now, (lowest, highest)) = (self.now(), self.cell_range());
        let healthy = lowest >= self.get(CUDEP_THRESHOLD);
        let (delay, needless) = (self.seconds(CUDEP_DELAY), self.enabled_failures() & CUDEP == 0);
        let relaxing = highest >= self.get(VIMR_CHECK_VOLTAGE)
            && self.current().abs() < self.get(VIMR_MAX_RELAX_CURRENT);
        let failure = &mut self.core.failure;
        failure.checking_copper &= !(needless || failure.copper.run(healthy, now, delay));
        failure.relaxing_since = relaxing.then(|| failure.relaxing_since.unwrap_or(now));
    }

    fn failure_conditions(&self) -> [(u32, bool, Nanos); 17] {
        let (adc, sensors, failure) = (&self.core.adc, &self.core.temperatures, &self.core.failure);
        let ((lowest, highest), current) = (self.cell_range(), self.current());
        let (get, after) = (|field| self.get(field), |field| self.seconds(field));

        let hot_cell = sensors.cells.is_some_and(|all| all.highest >= self.limit(SOT_THRESHOLD));
        let hot_fet = sensors.fets.is_some_and(|all| all.highest >= self.limit(SOTF_THRESHOLD));
        let copper = failure.checking_copper && lowest < get(CUDEP_THRESHOLD);
        let leaks_in = self.gates() & (CHG | PCHG) == 0 && current >= get(CFETF_OFF_THRESHOLD);
        let leaks_out = self.gates() & (DSG | PDSG) == 0 && current <= get(DFETF_OFF_THRESHOLD);
        let rest = after(VIMR_RELAX_MIN_DURATION);
        let relaxed = failure.relaxing_since.is_some_and(|since| self.now() - since >= rest);
        let active =
            highest >= get(VIMA_CHECK_VOLTAGE) && current.abs() >= get(VIMA_MIN_ACTIVE_CURRENT);
        let used = self.used_inputs();
        let sum: i32 = set_bits(used).map(|input| i32::from(adc.cells[input].millivolts)).sum();
        let mismatch = (adc.dividers[0].millivolts - sum).abs() / used.count_ones() as i32;
        let bad_stack = mismatch >= get(TOS_THRESHOLD) && current.abs() <= get(SLEEP_CURRENT);
        [
            (SUV, lowest <= get(SUV_THRESHOLD), after(SUV_DELAY)),
            (SOV, highest >= get(SOV_THRESHOLD), after(SOV_DELAY)),
            (SOCC, self.user_current() >= get(SOCC_THRESHOLD), after(SOCC_DELAY)),
            (SOCD, self.user_current() <= get(SOCD_THRESHOLD), after(SOCD_DELAY)),
            (SOT, hot_cell, after(SOT_DELAY)),
            (SOTF, hot_fet, after(SOTF_DELAY)),
            (CUDEP, copper, after(CUDEP_DELAY)),
            (CFETF, leaks_in, after(CFETF_OFF_DELAY)),
            (DFETF, leaks_out, after(DFETF_OFF_DELAY)),
            (SECOND_LEVEL, self.outside.fuse_driven, after(SECOND_LEVEL_DELAY)),
            (VIMR, relaxed && highest - lowest >= get(VIMR_THRESHOLD), after(VIMR_DELAY)),
            (VIMA, active && highest - lowest >= get(VIMA_THRESHOLD), after(VIMA_DELAY)),
            (SCDL, self.core.safety.faults.has(latches::SCDL), 0),
            (LFOF, self.circuit.has(Defect::OscillatorFault), after(LFOF_DELAY)),
            (VREF, !REFERENCE_COUNTS.contains(&adc.regulator_counts), 4 * SECOND),
            (VSSF, i32::from(adc.ground_counts) >= get(VSSF_FAIL_THRESHOLD), after(VSSF_DELAY)),
            (TOSF, bad_stack, after(TOS_DELAY)),
        ]
    }

    /// Does what Protection Configuration asks for after a permanent fail.
    fn punish(&mut self) {
        let divider = usize::from(self.is_set(PROTECTION_CONFIGURATION, PACK_FUSE));
        let strong = self.core.adc.dividers[divider].millivolts
            > 10 * self.get(MIN_BLOW_FUSE_VOLTAGE)
            || self.has_failed_with(FETF_FUSE) && self.core.failure.faults.has(CFETF | DFETF);
        if self.has_failed_with(PF_FUSE) && strong && self.core.failure.fuse_flag != FUSE_BLOWN {
            self.core.failure.fuse_driven_until = match self.seconds(FUSE_BLOW_TIMEOUT) {
                0 => NEVER,
                time => self.now() + time,
            };
            (self.core.failure.fuse_flag, self.outside.fuse_blown) = (FUSE_BLOWN, true);
        }
        if self.has_failed_with(PF_OTP) && self.is_enabled(OTPW_EN) {
            self.otp.failures = self.core.failure.record();
        }
        if self.has_failed_with(PF_DPSLP) && self.mode().is_working() {
            self.suspend(Mode::DeepSleep);
        }
    }
}
