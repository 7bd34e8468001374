//! The general-purpose pins.

use core::marker::PhantomData;

use bms_core::OutOfRange;
use bms_core::isospi::GpioSet;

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

    pub(crate) const fn all_of(mut gpios: &[Self]) -> GpioSet {
        let mut set = GpioSet(0);
        while let [gpio, rest @ ..] = gpios {
            set.set(gpio.0, true);
            gpios = rest;
        }
        set
    }
}

impl<P> From<Gpio<P>> for u8 {
    fn from(gpio: Gpio<P>) -> Self {
        gpio.0
    }
}

impl<P: Since6812> Gpio<P> {
    gpios!(G6 6 G7 7 G8 8 G9 9);
}
