#![doc = include_str!("../README.md")]
#![no_std]

pub mod accuracy;
pub mod active;
pub mod charge;
pub mod limits;
pub mod passive;

#[path = "run"]
mod blocking {
    use bms_core::blocking as traits;
    use embedded_hal::delay::DelayNs;
    use embedded_hal::i2c::I2c;
    use maybe_async::must_be_sync as flavour;

    mod active_loop;
    mod behind;
    mod journal;
    mod matrix;
    mod passive_loop;

    pub use active_loop::ActiveBalancer;
    pub use journal::Journal;
    pub use matrix::Matrix;
    pub use passive_loop::PassiveBalancer;
}

/// The parts that do I/O, with `async` methods. Any future may be dropped: the next call first turns
/// off whatever may have been left on.
#[cfg(feature = "async")]
#[path = "run"]
#[allow(clippy::duplicate_mod)]
pub mod asynch {
    use bms_core::asynch as traits;
    use embedded_hal_async::delay::DelayNs;
    use embedded_hal_async::i2c::I2c;
    use maybe_async::must_be_async as flavour;

    mod active_loop;
    mod behind;
    mod journal;
    mod matrix;
    mod passive_loop;

    pub use active_loop::ActiveBalancer;
    pub use journal::Journal;
    pub use matrix::Matrix;
    pub use passive_loop::PassiveBalancer;
}

pub use blocking::{ActiveBalancer, Journal, Matrix, PassiveBalancer};
pub use bms_core;
pub use bms_core::string::CountError;
pub use bms_core::{
    Charge, Current, ErrorKind, Fault, Faults, Invalid, OutOfRange, Reading, Reason, Resistance,
    StateOfCharge, Temperature, Voltage, const_ok, ocv,
};
pub use embedded_hal;
#[cfg(feature = "async")]
pub use embedded_hal_async;

/// Gives `value` if it is within `min..=max`, and otherwise returns from the function with the error.
macro_rules! within {
    ($name:expr, $value:expr, $min:expr, $max:expr $(,)?) => {
        bms_core::const_try!(bms_core::OutOfRange::new($name, $value, $min, $max).check())
    };
}
use within;

/// Moves the readings for whose index `keep` is true to the front, and returns them.
fn retain<T>(readings: &mut [T], keep: impl Fn(usize) -> bool) -> &[T] {
    let mut kept = 0;
    for index in 0..readings.len() {
        if keep(index) && kept <= index {
            readings.swap(kept, index);
            kept += 1;
        }
    }
    readings.get(..kept).unwrap_or_default()
}

/// Whether every sensor is valid and within `range`. With no range, any will do, and so will none.
fn is_mild(range: Option<[Temperature; 2]>, sensors: &[Reading<Temperature>]) -> bool {
    range.is_none_or(|[min, max]| {
        !sensors.is_empty()
            && sensors.iter().all(|sensor| sensor.is_ok_and(|at| min <= at && at <= max))
    })
}
