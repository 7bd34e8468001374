//! Conditions that have to last.

use super::set_bits;
use crate::clock::{NEVER, Nanos};

/// The time at which a condition will have held for long enough.
#[derive(Clone, Copy)]
pub(crate) struct Timer(Nanos);

impl Default for Timer {
    fn default() -> Self {
        Self(NEVER)
    }
}

impl Timer {
    /// Returns whether `condition` has now held for `delay`. The timer then starts afresh.
    pub fn run(&mut self, condition: bool, now: Nanos, delay: Nanos) -> bool {
        if self.0 == NEVER {
            self.0 = now + delay;
        }
        let expired = condition && now >= self.0;
        if expired || !condition {
            self.0 = NEVER;
        }
        expired
    }

    pub fn due(self) -> Nanos {
        self.0
    }
}

/// The alert and status bits of up to 32 protections, each with its timer.
#[derive(Default)]
pub(crate) struct Faults {
    pub alert: u32,
    pub status: u32,
    /// It times the trip until the status bit is set, and the recovery from then on.
    timers: [Timer; 32],
}

impl Faults {
    /// Raises the alert while `condition` holds, and trips after `delay`. Returns whether it did.
    pub fn watch(&mut self, bit: u32, condition: bool, now: Nanos, delay: Nanos) -> bool {
        if self.has(bit) {
            return false;
        }
        let trips = self.timer(bit).run(condition, now, delay);
        self.set_alert(bit, condition);
        if trips {
            self.trip(bit);
        }
        trips
    }

    /// Clears a fault once `condition` has held for `delay`. Returns whether it did.
    pub fn recover(&mut self, bit: u32, condition: bool, now: Nanos, delay: Nanos) -> bool {
        let recovers = self.has(bit) && self.timer(bit).run(condition, now, delay);
        if recovers {
            self.clear(bit);
        }
        recovers
    }

    pub fn has(&self, bits: u32) -> bool {
        self.status & bits != 0
    }

    pub fn set_alert(&mut self, bit: u32, alert: bool) {
        self.alert = if alert { self.alert | bit } else { self.alert & !bit };
    }

    pub fn trip(&mut self, bit: u32) {
        self.clear(bit);
        self.status |= bit;
    }

    /// Clears faults with their alerts and timers.
    pub fn clear(&mut self, bits: u32) {
        self.alert &= !bits;
        self.status &= !bits;
        set_bits(bits).for_each(|bit| self.timers[bit] = Timer::default());
    }

    /// Drops the alerts and timers, and the faults that are not in `kept`.
    pub fn keep_only(&mut self, kept: u32) {
        *self = Self { status: self.status & kept, ..Self::default() };
    }

    /// When the first timer of these protections expires.
    pub fn due(&self, bits: u32) -> Nanos {
        let running = set_bits(bits & (self.alert | self.status));
        running.map(|bit| self.timers[bit].due()).min().unwrap_or(NEVER)
    }

    fn timer(&mut self, bit: u32) -> &mut Timer {
        &mut self.timers[bit.trailing_zeros() as usize]
    }
}
