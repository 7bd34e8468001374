//! The board in time: dead times, hazards and totals.

use alloc::vec::Vec;

use super::converter::{Converters, Flow};
use super::hazard::{self, Hazard, HazardKind};
use super::wiring::{LINES, SWITCHES, TAPS, Wiring};
use crate::Clock;
use crate::clock::{NEVER, Nanos, SECOND, Timed};

/// How many hazards are kept. The first ones explain the rest, and firmware has little RAM.
const KEPT: usize = 32;
/// The longest time over which a converter's power is taken to be constant.
const STEP: Nanos = SECOND;

pub(super) struct State {
    clock: Clock,
    wiring: Wiring,
    dead_time: Nanos,
    converters: Converters,
    /// The pins of both expanders.
    levels: u32,
    /// The lines that their pins make active.
    pub active: u32,
    /// When each line that is not active stops conducting.
    ends: [Nanos; LINES],
    pub flow: Flow,
    /// Which of the hazards that can last held at the last update.
    lasting: [bool; 7],
    pub hazards: Vec<Hazard>,
    pub shorts: usize,
    watts_lost: f64,
    /// The totals up to `updated`.
    joules_lost: f64,
    converted: Nanos,
    updated: Nanos,
    due: Nanos,
}

impl State {
    pub fn new(clock: &Clock, wiring: Wiring, dead_time: Nanos, converters: Converters) -> Self {
        Self {
            clock: clock.clone(),
            wiring,
            dead_time,
            converters,
            levels: wiring.resting_levels(),
            active: 0,
            ends: [0; LINES],
            flow: Flow::default(),
            lasting: Default::default(),
            hazards: Vec::new(),
            shorts: 0,
            watts_lost: 0.0,
            joules_lost: 0.0,
            converted: 0,
            updated: clock.nanos(),
            due: NEVER,
        }
    }

    pub fn joules_lost(&self) -> f64 {
        let seconds = (self.clock.nanos() - self.updated) as f64 / SECOND as f64;
        self.joules_lost + self.watts_lost * seconds
    }

    pub fn converted(&self) -> Nanos {
        self.converted + if self.flow.is_on() { self.clock.nanos() - self.updated } else { 0 }
    }

    /// Follows a change of one expander's pins.
    pub fn set_levels(&mut self, expander: usize, levels: u16) {
        // A dead time that ends at this very moment is over before the change.
        self.tick();
        let shift = 16 * expander;
        self.levels = (self.levels & !(0xFFFF << shift)) | (u32::from(levels) << shift);
        let active = self.wiring.lines(self.levels);
        let changed = active ^ core::mem::replace(&mut self.active, active);
        for (line, end) in self.ends.iter_mut().enumerate() {
            if changed & !active & (1 << line) != 0 {
                *end = self.clock.nanos() + self.dead_time;
            }
        }
        if changed & SWITCHES != 0 && self.flow.cell.is_some() {
            self.record(HazardKind::SwitchedUnderCurrent);
        }
        self.update();
    }

    fn conducting(&self) -> u32 {
        let now = self.clock.nanos();
        let ends = self.ends.iter().zip(0..);
        ends.fold(self.active, |lines, (&end, line)| lines | (u32::from(end > now) << line))
    }

    fn record(&mut self, kind: HazardKind) {
        self.shorts = self.shorts.saturating_add(kind.is_short().into());
        if self.hazards.len() < KEPT {
            let taps = self.conducting() & TAPS;
            self.hazards.push(Hazard { time: self.clock.now(), kind, taps });
        }
    }

    fn update(&mut self) {
        let now = self.clock.nanos();
        (self.joules_lost, self.converted) = (self.joules_lost(), self.converted());
        self.updated = now;

        let conducting = self.conducting();
        let verdicts = hazard::judge(self.active, conducting);
        for (index, (kind, holds)) in verdicts.into_iter().enumerate() {
            if !core::mem::replace(&mut self.lasting[index], holds) && holds {
                self.record(kind);
            }
        }

        let flow = self.converters.flow(conducting);
        if flow.is_on() || self.flow.is_on() {
            self.watts_lost = self.converters.drive(flow);
        }
        self.flow = flow;

        let step = if flow.is_on() { now + STEP } else { NEVER };
        self.due = self.ends.into_iter().filter(|&end| end > now).fold(step, Nanos::min);
        self.clock.book(self.due);
    }
}

impl Timed for State {
    fn tick(&mut self) {
        if self.clock.nanos() >= self.due {
            self.update();
        }
        self.clock.book(self.due);
    }
}
