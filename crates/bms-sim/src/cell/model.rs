//! The electrical model of one cell.

use super::OcvCurve;
use crate::clock::{MICROSECOND, Nanos, SECOND};
use crate::{Current, Voltage, math};

/// The longest time over which a bleed current is taken to be constant.
const BLEED_STEP: Nanos = 10 * SECOND;

pub(super) struct Model {
    pub curve: OcvCurve,
    /// In nanocoulombs, a multiple of a million.
    pub capacity: i64,
    /// In nanocoulombs.
    pub charge: i64,
    /// The time at which `charge` was true.
    pub updated: Nanos,
    pub microohms: u32,
    /// The resistor across the cell, or 0 for none.
    pub bleed_milliohms: u32,
    /// What active balancers drive into the cell.
    pub balancing_microamps: i64,
    /// What that current adds to the voltage in the wiring.
    pub wiring_microvolts: i64,
    pub fixed: Option<Voltage>,
}

impl Model {
    /// A half-full NMC cell of 5 Ah and 25 mΩ.
    pub fn new(now: Nanos) -> Self {
        let capacity = 5 * 3_600 * 1_000_000_000;
        Self {
            curve: OcvCurve::NMC,
            capacity,
            charge: capacity / 2,
            updated: now,
            microohms: 25_000,
            bleed_milliohms: 0,
            balancing_microamps: 0,
            wiring_microvolts: 0,
            fixed: None,
        }
    }

    pub fn ppm(&self) -> i64 {
        self.charge / (self.capacity / 1_000_000)
    }

    pub fn set_ppm(&mut self, ppm: i64) {
        self.charge = ppm * (self.capacity / 1_000_000);
    }

    pub fn voltage(&self, current: Current) -> Voltage {
        self.fixed.unwrap_or_else(|| {
            let rise = i64::from(current.as_tenth_milliamps()) * i64::from(self.microohms) / 10_000;
            let balancing = self.balancing_microamps.saturating_mul(self.microohms.into());
            let rise = rise + balancing / 1_000_000 + self.wiring_microvolts;
            self.curve.at_ppm(self.ppm()) + math::microvolts(rise)
        })
    }

    pub fn bleed_microamps(&self, current: Current) -> i64 {
        match self.bleed_milliohms {
            0 => 0,
            load => i64::from(self.voltage(current).as_microvolts()) * 1_000 / i64::from(load),
        }
    }

    /// Brings the charge up to `now`, the pack current having been `current` since the last call.
    pub fn update(&mut self, now: Nanos, current: Current) {
        let longest = if self.bleed_milliohms == 0 { Nanos::MAX } else { BLEED_STEP };
        while now - self.updated >= MICROSECOND {
            let micros = (now - self.updated).min(longest) / MICROSECOND;
            let microamps = i64::from(current.as_tenth_milliamps()) * 100
                + self.balancing_microamps
                - self.bleed_microamps(current);
            let (millis, rest) = ((micros / 1_000) as i64, (micros % 1_000) as i64);
            let moved = microamps.saturating_mul(millis).saturating_add(microamps * rest / 1_000);
            self.charge =
                self.charge.saturating_add(moved).clamp(-self.capacity, 2 * self.capacity);
            self.updated += micros * MICROSECOND;
        }
    }
}
