//! The state of charge, on a cell with two slow time constants and hysteresis, and what an error costs.

use std::time::Duration;

use bms_pack::charge::{Cell, Estimator};
use bms_pack::ocv::{self, Curve};
use bms_pack::*;
use proptest::prelude::*;

const CAPACITY: Charge = Charge::from_amp_hours(3);
const SECOND: Duration = Duration::from_secs(1);

fn share(percent: f64) -> StateOfCharge {
    StateOfCharge::from_ppm((percent * 1e4).round() as u32)
}

fn percent(share: StateOfCharge) -> f64 {
    f64::from(share.as_ppm()) / 1e4
}

struct Model {
    curve: Curve<'static>,
    percent: f64,
    /// In millivolts: the two polarisations, and the hysteresis.
    lags: [f64; 3],
}

impl Model {
    fn new(curve: Curve<'static>, percent: f64) -> Self {
        Self { curve, percent, lags: [0.0; 3] }
    }

    fn run(&mut self, estimator: &mut Estimator<'_>, seconds: u32, amps: f64) {
        for _ in 0..seconds {
            let moved = amps / 3.0 / 36.0;
            self.percent += moved;
            self.lags[0] += (amps * 10.0 - self.lags[0]) / 20.0;
            self.lags[1] += (amps * 8.0 - self.lags[1]) / 300.0;
            self.lags[2] += (18.0 * amps.signum() - self.lags[2]) * moved.abs() / 3.0;
            let off = amps * 30.0 + self.lags.iter().sum::<f64>();
            let voltage = self.curve.voltage(share(self.percent))
                + Voltage::from_microvolts((off * 1e3) as i32);
            estimator.update(SECOND, Ok(Current::from_milliamps((amps * 1e3) as i32)), Ok(voltage));
        }
    }

    fn error(&self, estimator: &Estimator<'_>) -> f64 {
        (percent(estimator.state_of_charge()) - self.percent).abs()
    }
}

fn estimator(
    cell: fn(Charge) -> Result<Cell<'static>, OutOfRange<Charge>>,
    start: f64,
) -> Estimator<'static> {
    Estimator::new(cell(CAPACITY).unwrap(), share(start), share(25.0))
}

#[test]
fn small_steps_add_up_without_loss() {
    let mut estimator = estimator(Cell::nmc, 50.0);
    for _ in 0..360_000 {
        estimator.update(
            Duration::from_millis(10),
            Ok(Current::from_milliamps(-300)),
            Err(Invalid::default()),
        );
    }
    assert_eq!(
        (estimator.state_of_charge(), estimator.charge()),
        (share(40.0), Charge::from_milliamp_hours(1_200))
    );
}

#[test]
fn a_wrong_start_is_corrected_by_a_rest_and_not_under_load() {
    let (mut cell, mut estimator) =
        (Model::new(ocv::NCA_PANASONIC_18650PF, 90.0), estimator(Cell::nca, 70.0));
    cell.run(&mut estimator, 1_800, -3.0);
    assert!((cell.error(&estimator) - 20.0).abs() < 0.01);
    cell.run(&mut estimator, 3_600, 0.0);
    assert!(
        cell.error(&estimator) < 5.0 && percent(estimator.uncertainty()) < 9.0,
        "{estimator:?}"
    );
    assert!(cell.error(&estimator) <= percent(estimator.uncertainty()));
}

/// An A123 26650 after half an hour's rest, and its tester's count. The curve says 35, 25 and 10 %.
#[test]
fn a_rest_on_the_plateau_keeps_the_count() {
    for (millivolts, truth) in [(3_288, 51.7), (3_263, 34.5), (3_202, 17.3)] {
        let mut estimator = estimator(Cell::lfp, truth + 20.0);
        estimator.update(
            Duration::from_secs(720),
            Ok(Current::from_amps(-3)),
            Err(Invalid::default()),
        );
        for _ in 0..1_800 {
            estimator.update(SECOND, Ok(Current::ZERO), Ok(Voltage::from_millivolts(millivolts)));
        }
        assert!((percent(estimator.state_of_charge()) - truth).abs() <= 1.0, "{estimator:?}");
    }
}

