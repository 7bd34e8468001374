//! The choices that make a board.

use alloc::rc::Rc;
use core::cell::RefCell;
use core::ops::Range;
use core::time::Duration;

use super::converter::{Converters, Ratings};
use super::state::State;
use super::{Board, CELLS, Wiring};
use crate::cell::Pack;
use crate::clock::nanos;
use crate::peripheral::Expander;
use crate::{Clock, Current, Resistance};

/// Sets up a [`Board`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    clock: Clock,
    pack: Pack,
    other: Option<Pack>,
    first_cell: usize,
    wiring: Wiring,
    ratings: Ratings,
    dead_time: Duration,
}

#[track_caller]
fn amps(current: Current) -> f64 {
    assert!(current >= Current::ZERO, "a converter's current is given without a sign");
    f64::from(current.as_tenth_milliamps()) / 1e4
}

impl Builder {
    pub(super) fn new(clock: &Clock, pack: &Pack) -> Self {
        Self {
            clock: clock.clone(),
            pack: pack.clone(),
            other: None,
            first_cell: 0,
            wiring: Wiring::DEFAULT,
            ratings: Ratings {
                charge: 3.0,
                discharge: 3.0,
                pack: 0.0,
                module: 0..8,
                efficiency: 0.85,
                route: 0.0,
            },
            dead_time: Duration::from_micros(100),
        }
    }

    /// Serves the 16 cells from this index of the pack. The default is 0.
    pub fn first_cell(mut self, index: usize) -> Self {
        self.first_cell = index;
        self
    }

    /// Sets the pin map. The default is [`Wiring::DEFAULT`].
    ///
    /// # Panics
    ///
    /// If a pin is above 31 or wired twice.
    #[track_caller]
    pub fn wiring(mut self, wiring: Wiring) -> Self {
        wiring.check();
        self.wiring = wiring;
        self
    }

    /// Sets the currents into and out of the selected cell. The default is 3 A each.
    ///
    /// # Panics
    ///
    /// If either is negative.
    #[track_caller]
    pub fn currents(mut self, charge: Current, discharge: Current) -> Self {
        (self.ratings.charge, self.ratings.discharge) = (amps(charge), amps(discharge));
        self
    }

    /// Sets which of the board's cells carry the cell converter's other side. The default is `0..8`.
    ///
    /// # Panics
    ///
    /// If the range is empty or reaches beyond `0..16`.
    #[track_caller]
    pub fn module(mut self, cells: Range<usize>) -> Self {
        let fits = !cells.is_empty() && cells.end <= CELLS;
        assert!(fits, "there is no module {cells:?}: it is one or more cells of 0..{CELLS}");
        self.ratings.module = cells;
        self
    }

    /// Sets the efficiency of both converters, with their wiring. The default is 85.
    ///
    /// # Panics
    ///
    /// Unless it is 1 to 100.
    #[track_caller]
    pub fn efficiency_percent(mut self, percent: u8) -> Self {
        assert!((1..=100).contains(&percent), "an efficiency is 1 to 100 %");
        self.ratings.efficiency = f64::from(percent) / 100.0;
        self
    }

    /// Sets the resistance of the wiring that the cell converter shares with the monitor. The
    /// selected cell's [`voltage`](crate::cell::Cell::voltage), unless it is fixed, reads higher by
    /// I × R while it is charged, and lower while it is discharged. The default is 0.
    pub fn route(mut self, resistance: Resistance) -> Self {
        self.ratings.route = resistance.as_microohms() as f64 / 1e6;
        self
    }

    /// Fits the pack-to-pack converter, which drives `current` through the board's 16 cells in
    /// either direction. All cells of `pack`, which runs on the same clock, carry the other side.
    ///
    /// # Panics
    ///
    /// If the current is negative.
    #[track_caller]
    pub fn other_pack(mut self, pack: &Pack, current: Current) -> Self {
        (self.other, self.ratings.pack) = (Some(pack.clone()), amps(current));
        self
    }

    /// Sets how long a switch goes on conducting after its pin lets go, and how long a converter's
    /// current takes to die. The default is 100 µs.
    pub fn dead_time(mut self, time: Duration) -> Self {
        self.dead_time = time;
        self
    }

    /// The board, with everything open and its expanders as at power-up.
    ///
    /// # Panics
    ///
    /// Unless the pack has 16 cells from the first one on.
    #[track_caller]
    pub fn build(self) -> Board {
        let Self { clock, pack, other, first_cell, wiring, ratings, dead_time } = self;
        let count = pack.cells().len();
        let fits = count.saturating_sub(first_cell) >= CELLS;
        assert!(fits, "there are no {CELLS} cells from cell {first_cell}: the range is 0..{count}");

        let converters = Converters::new(ratings, &pack, first_cell, other.as_ref());
        let state = Rc::new(RefCell::new(State::new(&clock, wiring, nanos(dead_time), converters)));
        clock.attach(state.clone());
        // The expanders own the state and it owns neither of them, so there is no cycle.
        let expanders = [0, 1].map(|index| {
            let expander = Expander::new(&clock, wiring.addresses[index]);
            expander.set_pull_ups((wiring.resting_levels() >> (16 * index)) as u16);
            let state = state.clone();
            expander.on_change(move |change| state.borrow_mut().set_levels(index, change.levels));
            expander
        });
        Board { state, expanders }
    }
}
