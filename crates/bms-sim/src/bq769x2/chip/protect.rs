//! The protections that recover: voltage, current, temperature, host watchdog and precharge.
//!
//! Their bits are those of Safety Status A, B and C, with A in the low byte.

use super::Chip;
use super::fets::PCHG;
use crate::bq769x2::settings::*;
use crate::clock::{MICROSECOND, NEVER, Nanos, SECOND};
use crate::ti::{Faults, Field, MILLIVOLT, SCD_MILLIVOLTS};

pub(super) const GROUP_A: u32 = 0xFF;
const CUV: u32 = 1 << 2;
pub(super) const COV: u32 = 1 << 3;
const OCC: u32 = 1 << 4;
pub(super) const OCD1: u32 = 1 << 5;
pub(super) const OCD2: u32 = 1 << 6;
pub(super) const SCD: u32 = 1 << 7;
const UTC: u32 = 1 << 8;
const UTD: u32 = 1 << 9;
const UTINT: u32 = 1 << 10;
const OTC: u32 = 1 << 12;
const OTD: u32 = 1 << 13;
const OTINT: u32 = 1 << 14;
const OTF: u32 = 1 << 15;
const HWDF: u32 = 1 << 17;
const PTO: u32 = 1 << 18;
const PTOS: u32 = 1 << 19;
pub(super) const OCD3: u32 = 1 << 23;

const MICROVOLTS_PER_STEP: i32 = 50_600;
const DELAY_STEP: Nanos = 3_300 * MICROSECOND;
const SCD_STEP: Nanos = 15 * MICROSECOND;

#[derive(Default)]
pub(super) struct Safety {
    pub faults: Faults,
    /// The cells at the last CUV and COV, in millivolts.
    pub snapshots: [[i16; 16]; 2],
    /// The lowest and the highest used input as the comparators last saw them, in microvolts.
    extremes: (i32, i32),
    precharge_seconds: i32,
    /// In milliampere-seconds, since the precharge timer last ran.
    discharged: f64,
}

impl Chip {
    pub(super) fn enabled_protections(&self) -> u32 {
        self.mask(ENABLED_PROTECTIONS_A, 3)
    }

    /// Faults outlast a pause, unless their protection has been disabled in it.
    pub(super) fn restart_protections(&mut self) {
        let enabled = self.enabled_protections();
        self.core.safety.faults.keep_only(enabled);
        self.core.failure.faults.keep_only(u32::MAX);
    }

    pub(super) fn sample_comparators(&mut self) {
        self.core.safety.extremes = self.range(|input| self.circuit.input(input));
    }

    pub(super) fn next_trip(&self) -> Nanos {
        let faults = &self.core.safety.faults;
        faults.due(GROUP_A & !faults.status)
    }

    /// The comparators, which act at any moment.
    pub(super) fn compare(&mut self) {
        if !self.mode().is_working() {
            return;
        }
        if self.core.balance.active == 0 {
            self.sample_comparators();
        }
        let ((lowest, highest), sense) = (self.core.safety.extremes, self.circuit.sense.level);
        let shunt = |threshold| 2 * MILLIVOLT * i64::from(self.get(threshold));
        let comparators = [
            (CUV, lowest <= self.cell_limit(CUV_THRESHOLD, CUV_THRESHOLD_OVERRIDE), CUV_DELAY),
            (COV, highest >= self.cell_limit(COV_THRESHOLD, COV_THRESHOLD_OVERRIDE), COV_DELAY),
            (OCC, sense > shunt(OCC_THRESHOLD), OCC_DELAY),
            (OCD1, -sense > shunt(OCD1_THRESHOLD), OCD1_DELAY),
            (OCD2, -sense > shunt(OCD2_THRESHOLD), OCD2_DELAY),
            (SCD, self.is_short_circuit(), SCD_DELAY),
        ];
        for (bit, condition, delay) in comparators {
            let code = self.get(delay) as Nanos;
            let delay = match bit {
                SCD => (code.saturating_sub(1) * SCD_STEP).max(MICROSECOND),
                _ => (code + 2) * DELAY_STEP,
            };
            if self.watch(bit, condition && code != 0, delay) && bit & (CUV | COV) != 0 {
                let cell = |input| self.convert_cell(input, self.circuit.input(input)).millivolts;
                self.core.safety.snapshots[usize::from(bit == COV)] = core::array::from_fn(cell);
            }
        }
    }

    /// Once a second: the other protections, and every recovery.
    pub(super) fn check_protections(&mut self) {
        self.check_recoveries();
        self.watch(OCD3, self.user_current() <= self.get(OCD3_THRESHOLD), self.seconds(OCD3_DELAY));
        self.check_temperatures();
        self.check_host();
        self.check_precharge();
    }

    pub(super) fn recover_precharge(&mut self) {
        self.core.safety.faults.clear(PTO);
        self.core.safety.precharge_seconds = 0;
    }

    fn watch(&mut self, bit: u32, condition: bool, delay: Nanos) -> bool {
        let (condition, now) = (condition && self.enabled_protections() & bit != 0, self.now());
        let trips = self.core.safety.faults.watch(bit, condition, now, delay);
        if trips {
            self.count_trip(bit);
        }
        trips
    }

