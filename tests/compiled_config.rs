//! A compiled configuration writes what `init` writes, on blank chips and on chips with other settings.

use std::cell::RefCell;
use std::fmt::Debug;
use std::time::Duration;

use bms_core::{Current, Resistance, Temperature, Voltage, compile_config, const_ok};
use embedded_hal::i2c::{ErrorType, I2c, Operation};
use fastrand::Rng;

const CASES: u64 = 150;
const SHUNT: Resistance = Resistance::from_milliohms(1);

/// Keeps every byte that is written.
struct Recorder<'a>(bms_sim::i2c::I2c, &'a RefCell<Vec<u8>>);

impl ErrorType for Recorder<'_> {
    type Error = <bms_sim::i2c::I2c as ErrorType>::Error;
}

impl I2c for Recorder<'_> {
    fn transaction(&mut self, address: u8, steps: &mut [Operation<'_>]) -> Result<(), Self::Error> {
        for step in &*steps {
            if let Operation::Write(bytes) = step {
                self.1.borrow_mut().extend(*bytes);
            }
        }
        self.0.transaction(address, steps)
    }
}

struct Random(Rng);

impl Random {
    fn millivolts(&mut self, min: i32, max: i32) -> Voltage {
        Voltage::from_microvolts(self.0.i32(min * 1_000..=max * 1_000))
    }

    fn amps(&mut self, min: i32, max: i32) -> Current {
        Current::from_tenth_milliamps(self.0.i32(min * 10_000..=max * 10_000))
    }

    fn celsius(&mut self, min: i32, max: i32) -> Temperature {
        Temperature::from_centicelsius(self.0.i32(min * 100..=max * 100))
    }

    fn millis(&mut self, min: u64, max: u64) -> Duration {
        Duration::from_micros(self.0.u64(min * 1_000..=max * 1_000))
    }

    fn micros(&mut self, min: u64, max: u64) -> Duration {
        Duration::from_nanos(self.0.u64(min * 1_000..=max * 1_000))
    }

    fn flag(&mut self) -> bool {
        self.0.bool()
    }

    fn maybe<T>(&mut self, value: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.flag().then(|| value(self))
    }
}

/// Makes a `Config` with about half of these options.
macro_rules! some_of {
    ($random:ident, $config:expr, $($setter:ident($($argument:expr),*))*) => {{
        let mut config = $config;
        $(if $random.flag() { config = config.$setter($($argument),*); })*
        config
    }};
}

/// Runs `earlier` and then `init` on one board, and `earlier` and then `init_compiled` on another.
macro_rules! compare {
    ($driver:ty, $board:expr, $circuit:expr, $random_config:ident) => {{
        let mut accepted = 0;
        for seed in 0..CASES {
            let random = &mut Random(Rng::with_seed(seed));
            let (earlier, config) = (random.maybe($random_config), $random_config(random));
            let run = |is_compiled: bool| {
                let (board, written) = ($board, RefCell::default());
                board.boot();
                if let Some(earlier) = earlier {
                    _ = <$driver>::new(Recorder(board.i2c(), &written), board.delay(), $circuit)
                        .init(earlier);
                }
                let mut monitor =
                    <$driver>::new(Recorder(board.i2c(), &written), board.delay(), $circuit);
                let applied = match is_compiled {
                    true => config
                        .compile(&$circuit)
                        .ok()
                        .and_then(|all| monitor.init_compiled(&all).ok()),
                    false => monitor.init(config).ok(),
                };
                applied.map(|applied| (applied, written.take()))
            };
            accepted += u64::from(assert_same(run(false), run(true), seed));
        }
        assert!(accepted > CASES / 2, "only {accepted} configurations were in range");
    }};
}

/// Returns whether both were accepted.
fn assert_same<T: PartialEq + Debug>(plain: Option<T>, compiled: Option<T>, seed: u64) -> bool {
    assert_eq!(plain, compiled, "seed {seed}");
    plain.is_some()
}

