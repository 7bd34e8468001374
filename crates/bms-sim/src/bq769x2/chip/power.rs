//! Resets, SLEEP, DEEPSLEEP and the regulators.

use super::alarms::{INITSTART, WAKE};
use super::counter::{JUNK_CHARGE, NO_CHARGE};
use super::{Chip, Core};
use crate::bq769x2::codes::{DEEPSLEEP, REG12_CONTROL};
use crate::bq769x2::settings::{self, POWER_CONFIG};
use crate::bq769x2::{Defect, Mode, Part};
use crate::clock::{MILLISECOND, Nanos};
use crate::ti::{QUARTER, Timer, regulator_voltage};
use crate::{ViolationKind, Voltage};

// Power Config.
const SLEEP: i32 = 0x0100;
const DPSLP_LDO: i32 = 0x0400;

// From the beginning of a start-up.
const REGULATORS_ON: Nanos = 20 * MILLISECOND;
const BUS_READY: Nanos = 22 * MILLISECOND;
const MEASURING: Nanos = 24 * MILLISECOND;
const STARTED: Nanos = 300 * MILLISECOND;

/// The cause of a full reset.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::bq769x2) enum Start {
    Wake,
    Command,
    Watchdog,
}

#[derive(Default)]
pub(super) struct Power {
    pub mode: Mode,
    /// When the last reset was.
    pub started: Nanos,
    pub initialised: bool,
    /// POR and WD.
    pub reset: bool,
    pub watchdog: bool,
    pub sleep_allowed: bool,
    /// As in REG12 Config.
    regulators: u8,
    pub regulators_off_until: Nanos,
    /// The levels of the general-purpose outputs, by pin.
    pub outputs: u16,
    /// MANU_DATA.
    pub scratchpad: [u8; 32],
    woke: Nanos,
    wake_comparator: Timer,
    /// The safety and failure status when SLEEP began.
    faults_at_rest: [u32; 2],
}

impl Power {
    pub fn resume(&mut self, start: Nanos) {
        (self.mode, self.woke) = (Mode::Normal, start);
    }
}

impl Chip {
    /// A full reset.
    pub fn start(&mut self, cause: Start) {
        (self.memory, self.core) = (self.otp.load(), Core::default());
        let power = &mut self.core.power;
        (power.reset, power.watchdog) = (true, cause == Start::Watchdog);
        power.scratchpad = self.otp.scratchpad;
        power.regulators_off_until = self.context.now() + REGULATORS_ON;
        self.core.counter.charge = NO_CHARGE;
        self.core.failure.restore(self.otp.failures);
        self.core.failure.checking_copper = cause == Start::Wake;
        self.core.shutdown.unattended = cause == Start::Wake;
        self.swap_interface();
        self.apply_security_settings();
        self.begin_start_up();
    }

    pub fn reset_partly(&mut self) {
        match self.mode() {
            Mode::Shutdown => return,
            Mode::SoftShutdown => return self.start(Start::Wake),
            _ => {}
        }
        let (record, gates) = (self.failures_that_survive(), self.gates());
        let old = core::mem::take(&mut self.core);
        (self.core.access, self.core.comms) = (old.access, old.comms);
        (self.core.power.reset, self.core.power.scratchpad) =
            (old.power.reset, old.power.scratchpad);
        self.core.counter.charge = JUNK_CHARGE;
        self.core.failure.restore(record);
        self.core.fets.hold(gates);
        self.begin_start_up();
    }

    fn begin_start_up(&mut self) {
        let now = self.now();
        self.core.power.started = now;
        (self.core.comms.silence, self.core.comms.heard) = (now..now + BUS_READY, now);
        self.load_manufacturing_status();
        self.load_start_values();
        self.signal(INITSTART);
        self.resume(MEASURING);
    }

    pub fn time_until_started(&self) -> Nanos {
        (self.core.power.started + STARTED).saturating_sub(self.now())
    }

    /// The run-time state that a reset and the end of CONFIG_UPDATE take from data memory.
    pub(super) fn load_start_values(&mut self) {
        self.core.alarms.enable = self.get(settings::DEFAULT_ALARM_MASK) as u16;
        self.core.power.sleep_allowed = self.is_set(POWER_CONFIG, SLEEP);
        self.core.power.regulators = self.get(settings::REG12_CONFIG) as u8;
        self.load_fet_blocks();
    }

    /// Stops measuring and protecting.
    pub(super) fn suspend(&mut self, mode: Mode) {
        self.core.power.mode = mode;
        self.restart_protections();
        self.core.fets.open_all();
    }

