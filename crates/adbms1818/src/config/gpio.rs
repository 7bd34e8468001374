//! The general-purpose pins.

use core::fmt;
use core::marker::PhantomData;

use bms_core::OutOfRange;

use crate::part::{Part, Since6812};

/// A GPIO that the part `P` has. It is an analog input and an open-drain output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Gpio<P>(u8, PhantomData<P>);

macro_rules! gpios {
    ($($name:ident $number:literal)*) => {$(
        #[doc = concat!("GPIO", $number, ".")]
        pub const $name: Self = Self($number, PhantomData);
    )*};
}

impl<P: Part> Gpio<P> {
    gpios!(G1 1 G2 2 G3 3 G4 4 G5 5);

    /// The GPIO with the datasheet's number `number`.
    pub const fn new(number: u8) -> Result<Self, OutOfRange<u8>> {
        if number == 0 || number > P::GPIOS {
            return Err(OutOfRange::new("the GPIO number", number, 1, P::GPIOS));
        }
        Ok(Self(number, PhantomData))
    }

    /// Every GPIO of the part.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..P::GPIOS).map(|index| Self(index + 1, PhantomData))
    }

    /// The datasheet's number.
    pub const fn number(self) -> u8 {
        self.0
    }

    /// The place among the auxiliary results, where the reference sits between GPIO5 and GPIO6.
    pub(crate) const fn word(self) -> usize {
        if self.0 > 5 { self.0 as usize } else { self.0 as usize - 1 }
    }

    const fn bit(self) -> u16 {
        1 << ((self.0 - 1) % 16)
    }
}

impl<P: Since6812> Gpio<P> {
    gpios!(G6 6 G7 7 G8 8 G9 9);
}

/// Some of a device's GPIOs.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct GpioSet(pub(crate) u16);

impl GpioSet {
    pub(crate) const fn of<P: Part>(mut gpios: &[Gpio<P>]) -> Self {
        let mut set = Self(0);
        while let [gpio, rest @ ..] = gpios {
            set.set(*gpio, true);
            gpios = rest;
        }
        set
    }

    /// Whether `gpio` is in the set.
    pub const fn contains<P: Part>(self, gpio: Gpio<P>) -> bool {
        self.0 & gpio.bit() != 0
    }

    /// Whether the set is empty.
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The datasheet's numbers of the GPIOs in the set, lowest first.
    pub fn iter(self) -> impl Iterator<Item = u8> + Clone {
        (1..10).filter(move |number| self.0 >> (number - 1) & 1 != 0)
    }

    pub(crate) const fn set<P: Part>(&mut self, gpio: Gpio<P>, member: bool) {
        self.0 = if member { self.0 | gpio.bit() } else { self.0 & !gpio.bit() };
    }
}

impl fmt::Debug for GpioSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}
