//! The current pulses that drain a loose input.

use super::Chip;
use super::scan::{SHARED, settling_time};
use crate::bq76907::settings::{OPEN_WIRE_NORMAL_CHECK_TIME, OPEN_WIRE_SLEEP_CHECK_TIME};
use crate::bq76907::{EventKind, Reading};
use crate::clock::Nanos;
use crate::ti::set_bits;

const COWSEN: i32 = 0x08;

#[derive(Default)]
pub(super) struct OpenWire {
    /// The used cell whose turn is next.
    cell: usize,
    /// How many ADSCANs pass before the next round.
    rest: usize,
    bursts: u32,
}

impl Chip {
    /// For a shared slot of the loop that has just measured `item`. Returns the time to settle.
    pub(super) fn check_next_wire(&mut self, item: Reading) -> Nanos {
        let (fullscans, cells) = (self.get(OPEN_WIRE_NORMAL_CHECK_TIME) as usize, self.cells());
        let state = &mut self.core.open_wire;
        if fullscans == 0 || state.rest > 0 || item == Reading::Stack {
            state.rest = state.rest.saturating_sub(1);
            return 0;
        }
        let cell = state.cell;
        state.cell = (cell + 1) % cells;
        if state.cell == 0 {
            state.rest = fullscans * SHARED.len();
        }
        set_bits(self.used_inputs()).skip(cell).take(1).for_each(|input| self.check_wire(input));
        settling_time(self.get(OPEN_WIRE_SLEEP_CHECK_TIME) >> 4)
    }

    /// After a burst in SLEEP.
    pub(super) fn check_all_wires(&mut self) {
        self.core.open_wire.bursts = self.core.open_wire.bursts.wrapping_add(1);
        let rounds = match self.get(OPEN_WIRE_SLEEP_CHECK_TIME) & 7 {
            _ if !self.is_set(OPEN_WIRE_SLEEP_CHECK_TIME, COWSEN) => 0,
            code @ ..=3 => u32::from(self.core.open_wire.bursts % (8 >> code) == 0),
            code => 1 << (code - 3),
        };
        for _ in 0..rounds {
            set_bits(self.used_inputs()).for_each(|input| self.check_wire(input));
        }
    }

    fn check_wire(&mut self, input: usize) {
        self.circuit.pull_down(input, self.shared_time());
        self.note(EventKind::OpenWireCheck { input: input + 1 });
    }
}