    fn recover(&mut self, bit: u32, condition: bool, time: Field) {
        let (now, time) = (self.now(), self.seconds(time));
        self.core.safety.faults.recover(bit, condition, now, time);
    }

    /// In microvolts.
    fn cell_limit(&self, threshold: Field, calibrated: Field) -> i32 {
        match self.get(calibrated) {
            0xFFFF => self.get(threshold) * MICROVOLTS_PER_STEP,
            millivolts => millivolts * 1_000,
        }
    }

    fn is_short_circuit(&self) -> bool {
        -self.circuit.sense.level
            > SCD_MILLIVOLTS[self.get(SCD_THRESHOLD) as usize & 15] * MILLIVOLT
    }

    fn check_recoveries(&mut self) {
        let ((lowest, highest), current) = (self.core.safety.extremes, self.current());
        let [stack, pack, _] = self.core.adc.dividers.map(|divider| divider.millivolts);
        let under = self.cell_limit(CUV_THRESHOLD, CUV_THRESHOLD_OVERRIDE)
            + self.get(CUV_RECOVERY_HYSTERESIS) * MICROVOLTS_PER_STEP;
        let over = self.cell_limit(COV_THRESHOLD, COV_THRESHOLD_OVERRIDE)
            - self.get(COV_RECOVERY_HYSTERESIS) * MICROVOLTS_PER_STEP;
        let charger_gone = current <= self.get(OCC_RECOVERY_THRESHOLD)
            || pack <= stack - 10 * self.get(OCC_PACK_TOS_DELTA);
        let charging = current >= self.get(OCD_RECOVERY_THRESHOLD);
        self.recover(CUV, lowest > under, RECOVERY_TIME);
        self.recover(COV, highest < over, RECOVERY_TIME);
        self.recover(OCC, charger_gone, RECOVERY_TIME);
        self.recover(SCD, !self.is_short_circuit(), SCD_RECOVERY_TIME);
        for bit in [OCD1, OCD2, OCD3] {
            self.recover(bit, charging, RECOVERY_TIME);
        }
    }

    fn check_temperatures(&mut self) {
        let sensors = &self.core.temperatures;
        let (hottest, coldest) = sensors.cells.map(|cells| (cells.highest, cells.lowest)).unzip();
        let (fets, die) = (sensors.fets.map(|fets| fets.highest), Some(sensors.die));
        for (bit, value, [threshold, delay, recovery]) in [
            (UTC, coldest, [UTC_THRESHOLD, UTC_DELAY, UTC_RECOVERY]),
            (UTD, coldest, [UTD_THRESHOLD, UTD_DELAY, UTD_RECOVERY]),
            (UTINT, die, [UTINT_THRESHOLD, UTINT_DELAY, UTINT_RECOVERY]),
            (OTC, hottest, [OTC_THRESHOLD, OTC_DELAY, OTC_RECOVERY]),
            (OTD, hottest, [OTD_THRESHOLD, OTD_DELAY, OTD_RECOVERY]),
            (OTINT, die, [OTINT_THRESHOLD, OTINT_DELAY, OTINT_RECOVERY]),
            (OTF, fets, [OTF_THRESHOLD, OTF_DELAY, OTF_RECOVERY]),
        ] {
            let sign = if bit >= OTC { 1 } else { -1 };
            let beyond = |limit| value.map(|value| sign * (i32::from(value) - i32::from(limit)));
            let (threshold, recovery) = (self.limit(threshold), self.limit(recovery));
            self.recover(bit, beyond(recovery).is_none_or(|by| by <= 0), RECOVERY_TIME);
            self.watch(bit, beyond(threshold).is_some_and(|by| by >= 0), self.seconds(delay));
        }
    }

    fn check_host(&mut self) {
        let (now, delay) = (self.now(), self.seconds(HWD_DELAY));
        let silent = delay != 0 && now - self.core.comms.heard >= delay;
        self.core.safety.faults.recover(HWDF, !silent, now, 0);
        if self.watch(HWDF, silent, 0) {
            let options = self.get(HWD_REGULATOR_OPTIONS) as Nanos;
            self.core.power.regulators_off_until = match (options >> 4 & 3, options & 15) {
                (1, _) | (2, 0) => NEVER,
                (2, seconds) => now + seconds * SECOND,
                _ => return,
            };
        }
    }

    fn check_precharge(&mut self) {
        let timed = self.gates() & PCHG != 0 && self.enabled_protections() & PTO != 0;
        let (current, reset) = (self.current(), f64::from(self.get(PTO_RESET)));
        let charging = timed && current > self.get(PTO_CHARGE_THRESHOLD);
        let reset = reset * self.user_milliamps() * 3_600.0;
        let safety = &mut self.core.safety;
        safety.faults.set_alert(PTOS, timed && !charging);
        safety.discharged =
            if charging { 0.0 } else { safety.discharged - f64::from(current.min(0)) };
        if safety.discharged > reset || !self.core.fets.precharging {
            safety.precharge_seconds = 0;
        }
        safety.precharge_seconds += i32::from(charging);
        let expired = safety.precharge_seconds >= self.memory.get(PTO_DELAY);
        self.watch(PTO, charging && expired, 0);
    }
}
