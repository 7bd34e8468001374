#![doc = include_str!("../README.md")]
#![no_std]

mod bias;
mod bridge;
mod error;
mod timing;

#[path = "."]
mod blocking {
    use embedded_hal::delay::DelayNs;
    use embedded_hal::spi::{SpiBus, SpiDevice};
    use maybe_async::must_be_sync as flavour;

    mod transport;
}

#[cfg(feature = "async")]
#[path = "."]
#[allow(clippy::duplicate_mod)]
mod asynch {
    use embedded_hal_async::delay::DelayNs;
    use embedded_hal_async::spi::{SpiBus, SpiDevice};
    use maybe_async::must_be_async as flavour;

    mod transport;
}

pub use bias::{Bias, BiasError};
pub use bms_core;
pub use bms_core::{ErrorKind, OutOfRange, Resistance, Voltage, const_ok};
pub use bridge::{Ltc6820, NoEnable, OnBus, OnDevice};
pub use embedded_hal;
#[cfg(feature = "async")]
pub use embedded_hal_async;
pub use error::Error;
pub use timing::{Link, SlaveSpeed, spi_mode, straps};
