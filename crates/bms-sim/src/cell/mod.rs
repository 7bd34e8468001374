//! Cells in series, and the current through them.
//!
//! ```
//! use bms_sim::{Clock, Current, cell::Pack};
//! use core::time::Duration;
//!
//! let clock = Clock::new();
//! let pack = Pack::new(&clock, 4);
//! pack.set_current(Current::from_amps(-1));
//! clock.advance(Duration::from_secs(3600));
//! assert_eq!(pack.cell(0).state_of_charge().as_percent(), 30);
//! ```

mod model;
mod ocv;

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::fmt;

use crate::clock::Nanos;
use crate::{Charge, Clock, Current, Resistance, StateOfCharge, Voltage, index, math};
use model::Model;
pub use ocv::OcvCurve;

/// A string of cells, numbered from 0 at the bottom. Clones share the cells.
#[derive(Clone)]
pub struct Pack(Rc<RefCell<State>>);

struct State {
    clock: Clock,
    /// What the load or charger drives, and what the FETs let through of it.
    demand: Current,
    current: Current,
    may_charge: bool,
    may_discharge: bool,
    /// The integral of `current` up to `since`, in 0.1 mA × 1 ns.
    passed: i128,
    since: Nanos,
    cells: Vec<Model>,
    /// Counts the sudden changes of the current and the voltages.
    revision: u32,
}

impl State {
    fn passed(&self) -> i128 {
        let span = self.clock.nanos() - self.since;
        self.passed + i128::from(self.current.as_tenth_milliamps()) * i128::from(span)
    }

    /// Follows a change of the demand or the FETs.
    fn update_current(&mut self) {
        let now = self.clock.nanos();
        for cell in &mut self.cells {
            cell.update(now, self.current);
        }
        (self.passed, self.since) = (self.passed(), now);
        let flows = if self.demand > Current::ZERO { self.may_charge } else { self.may_discharge };
        self.current = if flows { self.demand } else { Current::ZERO };
        self.revision = self.revision.wrapping_add(1);
    }
}

impl Pack {
    /// A string of half-full [NMC](OcvCurve::NMC) cells of 5 Ah and 25 mΩ, at rest at 3.694 V.
    pub fn new(clock: &Clock, cells: usize) -> Self {
        let cells = (0..cells).map(|_| Model::new(clock.nanos())).collect();
        Self(Rc::new(RefCell::new(State {
            clock: clock.clone(),
            demand: Current::ZERO,
            current: Current::ZERO,
            may_charge: true,
            may_discharge: true,
            passed: 0,
            since: clock.nanos(),
            cells,
            revision: 0,
        })))
    }

    /// One cell.
    ///
    /// # Panics
    ///
    /// If there is no such cell.
    #[track_caller]
    pub fn cell(&self, index: usize) -> Cell {
        let index = index::from_zero("cell", index, self.0.borrow().cells.len());
        Cell { pack: self.clone(), index }
    }

    /// Every cell, from the bottom up.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = Cell> + use<> {
        let pack = self.clone();
        (0..self.0.borrow().cells.len()).map(move |index| pack.cell(index))
    }

    /// The sum of the cells' voltages.
    pub fn voltage(&self) -> Voltage {
        self.cells().fold(Voltage::ZERO, |sum, cell| sum + cell.voltage())
    }

    /// The current through the string. Positive current charges it.
    pub fn current(&self) -> Current {
        self.0.borrow().current
    }

    /// Sets the current that a load or charger drives from now on. Behind a monitor with FETs, it
    /// flows only while the FET for its direction is on.
    pub fn set_current(&self, current: Current) {
        let state = &mut *self.0.borrow_mut();
        if state.demand != current {
            // A monitor's current comparators start timing at this very moment.
            state.clock.book(state.clock.nanos());
        }
        state.demand = current;
        state.update_current();
    }

    /// The net charge that has flowed in through the terminals. Balancing does not count.
    pub fn charge_passed(&self) -> Charge {
        let microcoulombs = self.current_integral() / 10_000_000;
        Charge::from_microcoulombs(microcoulombs.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }

    /// The same without rounding, in 0.1 mA × 1 ns.
    pub(crate) fn current_integral(&self) -> i128 {
        self.0.borrow().passed()
    }

    /// A number that changes whenever the current or a voltage may have jumped.
    pub(crate) fn revision(&self) -> u32 {
        self.0.borrow().revision
    }

    /// The current that would flow with both FETs on.
    pub(crate) fn demand(&self) -> Current {
        self.0.borrow().demand
    }

    /// Sets which directions the FETs conduct.
    pub(crate) fn set_fets(&self, charge: bool, discharge: bool) {
        let state = &mut *self.0.borrow_mut();
        if (state.may_charge, state.may_discharge) != (charge, discharge) {
            (state.may_charge, state.may_discharge) = (charge, discharge);
            state.update_current();
        }
    }
}

impl fmt::Debug for Pack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.cells().map(|cell| cell.voltage())).finish()
    }
}

