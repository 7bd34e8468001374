//! The ways into SHUTDOWN and out of it.

use super::{Chip, Core, Start};
use crate::bq769x2::settings::{self, POWER_CONFIG};
use crate::bq769x2::{Mode, Security};
use crate::clock::{NEVER, Nanos, SECOND};
use crate::ti::{Field, QUARTER, Timer};
use crate::{Temperature, Voltage};

// Power Config.
const OTSD: i32 = 0x0080;
const DPSLP_PD: i32 = 0x0800;
const SHUT_TS2: i32 = 0x1000;
const DPSLP_OT: i32 = 0x2000;

const LOWEST_SUPPLY: Voltage = Voltage::from_volts(4);
const HARDWARE_HEAT_LIMIT: Temperature = Temperature::from_celsius(120);

#[derive(Default)]
pub(super) struct Shutdown {
    /// When the FETs open and when the chip stops, after a command.
    pending: Option<[Nanos; 2]>,
    /// Nothing has called off Auto Shutdown Time since the wake.
    pub unattended: bool,
    low_voltage: Timer,
    heat: Timer,
}

impl Shutdown {
    pub fn is_pending(&self) -> bool {
        self.pending.is_some()
    }

    pub fn holds_fets_off(&self, now: Nanos) -> bool {
        self.pending.is_some_and(|[fets, _]| now >= fets)
    }
}

impl Chip {
    pub(super) fn is_off(&self) -> bool {
        matches!(self.mode(), Mode::Shutdown | Mode::SoftShutdown)
    }

    /// `again` says that the same command came straight before.
    pub(super) fn command_shutdown(&mut self, again: bool) {
        if again && self.core.shutdown.is_pending() {
            return self.shut_down();
        }
        if again || self.grants(Security::Unsealed) {
            let after = |delay: Field| self.now() + self.get(delay) as Nanos * QUARTER;
            let times = [settings::FET_OFF_DELAY, settings::SHUTDOWN_COMMAND_DELAY].map(after);
            self.core.shutdown.pending.get_or_insert(times);
            if self.mode() == Mode::DeepSleep {
                self.resume(0);
            }
        }
    }

    pub(super) fn next_shutdown_step(&self) -> Nanos {
        let times = self.core.shutdown.pending.into_iter().flatten();
        times.filter(|&time| time > self.now()).min().unwrap_or(NEVER)
    }

    pub(super) fn step_shutdown(&mut self) {
        if self.core.shutdown.pending.is_some_and(|[_, stop]| self.now() >= stop) {
            self.shut_down();
        }
    }

    /// Stops the chip. [`follow_wake_pins`](Self::follow_wake_pins) lets it go on to SHUTDOWN.
    pub fn shut_down(&mut self) {
        if !self.is_off() {
            self.core = Core { next_quarter: NEVER, ..Core::default() };
            self.core.power.mode = Mode::SoftShutdown;
        }
    }

    /// Every 250 ms.
    pub(super) fn consider_shutdown(&mut self, second: bool) {
        let detects = self.is_set(POWER_CONFIG, OTSD)
            && (self.mode() != Mode::DeepSleep || self.is_set(POWER_CONFIG, DPSLP_OT));
        let overheated = detects && self.circuit.die >= HARDWARE_HEAT_LIMIT;
        let judged = second && self.mode().is_working();
        if overheated
            || second && self.supply() < LOWEST_SUPPLY
            || judged && (self.is_exhausted() | self.is_too_hot() | self.is_forgotten())
        {
            self.shut_down();
        }
    }

    pub(super) fn is_stack_low(&self) -> bool {
        let stack = self.core.adc.dividers[0].millivolts;
        self.core.power.initialised && stack < 10 * self.get(settings::SHUTDOWN_STACK_VOLTAGE)
    }

    pub(super) fn follow_wake_pins(&mut self) {
        let (ts2, load) = (self.is_ts2_low(), self.is_load_pin_driven());
        let (was_ts2, was_load) = core::mem::replace(&mut self.outside.wake_levels, (ts2, load));
        let ts2_counts = ts2 && !self.is_set(POWER_CONFIG, SHUT_TS2);
        match self.mode() {
            _ if load && !was_load => self.see_load_edge(),
            Mode::Shutdown if ts2_counts && !was_ts2 => self.start(Start::Wake),
            Mode::SoftShutdown if !ts2_counts && !load => {
                (self.core.power.mode, self.memory) = (Mode::Shutdown, self.otp.load());
            }
            _ => {}
        }
    }

    pub fn see_load_edge(&mut self) {
        self.wake_from_shutdown();
        if self.is_set(POWER_CONFIG, DPSLP_PD) {
            self.exit_deep_sleep();
        }
    }

    pub fn wake_from_shutdown(&mut self) {
        if self.is_off() {
            self.start(Start::Wake);
        }
    }

    fn is_exhausted(&mut self) -> bool {
        let cell = self.get(settings::SHUTDOWN_CELL_VOLTAGE);
        let low = self.is_stack_low() || cell != 0 && self.cell_range().0 < cell;
        let (now, delay) = (self.now(), self.seconds(settings::LOW_V_SHUTDOWN_DELAY));
        let condition = low && !self.is_charger_seen();
        self.core.shutdown.low_voltage.run(condition, now, delay)
    }

    fn is_too_hot(&mut self) -> bool {
        let field = settings::SHUTDOWN_TEMPERATURE;
        let hot = self.get(field) != 0 && self.core.temperatures.die > self.limit(field);
        let (now, delay) = (self.now(), self.seconds(settings::SHUTDOWN_TEMPERATURE_DELAY));
        self.core.shutdown.heat.run(hot, now, delay)
    }

    fn is_forgotten(&mut self) -> bool {
        let (started, threshold) = (self.core.power.started, self.get(settings::SLEEP_CURRENT));
        let awake = self.now() - started;
        let attended = self.core.comms.heard > started + SECOND
            || self.current() > threshold
            || awake > 60 * SECOND && self.current() < -threshold;
        self.core.shutdown.unattended &= !attended;
        let limit = 60 * self.seconds(settings::AUTO_SHUTDOWN_TIME);
        self.core.shutdown.unattended && limit != 0 && awake >= limit
    }
}
