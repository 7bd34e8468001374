//! Which cells to bleed. [`PassiveBalancer`](crate::PassiveBalancer) does it on a monitor.
//!
//! ```
//! use bms_pack::passive::{Policy, Selector};
//! use bms_pack::{Resistance, Temperature, Voltage};
//!
//! let policy = Policy::new(Voltage::from_millivolts(3_500), Resistance::from_ohms(40), 900)?;
//! let mut selector = Selector::<4>::new(policy);
//! let cells = [3_900, 3_950, 3_940, 3_930].map(|mv| Ok(Voltage::from_millivolts(mv)));
//! let sensors = [Ok(Temperature::from_celsius(25))];
//!
//! // This chip does not bleed neighbours together.
//! let chosen = selector.choose(&cells, &sensors, |one, other| one.abs_diff(other) > 1)?;
//! assert_eq!(chosen, [false, true, false, true]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use core::time::Duration;

use bms_core::string::{CountError, Summary};
use bms_core::{OutOfRange, Reading, Resistance, Temperature, Voltage, mul_div};

use crate::{is_mild, within};

/// When cells bleed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Policy {
    min_cell: Voltage,
    bleed: Resistance,
    budget_milliwatts: u32,
    start: Voltage,
    stop: Voltage,
    pub(crate) temperatures: Option<[Temperature; 2]>,
    pub(crate) round: Duration,
    pub(crate) settling: Duration,
}

impl Policy {
    /// No cell is chosen below `min_cell`. Each has `bleed` across it, 1 Ω to 100 kΩ with the switch, and
    /// all together turn at most `budget_milliwatts` into heat.
    ///
    /// On LFP, put `min_cell` above the plateau: there the voltage does not tell which cell is fuller.
    pub const fn new(
        min_cell: Voltage,
        bleed: Resistance,
        budget_milliwatts: u32,
    ) -> Result<Self, OutOfRange<Resistance>> {
        Ok(Self {
            min_cell,
            bleed: within!(
                "the bleed resistance",
                bleed,
                Resistance::from_ohms(1),
                Resistance::from_ohms(100_000),
            ),
            budget_milliwatts,
            start: Voltage::from_millivolts(20),
            stop: Voltage::from_millivolts(10),
            temperatures: Some([Temperature::ZERO, Temperature::from_celsius(50)]),
            round: Duration::from_secs(10),
            settling: Duration::from_millis(200),
        })
    }

    /// A cell begins when it is more than `start` above the lowest, and ends when it is within `stop`.
    /// The defaults are 20 and 10 mV. Keep `stop` above the monitor's error.
    pub const fn with_thresholds(
        self,
        start: Voltage,
        stop: Voltage,
    ) -> Result<Self, OutOfRange<Voltage>> {
        let start = within!(
            "the start threshold",
            start,
            Voltage::from_millivolts(1),
            Voltage::from_volts(1),
        );
        Ok(Self {
            start,
            stop: within!("the stop threshold", stop, Voltage::from_millivolts(1), start),
            ..self
        })
    }

    /// Nothing bleeds unless every sensor on the cells is within this range. The default is 0 to 50 °C.
    pub const fn with_temperatures(
        self,
        min: Temperature,
        max: Temperature,
    ) -> Result<Self, OutOfRange<Temperature>> {
        let max = within!("the highest temperature", max, min, Temperature::from_celsius(150));
        Ok(Self { temperatures: Some([min, max]), ..self })
    }

    /// For a pack without thermistors.
    #[must_use]
    pub const fn without_temperatures(self) -> Self {
        Self { temperatures: None, ..self }
    }

    /// For how long the chosen cells bleed, up to 10 minutes, and how long all then rest before they
    /// are measured. The defaults are 10 s and 0.2 s.
    pub const fn with_times(
        self,
        round: Duration,
        settling: Duration,
    ) -> Result<Self, OutOfRange<Duration>> {
        let round =
            within!("the round's time", round, Duration::from_millis(1), Duration::from_secs(600));
        Ok(Self { round, settling, ..self })
    }

