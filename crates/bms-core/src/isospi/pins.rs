//! A stack monitor's cell inputs, wires and GPIOs.

use core::fmt;
use core::time::Duration;

use crate::string::InputMask;
use crate::{OutOfRange, Voltage};

/// Some of a device's GPIOs.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct GpioSet(#[doc(hidden)] pub u16);

impl GpioSet {
    /// Whether `gpio`, or the GPIO with that number, is in the set.
    pub fn contains(self, gpio: impl Into<u8>) -> bool {
        InputMask::from_bits(self.0.into()).contains(gpio.into())
    }

    /// Whether the set is empty.
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The datasheet's numbers of the GPIOs in the set, lowest first.
    pub fn iter(self) -> impl Iterator<Item = u8> + Clone {
        InputMask::from_bits(self.0.into()).iter()
    }

    #[doc(hidden)]
    pub const fn set(&mut self, number: u8, member: bool) {
        let bit = 1 << (number.wrapping_sub(1) % 16);
        self.0 = if member { self.0 | bit } else { self.0 & !bit };
    }
}

impl fmt::Debug for GpioSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

/// What feeds the thermistor dividers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Supply {
    /// The 3 V second reference, VREF2, which is measured with the GPIOs.
    Reference,
    /// The 5 V rail, VREG, which takes a status conversion to measure.
    Regulator,
    /// A voltage that the chip cannot measure.
    Fixed(Voltage),
}

/// Where a cell is against the limits of its device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Flag {
    /// Between the limits. Exactly on a limit it may count as either side.
    Within,
    /// Below the undervoltage limit.
    Under,
    /// Above the overvoltage limit.
    Over,
}

/// Some of a device's cell wires, from C0. Wire n is the top of input n.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Wires(#[doc(hidden)] pub u32);

impl Wires {
    /// The numbers of the wires, lowest first.
    pub fn iter(self) -> impl Iterator<Item = u8> + Clone {
        (0..19).filter(move |wire| self.0 >> wire & 1 != 0)
    }
}

impl fmt::Debug for Wires {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, wire) in self.iter().enumerate() {
            write!(f, "{}C{wire}", if index == 0 { "" } else { ", " })?;
        }
        Ok(())
    }
}

/// The device and input of every cell, bottom first.
#[doc(hidden)]
pub fn wired(inputs: &[InputMask]) -> impl Iterator<Item = (usize, u8)> + Clone {
    let devices = inputs.iter().enumerate();
    devices.flat_map(|(device, inputs)| inputs.iter().map(move |input| (device, input)))
}

/// A wait in whole microseconds, rounded up. One second at most, to stay clear of the watchdog.
#[doc(hidden)]
pub const fn wait_us(name: &'static str, time: Duration) -> Result<u32, OutOfRange<Duration>> {
    match (time.as_secs(), time.subsec_nanos()) {
        (0, nanos) => Ok(nanos.div_ceil(1_000)),
        (1, 0) => Ok(1_000_000),
        _ => Err(OutOfRange::new(name, time, Duration::ZERO, Duration::from_secs(1))),
    }
}
