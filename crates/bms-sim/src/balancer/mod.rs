#![doc = include_str!("README.md")]

mod builder;
mod converter;
mod hazard;
mod state;
mod wiring;

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::fmt;
use core::time::Duration;

use crate::cell::Pack;
use crate::peripheral::Expander;
use crate::{Clock, index};
pub use builder::Builder;
pub use hazard::{Hazard, HazardKind};
use state::State;
pub use wiring::Wiring;

const CELLS: usize = 16;

/// An active balancer board. Clones share it, and it works as long as an expander exists.
#[derive(Clone)]
pub struct Board {
    state: Rc<RefCell<State>>,
    expanders: [Expander; 2],
}

impl Board {
    /// Starts a board on 16 cells of `pack`, which runs on `clock`.
    pub fn builder(clock: &Clock, pack: &Pack) -> Builder {
        Builder::new(clock, pack)
    }

    /// Expander 0 or 1. Attach both to a bus, or to a monitor's I2C master.
    ///
    /// # Panics
    ///
    /// If there is no such expander.
    #[track_caller]
    pub fn expander(&self, index: usize) -> Expander {
        self.expanders[index::from_zero("expander", index, 2)].clone()
    }

    /// The taps that their pins hold closed. Bit 0 is the bottom tap.
    pub fn closed_taps(&self) -> u32 {
        self.state.borrow().active & wiring::TAPS
    }

    /// The board's cell, from 0 to 15, if the pins close its taps and diagonal and no other switch.
    pub fn selected_cell(&self) -> Option<usize> {
        hazard::selection(self.state.borrow().active)
    }

    /// Whether either converter moves charge, as it still does in its dead time.
    pub fn is_converting(&self) -> bool {
        self.state.borrow().flow.is_on()
    }

    /// Whether the pin of every tap, bridge switch and enable is inactive. A dead time may still
    /// be running.
    pub fn is_open(&self) -> bool {
        self.state.borrow().active == 0
    }

    /// The first 32 hazards, oldest first.
    pub fn hazards(&self) -> Vec<Hazard> {
        self.state.borrow().hazards.clone()
    }

    /// How many hazards were [shorts](HazardKind::is_short), also beyond the first 32.
    pub fn shorts(&self) -> usize {
        self.state.borrow().shorts
    }

    /// What the converters' efficiency has cost, reckoned from the power at the terminals of the
    /// cells served. Heat in the cells' own resistance does not count.
    pub fn energy_lost_joules(&self) -> f64 {
        self.state.borrow().joules_lost()
    }

    /// For how long [`is_converting`](Self::is_converting) has held in all.
    pub fn time_converting(&self) -> Duration {
        Duration::from_nanos(self.state.borrow().converted())
    }
}

impl fmt::Debug for Board {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Board")
            .field("closed_taps", &self.closed_taps())
            .field("selected_cell", &self.selected_cell())
            .field("is_converting", &self.is_converting())
            .field("hazards", &self.hazards())
            .finish_non_exhaustive()
    }
}
