//! Each monitor on a board with unused inputs, and the parts of the suite that its abilities call for.

use std::time::Duration;

use bms_core::isospi::Supply;
use bms_core::string::InputMask;
use bms_core::thermistor::{Divider, MURATA_XH103, Table};
use bms_core::{Fets, Resistance, const_ok};
use bms_sim::peripheral::Eeprom;
use bms_sim::thermistor::Thermistor;
use bms_sim::{Delay, i2c::I2c, isospi::Spi};

use super::suite::{self, EEPROM};
use super::{Adbms1818, Adbms6830, Bq769x2, Bq76907, Bq76940};
use crate::board::{Board, HIGHEST, LOWEST, board};

const SHUNT: Resistance = Resistance::from_milliohms(1);
const PULL_UP: Resistance = Resistance::from_ohms(10_000);
static NTC: Table = const_ok!(Table::new(&MURATA_XH103, const_ok!(Divider::pull_up(PULL_UP))));
const DELAY: Duration = Duration::from_millis(1_000);
/// Inputs 1 to 14 of a stack monitor, less the sixth.
const INPUTS: u32 = 0x3FDF;

/// Three devices, each with a sensor on GPIO2, and an EEPROM behind the second.
macro_rules! stack {
    ($family:ident, $driver:ident, $builder:expr) => {{
        let chips = $builder.inputs(INPUTS).build();
        chips.link().set_rate(500_000);
        let sensors: Vec<_> = (0..3).map(|_| Thermistor::xh103()).collect();
        let mut chain = $family::Chain::new();
        for (index, (device, sensor)) in chips.devices().zip(&sensors).enumerate() {
            device.connect_gpio(
                2,
                bms_sim::analog::Divider::pull_up(&device.vref2(), PULL_UP, sensor),
            );
            chain = chain.with_inputs(index, InputMask::from_bits(INPUTS)).unwrap();
        }
        chips.device(1).attach_i2c(Eeprom::c02(chips.clock(), EEPROM));
        let chain = chain.with_thermistors(&[$family::Gpio::G2], &NTC, Supply::Reference);
        let mut monitor = $driver::new(chips.spi(), chips.delay(), chain);
        call!(monitor.init($family::Config::new().with_limits(LOWEST, HIGHEST).unwrap())).unwrap();
        (board!(chips, link, bleeding_cells, 3, sensors, || Fets::OFF), monitor)
    }};
}

/// One chip with FETs. `$config` gets the suite's limits.
macro_rules! protector {
    ($chip:ident, $bleeding:ident, $sensors:expr, $monitor:expr, $config:expr) => {{
        $chip.boot();
        let mut monitor = $monitor;
        let config = $config.with_overvoltage(HIGHEST, DELAY).with_undervoltage(LOWEST, DELAY);
        call!(monitor.init(config)).unwrap();
        let chip = $chip.clone();
        let gates =
            move || Fets { charge: chip.is_charge_fet_on(), discharge: chip.is_discharge_fet_on() };
        (board!($chip, bus, $bleeding, 1, $sensors, gates), monitor)
    }};
}

fn adbms1818() -> (Board, Adbms1818<Spi, Delay, 3>) {
    use bms_sim::ltc681x::{Chain, Variant};
    stack!(adbms1818, Adbms1818, Chain::builder(Variant::Adbms1818, 3))
}

fn adbms6830() -> (Board, Adbms6830<Spi, Delay, 3>) {
    stack!(adbms6830, Adbms6830, bms_sim::adbms6830::Chain::builder(3))
}

fn bq76940() -> (Board, Bq76940<I2c, Delay>) {
    use bms_sim::bq76940 as sim;
    use bq76940::{Chip, Circuit, Config, NTC_103AT};
    let chip = sim::Board::builder(sim::Part::Bq7694003).cells(11).build();
    let circuit = Circuit::new(Chip::Bq76940, 11, SHUNT).unwrap();
    let circuit = circuit.with_thermistors(&[1, 3], &NTC_103AT).unwrap();
    let (sensors, monitor) =
        ([1, 3].map(|pin| chip.thermistor(pin)), Bq76940::new(chip.i2c(), chip.delay(), circuit));
    protector!(chip, bleeding_cells, sensors.into(), monitor, Config::new())
}

fn bq769x2() -> (Board, Bq769x2<bq769x2::OverI2c<I2c>, Delay>) {
    use bms_sim::bq769x2 as sim;
    use bq769x2::{Chip, Circuit, Config, Ntc, Pin, Role};
    let chip =
        sim::Board::builder(sim::Part::Bq76952).cells(11).interface(sim::Interface::I2cCrc).build();
    let circuit = [Pin::Ts1, Pin::Ts3]
        .into_iter()
        .fold(Circuit::new(Chip::Bq76952, 11, SHUNT).unwrap(), |circuit, pin| {
            circuit.with_thermistor(pin, Ntc::R10k, Role::Cell)
        });
    let sensors = [sim::Pin::Ts1, sim::Pin::Ts3].map(|pin| chip.thermistor(pin));
    let monitor = Bq769x2::new(chip.i2c(), chip.delay(), circuit);
    protector!(chip, bleeding_cells, sensors.into(), monitor, Config::new().with_series_fets(false))
}

fn bq76907() -> (Board, Bq76907<I2c, Delay>) {
    use bms_sim::bq76907 as sim;
    use bq76907::{Chip, Circuit, Config, NTC_103AT};
    let chip = sim::Board::builder(sim::Part::Bq76907).cells(5).build();
    let circuit =
        Circuit::new(Chip::Bq76907, 5, SHUNT).unwrap().with_thermistor(&NTC_103AT).unwrap();
    let monitor = Bq76907::new(chip.i2c(), chip.delay(), circuit);
    protector!(
        chip,
        balancing_cells,
        vec![chip.thermistor()],
        monitor,
        Config::new().with_series_fets(false)
    )
}

macro_rules! conform {
    ($($monitor:ident)*: $own:tt) => {
        $(conform!($monitor $own);)*
    };
    ($monitor:ident [$($own:ident)*]) => {
        mod $monitor {
            conform!(@ $monitor
                cells_come_bottom_first
                temperatures_come_in_order
                a_slice_of_another_length_is_refused
                no_earlier_value_survives_a_fault
                silence_is_never_a_value
                balancing_is_set_and_read_back
                measuring_changes_no_balancing
                a_forbidden_pair_is_refused_and_any_other_bleeds
                faults_name_the_limit_that_is_passed
                $($own)*
            );
        }
    };
    (@ $monitor:ident $($test:ident)*) => {$(
        #[test]
        fn $test() {
            let (board, mut monitor) = super::super::$monitor();
            board.stage(0);
            board.pass(500);
            // Through a reference, which has the traits too.
            super::super::suite::$test(&board, &mut &mut monitor);
        }
    )*};
}

mod on {
    conform!(adbms1818 adbms6830: [i2c_reaches_the_named_device]);
    conform!(bq76940 bq769x2 bq76907: [
        positive_current_charges
        each_fet_switches_alone
        a_fet_stays_off_against_a_fault
    ]);
}
