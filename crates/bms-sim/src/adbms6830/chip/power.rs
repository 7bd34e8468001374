//! Sleep, wake-up, the watchdog, the reference and thermal shutdown.

use super::Chip;
use crate::Temperature;
use crate::adbms6830::Flag;
use crate::adbms6830::timing::T_REFUP;
use crate::clock::{NEVER, Nanos};
use crate::stack::{CoreState, SHUTDOWN, T_READY};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Asleep,
    Awake,
    Balancing,
    Monitoring,
}

pub(super) struct Power {
    pub phase: Phase,
    /// When a wake-up in progress ends.
    awake_at: Nanos,
    watchdog_at: Nanos,
    /// When the reference is, or was, up. `NEVER` while it is off.
    reference_at: Nanos,
}

impl Power {
    pub const ASLEEP: Self =
        Self { phase: Phase::Asleep, awake_at: NEVER, watchdog_at: NEVER, reference_at: NEVER };
    pub const MONITORING: Self = Self { phase: Phase::Monitoring, ..Self::ASLEEP };

    pub fn next_event(&self) -> Nanos {
        self.awake_at.min(self.watchdog_at)
    }
}

impl Chip {
    pub fn core_state(&self) -> CoreState {
        match self.power.phase {
            Phase::Asleep => CoreState::Sleep,
            Phase::Balancing => CoreState::ExtendedBalancing,
            Phase::Monitoring => CoreState::LowPowerMonitoring,
            Phase::Awake if self.now() < self.power.reference_at => CoreState::Standby,
            Phase::Awake if self.is_measuring() => CoreState::Measure,
            Phase::Awake => CoreState::RefUp,
        }
    }

    /// Returns the time until an idle port is ready.
    pub(super) fn wake_signal(&mut self) -> Nanos {
        match self.power.phase {
            Phase::Awake | Phase::Balancing => T_READY,
            Phase::Monitoring => self.site.wake_time,
            Phase::Asleep => {
                self.power.awake_at = self.power.awake_at.min(self.now() + self.site.wake_time);
                self.site.clock.book(self.power.awake_at);
                self.site.wake_time
            }
        }
    }

    /// Leaves sleep or extended balancing, and restarts the watchdog.
    pub fn wake_now(&mut self) {
        if self.power.phase != Phase::Monitoring {
            self.power.phase = Phase::Awake;
            self.power.awake_at = NEVER;
            self.power.watchdog_at = self.now() + self.site.sleep_time;
        }
    }

    /// Turns the reference on if need be, and returns the earliest start of a conversion.
    pub(super) fn start_reference(&mut self) -> Nanos {
        if self.power.reference_at == NEVER {
            self.power.reference_at = self.now() + T_REFUP.at(self.site.timing);
        }
        self.power.reference_at.max(self.now())
    }

    pub(super) fn refresh_reference(&mut self) {
        if self.power.phase == Phase::Awake && (self.config.refon() || self.is_measuring()) {
            self.start_reference();
        } else {
            self.power.reference_at = NEVER;
        }
    }

    pub(super) fn tick_power(&mut self) {
        if self.power.awake_at <= self.now() {
            self.wake_now();
        }
        if self.power.watchdog_at <= self.now() {
            self.watchdog_expires();
        }
    }

    fn watchdog_expires(&mut self) {
        if self.timer_left().is_none() {
            return self.sleep();
        }
        self.power = Power { phase: Phase::Balancing, ..Power::ASLEEP };
        self.config.watchdog_expires();
        self.stop_conversions();
        self.master.release_buses();
        self.start_extended_balancing();
    }

    /// Leaves the chip in STANDBY with an idle port.
    pub(super) fn power_on_reset(&mut self) {
        self.sleep();
        self.retention = [0; 6];
        self.wake_now();
    }

    pub fn set_die_temperature(&mut self, temperature: Temperature) {
        let was_cooler = self.die_temperature < SHUTDOWN;
        self.die_temperature = temperature;
        if was_cooler && temperature >= SHUTDOWN {
            self.power_on_reset();
            self.raise(Flag::ThermalShutdown.mask());
        }
    }
}
