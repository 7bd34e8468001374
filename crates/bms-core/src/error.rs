//! What the errors of all drivers have in common.

use core::fmt;
use core::time::Duration;

use crate::{Charge, Current, Resistance, StateOfCharge, Temperature, Voltage};

/// What went wrong, in terms that hold for every chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ErrorKind {
    /// The SPI or I2C bus, or a pin, reported an error.
    Bus,
    /// A device did not answer.
    NoResponse,
    /// An answer failed its checksum.
    Checksum,
    /// The chip stayed busy for longer than its datasheet allows.
    Timeout,
    /// A write did not read back.
    NotVerified,
    /// The chip lost its configuration. The driver's `restore` puts it back.
    ConfigLost,
    /// A reading that the call depends on is not valid.
    InvalidReading,
    /// An argument is out of range. Nothing was written.
    InvalidInput,
    /// The call is not allowed in the present state. Nothing was written.
    InvalidState,
}

/// A driver's error.
pub trait Error: core::error::Error {
    /// The chip-neutral kind.
    fn kind(&self) -> ErrorKind;
}

impl Error for core::convert::Infallible {
    fn kind(&self) -> ErrorKind {
        match *self {}
    }
}

/// The one error type that a driver uses for all of its traits.
pub trait ErrorType {
    /// The error.
    type Error: Error;
}

impl<T: ErrorType + ?Sized> ErrorType for &mut T {
    type Error = T::Error;
}

/// A setting was refused because it lies outside its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct OutOfRange<T> {
    setting: &'static str,
    asked: T,
    min: T,
    max: T,
}

impl<T: Copy> OutOfRange<T> {
    /// `asked` is not within `min..=max`.
    pub const fn new(setting: &'static str, asked: T, min: T, max: T) -> Self {
        Self { setting, asked, min, max }
    }

    /// The name of the setting.
    pub const fn setting(&self) -> &'static str {
        self.setting
    }

    /// The value that was refused.
    pub const fn asked(&self) -> T {
        self.asked
    }

    /// The lowest value allowed.
    pub const fn min(&self) -> T {
        self.min
    }

    /// The highest value allowed.
    pub const fn max(&self) -> T {
        self.max
    }
}

/// Implements `check` for types that `$key` turns into a number.
macro_rules! checks {
    ($($type:ty: |$value:ident| $key:expr;)*) => {$(
        impl OutOfRange<$type> {
            /// Returns the value if it is within the range, and otherwise this error.
            pub const fn check(self) -> Result<$type, Self> {
                let asked = { let $value = self.asked; $key };
                let min = { let $value = self.min; $key };
                let max = { let $value = self.max; $key };
                if min <= asked && asked <= max { Ok(self.asked) } else { Err(self) }
            }
        }
    )*};
}

checks! {
    u8: |value| value;
    usize: |value| value;
    Charge: |value| value.as_microcoulombs();
    Current: |value| value.as_tenth_milliamps();
    Duration: |value| (value.as_secs() as u128) << 32 | value.subsec_nanos() as u128;
    Resistance: |value| value.as_microohms();
    StateOfCharge: |value| value.as_ppm();
    Temperature: |value| value.as_centicelsius();
    Voltage: |value| value.as_microvolts();
}

// `Debug`, because `Duration` has no `Display`; the units print the same either way.
impl<T: fmt::Debug> fmt::Display for OutOfRange<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { setting, asked, min, max } = self;
        write!(f, "{setting} must be from {min:?} to {max:?}, not {asked:?}")
    }
}

impl<T: fmt::Debug> core::error::Error for OutOfRange<T> {}

impl<T: fmt::Debug> Error for OutOfRange<T> {
    fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidInput
    }
}
