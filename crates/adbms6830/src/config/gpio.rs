//! The general-purpose pins.

use bms_core::OutOfRange;
use bms_core::isospi::GpioSet;

/// A GPIO. It is an analog input and an open-drain output. The ADES1830 and ADES1831 have GPIO10
/// grounded inside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Gpio(u8);

macro_rules! gpios {
    ($($name:ident $number:literal)*) => {$(
        #[doc = concat!("GPIO", $number, ".")]
        pub const $name: Self = Self($number);
    )*};
}

impl Gpio {
    gpios!(G1 1 G2 2 G3 3 G4 4 G5 5 G6 6 G7 7 G8 8 G9 9 G10 10);

    /// The GPIO with the datasheet's number `number`.
    pub const fn new(number: u8) -> Result<Self, OutOfRange<u8>> {
        match number {
            1..=10 => Ok(Self(number)),
            _ => Err(OutOfRange::new("the GPIO number", number, 1, 10)),
        }
    }

    /// Every GPIO.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (1..11).map(Self)
    }

    /// The datasheet's number.
    pub const fn number(self) -> u8 {
        self.0
    }

    /// The place among the auxiliary results.
    pub(crate) const fn word(self) -> usize {
        self.0.wrapping_sub(1) as usize % 16
    }

    pub(crate) const fn all_of(gpios: &[Self]) -> GpioSet {
        let (mut set, mut rest) = (GpioSet(0), gpios);
        while let [before @ .., Self(number)] = rest {
            set.set(*number, true);
            rest = before;
        }
        set
    }
}

impl From<Gpio> for u8 {
    fn from(gpio: Gpio) -> Self {
        gpio.0
    }
}
