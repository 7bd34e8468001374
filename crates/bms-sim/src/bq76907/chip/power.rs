//! Resets, SLEEP, DEEPSLEEP and SHUTDOWN.

use super::alarms::{SLEEP, WAKE};
use super::subcommands::DEEPSLEEP;
use super::{Chip, Core};
use crate::Voltage;
use crate::bq76907::settings::*;
use crate::bq76907::{Defect, Mode};
use crate::clock::{MICROSECOND, MILLISECOND, NEVER, Nanos, SECOND};
use crate::ti::{MILLIVOLT, Timer};

// Power Config.
const SLEEP_EN: i32 = 0x01;
const LFOWD: i32 = 0x04;
const OTSD: i32 = 0x08;

// From the beginning of a start-up. The burst of seven cells then ends at 9.4 ms.
const FIRST_BURST: Nanos = 2_820 * MICROSECOND;
pub(super) const BUS_READY: Nanos = 3 * MILLISECOND;
const STARTED: Nanos = 10 * MILLISECOND;

const DEEP_SLEEP_EXIT: Nanos = 8 * MILLISECOND;
const SLEEP_HYSTERESIS: Nanos = 10 * SECOND;
const WAKE_CHECK: Nanos = 2_440 * MICROSECOND;
const SHUTDOWN_DELAY: Nanos = 10 * SECOND;
const LOWEST_SUPPLY: Voltage = Voltage::from_volts(3);
const TS_WAKE_LEVEL: Voltage = Voltage::from_volts(1);

#[derive(Default)]
pub(super) struct Power {
    pub mode: Mode,
    /// When the last reset was.
    pub started: Nanos,
    pub initialised: bool,
    /// POR.
    pub reset: bool,
    pub sleep_allowed: bool,
    /// A cell or the stack is under its shutdown level.
    pub exhausted: bool,
    /// Traffic or current has called off Auto Shutdown Time.
    pub attended: bool,
    woke: Nanos,
    wake_comparator: Timer,
    /// When a shutdown that has been decided takes place.
    shutdown: Option<Nanos>,
}

impl Chip {
    /// A full reset.
    pub fn start(&mut self) {
        (self.memory, self.core) = (self.defaults.clone(), Core::default());
        (self.core.power.started, self.core.power.reset) = (self.now(), true);
        self.load_settings();
        self.resume(FIRST_BURST);
    }

    pub fn time_until_started(&self) -> Nanos {
        (self.core.power.started + STARTED).saturating_sub(self.now())
    }

    /// The run-time state that a reset and the end of CONFIG_UPDATE take from data memory.
    pub(super) fn load_settings(&mut self) {
        self.core.power.sleep_allowed = self.is_set(POWER_CONFIG, SLEEP_EN);
        self.core.alarms.enable = self.get(DEFAULT_ALARM_MASK) as u16;
        self.core.regout.control = self.get(REGOUT_CONFIG) as u8 & 0x0F;
        self.load_fet_enable();
        self.load_access();
    }

    /// Goes to NORMAL, with a start-up burst after `delay`.
    pub(super) fn resume(&mut self, delay: Nanos) {
        let now = self.now();
        (self.core.power.mode, self.core.power.woke, self.core.access.heard) =
            (Mode::Normal, now, now);
        let cells = self.cells();
        self.core.results.cells[cells..].fill(0);
        self.core.open_wire = Default::default();
        self.begin_start_up(delay);
        self.restart_counter(delay);
    }

    /// Every 250 ms in NORMAL.
    pub(super) fn consider_sleep(&mut self) {
        let quiet = match self.has_cc1() {
            true => i32::from(self.core.counter.cc1).abs() < self.get(SLEEP_CURRENT),
            false => !self.is_wake_comparator_high(),
        };
        self.core.power.attended |= !quiet;
        if quiet && !self.is_kept_awake() && self.now() >= self.core.power.woke + SLEEP_HYSTERESIS {
            (self.core.power.mode, self.core.power.wake_comparator) =
                (Mode::Sleep, Timer::default());
            self.begin_rest();
            self.pulse(SLEEP);
        }
    }

    pub(super) fn end_sleeping_burst(&mut self) {
        self.check_all_wires();
        if self.measures_current() {
            self.convert_current(self.circuit.sense.microvolts());
            if i32::from(self.core.counter.current).abs() > self.get(SLEEP_CURRENT) {
                self.wake_from_sleep();
            }
        }
    }

    pub(super) fn watch_sleep(&mut self) {
        if self.mode() == Mode::Sleep {
            let (flows, now) = (self.is_wake_comparator_high(), self.now());
            if self.core.power.wake_comparator.run(flows, now, WAKE_CHECK) || self.is_kept_awake() {
                self.wake_from_sleep();
            }
        }
    }

    pub(super) fn is_wake_comparator_high(&self) -> bool {
        2 * self.circuit.sense.level.abs()
            > i64::from(self.get(WAKE_COMPARATOR_CURRENT)) * MILLIVOLT
    }

