//! The state of one chip. Each module below adds one of its jobs.

mod access;
mod adc;
mod alarms;
mod balance;
mod commands;
mod comms;
mod counter;
mod direct;
mod engine;
mod failure;
pub(super) mod fets;
mod latches;
mod otp;
mod outside;
mod power;
mod protect;
mod replies;
mod shutdown;
mod spi;
mod temperature;

use super::{FetEnable, Interface, Mode, Part, Pin, settings};
use crate::ViolationKind;
use crate::clock::{MILLISECOND, NEVER, Nanos, SECOND, Timed};
use crate::thermistor::Thermistor;
use crate::ti::{Alerting, Circuit, Context, Field, Memory, QUARTER};
pub(super) use otp::Otp;
pub(super) use power::Start;
pub(super) use spi::{Echoes, SpiPort};

/// From the start of measuring to the first decision on the FETs.
const FIRST_QUARTER: Nanos = 258 * MILLISECOND;

/// What the [`Builder`](super::Builder) decides.
#[derive(Clone, Copy, Debug)]
pub(super) struct Options {
    pub part: Part,
    pub interface: Interface,
    pub device_number: u16,
    pub hardware_version: u16,
    pub rom_signatures: [u16; 2],
    pub stretch: Nanos,
    pub repeats: bool,
    pub checksum_advances: bool,
    pub long_replies: bool,
    pub echoes: Echoes,
    pub fet_enable: FetEnable,
    pub cc2_busy: Nanos,
    pub subcommand_busy: Nanos,
    pub drops_busy_frames: bool,
}

impl Options {
    /// The defaults, without the settings of the inputs that the part lacks.
    pub fn blank_memory(&self) -> Memory {
        let rows = [settings::CELL_1_GAIN, settings::CELL_1_INTERCONNECT];
        Memory::new(settings::ALL, |field| {
            (self.part.top() + 1..16)
                .all(|input| rows.iter().all(|row| row.nth(input).address != field.address))
        })
    }
}

pub(super) struct Chip {
    pub options: Options,
    pub context: Context,
    pub circuit: Circuit,
    pub outside: outside::Outside,
    pub otp: Otp,
    pub memory: Memory,
    pub config_updates: u32,
    pub core: Core,
    /// The next event other than the end of an ADC slot.
    due: Nanos,
}

/// Everything besides data memory that a full reset erases.
#[derive(Default)]
pub(super) struct Core {
    pub access: access::Access,
    pub comms: comms::Comms,
    pub counter: counter::Counter,
    pub fets: fets::Fets,
    adc: adc::Adc,
    alarms: alarms::Alarms,
    balance: balance::Balance,
    engine: engine::Engine,
    failure: failure::Failure,
    latches: latches::Latches,
    power: power::Power,
    safety: protect::Safety,
    shutdown: shutdown::Shutdown,
    spi: spi::Spi,
    temperatures: temperature::Temperatures,
    /// The firmware's 250 ms beat: when the next one is, and how many there have been.
    next_quarter: Nanos,
    quarters: u32,
}

impl Chip {
    /// A chip that begins to start up.
    pub fn new(
        options: Options,
        context: Context,
        circuit: Circuit,
        sensors: [Thermistor; 9],
        otp: Otp,
    ) -> Self {
        let mut chip = Self {
            options,
            context,
            circuit,
            outside: outside::Outside::new(sensors),
            memory: otp.load(),
            otp,
            config_updates: 0,
            core: Core::default(),
            due: 0,
        };
        chip.start(Start::Wake);
        chip.refresh();
        chip
    }

    /// Draws the consequences of any change, and books the next event.
    pub fn refresh(&mut self) {
        self.circuit.follow();
        self.follow_wake_pins();
        loop {
            self.compare();
            self.watch_sleep();
            self.drive_fets();
            // A FET that opens ends the current that the comparators have just seen.
            if !self.circuit.follow() {
                break;
            }
        }
        self.drive_switches();
        self.update_fast_alarms();

        let timers =
            [self.next_trip(), self.next_wake(), self.next_fet_change(), self.next_frame_fetch()];
        let others = [self.next_job(), self.next_shutdown_step(), self.core.next_quarter];
        self.due = timers.into_iter().chain(others).fold(NEVER, Nanos::min);
        self.context.clock.book(self.next_event());
    }

    pub fn mode(&self) -> Mode {
        self.core.power.mode
    }

    /// Starts measuring and protecting afresh after `delay`.
    fn resume(&mut self, delay: Nanos) {
        let start = self.now() + delay;
        (self.core.next_quarter, self.core.quarters) = (start + FIRST_QUARTER, 0);
        self.core.power.resume(start);
        self.restart_adc(start);
        self.restart_counter();
        self.restart_protections();
    }

    /// The firmware's work of every 250 ms, and of every second.
    fn end_quarter(&mut self) {
        self.core.next_quarter += QUARTER;
        self.core.quarters = self.core.quarters.wrapping_add(1);
        let second = self.core.quarters % 4 == 0;
        if self.mode() == Mode::Normal || self.mode() == Mode::Sleep && self.core.quarters % 16 == 0
        {
            self.end_slow_sample();
        }
        if self.mode() == Mode::Normal {
            self.compute_temperatures();
        }
        if self.mode().is_working() && second {
            self.check_open_wires();
            self.sample_comparators();
            self.check_protections();
            self.check_latches();
            self.check_failures();
            self.check_balancing();
            self.consider_sleep();
        }
        if self.mode() != Mode::Sleep || second {
            self.decide_fets();
            self.update_alarms();
        }
        self.consider_shutdown(second);
    }

    /// The inputs that Vcell Mode declares to have a cell.
    fn used_inputs(&self) -> u16 {
        let all = self.options.part.inputs();
        match self.get(settings::VCELL_MODE) as u16 & all {
            0 => all,
            used => used,
        }
    }

    fn pin_config(&self, pin: Pin) -> u8 {
        self.get(settings::CFETOFF_PIN_CONFIG.nth(pin as usize)) as u8
    }

    #[inline]
    fn get(&self, field: Field) -> i32 {
        self.memory.get(field)
    }

    #[inline]
    fn is_set(&self, field: Field, bits: i32) -> bool {
        self.memory.is_set(field, bits)
    }

    /// A setting that is a time in seconds.
    fn seconds(&self, field: Field) -> Nanos {
        self.get(field) as Nanos * SECOND
    }

    /// The `count` one-byte settings from `first` on, with the first in the low byte.
    fn mask(&self, first: Field, count: usize) -> u32 {
        (0..count).fold(0, |mask, i| mask | (self.get(first.nth(i)) as u32) << (8 * i))
    }

    fn now(&self) -> Nanos {
        self.context.now()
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
        if self.next_slot() <= now {
            self.end_slot();
        }
        if self.due <= now {
            self.run_jobs();
            self.process_waiting_frame();
            if self.core.next_quarter <= now {
                self.end_quarter();
            }
            self.step_shutdown();
            self.refresh();
        }
        self.context.clock.book(self.next_event());
    }
}

impl Alerting for Chip {
    fn is_alert_high(&self) -> bool {
        self.output(Pin::Alert).unwrap_or(true)
    }

    fn next_event(&self) -> Nanos {
        self.due.min(self.next_slot())
    }
}
