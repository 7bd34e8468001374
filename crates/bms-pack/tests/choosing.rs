//! Which cells bleed, what the active balancer moves, and its converter's figures.

use std::time::Duration;

use bms_pack::active::{
    self, Action,
    Direction::{Charge, Discharge},
    Planner, Record, Verdict, flyback,
};
use bms_pack::passive::{Policy, Selector};
use bms_pack::*;

const MV: fn(i32) -> Voltage = Voltage::from_millivolts;
const MILD: [Reading<Temperature>; 1] = [Ok(Temperature::from_celsius(25))];
const ALONE: Reading<Voltage> = Err(Invalid::new(0, Reason::NotMeasured));

/// A cell at 4 V takes 400 mW.
fn selector(budget_milliwatts: u32) -> Selector<4> {
    Selector::new(Policy::new(MV(3_600), Resistance::from_ohms(40), budget_milliwatts).unwrap())
}

fn choose(selector: &mut Selector<4>, cells: [i32; 4]) -> Vec<usize> {
    let chosen = selector.choose(&cells.map(|cell| Ok(MV(cell))), &MILD, |_, _| true).unwrap();
    (0..4).filter(|&cell| chosen[cell]).collect()
}

#[test]
fn a_cell_bleeds_from_the_start_threshold_down_to_the_stop() {
    let mut selector = selector(9_000);
    let bleeds = [20, 21, 11, 10, 20]
        .map(|above| choose(&mut selector, [3_900, 3_900 + above, 3_900, 3_900]) == [1]);
    assert_eq!(bleeds, [false, true, true, false, false]);
    assert_eq!(choose(&mut selector, [3_000, 3_599, 3_600, 3_000]), [2]);
    assert!(
        choose(&mut selector, [3_900, 2_399, 3_900, 3_900]).is_empty() && !selector.is_balanced()
    );
}

#[test]
fn the_budget_goes_to_the_highest_cells() {
    let cells = [3_900, 3_990, 4_000, 3_995];
    assert_eq!(
        [397, 799, 800, 1_198].map(|budget| choose(&mut selector(budget), cells)),
        [&[][..], &[1, 2], &[2, 3], &[1, 2, 3]]
    );
}

#[test]
fn nothing_bleeds_on_a_doubt() {
    let (cells, why) = ([3_900, 4_000, 4_000].map(|cell| Ok(MV(cell))), Invalid::default());
    let celsius = |degrees| Ok(Temperature::from_celsius(degrees));
    for sensors in [&[celsius(51)][..], &[celsius(25), celsius(-1)], &[celsius(25), Err(why)], &[]]
    {
        assert_eq!(selector(9_000).choose(&cells, sensors, |_, _| true).unwrap(), [false; 3]);
    }
    assert_eq!(
        selector(9_000).choose(&[cells[0], cells[1], Err(why)], &MILD, |_, _| true).unwrap(),
        [false; 3]
    );
    assert!(selector(9_000).choose(&[cells[0]; 5], &MILD, |_, _| true).is_err());
}

/// 10 mV is 1 % of 40 Ah, or 12 minutes at 2 A.
fn policy() -> active::Policy<'static> {
    const POINTS: &[ocv::Point] = &[ocv::Point::new(0, 3_200), ocv::Point::new(100, 4_200)];
    let curve = ocv::Curve::new(POINTS).unwrap();
    let policy = active::Policy::new(
        curve,
        bms_pack::Charge::from_amp_hours(40),
        Current::from_amps(2),
        Current::from_amps(4),
    );
    policy.unwrap().with_times(Duration::from_secs(3_600), Duration::ZERO).unwrap()
}

fn plan(planner: &mut Planner<'_>, odd: i32, other: Reading<Voltage>) -> Option<(Action, u64)> {
    let cells = core::array::from_fn(|cell| MV(3_700 + if cell == 9 { odd } else { 0 }));
    match planner.plan(&cells, &MILD, other) {
        Verdict::Run(burst) => Some((burst.action, burst.time.as_secs_f64().round() as u64)),
        _ => None,
    }
}