/// A handle to one cell of a [`Pack`].
///
/// Its voltage is the open-circuit voltage at its charge plus the pack current times its
/// resistance, unless [`set_voltage`](Self::set_voltage) has fixed it. Past full or empty the
/// voltage keeps rising or falling along the curve's last slope. An active
/// [balancer](crate::balancer) adds its own current, and the drop in its wiring.
#[derive(Clone)]
pub struct Cell {
    pack: Pack,
    index: usize,
}

impl Cell {
    fn with<T>(&self, action: impl FnOnce(&mut Model, Current) -> T) -> T {
        let state = &mut *self.pack.0.borrow_mut();
        let cell = &mut state.cells[self.index];
        cell.update(state.clock.nanos(), state.current);
        action(cell, state.current)
    }

    /// Makes a change that a monitor's voltage comparators notice at this very moment.
    fn edit(&self, action: impl FnOnce(&mut Model)) {
        self.with(|cell, _| action(cell));
        let state = &mut *self.pack.0.borrow_mut();
        state.revision = state.revision.wrapping_add(1);
        state.clock.book(state.clock.nanos());
    }

    /// The true voltage, without the drop that bleeding causes on the way to a monitor.
    pub fn voltage(&self) -> Voltage {
        self.with(|cell, current| cell.voltage(current))
    }

    /// Fixes the voltage, whatever the charge and the current, until
    /// [`set_state_of_charge`](Self::set_state_of_charge) is called.
    pub fn set_voltage(&self, voltage: Voltage) {
        self.edit(|cell| cell.fixed = Some(voltage));
    }

    /// How full the cell is.
    pub fn state_of_charge(&self) -> StateOfCharge {
        self.with(|cell, _| StateOfCharge::from_ppm(cell.ppm().max(0) as u32))
    }

    /// Sets how full the cell is, and makes its voltage follow its curve.
    pub fn set_state_of_charge(&self, charge: StateOfCharge) {
        self.edit(|cell| {
            cell.set_ppm(charge.as_ppm().into());
            cell.fixed = None;
        });
    }

    /// The charge left. It is negative in an over-discharged cell.
    pub fn charge(&self) -> Charge {
        self.with(|cell, _| Charge::from_microcoulombs(cell.charge / 1_000))
    }

    /// The charge between empty and full.
    pub fn capacity(&self) -> Charge {
        self.with(|cell, _| Charge::from_microcoulombs(cell.capacity / 1_000))
    }

    /// Sets the capacity, keeping the state of charge.
    ///
    /// # Panics
    ///
    /// Unless it is between 1 mAh and 100,000 Ah.
    #[track_caller]
    pub fn set_capacity(&self, capacity: Charge) {
        let range = Charge::from_milliamp_hours(1)..=Charge::from_amp_hours(100_000);
        assert!(range.contains(&capacity), "a cell's capacity is 1 mAh to 100,000 Ah");
        self.with(|cell, _| {
            let ppm = cell.ppm();
            cell.capacity = capacity.as_microcoulombs() / 1_000 * 1_000_000;
            cell.set_ppm(ppm);
        });
    }

    /// Sets the internal resistance, up to 4 kΩ.
    pub fn set_resistance(&self, resistance: Resistance) {
        let microohms = resistance.as_microohms().try_into().unwrap_or(u32::MAX);
        self.edit(|cell| cell.microohms = microohms);
    }

    /// Sets the open-circuit voltage curve.
    pub fn set_curve(&self, curve: OcvCurve) {
        self.edit(|cell| cell.curve = curve);
    }

    /// The current that a balancing resistor draws now, as a positive number.
    pub fn bleed_current(&self) -> Current {
        let tenths = self.with(|cell, current| cell.bleed_microamps(current)) / 100;
        Current::from_tenth_milliamps(tenths.clamp(0, i32::MAX.into()) as i32)
    }

    /// The current that active balancers drive now. Positive current charges the cell.
    pub fn balancing_current(&self) -> Current {
        let tenths = math::rounded(self.with(|cell, _| cell.balancing_microamps), 100);
        Current::from_tenth_milliamps(tenths.clamp(i32::MIN.into(), i32::MAX.into()) as i32)
    }

    /// Changes the balancing current and its drop in the wiring by these amounts, so that several
    /// balancers can share a cell.
    pub(crate) fn add_balancing(&self, microamps: i64, wiring_microvolts: i64) {
        if (microamps, wiring_microvolts) != (0, 0) {
            self.edit(|cell| {
                cell.balancing_microamps += microamps;
                cell.wiring_microvolts += wiring_microvolts;
            });
        }
    }

    /// The voltage without the drop in a balancer's wiring.
    pub(crate) fn terminal_voltage(&self) -> Voltage {
        self.with(|cell, current| match cell.fixed {
            Some(voltage) => voltage,
            None => cell.voltage(current) - math::microvolts(cell.wiring_microvolts),
        })
    }

    pub(crate) fn set_bleed(&self, load: Option<Resistance>) {
        let milliohms = load.map_or(0, |load| load.as_milliohms().clamp(1, u32::MAX.into()) as u32);
        self.with(|cell, _| cell.bleed_milliohms = milliohms);
    }
}

impl fmt::Debug for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cell")
            .field("index", &self.index)
            .field("voltage", &self.voltage())
            .field("state_of_charge", &self.state_of_charge())
            .finish()
    }
}
