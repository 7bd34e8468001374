//! Balancing at the host's command.

use super::Chip;
use super::protect::{COV, CUV};
use super::subcommands::CB_ACTIVE_CELLS;
use crate::ViolationKind;
use crate::bq76907::settings::*;
use crate::clock::{NEVER, Nanos, SECOND};
use crate::ti::set_bits;

const CB_NO_CMD: i32 = 0x01;
const TIMEOUT: Nanos = 20 * SECOND;

#[derive(Default)]
pub(super) struct Balance {
    /// CB_ACTIVE_CELLS: bit n is the n-th used cell.
    pub cells: u8,
    until: Nanos,
}

impl Balance {
    pub fn expiry(&self) -> Nanos {
        if self.cells == 0 { NEVER } else { self.until }
    }
}

impl Chip {
    pub(super) fn command_balancing(&mut self, cells: u8) {
        let ignored = self.is_set(BALANCING_CONFIGURATION, CB_NO_CMD) || !self.mode().is_working();
        if ignored && cells != 0 {
            return self.refuse(CB_ACTIVE_CELLS);
        }
        if cells & 1 != 0 {
            self.context.violate(ViolationKind::ReservedBits { register: CB_ACTIVE_CELLS as u8 });
        }
        let is_wired = |input: usize| self.circuit.wiring.inputs & 1 << input != 0;
        let has_cell = |&cell: &usize| set_bits(self.used_inputs()).nth(cell).is_some_and(is_wired);
        if let Some(cell) = set_bits(cells >> 1).find(|cell| !has_cell(cell)) {
            self.context.violate(ViolationKind::UnusedInputBalancing { input: cell as u8 + 1 });
        }
        let used = ((1_u8 << self.cells()) - 1) << 1;
        self.core.balance = Balance { cells: cells & used, until: self.now() + TIMEOUT };
    }

    /// Whether balancing has begun, which it does at the end of an ADSCAN.
    pub(super) fn is_balancing(&self) -> bool {
        self.core.balance.cells != 0 && self.core.scan.balancing
    }

    pub fn balanced_inputs(&self) -> u16 {
        let cells = set_bits(self.used_inputs()).zip(1..);
        let chosen = cells.filter(|(_, cell)| self.core.balance.cells & 1 << cell != 0);
        chosen.fold(0, |inputs, (input, _)| inputs | 1 << input)
    }

    pub(super) fn check_balancing(&mut self) {
        let (ts, die) = (i32::from(self.core.results.ts), i32::from(self.core.results.die));
        let mild = 256 * self.get(MAX_TEMP_THRESHOLD)..=256 * self.get(MIN_TEMP_THRESHOLD);
        if self.now() >= self.core.balance.until
            || !self.mode().is_working()
            || self.core.safety.faults.alert & (COV | CUV) != 0
            || ts < 0
            || self.is_thermistor_mode() && !mild.contains(&ts)
            || die > self.get(MAX_INTERNAL_TEMP)
        {
            self.core.balance.cells = 0;
        }
        self.drive_switches();
    }

    pub(super) fn drive_switches(&mut self) {
        let closed = if self.is_bleeding_slot() { self.balanced_inputs() } else { 0 };
        self.circuit.set_switches(closed);
        self.trace.set_bleeding(self.context.now(), closed != 0);
    }
}
