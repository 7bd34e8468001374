//! The balancing loops of `bms-pack` on the drivers and their simulators.

use std::time::Duration;

use bms_core::blocking::{Balancer, TemperatureMonitor};
use bms_core::{Charge, Current, Resistance, StateOfCharge, Temperature, Voltage, ocv};
use bms_pack::active::{self, Error, PinMap};
use bms_pack::passive::{Phase, Policy};
use bms_pack::{ActiveBalancer, Matrix, PassiveBalancer};
use bms_sim::balancer::Board;
use bms_sim::cell::Pack;
use bms_sim::{Clock, Delay, isospi::Spi};

const TICK: Duration = Duration::from_secs(1);
const MV: fn(i32) -> Voltage = Voltage::from_millivolts;
const SHUNT: Resistance = Resistance::from_milliohms(1);

fn policy() -> Policy {
    Policy::new(MV(3_500), Resistance::from_ohms(40), 5_000).unwrap()
}

/// The one loop. Cell 0 is the lowest, and the others are up to 8 % above it.
fn balance<M: Balancer + TemperatureMonitor>(
    mut monitor: M,
    clock: &Clock,
    pack: &Pack,
    policy: Policy,
) {
    for (cell, index) in pack.cells().zip(0..) {
        cell.set_capacity(Charge::from_milliamp_hours(50));
        cell.set_state_of_charge(StateOfCharge::from_percent(70 + index * 5 % 9));
    }
    let (mut balancer, lowest) = (PassiveBalancer::<36, 8>::new(policy), pack.cell(0).charge());
    let bleeding =
        || (0..pack.cells().len()).filter(|&cell| pack.cell(cell).bleed_current() != Current::ZERO);
    for tick in 0.. {
        assert!(tick < 50_000);
        clock.advance(TICK);
        let on: Vec<_> = bleeding().collect();
        assert!(on.len() <= 13, "5 W are 13 cells at 3.9 V");
        assert!(on.iter().all(|&one| {
            on.iter().all(|&other| one == other || monitor.may_balance_together(one, other))
        }));
        match balancer.poll(&mut monitor, TICK).unwrap() {
            Phase::Balanced => break,
            phase => assert_ne!(phase, Phase::Barred),
        }
    }
    clock.advance(TICK);
    let (floor, top) =
        (pack.cell(0).voltage(), pack.cells().map(|cell| cell.voltage()).max().unwrap());
    assert!(top - floor <= MV(21), "{top} against {floor}");
    assert!(pack.cells().all(|cell| cell.voltage() >= floor));
    assert_eq!((bleeding().count(), pack.cell(0).charge()), (0, lowest));
}

#[test]
fn bleeding_balances_adbms1818() {
    let chips = bms_sim::ltc681x::Chain::new(bms_sim::ltc681x::Variant::Adbms1818, 2);
    let mut monitor =
        adbms1818::Adbms1818::<_, _, 2>::new(chips.spi(), chips.delay(), adbms1818::Chain::new());
    monitor.init(adbms1818::Config::new()).unwrap();
    balance(monitor, chips.clock(), chips.pack(), policy().without_temperatures());
}

#[test]
fn bleeding_balances_adbms6830() {
    let Active { chips, monitor, .. } = Active::new(cell_policy());
    balance(monitor, chips.clock(), chips.pack(), policy().without_temperatures());
}

#[test]
fn bleeding_balances_bq76940() {
    let board = bms_sim::bq76940::Board::new(bms_sim::bq76940::Part::Bq7694003);
    let circuit = bq76940::Circuit::for_part(bq76940::Part::Bq7694003, 15, SHUNT).unwrap();
    let mut monitor = bq76940::Bq76940::new(board.i2c(), board.delay(), circuit);
    monitor.boot(&mut board.boot_pin()).unwrap();
    monitor.init(bq76940::Config::new()).unwrap();
    balance(monitor, board.clock(), board.pack(), policy().without_temperatures());
}

#[test]
fn bleeding_balances_bq769x2() {
    use bq769x2::*;
    let board = bms_sim::bq769x2::Board::new(bms_sim::bq769x2::Part::Bq76952);
    let circuit = Circuit::new(Chip::Bq76952, 16, SHUNT).unwrap().with_thermistor(
        Pin::Ts1,
        Ntc::R10k,
        Role::Cell,
    );
    let mut monitor = Bq769x2::new(board.i2c(), board.delay(), circuit);
    monitor.init(Config::new()).unwrap();
    balance(monitor, board.clock(), board.pack(), policy());
}

