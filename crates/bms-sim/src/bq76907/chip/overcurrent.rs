//! The comparators on the shunt, and their latch.

use super::Chip;
use super::protect::{CURLATCH, CURRENTS, OCC, OCD1, OCD2, SCD};
use crate::bq76907::settings::*;
use crate::clock::{MICROSECOND, Nanos, SECOND};
use crate::ti::{Field, MILLIVOLT, SCD_MILLIVOLTS};

const SCD_MICROSECONDS: [Nanos; 11] = [1, 15, 31, 61, 122, 244, 488, 977, 1_953, 3_906, 7_797];
const LATCH_LIMITS: [u32; 8] = [u32::MAX, 2, 4, 8, 16, 32, 48, 96];
/// After so long without a fault, the earlier ones no longer count.
const CALM: Nanos = 5 * SECOND;

impl Chip {
    pub(super) fn next_trip(&self) -> Nanos {
        self.core.safety.faults.due(CURRENTS).min(self.core.safety.calm.due())
    }

    /// The alert bits as the host sees them. SCD's takes 50 µs, which the shortest delays beat.
    pub(super) fn alerts(&self) -> u32 {
        self.core.safety.faults.alert & !if self.get(SCD_DELAY) <= 2 { SCD } else { 0 }
    }

    pub(super) fn compare(&mut self) {
        if !self.mode().is_working() {
            return;
        }
        let (now, enabled, sense) =
            (self.now(), self.enabled_protections(), self.circuit.sense.level);
        let doubled = |threshold| 2 * i64::from(self.get(threshold));
        let short = SCD_MILLIVOLTS[self.get(SCD_THRESHOLD) as usize & 15];
        let short_delay = SCD_MICROSECONDS[self.get(SCD_DELAY).min(10) as usize] * MICROSECOND;
        let comparators = [
            (OCC, sense, doubled(OCC_THRESHOLD) - 1, self.delay(OCC_DELAY)),
            (OCD1, -sense, doubled(OCD1_THRESHOLD), self.delay(OCD1_DELAY)),
            (OCD2, -sense, doubled(OCD2_THRESHOLD), self.delay(OCD2_DELAY)),
            (SCD, -sense, short, short_delay),
        ];
        let recovery = self.get(RECOVERY_TIME) as Nanos * SECOND;
        let limit = LATCH_LIMITS[self.get(LATCH_LIMIT) as usize & 7];

        let safety = &mut self.core.safety;
        for (bit, level, millivolts, delay) in comparators {
            let bad = level > millivolts * MILLIVOLT && enabled & bit != 0;
            if safety.faults.watch(bit, bad, now, delay) {
                safety.trips = safety.trips.saturating_add(1);
                if safety.trips >= limit && enabled & CURLATCH != 0 {
                    safety.faults.trip(CURLATCH);
                }
            }
            let retries = recovery != 0 && !safety.faults.has(CURLATCH);
            safety.faults.recover(bit, retries && !bad, now, recovery);
        }
        if safety.calm.run(safety.trips > 0 && !safety.faults.has(CURRENTS), now, CALM) {
            safety.trips = 0;
        }
    }

    /// The delay of OCC, OCD1 or OCD2.
    fn delay(&self, field: Field) -> Nanos {
        let ticks = match self.get(field) as Nanos {
            0 => return 460 * MICROSECOND,
            code @ ..=64 => code + 3,
            code @ ..=128 => 75 + 8 * (code - 65),
            code @ ..=192 => 595 + 16 * (code - 129),
            code => 1_635 + 32 * (code - 193),
        };
        ticks * 305 * MICROSECOND
    }
}
