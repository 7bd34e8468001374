//! The currents that the converters drive through the cells.

use alloc::vec::Vec;
use core::ops::Range;

use super::CELLS;
use super::hazard::selection;
use super::wiring::{
    CELL_ENABLES, CHARGE_CELL, CHARGE_PACK, DISCHARGE_CELL, DISCHARGE_PACK, PACK_ENABLES,
};
use crate::cell::{Cell, Pack};

/// Keeps the sums of currents and drops in range, in amperes or volts.
const LIMIT: f64 = 1e6;
/// The other pack's current and voltage depend on each other, and agree after this many passes.
const PASSES: usize = 3;

/// The converters' fixed figures, in amperes and ohms.
#[derive(Clone, Debug)]
pub(super) struct Ratings {
    pub charge: f64,
    pub discharge: f64,
    pub pack: f64,
    pub module: Range<usize>,
    pub efficiency: f64,
    pub route: f64,
}

/// A cell, and this board's part of its balancing current and wiring drop.
struct Load {
    cell: Cell,
    microamps: i64,
    microvolts: i64,
}

impl Load {
    fn new(cell: Cell) -> Self {
        Self { cell, microamps: 0, microvolts: 0 }
    }

    fn drive(&mut self, amps: f64, drop: f64) {
        let [microamps, microvolts] = [amps, drop].map(|x| (x.clamp(-LIMIT, LIMIT) * 1e6) as i64);
        self.cell.add_balancing(microamps - self.microamps, microvolts - self.microvolts);
        (self.microamps, self.microvolts) = (microamps, microvolts);
    }

    fn volts(&self) -> f64 {
        f64::from(self.cell.terminal_voltage().as_microvolts().max(0)) / 1e6
    }
}

impl Drop for Load {
    fn drop(&mut self) {
        self.drive(0.0, 0.0);
    }
}

/// What runs.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Flow {
    /// The selected cell, and the amperes into it.
    pub cell: Option<(usize, f64)>,
    /// The amperes into all cells from the other pack.
    pub pack: Option<f64>,
}

impl Flow {
    pub fn is_on(self) -> bool {
        self != Self::default()
    }
}

pub(super) struct Converters {
    ratings: Ratings,
    own: Vec<Load>,
    other: Vec<Load>,
}

impl Converters {
    pub fn new(ratings: Ratings, pack: &Pack, first_cell: usize, other: Option<&Pack>) -> Self {
        Self {
            ratings,
            own: pack.cells().skip(first_cell).take(CELLS).map(Load::new).collect(),
            other: other.into_iter().flat_map(Pack::cells).map(Load::new).collect(),
        }
    }

    /// What runs while these lines conduct.
    pub fn flow(&self, lines: u32) -> Flow {
        let cell = match lines & CELL_ENABLES {
            CHARGE_CELL => Some(self.ratings.charge),
            DISCHARGE_CELL => Some(-self.ratings.discharge),
            _ => None,
        };
        let pack = match lines & PACK_ENABLES {
            CHARGE_PACK => Some(self.ratings.pack),
            DISCHARGE_PACK => Some(-self.ratings.pack),
            _ => None,
        };
        Flow { cell: selection(lines).zip(cell), pack: pack.filter(|_| !self.other.is_empty()) }
    }

    /// Sets the cells' currents, and returns the power lost, in watts.
    pub fn drive(&mut self, flow: Flow) -> f64 {
        let Ratings { ref module, efficiency, route, .. } = self.ratings;
        // What the far side of a converter takes in when the near side takes in `near`.
        let far = |near: f64| if near > 0.0 { -near / efficiency } else { -near * efficiency };
        let lost = |near: f64| -(near + far(near));
        let volts = |loads: &[Load]| loads.iter().map(Load::volts).sum::<f64>();

        let (selected, cell_amps) = flow.cell.unwrap_or((0, 0.0));
        let pack_amps = flow.pack.unwrap_or(0.0);
        let module_amps = far(cell_amps) / module.len() as f64;
        for (index, load) in self.own.iter_mut().enumerate() {
            let direct = if index == selected { cell_amps } else { 0.0 };
            let shared = if module.contains(&index) { module_amps } else { 0.0 };
            load.drive(direct + shared + pack_amps, direct * route);
        }

        let pack_watts = flow.pack.map_or(0.0, |amps| amps * volts(&self.own));
        for _ in 0..PASSES {
            let other_volts = flow.pack.map_or(0.0, |_| volts(&self.other));
            let amps = if other_volts > 0.0 { far(pack_watts) / other_volts } else { 0.0 };
            self.other.iter_mut().for_each(|load| load.drive(amps, 0.0));
        }
        lost(cell_amps * self.own[selected].volts()) + lost(pack_watts)
    }
}