#[test]
fn the_furthest_cell_is_brought_to_the_mean() {
    let (mut planner, cell) = (Planner::new(policy()), active::Cell::new(9).unwrap());
    // The times are those of the least sum of squares, calculated apart.
    assert_eq!(plan(&mut planner, 10, ALONE), None);
    assert_eq!(plan(&mut planner, 16, ALONE), Some((Action::Cell(cell, Discharge), 524)));
    assert_eq!(plan(&mut planner, -8, ALONE), Some((Action::Cell(cell, Charge), 497)));
    assert_eq!(plan(&mut planner, 3, ALONE), None);
    assert_eq!(plan(&mut planner, -400, ALONE), Some((Action::Cell(cell, Charge), 3_600)));
    assert_eq!(planner.plan(&[MV(4_201); 16], &MILD, ALONE), Verdict::Barred);
    assert_eq!(planner.plan(&[MV(3_700); 16], &[], ALONE), Verdict::Barred);
}

#[test]
fn the_default_range_and_the_currents_suit_the_cell() {
    let policy = |amp_hours| {
        let (capacity, current) =
            (bms_pack::Charge::from_amp_hours(amp_hours), Current::from_amps(2));
        active::Policy::new(ocv::LFP_A123_26650, capacity, current, current)
    };
    assert_eq!(
        [3_500, 3_700].map(|cell| policy(40).unwrap().allows(&[MV(cell); 16], &MILD)),
        [true, false]
    );
    assert!(policy(0).is_err());
}

#[test]
fn two_packs_meet_half_way_once_the_cells_agree() {
    let mut planner =
        Planner::new(policy().with_other_pack(Current::from_amps(1), MV(200), MV(50)).unwrap());
    let other = |cell: i32| Ok(MV(16 * cell));
    assert!(matches!(plan(&mut planner, 50, other(3_720)), Some((Action::Cell(..), _))));
    assert_eq!(plan(&mut planner, 0, other(3_690)), None);
    assert_eq!(plan(&mut planner, 0, other(3_720)), Some((Action::Pack(Charge), 1_440)));
    assert_eq!(plan(&mut planner, 0, other(3_690)), Some((Action::Pack(Discharge), 720)));
    assert_eq!(planner.plan(&[MV(3_700); 16], &MILD, ALONE), Verdict::Barred);
}

#[test]
fn the_module_carries_the_other_side() {
    let (policy, mut record) = (policy().with_module(0..8, 80).unwrap(), Record::default());
    let cell = |index| active::Cell::new(index).unwrap();
    policy.account(&mut record, Action::Cell(cell(12), Charge), Duration::from_secs(1_800));
    policy.account(&mut record, Action::Cell(cell(1), Discharge), Duration::from_secs(900));
    policy.account(&mut record, Action::Rest, Duration::from_secs(900));
    // 1 Ah each way: −1000 / 0.8 / 8 + 1000 × 0.8 / 8 mAh.
    let coulombs = record.cells.map(|moved| moved.as_microcoulombs() as f64 / 1e6);
    assert_eq!(
        [coulombs[0], coulombs[1], coulombs[8], coulombs[12]],
        [-202.5, -3_802.5, 0.0, 3_600.0]
    );
    assert_eq!(record.time, Duration::from_secs(2_700));
}

/// Analog Devices' table, from 4.2 V down to 3.0 V.
#[test]
fn the_duty_cycles_are_the_published_ones() {
    let discharge = [5022, 5023, 5023, 5024, 5025, 5025, 5026, 5027, 5027, 5028, 5029, 5030, 5031];
    let charge = [5172, 5176, 5181, 5185, 5190, 5195, 5200, 5205, 5211, 5217, 5224, 5231, 5238];
    for (direction, table) in [(Discharge, discharge), (Charge, charge)] {
        for (duty, step) in table.into_iter().zip(0..) {
            let ppm = flyback::duty_ppm(direction, MV(4_200 - 100 * step), MV(300), 8).unwrap();
            assert_eq!((ppm + 50) / 100, duty, "{direction:?} {step}");
        }
    }
    assert_eq!(
        flyback::duty_ppm(Discharge, MV(4_200), MV(300), 16).map(|ppm| ppm / 100),
        Some(5011)
    );
    assert_eq!(flyback::duty_ppm(Charge, MV(0), MV(300), 8), None);
}

#[test]
fn the_route_raises_the_feedback_resistor() {
    let route = flyback::route_drop(Current::from_amps(2), Resistance::from_milliohms(100));
    let resistors =
        [MV(0), route].map(|drop| flyback::feedback_resistor(MV(4_200), MV(300), drop, 8));
    assert_eq!(resistors, [360_000, 376_000].map(Resistance::from_ohms));
}
