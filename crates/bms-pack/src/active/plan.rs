//! What to move, and for how long.

use core::ops::Range;
use core::time::Duration;

use bms_core::ocv::Curve;
use bms_core::{
    Charge, Current, OutOfRange, Reading, StateOfCharge, Temperature, Voltage, mul_div,
};

use super::{Action, CELLS, Cell, Direction, Record};
use crate::{is_mild, within};

/// The pack, its converters, and when they run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Policy<'a> {
    curve: Curve<'a>,
    capacity: Charge,
    /// Into and out of the cell.
    currents: [Current; 2],
    /// The first cell, and the one after the last.
    module: [u8; 2],
    efficiency_percent: u8,
    /// To start and to stop.
    thresholds: [StateOfCharge; 2],
    range: [Voltage; 2],
    pub(crate) temperatures: Option<[Temperature; 2]>,
    burst: Duration,
    pub(crate) rest: Duration,
    pack: Option<(Current, [Voltage; 2])>,
}

fn per_cell(pack: Voltage) -> Voltage {
    Voltage::from_microvolts(pack.as_microvolts() / CELLS as i32)
}

const fn lower(one: Voltage, other: Voltage) -> Voltage {
    if one.as_microvolts() < other.as_microvolts() { one } else { other }
}

impl<'a> Policy<'a> {
    /// Cells of `capacity` on `curve`, with the currents into and out of the selected cell as you have
    /// measured them: each from 1 mA to 100 A, and at most 10 C.
    ///
    /// The curve turns a cell's distance from the mean into a time. On LFP's plateau it cannot: set the
    /// [range](Self::with_range) to the knee above it.
    pub const fn new(
        curve: Curve<'a>,
        capacity: Charge,
        charge: Current,
        discharge: Current,
    ) -> Result<Self, OutOfRange<Current>> {
        let most = Current::from_tenth_milliamps(match capacity.as_microcoulombs() / 36_000 {
            ..0 => 0,
            tenths @ 0..1_000_000 => tenths as i32,
            _ => 1_000_000,
        });
        let least = Current::from_milliamps(1);
        let ends = [
            lower(curve.voltage(StateOfCharge::from_percent(5)), Voltage::from_millivolts(3_000)),
            lower(curve.voltage(StateOfCharge::FULL), Voltage::from_millivolts(4_200)),
        ];
        Ok(Self {
            curve,
            capacity,
            currents: [
                within!("the charge current for this capacity", charge, least, most),
                within!("the discharge current for this capacity", discharge, least, most),
            ],
            module: [0, 8],
            efficiency_percent: 85,
            thresholds: [StateOfCharge::from_ppm(10_000), StateOfCharge::from_ppm(3_000)],
            range: ends,
            temperatures: Some([Temperature::ZERO, Temperature::from_celsius(45)]),
            burst: Duration::from_secs(300),
            rest: Duration::from_secs(10),
            pack: None,
        })
    }

    /// The two or more cells on the converter's other side, and its efficiency. The defaults are
    /// cells 0 to 7 and 85 %.
    pub const fn with_module(
        self,
        cells: Range<usize>,
        efficiency_percent: u8,
    ) -> Result<Self, OutOfRange<usize>> {
        let first = within!("the module's first cell", cells.start, 0, CELLS - 2);
        let end = within!("the module's end", cells.end, first + 2, CELLS);
        within!("the efficiency in percent", efficiency_percent as usize, 1, 100);
        Ok(Self { module: [first as u8, end as u8], efficiency_percent, ..self })
    }

    /// It begins when a cell is more than `start` from the mean, and ends when all are within `stop`.
    /// The defaults are 1 and 0.3 %.
    pub const fn with_thresholds(
        self,
        start: StateOfCharge,
        stop: StateOfCharge,
    ) -> Result<Self, OutOfRange<StateOfCharge>> {
        let stop = within!("the stop threshold", stop, StateOfCharge::from_ppm(100), start);
        Ok(Self { thresholds: [start, stop], ..self })
    }

    /// Nothing runs while any cell is outside this range, also under the converter's current. The
    /// default is 3.0 to 4.2 V, or the curve at 5 and 100 % where that is lower.
    pub const fn with_range(self, min: Voltage, max: Voltage) -> Result<Self, OutOfRange<Voltage>> {
        Ok(Self {
            range: [min, within!("the highest cell voltage", max, min, Voltage::from_volts(5))],
            ..self
        })
    }