#[test]
fn bleeding_balances_bq76907_and_stops_in_the_heat() {
    use bq76907::{Bq76907, Chip, Circuit, Config, NTC_103AT};
    let board = bms_sim::bq76907::Board::new(bms_sim::bq76907::Part::Bq76907);
    let circuit =
        Circuit::new(Chip::Bq76907, 7, SHUNT).unwrap().with_thermistor(&NTC_103AT).unwrap();
    let mut monitor = Bq76907::new(board.i2c(), board.delay(), circuit);
    monitor.init(Config::new()).unwrap();
    balance(&mut monitor, board.clock(), board.pack(), policy());

    board.pack().cell(3).set_voltage(MV(4_100));
    board.thermistor().set_temperature(Temperature::from_celsius(52));
    let mut balancer = PassiveBalancer::<7, 1>::new(policy());
    let phases = [(); 2].map(|()| balancer.poll(&mut monitor, TICK).unwrap());
    assert_eq!((phases, board.bleeding_cells()), ([Phase::Settling, Phase::Barred], vec![]));
    let too_small = PassiveBalancer::<6, 1>::new(policy()).poll(&mut monitor, TICK);
    assert!(matches!(too_small, Err(bms_pack::passive::Error::NoRoom { room: 6, count: 7 })));
}

/// The balancer serves the second of two devices.
struct Active {
    chips: bms_sim::adbms6830::Chain,
    monitor: adbms6830::Adbms6830<Spi, Delay, 2>,
    board: Board,
    other: Pack,
    balancer: ActiveBalancer<'static, 32, 0>,
    last: Duration,
}

const AMP: Current = Current::from_amps(1);
const CAPACITY: Charge = Charge::from_amp_hours(1);

fn cell_policy() -> active::Policy<'static> {
    active::Policy::new(ocv::NMC_LG_M50, CAPACITY, AMP, AMP).unwrap().without_temperatures()
}

impl Active {
    fn new(policy: active::Policy<'static>) -> Self {
        let chips = bms_sim::adbms6830::Chain::new(2);
        chips.link().set_rate(500_000);
        let other = Pack::new(chips.clock(), 16);
        chips.pack().cells().chain(other.cells()).for_each(|cell| cell.set_capacity(CAPACITY));
        let board = Board::builder(chips.clock(), chips.pack()).first_cell(16).currents(AMP, AMP);
        let board = board.efficiency_percent(85).other_pack(&other, AMP).build();
        (0..2).for_each(|index| chips.device(1).attach_i2c(board.expander(index)));
        let mut monitor =
            adbms6830::Adbms6830::new(chips.spi(), chips.delay(), adbms6830::Chain::new());
        monitor.init(adbms6830::Config::new()).unwrap();
        let balancer = ActiveBalancer::new(policy, Matrix::new(PinMap::IN_ORDER), 1, 16);
        Self { last: chips.clock().now(), chips, monitor, board, other, balancer }
    }

    fn set(&self, cell: usize, percent: u8) {
        self.chips.cell(16 + cell).set_state_of_charge(StateOfCharge::from_percent(percent));
    }

    fn poll(&mut self) -> Result<active::Phase, Error<impl std::fmt::Debug + use<>>> {
        self.chips.clock().advance(TICK);
        let now = self.chips.clock().now();
        self.balancer.set_other_pack(Ok(self.other.voltage()));
        self.balancer.poll(
            &mut self.monitor,
            &mut self.chips.delay(),
            now - std::mem::replace(&mut self.last, now),
        )
    }

    fn until(&mut self, is_there: fn(active::Phase) -> bool) {
        assert!((0..5_000).any(|_| is_there(self.poll().unwrap())));
        assert_eq!(self.board.hazards(), []);
    }
}

#[test]
fn the_record_is_what_the_cells_were_given() {
    let mut rig = Active::new(cell_policy());
    [(2, 58), (11, 43), (15, 55)].into_iter().for_each(|(cell, percent)| rig.set(cell, percent));
    let before: Vec<_> = rig.chips.pack().cells().map(|cell| cell.charge()).collect();
    rig.until(|phase| phase == active::Phase::Balanced);
    let after: Vec<_> = rig.chips.pack().cells().map(|cell| cell.charge()).collect();
    assert_eq!(before[..16], after[..16]);
    for (cell, &recorded) in rig.balancer.record().cells.iter().enumerate() {
        let missed = after[16 + cell] - before[16 + cell] - recorded;
        assert!(missed.abs() < Charge::from_microcoulombs(500_000), "{cell}: {missed}");
        assert!((after[16 + cell] - after[16]).abs() < Charge::from_milliamp_hours(7));
    }
}

