//! The course of cell conversions: single and continuous, averaged, filtered and compared.
//!
//! Both converters sample at the end of each step. A C result is one sample; an average and an S
//! result are the mean of eight, so the two agree even while a cell's voltage moves.

use super::Chip;
use crate::adbms6830::command::CellMode;
use crate::adbms6830::results::{Bank, coarse};
use crate::adbms6830::timing::{FAST_STEP, SLOW_STEP};
use crate::adbms6830::{Adc, Defect, INPUTS};
use crate::clock::{NEVER, Nanos};
use crate::{ViolationKind, math};

const AVERAGED: u64 = 8;
/// What the filter counts as one code, so that it keeps fractions.
const FILTER_UNIT: i64 = 1 << 16;

type Codes = [i16; INPUTS];

pub(super) struct CellAdcs {
    /// The C-ADCs and the S-ADCs.
    runs: [Option<Run>; 2],
    /// The S-ADCs, if they run, are in step with the C-ADCs and checked against them.
    compared: bool,
    /// The running S conversion has been reported for meeting a closed DCC switch.
    reported: bool,
    /// The conversion counter when the C-ADCs last stopped.
    final_count: u16,
    filter: Option<[i64; INPUTS]>,
}

#[derive(Clone, Copy)]
struct Run {
    mode: CellMode,
    starts_at: Nanos,
    step: Nanos,
    /// How many steps a single shot has.
    length: u64,
    done: u64,
    sums: [i32; INPUTS],
}

impl Run {
    fn new(mode: CellMode, starts_at: Nanos, step: Nanos, length: u64) -> Self {
        Self { mode, starts_at, step, length, done: 0, sums: [0; INPUTS] }
    }

    fn next_event(&self) -> Nanos {
        self.starts_at + (self.done + 1) * self.step
    }

    /// Takes a sample, and returns the mean after every eighth.
    fn add(&mut self, codes: &Codes) -> Option<Codes> {
        self.done += 1;
        for (sum, &code) in self.sums.iter_mut().zip(codes) {
            *sum += i32::from(code);
        }
        let mean = |sum: i32| math::rounded(sum.into(), AVERAGED as i64) as i16;
        (self.done % AVERAGED == 0).then(|| core::mem::take(&mut self.sums).map(mean))
    }

    fn is_over(&self) -> bool {
        !self.mode.continuous && self.done == self.length
    }
}

impl CellAdcs {
    pub const RESET: Self =
        Self { runs: [None; 2], compared: false, reported: false, final_count: 0, filter: None };

    fn run(&self, adc: Adc) -> Option<&Run> {
        self.runs.get(adc as usize)?.as_ref()
    }

    pub fn is_busy(&self, adc: Adc) -> bool {
        self.run(adc).is_some()
    }

    pub fn is_continuous(&self, adc: Adc) -> bool {
        self.run(adc).is_some_and(|run| run.mode.continuous)
    }

    pub fn is_comparing(&self) -> bool {
        self.compared && self.is_busy(Adc::S)
    }

    pub fn pauses_pwm(&self) -> bool {
        self.run(Adc::S).is_some_and(|run| !run.mode.discharge)
    }

    /// The open-wire switches that are closed on the path of `adc`.
    pub fn loaded(&self, adc: Adc) -> u16 {
        self.run(adc).map_or(0, |run| run.mode.loaded)
    }

    pub fn reset_filter(&mut self) {
        self.filter = None;
    }

    pub fn next_event(&self) -> Nanos {
        self.runs.iter().flatten().map(Run::next_event).fold(NEVER, Nanos::min)
    }
}

impl Chip {
    pub(super) fn start_c(&mut self, mut mode: CellMode, redundant: bool, reset_filter: bool) {
        let starts_at = self.start_reference();
        let step = if redundant && !mode.continuous { SLOW_STEP } else { FAST_STEP };
        if redundant {
            mode.loaded = 0;
        }
        let length = if redundant { AVERAGED } else { 1 };
        let run = Run::new(mode, starts_at, step.at(self.site.timing), length);
        self.cell_adcs.runs[Adc::C as usize] = Some(run);
        self.cell_adcs.compared = false;
        self.cell_results.clear(Bank::Cell);
        self.cell_results.clear(Bank::Average);
        if redundant {
            self.restart_s(run, true);
        }
        if reset_filter {
            self.cell_adcs.reset_filter();
        }
    }