    /// Nor unless every sensor is within this one. The default is 0 to 45 °C, as cells are charged.
    pub const fn with_temperatures(
        self,
        cold: Temperature,
        hot: Temperature,
    ) -> Result<Self, OutOfRange<Temperature>> {
        let range =
            [cold, within!("the highest temperature", hot, cold, Temperature::from_celsius(150))];
        Ok(Self { temperatures: Some(range), ..self })
    }

    /// For a pack without thermistors.
    #[must_use]
    pub const fn without_temperatures(self) -> Self {
        Self { temperatures: None, ..self }
    }

    /// The longest that a converter runs at a time, 1 s to an hour, and how long the cells then rest
    /// before they are judged. The defaults are 5 minutes and 10 s; real cells may want more rest.
    pub const fn with_times(
        self,
        burst: Duration,
        rest: Duration,
    ) -> Result<Self, OutOfRange<Duration>> {
        let burst =
            within!("the burst's time", burst, Duration::from_secs(1), Duration::from_secs(3_600));
        Ok(Self { burst, rest, ..self })
    }

    /// Once the cells agree, moves `current` between this pack and another whose voltage is more than
    /// `start` away, until the two are within `stop`.
    pub const fn with_other_pack(
        self,
        current: Current,
        start: Voltage,
        stop: Voltage,
    ) -> Result<Self, OutOfRange<Current>> {
        let thresholds = [start.abs(), lower(stop.abs(), start.abs())];
        let current = within!(
            "the pack's current",
            current,
            Current::from_milliamps(1),
            Current::from_amps(100),
        );
        Ok(Self { pack: Some((current, thresholds)), ..self })
    }

    /// Whether a converter may run.
    pub fn allows(&self, cells: &[Voltage; CELLS], temperatures: &[Reading<Temperature>]) -> bool {
        let [min, max] = self.range;
        cells.iter().all(|&cell| min <= cell && cell <= max)
            && is_mild(self.temperatures, temperatures)
    }

    /// Adds `time` of `action` to `record`, by current × time. The module's cells carry the other side.
    pub fn account(&self, record: &mut Record, action: Action, time: Duration) {
        let signed = |direction, charge: Charge| {
            if direction == Direction::Charge { charge } else { -charge }
        };
        match (action, self.pack) {
            (Action::Cell(cell, direction), _) => {
                let own = signed(direction, self.currents[direction as usize].over(time));
                let [first, end] = self.module.map(usize::from);
                let each =
                    mul_div(own.as_microcoulombs(), -self.module_share(direction), 1_000_000);
                record.cells[cell.index()] += own;
                for moved in record.cells.iter_mut().take(end).skip(first) {
                    *moved += Charge::from_microcoulombs(each);
                }
            }
            (Action::Pack(direction), Some((current, _))) => {
                record.pack += signed(direction, current.over(time))
            }
            _ => return,
        }
        record.time = record.time.saturating_add(time);
    }

    pub(crate) fn allows_other(&self, pack: Reading<Voltage>) -> bool {
        pack.is_ok_and(|pack| (self.range[0]..=self.range[1]).contains(&per_cell(pack)))
    }

    /// How long `current` takes for `ppm` of the capacity, up to a burst.
    fn time_for(&self, ppm: i64, current: Current) -> Duration {
        let microcoulombs = mul_div(self.capacity.as_microcoulombs(), ppm, 1_000_000);
        let millis = mul_div(microcoulombs, 10, current.as_tenth_milliamps().into());
        Duration::from_millis(millis.unsigned_abs()).min(self.burst)
    }

    /// What each cell of the module loses, in millionths of what the selected cell gains.
    fn module_share(&self, direction: Direction) -> i64 {
        let (percent, cells) = (
            i64::from(self.efficiency_percent),
            i64::from(self.module[1]) - i64::from(self.module[0]),
        );
        match direction {
            Direction::Charge => mul_div(1_000_000, 100, percent * cells),
            Direction::Discharge => mul_div(1_000_000, percent, 100 * cells),
        }
    }