    fn microwatts(&self, cell: Voltage) -> i64 {
        let microvolts = cell.as_microvolts().into();
        mul_div(microvolts, microvolts, self.bleed.as_microohms() as i64).saturating_add(1)
    }
}

/// Chooses among up to `N` cells, and remembers which have begun.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Selector<const N: usize> {
    pub(crate) policy: Policy,
    begun: [bool; N],
    is_judged: bool,
    pub(crate) chosen: [bool; N],
}

impl<const N: usize> Selector<N> {
    /// No cell has begun.
    pub const fn new(policy: Policy) -> Self {
        Self { policy, begun: [false; N], is_judged: false, chosen: [false; N] }
    }

    /// For each cell, whether it is to bleed: the highest first, as far as `may_bleed_together` and the
    /// budget allow. The cells must have been measured with none bleeding.
    ///
    /// If any reading is invalid, none is chosen. Nor if a cell is below 1 V or two thirds of `min_cell`:
    /// it is dead or has lost a wire, and the others must not follow it.
    pub fn choose(
        &mut self,
        cells: &[Reading<Voltage>],
        temperatures: &[Reading<Temperature>],
        may_bleed_together: impl Fn(usize, usize) -> bool,
    ) -> Result<&[bool], CountError> {
        (self.chosen, self.is_judged) = ([false; N], false);
        let (policy, too_many) =
            (self.policy, CountError::Length { given: cells.len(), needed: N });
        let chosen = self.chosen.get_mut(..cells.len()).ok_or(too_many)?;
        let (Ok(pack), true) =
            (Summary::of(cells.iter().copied()), is_mild(policy.temperatures, temperatures))
        else {
            return Ok(chosen);
        };
        if pack.min() < Voltage::from_volts(1) || pack.min() * 3 < policy.min_cell * 2 {
            return Ok(chosen);
        }
        self.is_judged = true;
        let voltages = cells.iter().flatten().copied();
        for (begun, cell) in self.begun.iter_mut().zip(voltages.clone()) {
            *begun = cell >= policy.min_cell
                && cell - pack.min() > if *begun { policy.stop } else { policy.start };
        }

        let (mut waiting, mut budget) = (self.begun, i64::from(policy.budget_milliwatts) * 1_000);
        loop {
            let candidates = voltages.clone().zip(waiting.iter_mut()).enumerate();
            let highest =
                candidates.filter(|(_, (_, waits))| **waits).max_by_key(|(_, (cell, _))| *cell);
            let Some((index, (cell, waits))) = highest else { return Ok(chosen) };
            *waits = false;
            let fits = chosen
                .iter()
                .enumerate()
                .all(|(other, &on)| !on || may_bleed_together(other, index));
            if let (true, Some(on)) =
                (fits && policy.microwatts(cell) <= budget, chosen.get_mut(index))
            {
                (*on, budget) = (true, budget - policy.microwatts(cell));
            }
        }
    }

    /// Whether the last choice could judge the cells, and found none that must come down.
    pub fn is_balanced(&self) -> bool {
        self.is_judged && !self.begun.contains(&true)
    }
}

/// What a [`PassiveBalancer`](crate::PassiveBalancer) is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Phase {
    /// Nothing bleeds, and the cells are about to be measured.
    Settling,
    /// So many cells bleed.
    Bleeding(usize),
    /// No cell needs it.
    Balanced,
    /// A reading is invalid, a cell is dead, a sensor is out of range, or the budget is too small.
    Barred,
}

/// Why a [`PassiveBalancer`](crate::PassiveBalancer) failed. `E` is the monitor's error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// The monitor failed.
    #[error(transparent)]
    Monitor(E),
    /// It has more cells or sensors than the balancer has room for.
    #[error("the balancer has room for {room} cells or sensors, but the monitor has {count}")]
    NoRoom {
        /// The balancer's parameter.
        room: usize,
        /// The monitor's number.
        count: usize,
    },
}