    pub(super) fn enter_deep_sleep(&mut self) {
        match self.mode() {
            Mode::ConfigUpdate => self.refuse(DEEPSLEEP),
            _ => self.suspend(Mode::DeepSleep),
        }
    }

    pub(super) fn exit_deep_sleep(&mut self) {
        if self.mode() == Mode::DeepSleep {
            self.apply_security_settings();
            self.resume(QUARTER);
        }
    }

    /// Once a second.
    pub(super) fn consider_sleep(&mut self) {
        let quiet = self.current().abs() < self.get(settings::SLEEP_CURRENT);
        let rested =
            self.now() >= self.core.power.woke + self.seconds(settings::SLEEP_HYSTERESIS_TIME);
        let threshold = 10 * self.get(settings::SLEEP_CHARGER_VOLTAGE_THRESHOLD);
        let charger = self.is_charger_seen() && self.core.adc.dividers[0].millivolts < threshold;
        let may_sleep = quiet && !charger && !self.is_kept_awake();
        match self.mode() {
            Mode::Normal if may_sleep && rested => {
                self.core.power.mode = Mode::Sleep;
                self.core.power.faults_at_rest = self.all_faults();
                self.core.power.wake_comparator = Timer::default();
                self.core.alarms.raw &= !WAKE;
                self.restart_loop(self.now());
            }
            Mode::Sleep if !may_sleep => self.wake_from_sleep(),
            _ => {}
        }
    }

    /// The reasons to wake that do not wait for the firmware's next second.
    pub(super) fn watch_sleep(&mut self) {
        if self.mode() != Mode::Sleep {
            return;
        }
        let threshold = f64::from(self.get(settings::WAKE_COMPARATOR_CURRENT));
        let (flows, now) = (self.instant_current().abs() > threshold, self.now());
        let conversion = (48 * MILLISECOND) >> (self.get(POWER_CONFIG) & 3);
        if self.core.power.wake_comparator.run(flows, now, conversion)
            || self.is_kept_awake()
            || self.all_faults() != self.core.power.faults_at_rest
        {
            self.wake_from_sleep();
        }
    }

    pub(super) fn next_wake(&self) -> Nanos {
        let timer = self.core.power.wake_comparator;
        (if self.mode() == Mode::Sleep { timer } else { Timer::default() }).due()
    }

    /// Whether PACK is well above the stack.
    pub(super) fn is_charger_seen(&self) -> bool {
        let [stack, pack, _] = self.core.adc.dividers.map(|divider| divider.millivolts);
        pack - stack >= 10 * self.get(settings::SLEEP_CHARGER_PACK_TOS_DELTA)
    }

    fn wake_from_sleep(&mut self) {
        let now = self.now();
        self.end_slow_sample();
        self.core.power.resume(now);
        self.restart_loop(now);
        self.restart_counter();
        self.signal(WAKE);
    }

    fn is_kept_awake(&self) -> bool {
        !self.core.power.sleep_allowed
            || self.core.shutdown.is_pending()
            || self.does_balancing_forbid_sleep()
    }

    fn all_faults(&self) -> [u32; 2] {
        [self.core.safety.faults.status, self.core.failure.faults.status]
    }

    /// REG1 is 0 and REG2 is 1.
    pub fn regulator(&self, index: usize) -> Option<Voltage> {
        let control = self.core.power.regulators >> (4 * index);
        let enabled = control & 1 != 0 && self.is_set(settings::REG0_CONFIG, 1);
        let stopped = self.is_off()
            || self.mode() == Mode::DeepSleep && !self.is_set(POWER_CONFIG, DPSLP_LDO)
            || self.now() < self.core.power.regulators_off_until
            || self.does_failure_stop_regulators()
            || self.circuit.has(Defect::RegulatorOverload)
            || index == 1 && self.options.part == Part::Bq76922;
        (enabled && !stopped).then(|| regulator_voltage(control >> 1))
    }

    /// Whether `control` changes the voltage of a regulator that runs.
    pub(super) fn would_upset_regulators(&self, control: u8) -> bool {
        (0..2).any(|index| {
            let new = control >> (4 * index);
            new & 1 != 0
                && self.regulator(index).is_some_and(|old| old != regulator_voltage(new >> 1))
        })
    }

    pub(super) fn control_regulators(&mut self, control: u8) {
        if self.would_upset_regulators(control) {
            self.context.violate(ViolationKind::Discouraged { code: REG12_CONTROL });
        }
        (self.core.power.regulators, self.core.power.regulators_off_until) = (control, 0);
    }
}
