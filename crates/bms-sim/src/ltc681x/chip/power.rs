//! Sleep, wake-up, the watchdog, the reference, and what each event resets.

use super::Chip;
use crate::Temperature;
use crate::clock::{NEVER, Nanos};
use crate::ltc681x::ResetRules;
use crate::ltc681x::registers::{Config, Nibbles, Results};
use crate::stack::{CoreState, SHUTDOWN, T_READY};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Asleep,
    Awake,
    /// Extended balancing, since this time.
    Balancing(Nanos),
}

pub(super) struct Power {
    phase: Phase,
    /// When a wake-up in progress ends.
    awake_at: Nanos,
    watchdog_at: Nanos,
    /// When the reference is, or was, up. `NEVER` while it is off.
    reference_at: Nanos,
}

impl Power {
    pub const ASLEEP: Self =
        Self { phase: Phase::Asleep, awake_at: NEVER, watchdog_at: NEVER, reference_at: NEVER };

    pub fn next_event(&self) -> Nanos {
        self.awake_at.min(self.watchdog_at)
    }

    pub fn is_awake(&self) -> bool {
        self.phase == Phase::Awake
    }

    pub fn reference_at(&self) -> Nanos {
        self.reference_at
    }

    pub fn balancing_since(&self) -> Option<Nanos> {
        match self.phase {
            Phase::Balancing(since) => Some(since),
            _ => None,
        }
    }
}

impl Chip {
    pub fn core_state(&self) -> CoreState {
        match self.power.phase {
            Phase::Asleep => CoreState::Sleep,
            Phase::Balancing(_) => CoreState::ExtendedBalancing,
            Phase::Awake if self.now() < self.power.reference_at => CoreState::Standby,
            Phase::Awake if self.adc.is_busy() => CoreState::Measure,
            Phase::Awake => CoreState::RefUp,
        }
    }

    /// Returns the time until an idle port is ready.
    pub(super) fn wake_signal(&mut self) -> Nanos {
        let time = match self.power.phase {
            Phase::Awake => {
                if self.spec.variant.is_ltc6804() {
                    self.feed_watchdog();
                }
                return T_READY;
            }
            Phase::Asleep => self.site.wake_time,
            // The regulator is still on.
            Phase::Balancing(_) => self.site.timing.wake(self.spec.variant),
        };
        self.power.awake_at = self.power.awake_at.min(self.now() + time);
        self.site.clock.book(self.power.awake_at);
        time
    }

    pub fn wake_now(&mut self) {
        self.power.phase = Phase::Awake;
        self.power.awake_at = NEVER;
        self.feed_watchdog();
    }

    pub(super) fn feed_watchdog(&mut self) {
        self.power.watchdog_at = self.now() + self.site.sleep_time;
    }

    pub(super) fn refresh_reference(&mut self) {
        if !self.config.refon && !self.adc.is_busy() {
            self.power.reference_at = NEVER;
        } else if self.power.reference_at == NEVER {
            self.power.reference_at = self.now() + self.site.timing.reference();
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
        self.power.watchdog_at = NEVER;
        self.port.shut();
        if self.timer_left().is_none() {
            return self.sleep();
        }
        self.power.phase = Phase::Balancing(self.now());
        self.master.release_buses();
        (self.config.pull_downs, self.config.refon, self.config.adcopt) = (0, false, false);
        if self.spec.rules == ResetRules::Ltc6813 {
            self.clear_comm();
        }
        if self.spec.rules != ResetRules::Ltc6813 || !self.config.dtmen {
            (self.config.vuv, self.config.vov) = (0, 0);
        }
        self.start_monitor();
    }

    pub(super) fn timer_ends(&mut self) {
        if self.power.phase != Phase::Awake {
            return self.sleep();
        }
        let old = self.config;
        self.config =
            Config { dcc: 0, dcc0: false, dtmen: false, path: 0, fdrf: false, ..self.config };
        match self.spec.rules {
            ResetRules::Adbms1818 => {
                self.config.muted = false;
                self.clear_s_control();
            }
            ResetRules::Ltc6813 => {
                self.clear_s_control();
                self.pwm = Nibbles::ONES;
                if old.dtmen {
                    (self.config.vuv, self.config.vov) = (0, 0);
                }
            }
            ResetRules::Ltc6804 => {}
        }
    }

    /// A wake-up that is under way goes on.
    fn sleep(&mut self) {
        self.power = Power { awake_at: self.power.awake_at, ..Power::ASLEEP };
        self.config = Config::default();
        self.results = Results::POWER_UP;
        self.pwm = Nibbles::ONES;
        self.clear_s_control();
        self.stop_timer();
        self.adc.abort();
        self.master.release_buses();
        if self.spec.rules == ResetRules::Ltc6813 {
            self.clear_comm();
        }
    }

    /// Leaves the chip in STANDBY with an idle port.
    pub(super) fn power_on_reset(&mut self) {
        self.sleep();
        self.clear_comm();
        self.port.shut();
        self.wake_now();
    }

    pub fn set_die_temperature(&mut self, temperature: Temperature) {
        let was_cooler = self.die_temperature < SHUTDOWN;
        self.die_temperature = temperature;
        if !was_cooler || temperature < SHUTDOWN {
            return;
        }
        let muted = self.config.muted;
        self.config = Config::default();
        self.stop_timer();
        match self.spec.rules {
            ResetRules::Adbms1818 => self.clear_s_control(),
            ResetRules::Ltc6813 => {
                self.config.muted = muted;
                self.clear_comm();
            }
            ResetRules::Ltc6804 => {}
        }
        self.discharge.release_s_pins();
        // With its timer gone, a chip in extended balancing has nothing to stay up for.
        if self.power.balancing_since().is_some() {
            self.sleep();
        }
        self.results.thsd = true;
    }
}
