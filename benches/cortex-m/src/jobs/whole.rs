//! Whole jobs, as firmware ships them. This file is compiled twice: blocking and async.

use core::hint::black_box;

use bms_core::{Current, Fets, Reading, Temperature, Verdict, const_ok};

use super::super::{adds_up, boards};
use super::{Adbms1818, Adbms6830, Bq769x2, Bq76907, Bq76940, DelayNs, I2c, SpiDevice, flavour};

/// How often each job's loop runs.
const ROUNDS: u8 = 2;
pub const DEVICES: usize = 12;

fn is_at_rest(sensor: Reading<Temperature>, current: Reading<Current>) -> bool {
    sensor.is_ok_and(|sensor| sensor.as_centicelsius().abs_diff(2_500) < 100)
        && current.is_ok_and(|current| current.abs() < Current::from_milliamps(100))
}

/// The protector job: `init` with every protection, and then in a loop the FETs, cells, temperatures,
/// current and faults. Without `IS_COMPILED`, the configuration is converted at run time.
macro_rules! protector {
    ($name:ident: $family:ident, $driver:ident, $board:ident, $cells:literal) => {
        #[flavour]
        #[inline(never)]
        pub async fn $name<const IS_COMPILED: bool, B: I2c>(
            bus: B,
            delay: impl DelayNs,
        ) -> Result<bool, $family::Error<B::Error>> {
            let mut monitor = $driver::new(bus, delay, boards::$board::CIRCUIT);
            let mut is_right = true;
            match IS_COMPILED {
                true => monitor.init_compiled(&boards::$board::COMPILED).await?,
                false => monitor.init(boards::$board::CONFIG).await?,
            };
            for _ in 0..black_box(ROUNDS) {
                monitor.set_fets(black_box(Fets::ON)).await?;
                is_right &= adds_up(monitor.measure_cells().await?.iter(), $cells);
                let sensor = monitor.measure_temperatures().await?.get(0);
                is_right &= is_at_rest(sensor, monitor.measure_current().await?);
                is_right &= monitor.read_faults().await?.is_empty();
            }
            Ok(is_right)
        }
    };
}

protector!(bq769x2: bq769x2, Bq769x2, bq76952, 16);
protector!(bq76907: bq76907, Bq76907, bq76907, 7);
protector!(bq76940: bq76940, Bq76940, bq76940, 15);

/// The stack job: `init` with limits, and then in a loop the cells, GPIOs, balancing and the check for
/// open wires.
macro_rules! stack {
    ($name:ident: $driver:ident, $cells:literal) => {
        #[flavour]
        #[inline(never)]
        pub async fn $name<B: SpiDevice>(
            bus: B,
            delay: impl DelayNs,
        ) -> Result<bool, $name::Error<B::Error>> {
            use $name::diagnostics::{Check, Limits};
            use $name::{Chain, Config, Gpio};
            let mut monitor = $driver::<_, _, DEVICES>::new(bus, delay, Chain::new());
            let mut is_right = true;
            let config = const_ok!(Config::new().with_limits(boards::LOWEST, boards::HIGHEST));
            monitor.init(config).await?;
            for _ in 0..black_box(ROUNDS) {
                is_right &= adds_up(monitor.measure_cells().await?.iter(), $cells * DEVICES);
                is_right &=
                    monitor.measure_gpios().await?.iter().all(|all| all.voltage(Gpio::G1).is_ok());
                monitor.balance([black_box(3)]).await?;
                let verdicts = monitor.check(Check::CellWires, &Limits::new()).await?;
                is_right &= verdicts.iter().all(|verdict| matches!(verdict, Verdict::Pass));
            }
            Ok(is_right)
        }
    };
}

stack!(adbms1818: Adbms1818, 18);
stack!(adbms6830: Adbms6830, 16);