#[test]
fn the_uncertainty_follows_the_slope_and_what_was_not_counted() {
    let doubt = |cell: Cell<'_>, millivolts| {
        percent(Estimator::from_rest(cell, Voltage::from_millivolts(millivolts)).uncertainty())
    };
    // 25 mV at 8.4 mV a point, and 1.5 points for the curve.
    assert!((4.0..6.0).contains(&doubt(Cell::nmc(CAPACITY).unwrap(), 3_693)));
    assert!(doubt(Cell::lfp(CAPACITY).unwrap(), 3_298) > 20.0);

    let mut blind = Estimator::new(Cell::nmc(CAPACITY).unwrap(), share(50.0), share(0.0));
    blind.update(
        Duration::from_secs(360),
        Err(Invalid::default()),
        Ok(Voltage::from_millivolts(4_000)),
    );
    assert_eq!(
        (blind.state_of_charge(), blind.bounds()),
        (share(50.0), [share(40.0), share(60.0)])
    );
    assert!(Cell::nmc(Charge::ZERO).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_rest_never_makes_the_estimate_worse(
        kind in 0..3_usize, start in 35.0..65.0, wrong in -20.0..20.0_f64,
        loads in prop::collection::vec((1..300_u32, -3.0..3.0), 1..4), rest in 1..4_000_u32,
    ) {
        let curve = [ocv::NMC_LG_M50, ocv::NCA_PANASONIC_18650PF, ocv::LFP_A123_26650][kind];
        let mut estimator = estimator([Cell::nmc, Cell::nca, Cell::lfp][kind], start + wrong);
        let mut cell = Model::new(curve, start);
        loads.iter().for_each(|&(seconds, amps)| cell.run(&mut estimator, seconds, amps));
        let before = cell.error(&estimator);
        cell.run(&mut estimator, rest, 0.0);
        prop_assert!(cell.error(&estimator) <= before + 0.01);
        let [low, high] = estimator.bounds().map(percent);
        prop_assert!(low <= cell.percent && cell.percent <= high);
    }
}

/// From 45 to 55 %, the mean slopes are 8.4 mV a point for NMC, and 0.33 for LFP.
#[test]
fn an_error_in_voltage_costs_by_the_slope() {
    let error = |curve, at, microvolts| {
        accuracy::charge_error(curve, share(at), Voltage::from_microvolts(microvolts))
    };
    assert!((0.5..0.75).contains(&percent(error(&ocv::NMC_LG_M50, 50.0, 5_000))));
    assert!((2.5..5.1).contains(&percent(error(&ocv::LFP_A123_26650, 50.0, 1_000))));
    assert_eq!(error(&ocv::NMC_LG_M50, 50.0, -5_000), error(&ocv::NMC_LG_M50, 50.0, 5_000));
    assert_eq!(accuracy::cost(share(2.4), 10_000), 240);
    assert_eq!(accuracy::cost(StateOfCharge::FULL, u64::MAX), u64::MAX);
}

#[test]
fn a_voltage_that_no_cell_has_corrects_nothing() {
    let mut estimator = estimator(Cell::nmc, 50.0);
    for millivolts in [0, 14_800] {
        let voltage = Voltage::from_millivolts(millivolts);
        (0..200).for_each(|_| estimator.update(SECOND, Ok(Current::ZERO), Ok(voltage)));
        assert_eq!(estimator.state_of_charge(), share(50.0));
        assert_eq!(
            Estimator::from_rest(Cell::nmc(CAPACITY).unwrap(), voltage).uncertainty(),
            share(100.0)
        );
    }
}

#[test]
fn the_count_and_its_bounds_do_not_depend_on_the_step() {
    let cell = Cell::nca(Charge::from_milliamp_hours(100)).unwrap();
    let cell = cell.with_current_error(20, Current::from_tenth_milliamps(1));
    // In 6 minutes 0.9 mA take 0.09 mAh, ± 2 % and 0.01 mAh. Without a current, 1 C is a tenth.
    let small = Ok(Current::from_tenth_milliamps(-9));
    for (current, expected, error) in
        [(small, 49.91, 0.0118), (Err(Invalid::default()), 50.0, 10.0)]
    {
        for steps in [1, 360, 360_000, 1_474_560] {
            let mut estimator = Estimator::new(cell, share(50.0), share(1.0));
            for _ in 0..steps {
                estimator.update(360 * SECOND / steps, current, Err(Invalid::default()));
            }
            assert!((percent(estimator.state_of_charge()) - expected).abs() < 2e-4, "{steps}");
            assert!((percent(estimator.uncertainty()) - 1.0 - error).abs() < 3e-4, "{steps}");
        }
    }
}
