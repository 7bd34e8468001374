//! Balancing, at the host's command or by the chip's own choice.

use alloc::vec::Vec;
use core::cmp::Reverse;

use super::Chip;
use super::protect::{COV, GROUP_A};
use crate::ViolationKind;
use crate::bq769x2::Mode;
use crate::bq769x2::codes::{CB_ACTIVE_CELLS, CB_SET_LVL};
use crate::bq769x2::settings::*;
use crate::clock::Nanos;
use crate::ti::set_bits;

// Balancing Configuration.
const CB_CHG: i32 = 0x01;
const CB_RLX: i32 = 0x02;
const CB_SLEEP: i32 = 0x04;
const CB_NOSLEEP: i32 = 0x08;
const CB_NO_CMD: i32 = 0x10;

#[derive(Default)]
pub(super) struct Balance {
    /// The inputs whose switch is closed.
    pub active: u16,
    /// For how long some input has been balancing, and each one in all.
    pub seconds: u16,
    pub totals: [u32; 16],
    /// What the host has asked for, and until when.
    commanded: Option<(u16, Nanos)>,
    run: Option<Run>,
}

/// The chip's own balancing.
#[derive(Clone, Copy)]
struct Run {
    /// The voltage in millivolts down to which it goes.
    stop: i32,
    inputs: u16,
    until: Nanos,
}

impl Chip {
    pub(super) fn balance_inputs(&mut self, inputs: u16) {
        if let Some(input) =
            set_bits(inputs & !(self.used_inputs() & self.circuit.wiring.inputs)).next()
        {
            self.context.violate(ViolationKind::UnusedInputBalancing { input: input as u8 + 1 });
        }
        self.command_balancing(CB_ACTIVE_CELLS, inputs & self.used_inputs());
    }

    pub(super) fn balance_above(&mut self, millivolts: i16) {
        self.command_balancing(CB_SET_LVL, self.highest_cells(millivolts.into()));
    }

    /// Once a second.
    pub(super) fn check_balancing(&mut self) {
        let (now, balance) = (self.now(), &mut self.core.balance);
        balance.seconds = balance.seconds.saturating_add(1);
        set_bits(balance.active).for_each(|input| balance.totals[input] += 1);
        balance.commanded = balance.commanded.filter(|&(_, until)| now < until);
        if !self.is_mild() {
            return self.stop_balancing();
        }
        self.core.balance.run = self.next_run();
        let balance = &mut self.core.balance;
        let chosen = balance.run.map_or(0, |run| run.inputs);
        let active = balance.commanded.map_or(chosen, |(inputs, _)| inputs);
        if active == 0 || balance.active == 0 {
            balance.seconds = 0;
        }
        balance.active = active;
    }

    pub(super) fn drive_switches(&mut self) {
        let (safety, failure) = (&self.core.safety.faults, &self.core.failure.faults);
        let tripped = (safety.alert | safety.status & !COV) & GROUP_A != 0 || failure.status != 0;
        if tripped || !self.mode().is_working() {
            self.stop_balancing();
        }
        self.circuit.set_switches(self.core.balance.active);
    }

    pub(super) fn does_balancing_forbid_sleep(&self) -> bool {
        let both = CB_SLEEP | CB_NOSLEEP;
        self.core.balance.active != 0 && self.get(BALANCING_CONFIGURATION) & both == both
    }

    fn command_balancing(&mut self, code: u16, inputs: u16) {
        if self.is_set(BALANCING_CONFIGURATION, CB_NO_CMD) {
            return self.refuse(code);
        }
        let until = self.now() + self.seconds(BALANCE_INTERVAL);
        self.core.balance.commanded = (inputs != 0).then_some((inputs, until));
        self.core.balance.run = None;
    }

    fn stop_balancing(&mut self) {
        self.core.balance = Balance { totals: self.core.balance.totals, ..Balance::default() };
    }

    fn is_mild(&self) -> bool {
        let (sensors, range) =
            (&self.core.temperatures, self.limit(MIN_CELL_TEMP)..=self.limit(MAX_CELL_TEMP));
        sensors.die <= self.limit(MAX_INTERNAL_TEMP)
            && sensors
                .cells
                .is_none_or(|all| range.contains(&all.lowest) && range.contains(&all.highest))
    }

    fn next_run(&self) -> Option<Run> {
        let current = self.user_current();
        let (option, floor, start, stop) = if current > self.get(CHG_CURRENT_THRESHOLD) {
            (CB_CHG, BALANCE_MIN_CELL_V_CHARGE, BALANCE_MIN_DELTA_CHARGE, BALANCE_STOP_DELTA_CHARGE)
        } else if current > -self.get(DSG_CURRENT_THRESHOLD) {
            (CB_RLX, BALANCE_MIN_CELL_V_RELAX, BALANCE_MIN_DELTA_RELAX, BALANCE_STOP_DELTA_RELAX)
        } else {
            return None;
        };
        let needed = if self.mode() == Mode::Sleep { option | CB_SLEEP } else { option };
        if self.get(BALANCING_CONFIGURATION) & needed != needed {
            return None;
        }

        let (lowest, highest) = self.cell_range();
        let level = lowest + self.get(stop);
        let stop = match self.core.balance.run {
            Some(run) if self.now() < run.until => return Some(run),
            Some(run) => run.stop.max(level),
            None if lowest > self.get(floor) && highest - lowest > self.get(start) => level,
            None => return None,
        };
        let (inputs, until) =
            (self.highest_cells(stop), self.now() + self.seconds(BALANCE_INTERVAL));
        (inputs != 0).then_some(Run { stop, inputs, until })
    }

    /// The highest used cells above `level`, without neighbours and no more than Max Cells.
    fn highest_cells(&self, level: i32) -> u16 {
        let voltage = |input: usize| i32::from(self.core.adc.cells[input].millivolts);
        let mut inputs: Vec<_> = set_bits(self.used_inputs()).collect();
        inputs.sort_by_key(|&input| Reverse(voltage(input)));
        let most = self.get(BALANCE_MAX_CELLS) as u32;
        inputs.into_iter().filter(|&input| voltage(input) > level).fold(0, |chosen: u16, input| {
            let free = (chosen << 1 | chosen >> 1) & 1 << input == 0;
            if free && chosen.count_ones() < most { chosen | 1 << input } else { chosen }
        })
    }
}
