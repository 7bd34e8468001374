//! Cell strings, with the traits implemented from outside the crate.

use bms_core::blocking::*;
use bms_core::string::*;
use bms_core::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn mv(millivolts: i32) -> Reading<Voltage> {
    Ok(Voltage::from_millivolts(millivolts))
}

/// A monitor of `N` cells that forbids bleeding neighbours.
struct Fake<const N: usize> {
    cells: [Reading<Voltage>; N],
    bleeding: [bool; N],
    faults: Faults,
    broken: bool,
}

impl<const N: usize> Fake<N> {
    fn new(cells: [Reading<Voltage>; N]) -> Self {
        Self { cells, bleeding: [false; N], faults: Faults::NONE, broken: false }
    }

    fn answer(&self) -> Result<(), Invalid> {
        if self.broken { Err(Invalid::new(0, Reason::NoResponse)) } else { Ok(()) }
    }
}

impl<const N: usize> ErrorType for Fake<N> {
    type Error = Invalid;
}

impl<const N: usize> Devices for Fake<N> {}

impl<const N: usize> CellMonitor for Fake<N> {
    fn cell_count(&self) -> usize {
        N
    }

    fn measure_cells_into(&mut self, cells: &mut [Reading<Voltage>]) -> Result<(), Invalid> {
        cells.copy_from_slice(&self.cells.map(|cell| self.answer().and(cell)));
        self.answer()
    }
}

impl<const N: usize> TemperatureMonitor for Fake<N> {
    fn temperature_count(&self) -> usize {
        1
    }

    fn measure_temperatures_into(
        &mut self,
        out: &mut [Reading<Temperature>],
    ) -> Result<(), Invalid> {
        out[0] = self.answer().map(|()| Temperature::from_celsius(N as i32));
        self.answer()
    }
}

impl<const N: usize> Balancer for Fake<N> {
    fn may_balance_together(&self, first: usize, second: usize) -> bool {
        first.abs_diff(second) > 1
    }

    fn set_balancing(&mut self, cells: &[bool]) -> Result<(), Invalid> {
        self.answer().map(|()| self.bleeding.copy_from_slice(cells))
    }

    fn read_balancing_into(&mut self, cells: &mut [bool]) -> Result<(), Invalid> {
        self.answer().map(|()| cells.copy_from_slice(&self.bleeding))
    }
}

impl<const N: usize> FaultMonitor for Fake<N> {
    fn read_faults(&mut self) -> Result<Faults, Invalid> {
        self.answer().map(|()| self.faults)
    }
}

#[test]
fn monitors_of_different_types_read_as_one_string() {
    let bad = |device| Err(Invalid::new(device, Reason::Checksum));
    let mut top = Fake::new([bad(0)]);
    let pair = Series::new(Fake::new([mv(1), mv(2)]), Fake::new([mv(3), bad(0), mv(5)]));
    let mut string = Series::new(pair, &mut top);
    let mut cells = [mv(0); 6];
    string.measure_cells_into(&mut cells).unwrap();
    assert_eq!(cells, [mv(1), mv(2), mv(3), bad(1), mv(5), bad(2)]);

    let mut temperatures = [Err(Invalid::default()); 3];
    string.measure_temperatures_into(&mut temperatures).unwrap();
    assert_eq!(temperatures, [2, 3, 1].map(|t| Ok(Temperature::from_celsius(t))));
}

#[test]
fn a_failing_monitor_does_not_hide_the_other() {
    let mut string = Series::new(Fake::new([mv(1)]), Fake::new([mv(2), mv(3)]));
    string.set_balancing(&[true, false, true]).unwrap();
    string.lower().broken = true;

    let mut cells = [mv(9); 3];
    let error = string.measure_cells_into(&mut cells).unwrap_err();
    assert_eq!(error.to_string(), "lower monitor: device 0: no answer");
    assert_eq!(error.kind(), ErrorKind::NoResponse);
    assert_eq!(cells, [Err(Invalid::new(0, Reason::NoResponse)), mv(2), mv(3)]);
    assert!(string.read_faults().is_err());
    assert!(string.set_balancing(&[false; 3]).is_err());
    assert_eq!(string.upper().bleeding, [false; 2]);
}