#[test]
fn a_low_module_is_not_charged_from_itself() {
    let mut rig = Active::new(cell_policy());
    (0..16).for_each(|cell| rig.set(cell, if cell < 8 { 60 } else { 65 }));
    rig.set(0, 59);
    rig.until(|phase| phase == active::Phase::Balanced);
    assert!(
        (16..32)
            .all(|cell| rig.chips.cell(cell).state_of_charge().as_ppm().abs_diff(622_000) < 5_000)
    );
}

#[test]
fn a_fault_of_the_monitor_ends_a_burst() {
    let mut rig = Active::new(cell_policy());
    rig.set(5, 30);
    rig.until(|phase| matches!(phase, active::Phase::Running(_)));
    rig.chips.device(0).set_die_temperature(Temperature::from_celsius(160));
    assert!(matches!(rig.poll(), Err(Error::Faulted(_))) && rig.board.is_open());
}

#[test]
fn two_packs_meet_and_an_old_voltage_stops_that() {
    let mut rig = Active::new(cell_policy().with_other_pack(AMP, MV(300), MV(100)).unwrap());
    rig.other.cells().for_each(|cell| cell.set_state_of_charge(StateOfCharge::from_percent(70)));
    rig.until(|phase| matches!(phase, active::Phase::Running(_)));
    rig.balancer.poll(&mut rig.monitor, &mut rig.chips.delay(), TICK).unwrap();
    assert!(!rig.board.is_converting());

    rig.until(|phase| phase == active::Phase::Balanced);
    assert!((rig.chips.cell(16).voltage() * 16 - rig.other.voltage()).abs() <= MV(102));
    assert!((80..100).contains(&rig.balancer.record().pack.as_milliamp_hours()));
}

#[test]
fn a_cell_beyond_its_range_or_without_a_reading_opens_everything() {
    let mut rig = Active::new(cell_policy());
    rig.set(5, 30);
    rig.until(|phase| matches!(phase, active::Phase::Running(_)));
    rig.chips.device(1).inject(bms_sim::adbms6830::Defect::StalledAdc(bms_sim::adbms6830::Adc::C));
    assert!(
        matches!(rig.poll(), Err(Error::Reading(_)))
            && rig.board.is_open()
            && rig.balancer.is_open()
    );

    rig.chips.device(1).repair_all();
    rig.until(|phase| matches!(phase, active::Phase::Running(_)));
    rig.chips.cell(30).set_voltage(MV(4_210));
    assert!(rig.poll().is_ok() && rig.board.is_open());
    rig.until(|phase| phase == active::Phase::Barred);
}

#[test]
fn only_the_thermistors_on_the_cells_bar_balancing() {
    use bms_sim::bq769x2 as sim;
    use bq769x2::{Bq769x2, Chip, Circuit, Config, Ntc, Pin, Role};
    for (mild, warm, expected) in [
        (Role::Cell, Role::Fet, Phase::Bleeding(1)),
        (Role::Cell, Role::Report, Phase::Bleeding(1)),
        (Role::Report, Role::Fet, Phase::Bleeding(1)),
        (Role::Cell, Role::Cell, Phase::Barred),
        (Role::Fet, Role::Report, Phase::Barred),
    ] {
        let board = sim::Board::new(sim::Part::Bq76952);
        let circuit = Circuit::new(Chip::Bq76952, 16, SHUNT).unwrap();
        let circuit = circuit.with_thermistor(Pin::Ts1, Ntc::R10k, warm);
        let circuit = circuit.with_thermistor(Pin::Ts3, Ntc::R10k, mild);
        let mut monitor = Bq769x2::new(board.i2c(), board.delay(), circuit);
        monitor.init(Config::new()).unwrap();
        board.cell(3).set_voltage(MV(3_800));
        board.thermistor(sim::Pin::Ts1).set_temperature(Temperature::from_celsius(52));
        board.clock().advance(2 * TICK);

        let mut balancer = PassiveBalancer::<16, 2>::new(policy());
        balancer.poll(&mut &mut monitor, Duration::ZERO).unwrap();
        assert_eq!(balancer.poll(&mut &mut monitor, TICK).unwrap(), expected, "{warm:?}");
    }
}