fn bq769x2_config(r: &mut Random) -> bq769x2::Config {
    use bq769x2::{Alarms, AutoBalancing, Config, RegulatorVoltage::*};
    some_of!(r, Config::new(),
        with_overvoltage(r.millivolts(3_600, 5_600), r.millis(10, 6_000))
        with_undervoltage(r.millivolts(1_000, 3_000), r.millis(10, 6_000))
        with_voltage_hysteresis(r.millivolts(0, 1_000))
        with_charge_overcurrent(r.amps(4, 125), r.millis(10, 425))
        with_overcurrent(r.amps(4, 200), r.millis(10, 425))
        with_second_overcurrent(r.amps(4, 200), r.millis(10, 425))
        with_sustained_overcurrent(r.amps(1, 30), r.millis(0, 255_000))
        with_short_circuit(r.amps(10, 500), r.micros(0, 450))
        with_current_latch(r.0.u8(..5))
        with_charge_temperatures(r.celsius(-40, 10), r.celsius(35, 120), r.millis(0, 9_000))
        with_discharge_temperatures(r.celsius(-40, 10), r.celsius(35, 120), r.millis(0, 9_000))
        with_die_temperatures(r.celsius(-40, 10), r.celsius(35, 120), r.millis(0, 9_000))
        with_fet_temperature(r.celsius(40, 150), r.millis(0, 9_000))
        with_temperature_hysteresis(r.celsius(1, 20))
        with_recovery_time(r.millis(0, 255_000))
        with_watchdog(r.millis(10_000, 900_000))
        with_current_range(r.amps(25, 60))
        with_series_fets(r.flag())
        with_precharge(r.millivolts(0, 2_500), r.millivolts(2_500, 3_500))
        with_predischarge(r.millis(10, 2_550), r.millivolts(10, 2_550))
        with_reg1(r.maybe(|_| V3_3))
        with_reg2(r.maybe(|_| V5_0))
        with_alarms(Alarms::from(r.0.u16(..)))
        with_auto_balancing(r.maybe(|r| {
            AutoBalancing::new(r.millivolts(3_000, 4_200), r.millivolts(40, 255), r.millivolts(0, 40))
                .with_max_cells(r.0.u8(1..=16)).at_rest(r.flag()).while_charging(r.flag())
        }))
        with_sleep(r.flag())
        with_fets_on_at_start(r.flag())
    )
}

fn bq76907_config(r: &mut Random) -> bq76907::Config {
    use bq76907::timing::{Scan, Slowdown, Speed};
    use bq76907::{Alarms, Config, RegulatorVoltage::*};
    some_of!(r, Config::new(),
        with_overvoltage(r.millivolts(3_800, 5_550), r.millis(300, 1_500))
        with_undervoltage(r.millivolts(2_000, 3_000), r.millis(300, 1_500))
        with_voltage_hysteresis(r.maybe(|r| r.millivolts(50, 200)))
        with_charge_overcurrent(r.amps(4, 125), r.millis(1, 1_100))
        with_overcurrent(r.amps(4, 200), r.millis(1, 1_100))
        with_second_overcurrent(r.amps(4, 200), r.millis(1, 1_100))
        with_short_circuit(r.amps(10, 500), r.micros(0, 7_797))
        with_recovery_time(r.maybe(|r| r.millis(1_000, 255_000)))
        with_current_latch(r.0.u8(..=96))
        with_charge_temperatures(r.celsius(-20, 10), r.celsius(40, 80), r.millis(1_000, 9_000))
        with_discharge_temperatures(r.celsius(-20, 10), r.celsius(40, 80), r.millis(1_000, 9_000))
        with_die_temperature(r.celsius(50, 150), r.millis(1_000, 9_000))
        with_temperature_hysteresis(r.maybe(|r| r.celsius(1, 15)))
        with_balancing_temperatures(r.celsius(-10, 10), r.celsius(40, 60))
        with_watchdog(r.millis(5_000, 976_000))
        with_shutdown_voltage(r.millivolts(0, 1_900))
        with_current_range(r.amps(5, 200))
        with_series_fets(r.flag())
        with_body_diode_current(r.amps(0, 5))
        with_pwm(r.flag())
        with_charge_detector(r.maybe(|r| r.millis(0, 25_000)))
        with_regulator(r.maybe(|_| V3_3))
        with_alarms(Alarms::from(r.0.u16(..)).with_xchg(false).with_xdsg(false))
        with_scan(some_of!(r, Scan::new(), with_cell_speed(Speed::Us1460) with_slowdown(Slowdown::X2) with_sleep_seconds(r.0.u8(..9))))
        with_sleep_current(r.amps(0, 5))
        with_address(0x08)
        with_sleep(r.flag())
        with_crc(r.flag())
    )
}