#[test]
fn balancing_and_faults_span_the_string() {
    let mut string = Series::new(Fake::new([mv(1); 2]), Fake::new([mv(1); 3]));
    let allowed = [(0, 1), (1, 2), (2, 3), (2, 4)].map(|(a, b)| string.may_balance_together(a, b));
    assert_eq!(allowed, [false, true, false, true]);

    let pattern = [false, true, true, false, true];
    let mut read = [false; 5];
    string.set_balancing(&pattern).unwrap();
    string.read_balancing_into(&mut read).unwrap();
    assert_eq!((read, string.upper().bleeding), (pattern, [true, false, true]));

    string.lower().faults = Faults::NONE.with(Fault::External);
    string.upper().faults = Faults::NONE.with(Fault::Overvoltage);
    let faults: Vec<_> = string.read_faults().unwrap().iter().collect();
    assert_eq!(faults, [Fault::Overvoltage, Fault::External]);
}

#[test]
fn a_slice_of_the_wrong_length_is_refused_and_keeps_no_old_value() {
    let mut string = Series::new(Fake::new([mv(1)]), Fake::new([mv(2)]));
    let mut cells = [mv(9); 3];
    let refused = Err(SeriesError::Length { given: 3, needed: 2 });
    assert_eq!(string.measure_cells_into(&mut cells), refused);
    assert!(cells.iter().all(Result::is_err));
    assert_eq!(string.set_balancing(&[true; 3]), refused);
}

#[test]
fn summary() {
    let summary = Summary::of([3600, 3550, 3710, 3550, 3710].map(mv)).unwrap();
    assert_eq!((Ok(summary.min()), summary.min_cell()), (mv(3550), 1));
    assert_eq!((Ok(summary.max()), summary.max_cell()), (mv(3710), 2));
    assert_eq!((Ok(summary.spread()), summary.sum()), (mv(160), mv(18_120).ok()));

    let invalid = Invalid::new(3, Reason::Stale);
    assert_eq!(Summary::of([mv(1), Err(invalid)]), Err(SummaryError::Invalid { cell: 1, invalid }));
    assert_eq!(Summary::of([]), Err(SummaryError::Empty));
    // 32 devices of 18 full cells are 2419 V.
    assert_eq!(Summary::of([mv(4200); 576]).unwrap().sum(), None);
}

#[test]
fn input_masks() {
    let wired = InputMask::of(&[1, 2, 5, 32]).unwrap();
    assert_eq!((wired.bits(), wired.count(), wired.highest()), (0x8000_0013, 4, Some(32)));
    assert_eq!([0, 2, 3, 4].map(|cell| wired.input_of(cell)), [Some(1), Some(5), Some(32), None]);
    assert_eq!([0, 3, 5, 33].map(|input| wired.cell_of(input)), [None, None, Some(2), None]);
    assert_eq!([0, 14, 32].map(|n| InputMask::lowest(n).unwrap().bits()), [0, 0x3FFF, u32::MAX]);
    assert!(InputMask::lowest(33).is_err());
    let error = InputMask::of(&[0]).unwrap_err();
    assert_eq!(error.to_string(), "an input number must be from 1 to 32, not 0");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn scales_round_to_the_side_asked(
        step in 1..=u16::MAX, offset in -200_000..200_000, limit in -9_000_000..9_000_000,
    ) {
        let scale = Scale::new(step.try_into().unwrap()).with_offset(Voltage::from_microvolts(offset));
        let exact = f64::from(limit - offset) / f64::from(step);
        let limit = Voltage::from_microvolts(limit);
        prop_assert_eq!(f64::from(scale.code_at_most(limit)), exact.floor());
        prop_assert_eq!(f64::from(scale.code_at_least(limit)), exact.ceil());
        prop_assert_eq!(scale.code_at_least(scale.voltage(-3)), -3);
prop_assert_eq!(scale.voltage(-3).as_microvolts(), offset - 3 * i32::from(step));
    }
}
