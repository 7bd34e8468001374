//! One type for every SPI device, one for every I2C bus and one for every delay.

#[cfg(feature = "ft232h")]
mod ft232h;
#[cfg(target_os = "linux")]
mod linux;

use std::fmt;
use std::path::Path;
use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::{i2c, spi};

use crate::failure::Outcome;

/// An adapter's error.
pub struct Error(String, i2c::ErrorKind);

/// The drivers' messages show a bus error this way.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl i2c::Error for Error {
    fn kind(&self) -> i2c::ErrorKind {
        self.1
    }
}

impl spi::Error for Error {
    fn kind(&self) -> spi::ErrorKind {
        spi::ErrorKind::Other
    }
}

type Transact = dyn FnMut(&mut [spi::Operation<'_, u8>]) -> Result<(), Error>;

pub struct Spi(Box<Transact>);

impl Spi {
    pub fn new(mut spi: impl spi::SpiDevice<Error: fmt::Display> + 'static) -> Self {
        Self(Box::new(move |operations| {
            spi.transaction(operations)
                .map_err(|error| Error(error.to_string(), i2c::ErrorKind::Other))
        }))
    }
}

impl spi::ErrorType for Spi {
    type Error = Error;
}

impl spi::SpiDevice for Spi {
    fn transaction(&mut self, operations: &mut [spi::Operation<'_, u8>]) -> Result<(), Error> {
        self.0(operations)
    }
}

type Exchange = dyn FnMut(u8, &mut [i2c::Operation<'_>]) -> Result<(), Error>;

pub struct I2c(Box<Exchange>);

impl I2c {
    pub fn new(mut i2c: impl i2c::I2c<Error: fmt::Display> + 'static) -> Self {
        Self(Box::new(move |address, operations| {
            i2c.transaction(address, operations)
                .map_err(|error| Error(error.to_string(), i2c::Error::kind(&error)))
        }))
    }
}

impl i2c::ErrorType for I2c {
    type Error = Error;
}

impl i2c::I2c for I2c {
    fn transaction(
        &mut self,
        address: u8,
        operations: &mut [i2c::Operation<'_>],
    ) -> Result<(), Error> {
        self.0(address, operations)
    }
}

pub enum Bus {
    Spi(Spi),
    I2c(I2c),
}

/// It moves a simulator's clock if it has one, and otherwise sleeps.
#[derive(Clone)]
pub struct Delay(pub Option<bms_sim::Clock>);

impl DelayNs for Delay {
    fn delay_ns(&mut self, ns: u32) {
        let time = Duration::from_nanos(ns.into());
        self.0.as_ref().map_or_else(|| std::thread::sleep(time), |clock| clock.advance(time));
    }
}

pub fn is_ft232h(path: &Path) -> bool {
    path.as_os_str().eq_ignore_ascii_case("ft232h")
}

/// The fastest clock of an FT232H that is not above `speed`. The `ftdi` crate would round up.
#[cfg(any(feature = "ft232h", test))]
fn ft232h_clock(speed: u32) -> u32 {
    const BASE: u32 = 6_000_000;
    BASE / BASE.div_ceil(speed)
}

#[test]
fn an_ft232h_gets_no_faster_clock_than_was_asked_for() {
    let clocks = [2_000_000, 1_800_000, 700_000, 100_000].map(ft232h_clock);
    assert_eq!(clocks, [2_000_000, 1_500_000, 666_666, 100_000]);
}

/// The name of the adapter at `path`, if it is known not to let a chip hold the clock low.
pub fn ignoring_clock_stretching(path: &Path) -> Option<&'static str> {
    if is_ft232h(path) {
        return Some("an FT232H");
    }
    let file = Path::new("/sys/class/i2c-dev").join(path.file_name()?).join("name");
    let name = std::fs::read_to_string(file).ok()?;
    name.starts_with("bcm2835").then_some("a Raspberry Pi's own I2C port")
}

pub fn open_spi(path: &Path, mode: u8, speed: u32) -> Outcome<Bus> {
    if is_ft232h(path) { ft232h::spi(mode, speed) } else { linux::spi(path, mode, speed) }
        .map(Bus::Spi)
}

pub fn open_i2c(path: &Path, speed: u32) -> Outcome<Bus> {
    if is_ft232h(path) { ft232h::i2c(speed) } else { linux::i2c(path) }.map(Bus::I2c)
}

#[cfg(not(feature = "ft232h"))]
mod ft232h {
    use crate::failure::{Outcome, usage};

    pub fn spi<T>(_: u8, speed: u32) -> Outcome<T> {
        i2c(speed)
    }

    pub fn i2c<T>(_: u32) -> Outcome<T> {
        Err(usage("this build has no FT232H driver: install it with --features ft232h"))
    }
}

#[cfg(not(target_os = "linux"))]
mod linux {
    use crate::failure::{Outcome, usage};

    pub fn spi<T>(path: &std::path::Path, _: u8, _: u32) -> Outcome<T> {
        i2c(path)
    }

    pub fn i2c<T>(_: &std::path::Path) -> Outcome<T> {
        Err(usage("device files need Linux: use --sim or an FT232H"))
    }
}