    pub(super) fn enter_deep_sleep(&mut self) {
        match self.mode() {
            Mode::ConfigUpdate | Mode::SoftShutdown => self.refuse(DEEPSLEEP),
            _ => self.suspend(Mode::DeepSleep),
        }
    }

    pub(super) fn exit_deep_sleep(&mut self) {
        if self.core.power.shutdown.is_some() {
            self.start();
        } else if self.mode() == Mode::DeepSleep {
            self.resume(DEEP_SLEEP_EXIT);
        }
    }

    pub fn see_wake_edge(&mut self) {
        match self.mode() {
            Mode::Shutdown => self.start(),
            Mode::DeepSleep => self.resume(DEEP_SLEEP_EXIT),
            _ => {}
        }
    }

    /// `again` says that the same command came straight before.
    pub(super) fn command_shutdown(&mut self, again: bool) {
        if self.core.power.shutdown.is_some() {
            self.shut_down();
        } else if again {
            self.begin_shutdown();
        }
    }

    /// At the end of each ADSCAN.
    pub(super) fn consider_shutdown(&mut self) {
        let [cell, stack, heat] =
            [SHUTDOWN_CELL_VOLTAGE, SHUTDOWN_STACK_VOLTAGE, SHUTDOWN_TEMPERATURE]
                .map(|level| self.get(level));
        let results = &self.core.results;
        let dying = heat != 0 && i32::from(results.die) > heat
            || self.circuit.pack.voltage() < LOWEST_SUPPLY;
        self.core.power.exhausted =
            cell != 0 && self.cell_range().0 < cell || i32::from(results.stack) < stack;
        if dying {
            self.shut_down();
        } else if self.core.power.exhausted && self.core.power.shutdown.is_none() {
            self.begin_shutdown();
        }
    }

    /// Stops the chip. [`follow_shutdown`](Self::follow_shutdown) lets it go on to SHUTDOWN.
    pub fn shut_down(&mut self) {
        if self.mode() != Mode::Shutdown {
            self.core.power.shutdown = Some(self.now());
            self.suspend(Mode::SoftShutdown);
        }
    }

    pub(super) fn follow_shutdown(&mut self) {
        let outside = &mut self.outside;
        let levels = [outside.ts.is_some_and(|voltage| voltage > TS_WAKE_LEVEL), outside.vc0_high];
        let before = core::mem::replace(&mut outside.wake_levels, levels);
        if levels.into_iter().zip(before).any(|(high, was)| high && !was) {
            self.see_wake_edge();
        }
        if self.now() >= self.shutdown_time()
            || self.is_set(POWER_CONFIG, OTSD) && self.is_overheated()
            || self.is_set(POWER_CONFIG, LFOWD) && self.circuit.has(Defect::OscillatorFault)
        {
            self.shut_down();
        }
        if self.mode() == Mode::SoftShutdown && levels == [false; 2] {
            (self.memory, self.core) = (self.defaults.clone(), Core::default());
            self.core.power.mode = Mode::Shutdown;
        }
    }

    pub(super) fn next_power_change(&self) -> Nanos {
        let waking = self.core.power.wake_comparator.due();
        self.shutdown_time().min(if self.mode() == Mode::Sleep { waking } else { NEVER })
    }

    fn shutdown_time(&self) -> Nanos {
        let power = &self.core.power;
        match (power.shutdown, self.get(AUTO_SHUTDOWN_TIME) as Nanos) {
            _ if matches!(power.mode, Mode::SoftShutdown | Mode::Shutdown) => NEVER,
            (Some(time), _) => time,
            (None, minutes) if minutes != 0 && !power.attended => {
                power.started + minutes * 60 * SECOND
            }
            _ => NEVER,
        }
    }

    fn begin_shutdown(&mut self) {
        self.core.power.shutdown = Some(self.now() + SHUTDOWN_DELAY);
        if matches!(self.mode(), Mode::Sleep | Mode::DeepSleep) {
            self.core.fets.autonomous = false;
        }
        if self.mode() == Mode::DeepSleep {
            self.core.fets.hold_off();
            self.resume(DEEP_SLEEP_EXIT);
        }
    }

    /// Stops measuring and protecting, with the FETs off.
    fn suspend(&mut self, mode: Mode) {
        self.core.power.mode = mode;
        self.pause_protections();
        self.core.fets.open_all();
    }

    pub(super) fn wake_from_sleep(&mut self) {
        (self.core.power.mode, self.core.power.woke) = (Mode::Normal, self.now());
        self.end_rest();
        self.restart_counter(0);
        self.pulse(WAKE);
    }

    fn is_kept_awake(&self) -> bool {
        !self.core.power.sleep_allowed
            || self.core.power.shutdown.is_some()
            || self.core.balance.cells != 0
            || self.core.safety.faults.alert != 0
    }
}
