//! The jobs that are measured. They run on the simulators to make a trace, and then in QEMU on that
//! trace. Each says whether it read the simulator's values, so that an early error cannot win.

pub mod boards;
pub mod scans;

#[path = "."]
pub mod blocking {
    use embedded_hal::{delay::DelayNs, i2c::I2c, spi::SpiDevice};
    use maybe_async::must_be_sync as flavour;
    use {
        ::adbms1818::Adbms1818, ::adbms6830::Adbms6830, ::bq769x2::Bq769x2, ::bq76907::Bq76907,
        ::bq76940::Bq76940,
    };

    mod whole;
    pub use whole::*;
}

#[path = "."]
#[allow(clippy::duplicate_mod)]
pub mod asynch {
    use ::adbms1818::asynch::Adbms1818;
    use ::adbms6830::asynch::Adbms6830;
    use ::bq769x2::asynch::Bq769x2;
    use ::bq76907::asynch::Bq76907;
    use ::bq76940::asynch::Bq76940;
    use embedded_hal_async::{delay::DelayNs, i2c::I2c, spi::SpiDevice};
    use maybe_async::must_be_async as flavour;

    mod whole;
    pub use whole::*;
}

use bms_core::{Reading, Voltage};

/// What every simulated cell is set to.
pub const CELL: Voltage = Voltage::from_millivolts(3_700);

/// Whether `count` cells add up to within 2 mV each. One that is invalid counts as 0.
fn adds_up(cells: impl Iterator<Item = Reading<Voltage>>, count: usize) -> bool {
    is_sum(cells.fold(0, |sum, cell| sum + cell.map_or(0, Voltage::as_microvolts)), count)
}

fn is_sum(microvolts: i32, count: usize) -> bool {
    microvolts.abs_diff(CELL.as_microvolts() * count as i32) <= 2_000 * count as u32
}

/// Whether a job went right. The compiler must build its error, as it must for firmware that logs it.
pub fn passed<E>(outcome: Result<bool, E>) -> bool {
    matches!(core::hint::black_box(&outcome), Ok(true))
}