fn bq76940_config(r: &mut Random) -> bq76940::Config {
    some_of!(r, bq76940::Config::new(),
        with_overvoltage(r.millivolts(3_000, 4_800), r.millis(1_000, 8_000))
        with_undervoltage(r.millivolts(1_500, 3_200), r.millis(1_000, 16_000))
        with_overcurrent(r.amps(7, 101), r.millis(8, 1_280))
        with_short_circuit(r.amps(21, 201), r.micros(70, 400))
        with_continuous_current(r.flag())
    )
}

#[test]
fn on_a_bq769x2() {
    use bms_sim::bq769x2::{Board, Part};
    use bq769x2::{Bq769x2, Chip, Circuit, Ntc, Pin, Role};
    const CIRCUIT: Circuit = const_ok!(Circuit::new(Chip::Bq76952, 16, SHUNT))
        .with_thermistor(Pin::Ts1, Ntc::R10k, Role::Cell)
        .with_thermistor(Pin::Ts3, Ntc::R10k, Role::Fet);
    compare!(Bq769x2<_, _>, Board::new(Part::Bq76952), CIRCUIT, bq769x2_config);
}

#[test]
fn on_a_bq76907() {
    use bms_sim::bq76907::{Board, Part};
    use bq76907::{Bq76907, Chip, Circuit, NTC_103AT};
    let circuit =
        Circuit::new(Chip::Bq76907, 7, SHUNT).unwrap().with_thermistor(&NTC_103AT).unwrap();
    compare!(Bq76907<_, _>, Board::new(Part::Bq76907), circuit, bq76907_config);
}

#[test]
fn on_a_bq76940() {
    use bms_sim::bq76940::{Board, Part};
    use bq76940::{Bq76940, Chip, Circuit};
    let circuit = Circuit::new(Chip::Bq76940, 15, SHUNT).unwrap();
    compare!(Bq76940<_, _>, Board::new(Part::Bq7694003), circuit, bq76940_config);
}

#[test]
fn a_configuration_for_another_shunt_is_refused_before_any_write() {
    macro_rules! refuses {
        ($family:ident, $driver:ident, $chip:ident, $part:ident) => {{
            use $family::{Chip, Circuit, Config, ConfigError, Error, $driver};
            let compiled =
                compile_config!(Config::new(), const_ok!(Circuit::new(Chip::$chip, 5, SHUNT)));
            let board = bms_sim::$family::Board::new(bms_sim::$family::Part::$part);
            let other = Circuit::new(Chip::$chip, 5, SHUNT * 2).unwrap();
            let written = RefCell::default();
            let refused = $driver::new(Recorder(board.i2c(), &written), board.delay(), other)
                .init_compiled(&compiled);
            assert!(matches!(refused, Err(Error::Config(ConfigError::OtherCircuit))));
            assert_eq!(written.take(), []);
        }};
    }
    refuses!(bq769x2, Bq769x2, Bq76952, Bq76952);
    refuses!(bq76907, Bq76907, Bq76907, Bq76907);
    refuses!(bq76940, Bq76940, Bq76920, Bq7692003);
}

#[test]
fn the_limits_of_a_pack_can_be_constants() {
    use bms_pack::{Charge, active, charge::Cell, limits::Limits, ocv, passive};
    const LOW: Voltage = Voltage::from_millivolts(3_000);
    const AMP: Current = Current::from_amps(1);
    const CAPACITY: Charge = Charge::from_amp_hours(5);
    let built = const { Limits::new(LOW, Voltage::from_millivolts(3_199)) };
    assert_eq!(built.unwrap_err().min(), Voltage::from_millivolts(3_200));
    assert!(const { Cell::nmc(CAPACITY) }.is_ok());
    assert!(const { passive::Policy::new(LOW, Resistance::from_ohms(33), 1_000) }.is_ok());
    assert!(const { active::Policy::new(ocv::NMC_LG_M50, CAPACITY, AMP, AMP) }.is_ok());
}
