//! The measuring loop, one slot at a time.

use super::Chip;
use super::alarms::{ADSCAN, FULLSCAN, INITCOMP};
use crate::bq76907::settings::{BALANCING_CONFIGURATION, DA_CONFIG, POWER_CONFIG, VOLTAGE_TIME};
use crate::bq76907::{EventKind, Mode, Reading};
use crate::clock::{MILLISECOND, NEVER, Nanos, SECOND};
use crate::ti::QUARTER;

/// What the shared slot measures, in turn.
pub(super) const SHARED: [Reading; 5] =
    [Reading::Thermistor, Reading::Die, Reading::Stack, Reading::Regulator, Reading::Ground];

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Pass {
    /// The cells and all shared items, at fixed speeds.
    #[default]
    StartUp,
    /// The same at the configured speeds.
    Burst,
    /// The cells and one shared item.
    Loop,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Slot {
    /// A wait of any length before the first cell.
    #[default]
    Pause,
    /// A used cell, from 0.
    Cell(usize),
    Shared(usize),
    /// With the number of idle slots that are left, this one included.
    Idle(usize),
}

#[derive(Default)]
pub(super) struct Scan {
    /// The start-up burst has ended.
    pub ready: bool,
    /// The last ADSCAN was followed by time for balancing.
    pub balancing: bool,
    pass: Pass,
    slot: Slot,
    end: Nanos,
    /// The shared item of the present ADSCAN, or of the next one.
    turn: usize,
    /// The settling time that is due before the next cell.
    settling: Nanos,
}

/// CBDLY and COWDLY, in the low three bits.
pub(super) fn settling_time(code: i32) -> Nanos {
    ((1 << (code & 7)) >> 1) * MILLISECOND
}

impl Chip {
    pub(super) fn next_slot(&self) -> Nanos {
        if self.mode().is_working() { self.core.scan.end } else { NEVER }
    }

    /// The switches open for the measurements and for one slot before them.
    pub(super) fn is_bleeding_slot(&self) -> bool {
        self.core.scan.balancing && matches!(self.core.scan.slot, Slot::Idle(2..))
    }

    pub(super) fn begin_start_up(&mut self, delay: Nanos) {
        self.core.scan = Scan { end: self.now() + delay, ..Scan::default() };
    }

    /// Drops whatever runs, and waits for the next burst of SLEEP.
    pub(super) fn begin_rest(&mut self) {
        let pause = (self.get(VOLTAGE_TIME) as Nanos * SECOND).max(QUARTER);
        let end = self.now() + pause;
        self.core.scan = Scan { ready: true, pass: Pass::Burst, end, ..Scan::default() };
    }

    /// Starts the next burst now, unless it runs already.
    pub(super) fn end_rest(&mut self) {
        if self.core.scan.slot == Slot::Pause {
            self.begin_slot(Slot::Cell(0));
        }
    }

    pub(super) fn end_slot(&mut self) {
        let Scan { pass, slot, turn, .. } = self.core.scan;
        match slot {
            Slot::Pause => self.begin_slot(Slot::Cell(0)),
            Slot::Cell(cell) => {
                self.measure_cell(cell);
                let shared = Slot::Shared(if pass == Pass::Loop { turn } else { 0 });
                self.begin_slot(if cell + 1 < self.cells() {
                    Slot::Cell(cell + 1)
                } else {
                    shared
                });
            }
            Slot::Shared(item) => {
                self.measure_shared(SHARED[item]);
                if pass != Pass::Loop && item + 1 < SHARED.len() {
                    self.begin_slot(Slot::Shared(item + 1));
                } else {
                    self.end_scan(item);
                }
                self.refresh();
            }
            Slot::Idle(left) => {
                self.idle(left - 1);
                if left == 2 {
                    self.drive_switches();
                }
            }
        }
    }

    /// The length of a shared slot at the configured speed.
    pub(super) fn shared_time(&self) -> Nanos {
        self.options.slots[self.code(DA_CONFIG, 0)]
    }

    fn begin_slot(&mut self, slot: Slot) {
        let slots = &self.options.slots;
        let length = match (self.core.scan.pass, slot) {
            (_, Slot::Pause) => core::mem::take(&mut self.core.scan.settling),
            (Pass::StartUp, Slot::Shared(0 | 1)) => slots[1],
            (Pass::StartUp, _) => slots[3],
            (_, Slot::Shared(_)) => self.shared_time(),
            // Each active slot has its idle twins, and those of the cells come last.
            (_, Slot::Idle(left)) if left % (self.cells() + 1) == 0 => self.shared_time(),
            _ => slots[self.code(DA_CONFIG, 4)],
        };
        (self.core.scan.slot, self.core.scan.end) = (slot, self.now() + length);
    }

    fn idle(&mut self, slots: usize) {
        self.begin_slot(match (slots, self.core.scan.settling) {
            (0, 0) => Slot::Cell(0),
            (0, _) => Slot::Pause,
            _ => Slot::Idle(slots),
        });
    }

    /// `item` is the shared one that it ended with.
    fn end_scan(&mut self, item: usize) {
        let pass = self.core.scan.pass;
        self.check_cells();
        self.pulse(ADSCAN);
        self.note(EventKind::AdScan);
        self.core.scan.turn = (item + 1) % SHARED.len();
        if self.core.scan.turn == 0 {
            self.pulse(FULLSCAN);
            self.note(EventKind::FullScan);
        }
        if pass == Pass::StartUp {
            (self.core.scan.ready, self.core.power.initialised) = (true, true);
            self.pulse(INITCOMP);
            self.note(EventKind::Started);
        }
        if self.mode() == Mode::Sleep {
            self.end_sleeping_burst();
        }
        if self.mode() == Mode::Sleep {
            self.begin_rest();
        } else {
            self.continue_loop(pass, item);
        }
        self.consider_shutdown();
    }

    fn continue_loop(&mut self, ended: Pass, item: usize) {
        let balancing = self.core.balance.cells != 0;
        let mut settling = if ended == Pass::Loop { self.check_next_wire(SHARED[item]) } else { 0 };
        let scans = if balancing {
            settling += settling_time(self.get(BALANCING_CONFIGURATION) >> 1);
            2 << self.code(POWER_CONFIG, 4)
        } else if ended == Pass::Loop {
            1 << self.code(POWER_CONFIG, 6)
        } else {
            1
        };
        let scan = &mut self.core.scan;
        (scan.pass, scan.balancing, scan.settling) = (Pass::Loop, balancing, settling);
        self.idle((scans - 1) * (self.cells() + 1));
    }
}