    pub(super) fn start_s(&mut self, mode: CellMode) {
        let earliest = self.start_reference();
        match self.cell_adcs.run(Adc::C) {
            // They join at the start of the next average.
            Some(c) if mode.continuous && c.mode.continuous => {
                let period = AVERAGED * c.step;
                let wait = earliest.saturating_sub(c.starts_at).next_multiple_of(period);
                self.restart_s(Run::new(mode, c.starts_at + wait, c.step, AVERAGED), true);
            }
            _ => {
                let step = SLOW_STEP.at(self.site.timing);
                self.restart_s(Run::new(mode, earliest, step, AVERAGED), false);
            }
        }
    }

    fn restart_s(&mut self, run: Run, compared: bool) {
        self.cell_adcs.runs[Adc::S as usize] = Some(run);
        (self.cell_adcs.compared, self.cell_adcs.reported) = (compared, false);
        self.cell_results.clear(Bank::SVoltage);
    }

    pub(super) fn stop_cell_adcs(&mut self) {
        self.cell_adcs.final_count = self.conversion_count();
        self.cell_adcs.runs = [None; 2];
    }

    /// CT and CTS: quarters of a C conversion since the last ADCV, in 13 bits.
    pub(super) fn conversion_count(&self) -> u16 {
        let quarters = match self.cell_adcs.run(Adc::C) {
            None => return self.cell_adcs.final_count,
            Some(run) if self.has(Defect::StalledAdc(Adc::C)) => 4 * run.done,
            Some(run) => self.now().saturating_sub(run.starts_at) * 4 / run.step,
        };
        (quarters & 0x1FFF) as u16
    }

    /// The C-ADCs go first, so that an S result meets the average of the same eight steps.
    pub(super) fn tick_cell_adcs(&mut self) {
        if let Some((codes, mean)) = self.step(Adc::C) {
            self.store_c(codes);
            if let Some(mean) = mean {
                self.cell_results.set(Bank::Average, mean);
            }
        }
        if let Some((_, mean)) = self.step(Adc::S) {
            self.check_switches_are_open();
            if let Some(mean) = mean {
                self.store_s(mean.map(coarse));
            }
        }
        if self.cell_adcs.run(Adc::C).is_some_and(Run::is_over) {
            self.cell_adcs.final_count = self.conversion_count();
        }
        for run in &mut self.cell_adcs.runs {
            run.take_if(|run| run.is_over());
        }
    }

    /// Takes the sample that is due, if any, and returns it with the mean that it completes.
    fn step(&mut self, adc: Adc) -> Option<(Codes, Option<Codes>)> {
        self.cell_adcs.run(adc).filter(|run| run.next_event() <= self.now())?;
        let (codes, stalled) = (self.sample_cells(adc), self.has(Defect::StalledAdc(adc)));
        self.check_supplies_and_oscillator();
        let run = self.cell_adcs.runs[adc as usize].as_mut()?;
        if stalled {
            run.starts_at += run.step;
            return None;
        }
        Some((codes, run.add(&codes)))
    }

    fn store_c(&mut self, codes: Codes) {
        let samples = codes.map(|code| i64::from(code) * FILTER_UNIT);
        let filter = self.cell_adcs.filter.get_or_insert(samples);
        for (state, sample) in filter.iter_mut().zip(samples) {
            *state += (sample - *state) / self.config.filter_divisor();
        }
        let filtered = filter.map(|state| math::rounded(state, FILTER_UNIT) as i16);
        self.cell_results.set(Bank::Filtered, filtered);
        self.cell_results.set(Bank::Cell, codes);
        self.check_thresholds(&codes);
        self.conversions = self.conversions.saturating_add(1);
    }

    fn store_s(&mut self, codes: Codes) {
        self.cell_results.set(Bank::SVoltage, codes);
        if self.cell_adcs.compared {
            self.compare(&codes);
        }
        self.conversions = self.conversions.saturating_add(1);
    }

    /// No conversion pauses DCC, which spoils a comparison or an open-wire test.
    fn check_switches_are_open(&mut self) {
        let checks = self.cell_adcs.compared || self.cell_adcs.loaded(Adc::S) != 0;
        let closed = self.config.dcc() != 0 && !self.config.muted;
        if checks && closed && !core::mem::replace(&mut self.cell_adcs.reported, true) {
            self.site.violate(ViolationKind::DischargeDuringCheck);
        }
    }
}
