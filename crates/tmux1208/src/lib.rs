#![doc = include_str!("../README.md")]
#![no_std]

mod channel;
mod error;
mod settling;

#[path = "."]
mod blocking {
    use embedded_hal::delay::DelayNs;
    use maybe_async::must_be_sync as flavour;

    mod driver;

    pub use driver::*;
}

/// The same driver with `async` methods.
#[cfg(feature = "async")]
#[path = "."]
#[allow(async_fn_in_trait, clippy::duplicate_mod)]
pub mod asynch {
    use embedded_hal_async::delay::DelayNs;
    use maybe_async::must_be_async as flavour;

    mod driver;

    pub use driver::*;
}

pub use blocking::*;
pub use bms_core;
pub use bms_core::{Capacitance, ErrorKind, Resistance, Voltage};
pub use channel::{Address, Channel, Pair};
pub use embedded_hal;
#[cfg(feature = "async")]
pub use embedded_hal_async;
pub use error::Error;
pub use settling::settling_time;

/// Stands for an EN pin that is tied high.
#[derive(Debug)]
#[non_exhaustive]
pub struct NoEnable;

/// An EN pin, or [`NoEnable`]. It cannot be implemented elsewhere.
pub trait Enable: sealed::Enable {}

impl<T: sealed::Enable> Enable for T {}

mod sealed {
    use embedded_hal::digital::OutputPin;

    pub trait Enable {
        type Error: core::fmt::Debug;
        fn set(&mut self, high: bool) -> Result<(), Self::Error>;
    }

    impl Enable for super::NoEnable {
        type Error = core::convert::Infallible;
        fn set(&mut self, _: bool) -> Result<(), Self::Error> {
            Ok(())
        }
    }

    impl<P: OutputPin> Enable for P {
        type Error = P::Error;
        fn set(&mut self, high: bool) -> Result<(), P::Error> {
            self.set_state(high.into())
        }
    }
}