    /// The burst that lowers the sum of the squared `excesses` fastest, for as long as that falls.
    /// The furthest cell alone will not do: charging a low module from itself only makes heat.
    fn best_burst(&self, excesses: &[i64; CELLS]) -> Burst {
        let module = usize::from(self.module[0])..usize::from(self.module[1]);
        let pool: i64 = excesses.iter().take(module.end).skip(module.start).sum();
        let options = [(Direction::Charge, -1), (Direction::Discharge, 1)].into_iter().flat_map(
            |(direction, sign)| {
                let carried = mul_div(pool, self.module_share(direction), 1_000_000);
                excesses
                    .iter()
                    .zip(0..16)
                    .map(move |(excess, cell)| (sign * (excess - carried), Cell(cell), direction))
            },
        );
        let best = options.max_by_key(|(slope, ..)| *slope);
        let (slope, cell, direction) = best.unwrap_or((0, Cell(0), Direction::Charge));

        // The squared length of that step in millionths, less what only moves the mean.
        let (share, count) = (self.module_share(direction), module.len() as i64);
        let own = 1_000_000 - if module.contains(&cell.index()) { 2 * share } else { 0 };
        let net = 1_000_000 - share * count;
        let length = own + mul_div(share, share * count, 1_000_000) - mul_div(net, net, 16_000_000);
        let time =
            self.time_for(mul_div(slope, 1_000_000, length), self.currents[direction as usize]);
        Burst { action: Action::Cell(cell, direction), time }
    }

    fn ppm(&self, cell: Voltage) -> i64 {
        self.curve.state_of_charge_clamped(cell).as_ppm().into()
    }
}

/// One run of a converter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Burst {
    /// What it does.
    pub action: Action,
    /// For how long.
    pub time: Duration,
}

/// What a [`Planner`] decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Verdict {
    /// Nothing needs to move.
    Balanced,
    /// A cell or a sensor is out of range, or a reading that is needed is invalid.
    Barred,
    /// This is next.
    Run(Burst),
}

/// What an [`ActiveBalancer`](crate::ActiveBalancer) is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Phase {
    /// All is open, and the cells have not been judged since.
    Resting,
    /// All is open, and nothing needs to move.
    Balanced,
    /// All is open, for the reasons of [`Verdict::Barred`].
    Barred,
    /// A converter runs.
    Running(Burst),
}

/// Takes the cell that brings the pack, its module included, closest together, and remembers whether
/// it has begun.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Planner<'a> {
    pub(crate) policy: Policy<'a>,
    moves_cells: bool,
    moves_pack: bool,
}

impl<'a> Planner<'a> {
    /// Nothing has begun.
    pub const fn new(policy: Policy<'a>) -> Self {
        Self { policy, moves_cells: false, moves_pack: false }
    }

    /// Judges cells that have rested, **with no load**. `other_pack` is the voltage of that pack's
    /// 16 cells, and matters only [if there is one](Policy::with_other_pack).
    pub fn plan(
        &mut self,
        cells: &[Voltage; CELLS],
        temperatures: &[Reading<Temperature>],
        other_pack: Reading<Voltage>,
    ) -> Verdict {
        let policy = self.policy;
        if !policy.allows(cells, temperatures) {
            return Verdict::Barred;
        }
        let charges = cells.map(|cell| policy.ppm(cell));
        let mean = charges.iter().sum::<i64>() / CELLS as i64;
        let excesses = charges.map(|charge| charge - mean);
        let threshold = policy.thresholds[usize::from(self.moves_cells)].as_ppm().into();
        self.moves_cells = excesses.iter().any(|excess| excess.abs() > threshold);
        if self.moves_cells {
            return Verdict::Run(policy.best_burst(&excesses));
        }

        let Some((current, thresholds)) = policy.pack else { return Verdict::Balanced };
        let (Ok(other), true) = (other_pack, policy.allows_other(other_pack)) else {
            return Verdict::Barred;
        };
        let own = cells.iter().fold(Voltage::ZERO, |sum, &cell| sum + cell);
        self.moves_pack = (own - other).abs() > thresholds[usize::from(self.moves_pack)];
        // The two meet half way.
        let time =
            policy.time_for((policy.ppm(per_cell(own)) - policy.ppm(per_cell(other))) / 2, current);
        match self.moves_pack {
            true => Verdict::Run(Burst {
                action: Action::Pack(if own > other {
                    Direction::Discharge
                } else {
                    Direction::Charge
                }),
                time,
            }),
            false => Verdict::Balanced,
        }
    }
}
