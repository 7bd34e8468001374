//! The state of one chip. Each module below adds one of its jobs.

mod access;
mod adc;
mod alarms;
mod balance;
mod counter;
mod direct;
mod fets;
mod open_wire;
mod overcurrent;
mod power;
mod protect;
mod regout;
mod scan;
mod subcommands;

use super::trace::Trace;
use super::{EventKind, Mode, Part, settings};
use crate::clock::{NEVER, Nanos, Timed};
use crate::thermistor::Thermistor;
use crate::ti::{Alerting, Circuit, Context, Field, Memory, Skew, Window};
use crate::{ViolationKind, Voltage};
pub(super) use fets::{CHG, DSG};

/// What the [`Builder`](super::Builder) decides.
#[derive(Clone, Copy, Debug)]
pub(super) struct Options {
    pub part: Part,
    pub device_number: u16,
    /// The length of a slot at each ADC speed.
    pub slots: [Nanos; 4],
    pub stretch: Nanos,
    pub sealed_writes: bool,
    pub fets_stay_in_config_update: bool,
    pub forcing_beats_faults: bool,
}

pub(super) struct Chip {
    pub options: Options,
    pub context: Context,
    pub circuit: Circuit,
    pub outside: Outside,
    pub memory: Memory,
    pub trace: Trace,
    pub config_updates: u32,
    pub core: Core,
    defaults: Memory,
    /// The next event other than the end of a conversion.
    due: Nanos,
}

/// What is on the pins. No reset changes it.
pub(super) struct Outside {
    pub sensor: Thermistor,
    pub ts: Option<Voltage>,
    pub vc0_high: bool,
    pub current_error: Skew,
    /// Whether TS and VC0 were at their wake-up level at the last look.
    wake_levels: [bool; 2],
}

/// Everything besides data memory that a reset erases.
#[derive(Default)]
pub(super) struct Core {
    pub access: access::Access,
    pub counter: counter::Counter,
    alarms: alarms::Alarms,
    balance: balance::Balance,
    fets: fets::Fets,
    open_wire: open_wire::OpenWire,
    power: power::Power,
    regout: regout::Regout,
    results: adc::Results,
    safety: protect::Safety,
    scan: scan::Scan,
    window: Window,
}

impl Chip {
    /// A chip that begins to start up.
    pub fn new(
        options: Options,
        context: Context,
        circuit: Circuit,
        sensor: Thermistor,
        defaults: Memory,
    ) -> Self {
        let outside = Outside {
            sensor,
            ts: None,
            vc0_high: false,
            current_error: Skew::default(),
            wake_levels: [false; 2],
        };
        let mut chip = Self {
            options,
            context,
            circuit,
            outside,
            memory: defaults.clone(),
            trace: Trace::default(),
            config_updates: 0,
            core: Core::default(),
            defaults,
            due: 0,
        };
        chip.start();
        chip.refresh();
        chip
    }

    /// Draws the consequences of any change, and books the next event.
    pub fn refresh(&mut self) {
        self.circuit.follow();
        self.follow_shutdown();
        self.run_timer();
        self.check_regout();
        self.check_host();
        loop {
            self.compare();
            self.watch_sleep();
            self.drive_fets();
            // A FET that moves changes the current that the comparators have just seen.
            if !self.circuit.follow() {
                break;
            }
        }
        self.check_balancing();
        self.update_alarms();

        let times = [
            self.next_quarter(),
            self.next_trip(),
            self.next_host_check(),
            self.next_fet_change(),
            self.next_power_change(),
            self.core.regout.expiry(),
            self.core.balance.expiry(),
            self.core.alarms.detector.due(),
        ];
        self.due = times.into_iter().fold(NEVER, Nanos::min);
        self.context.clock.book(self.next_event());
    }

    pub fn mode(&self) -> Mode {
        self.core.power.mode
    }

    /// The inputs that Vcell Mode selects.
    fn used_inputs(&self) -> u16 {
        self.options.part.inputs(self.get(settings::VCELL_MODE) as usize & 7)
    }

    fn cells(&self) -> usize {
        self.used_inputs().count_ones() as usize
    }

    #[inline]
    fn get(&self, field: Field) -> i32 {
        self.memory.get(field)
    }

    #[inline]
    fn is_set(&self, field: Field, bits: i32) -> bool {
        self.memory.is_set(field, bits)
    }

    /// The two bits of a setting from bit `low` up.
    #[inline]
    fn code(&self, field: Field, low: u32) -> usize {
        (self.get(field) >> low & 3) as usize
    }

    fn now(&self) -> Nanos {
        self.context.now()
    }

    fn note(&mut self, kind: EventKind) {
        self.trace.record(self.context.now(), kind);
    }

    fn refuse(&self, code: u16) {
        self.context.violate(ViolationKind::Refused { code });
    }
}

impl Timed for Chip {
    fn tick(&mut self) {
        let now = self.now();
        if self.circuit.has_changed() {
            self.refresh();
        }
        if self.next_sample() <= now {
            self.end_sample();
        }
        if self.next_slot() <= now {
            self.end_slot();
        }
        if self.next_quarter() <= now {
            self.end_quarter();
        }
        if self.due <= now {
            self.refresh();
        }
        self.context.clock.book(self.next_event());
    }
}

impl Alerting for Chip {
    fn is_alert_high(&self) -> bool {
        self.core.alarms.status == 0
    }

    fn next_event(&self) -> Nanos {
        self.due.min(self.next_slot()).min(self.next_sample())
    }
}
