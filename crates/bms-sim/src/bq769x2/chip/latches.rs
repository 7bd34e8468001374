//! The latches for faults that keep coming back, and the load detector that releases them.

use super::Chip;
use super::fets::{CHG, SFET};
use super::protect::{COV, OCD1, OCD2, OCD3, SCD};
use crate::bq769x2::codes::{LOAD_DETECT_ON, LOAD_DETECT_RESTART, OCDL_RECOVER};
use crate::bq769x2::settings::*;
use crate::clock::Nanos;
use crate::ti::{Field, Timer};

const COVL: u32 = 1 << 20;
const OCDL: u32 = 1 << 21;
pub(super) const SCDL: u32 = 1 << 22;

// Protection Configuration.
const OCDL_CURR_RECOV: i32 = 0x0200;
const SCDL_CURR_RECOV: i32 = 0x0400;

/// Above this on LD, in millivolts, the load has gone.
const UNLOADED: i32 = 4_000;

/// Each latch's bit, the faults that it counts, its limit and the delay of its decay.
const LATCHES: [(u32, u32, Field, Field); 3] = [
    (COVL, COV, COVL_LATCH_LIMIT, COVL_COUNTER_DEC_DELAY),
    (OCDL, OCD1 | OCD2 | OCD3, OCDL_LATCH_LIMIT, OCDL_COUNTER_DEC_DELAY),
    (SCDL, SCD, SCDL_LATCH_LIMIT, SCDL_COUNTER_DEC_DELAY),
];

#[derive(Clone, Copy, Default)]
struct Latch {
    count: i32,
    decay: Timer,
    recovery: Timer,
    /// Its way to recover has been taken.
    released: bool,
}

#[derive(Default)]
pub(super) struct Latches {
    each: [Latch; 3],
    /// When the load detector began its cycles.
    detecting_since: Option<Nanos>,
    detector_forced: bool,
}

impl Chip {
    pub(super) fn count_trip(&mut self, fault: u32) {
        let enabled = self.enabled_protections();
        for (latch, (bit, counted, ..)) in self.core.latches.each.iter_mut().zip(LATCHES) {
            if enabled & bit != 0 && counted & fault != 0 {
                (latch.count, latch.decay) = ((latch.count + 1).min(255), Timer::default());
            }
        }
    }

    pub(super) fn request_recovery(&mut self, code: u16) {
        let index = if code == OCDL_RECOVER { 1 } else { 2 };
        self.core.latches.each[index].released = self.core.safety.faults.has(LATCHES[index].0);
    }

    /// Once a second.
    pub(super) fn check_latches(&mut self) {
        let now = self.now();
        for (index, (bit, counted, limit, delay)) in LATCHES.into_iter().enumerate() {
            if self.enabled_protections() & bit == 0 {
                self.core.latches.each[index] = Latch::default();
                continue;
            }
            let (limit, delay) = (self.get(limit), self.seconds(delay));
            let ((recovers, time), unloaded) = (self.release_condition(bit), self.is_load_gone());
            let (latch, faults) =
                (&mut self.core.latches.each[index], &mut self.core.safety.faults);

            let latched = faults.has(bit);
            latch.released |= latch.recovery.run(latched && recovers, now, time)
                || latched && bit != COVL && unloaded;
            let decays = !faults.has(counted) && (!latched || latch.released || bit == COVL);
            if latch.decay.run(decays && latch.count > 0, now, delay) {
                latch.count -= 1;
                latch.decay.run(latch.count > 0, now, delay.max(1));
            }
            if latch.released && (bit != SCDL || latch.count < limit) {
                faults.clear(bit);
                latch.released = false;
                latch.count = if bit == OCDL { 0 } else { latch.count };
            } else if !latched && latch.count >= limit {
                faults.trip(bit);
                latch.recovery.run(recovers, now, time.max(1));
            }
            faults.set_alert(bit, latch.count > 0 && !faults.has(bit));
        }

        let wanted =
            self.core.safety.faults.has(OCDL | SCDL) && self.get(LOAD_DETECT_ACTIVE_TIME) != 0;
        let since = &mut self.core.latches.detecting_since;
        *since = wanted.then(|| since.unwrap_or(now));
    }

    pub(super) fn control_load_detect(&mut self, code: u16) {
        if code == LOAD_DETECT_RESTART {
            self.core.latches.detecting_since = None;
        } else if self.get(LOAD_DETECT_ACTIVE_TIME) == 0 {
            self.core.latches.detector_forced = code == LOAD_DETECT_ON;
        } else {
            self.refuse(code);
        }
    }

    pub(super) fn is_load_detect_on(&self) -> bool {
        let active = self.seconds(LOAD_DETECT_ACTIVE_TIME);
        let period = (active + self.seconds(LOAD_DETECT_RETRY_DELAY)).max(1);
        match self.core.latches.detecting_since {
            Some(since) => {
                (self.now() - since) % period < active && !self.has_load_detect_timed_out()
            }
            None => self.core.latches.detector_forced,
        }
    }

    pub(super) fn has_load_detect_timed_out(&self) -> bool {
        let limit = 3_600 * self.seconds(LOAD_DETECT_TIMEOUT);
        self.core.latches.detecting_since.is_some_and(|since| self.now() - since >= limit)
    }

    fn is_load_gone(&self) -> bool {
        self.core.adc.load_detect_was_on && self.core.adc.dividers[2].millivolts > UNLOADED
    }

    /// Whether a latch is on its way to release itself, and how long that has to last.
    fn release_condition(&self, bit: u32) -> (bool, Nanos) {
        let (option, threshold, time) = match bit {
            COVL => return (true, self.seconds(COVL_RECOVERY_TIME)),
            OCDL => (OCDL_CURR_RECOV, OCDL_RECOVERY_THRESHOLD, OCDL_RECOVERY_TIME),
            _ => (SCDL_CURR_RECOV, SCDL_RECOVERY_THRESHOLD, SCDL_RECOVERY_TIME),
        };
        let possible = self.is_set(PROTECTION_CONFIGURATION, option)
            && self.is_set(FET_OPTIONS, SFET)
            && self.gates() & CHG != 0;
        (possible && self.current() >= self.get(threshold), self.seconds(time))
    }
}
