//! The protections that count measurements, and the host watchdog.
//!
//! Their bits are those of Safety Status A and B, with A in the low byte.

use super::Chip;
use crate::bq76907::Mode;
use crate::bq76907::settings::*;
use crate::clock::{NEVER, Nanos, SECOND};
use crate::ti::{Faults, Field, Timer, set_bits};

pub(super) const REGOUT: u32 = 1 << 0;
pub(super) const CURLATCH: u32 = 1 << 1;
pub(super) const OCC: u32 = 1 << 2;
pub(super) const OCD2: u32 = 1 << 3;
pub(super) const OCD1: u32 = 1 << 4;
pub(super) const SCD: u32 = 1 << 5;
pub(super) const CUV: u32 = 1 << 6;
pub(super) const COV: u32 = 1 << 7;
pub(super) const VSS: u32 = 1 << 8;
pub(super) const VREF: u32 = 1 << 9;
pub(super) const HWD: u32 = 1 << 10;
pub(super) const OTINT: u32 = 1 << 11;
pub(super) const UTC: u32 = 1 << 12;
pub(super) const UTD: u32 = 1 << 13;
pub(super) const OTC: u32 = 1 << 14;
pub(super) const OTD: u32 = 1 << 15;

pub(super) const CURRENTS: u32 = OCC | OCD2 | OCD1 | SCD;
/// What each bit of PROT_RECOVERY clears, from bit 0 up.
const RECOVERIES: [u32; 8] =
    [0, OTINT | UTC | UTD | OTC | OTD, OCC, OCD2, OCD1, SCD, VREF | VSS, COV | CUV];

const HYSTERESIS_MILLIVOLTS: [i32; 4] = [0, 50, 100, 200];
const COUNTS_PER_HOT_STEP: i32 = 54;
const COUNTS_PER_COLD_STEP: i32 = 77;

#[derive(Default)]
pub(super) struct Safety {
    pub faults: Faults,
    /// How many bad measurements in a row each protection has had.
    runs: [i32; 16],
    /// The current faults that count towards the latch, and the time until they are forgotten.
    pub trips: u32,
    pub calm: Timer,
}

impl Chip {
    pub(super) fn enabled_protections(&self) -> u32 {
        let [a, b] =
            [ENABLED_PROTECTIONS_A, ENABLED_PROTECTIONS_B].map(|mask| self.get(mask) as u32);
        a | (b & 0x3F) << 10 | VREF | VSS
    }

    /// Drops the alerts and their delays, and keeps the faults.
    pub(super) fn pause_protections(&mut self) {
        self.core.safety.faults.keep_only(u32::MAX);
        (self.core.safety.runs, self.core.safety.calm) = Default::default();
    }

    /// PROT_RECOVERY.
    pub(super) fn recover(&mut self, request: u8) {
        let mut bits = set_bits(request).fold(0, |bits, bit| bits | RECOVERIES[bit]);
        let safety = &mut self.core.safety;
        if bits & CURRENTS != 0 && safety.faults.has(CURLATCH) {
            (bits, safety.trips) = (bits | CURLATCH, 0);
        }
        safety.faults.clear(bits & safety.faults.status);
    }

    pub(super) fn check_cells(&mut self) {
        let (lowest, highest) = self.cell_range();
        for (bit, excess, delay, hysteresis) in [
            (COV, highest - self.get(COV_THRESHOLD), COV_DELAY, COV_RECOVERY_HYSTERESIS),
            (CUV, self.get(CUV_THRESHOLD) - lowest, CUV_DELAY, CUV_RECOVERY_HYSTERESIS),
        ] {
            let hysteresis = HYSTERESIS_MILLIVOLTS[self.code(hysteresis, 0)];
            let recovered = hysteresis != 0 && excess <= -hysteresis;
            if self.judge(bit, excess > 0, self.get(delay), recovered) {
                self.core.balance.cells = 0;
            }
        }
    }

    pub(super) fn check_thermistor(&mut self) {
        // The hotter it is, the fewer counts there are.
        let (hot, cold) = (-COUNTS_PER_HOT_STEP, COUNTS_PER_COLD_STEP);
        for (bit, step, settings) in [
            (OTC, hot, [OTC_THRESHOLD, OTC_DELAY, OTC_RECOVERY]),
            (OTD, hot, [OTD_THRESHOLD, OTD_DELAY, OTD_RECOVERY]),
            (UTC, cold, [UTC_THRESHOLD, UTC_DELAY, UTC_RECOVERY]),
            (UTD, cold, [UTD_THRESHOLD, UTD_DELAY, UTD_RECOVERY]),
        ] {
            if self.is_thermistor_mode() {
                let value = i32::from(self.core.results.ts) * step.signum();
                self.judge_temperature(bit, value, step, settings);
            }
        }
    }

    pub(super) fn check_die(&mut self) {
        let settings = [OTINT_THRESHOLD, OTINT_DELAY, OTINT_RECOVERY];
        self.judge_temperature(OTINT, self.core.results.die.into(), 1, settings);
    }

    pub(super) fn check_reference(&mut self) {
        self.judge(VREF, !(14_592..=24_320).contains(&self.core.results.regulator), 2, false);
    }

    pub(super) fn check_ground(&mut self) {
        self.judge(VSS, self.core.results.ground.unsigned_abs() > 1_625, 2, false);
    }

    pub(super) fn check_host(&mut self) {
        let Some([alert, fault]) = self.watchdog_times() else { return };
        let (now, faults) = (self.now(), &mut self.core.safety.faults);
        if now >= fault {
            faults.trip(HWD);
        } else {
            faults.clear(HWD);
            faults.set_alert(HWD, now >= alert);
        }
    }

    pub(super) fn next_host_check(&self) -> Nanos {
        let mut times = self.watchdog_times().into_iter().flatten();
        times.find(|&time| time > self.now()).unwrap_or(NEVER)
    }

    /// When a silent host raises the alert and the fault.
    fn watchdog_times(&self) -> Option<[Nanos; 2]> {
        let timeout = SECOND
            * match self.get(HOST_WATCHDOG_TIMEOUT) as Nanos {
                code @ ..16 => code + 1,
                code => 20 + 4 * (code - 16),
            };
        let runs = self.mode().is_working() && self.enabled_protections() & HWD != 0;
        runs.then(|| [timeout / 2, timeout].map(|time| self.core.access.heard + time))
    }

    /// `value` is bad above the threshold times `step`.
    fn judge_temperature(&mut self, bit: u32, value: i32, step: i32, settings: [Field; 3]) {
        let [threshold, delay, recovery] = settings.map(|field| self.get(field));
        self.judge(bit, value > threshold * step, delay, recovery != 0 && value <= recovery * step);
    }

    /// Takes one measurement. Returns whether it counts towards a trip.
    fn judge(&mut self, bit: u32, bad: bool, delay: i32, recovered: bool) -> bool {
        let bad = bad && self.enabled_protections() & bit != 0;
        // Even an alert that turns into a fault at once ends SLEEP.
        if bad && self.mode() == Mode::Sleep && !self.core.safety.faults.has(bit) {
            self.wake_from_sleep();
        }
        let safety = &mut self.core.safety;
        if safety.faults.has(bit) {
            if recovered {
                safety.faults.clear(bit);
            }
            return false;
        }
        let run = &mut safety.runs[bit.trailing_zeros() as usize];
        *run = if bad { *run + 1 } else { 0 };
        safety.faults.set_alert(bit, bad);
        if bad && *run >= delay {
            *run = 0;
            safety.faults.trip(bit);
        }
        bad
    }
}
