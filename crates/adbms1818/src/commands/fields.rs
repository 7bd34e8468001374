//! The fields of the conversion commands.

use core::marker::PhantomData;

use bms_core::OutOfRange;

use crate::Gpio;
use crate::part::{Part, Since6811};

/// The ADC's speed, named after its filter's corner frequency.
///
/// | Mode | All 18 cells, typical | Noise |
/// |---|---|---|
/// | 27 kHz (fast) | 1.1 ms | ±4 mV |
/// | 14 kHz | 1.3 ms | ±1 mV |
/// | 7 kHz (normal) | 2.3 ms | ±0.25 mV |
/// | 3 kHz | 3.0 ms | ±0.15 mV |
/// | 2 kHz | 4.4 ms | ±0.1 mV |
/// | 1 kHz | 7.2 ms | ±0.1 mV |
/// | 422 Hz | 12.8 ms | ±0.1 mV |
/// | 26 Hz (filtered) | 201 ms | ±0.05 mV |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct AdcMode<P> {
    /// MD in bits 1-0 and ADCOPT in bit 2.
    bits: u8,
    part: PhantomData<P>,
}

impl<P: Part> AdcMode<P> {
    /// 27 kHz, the fast mode.
    pub const KHZ_27: Self = Self::new(1);
    /// 14 kHz.
    pub const KHZ_14: Self = Self::new(4 | 1);
    /// 7 kHz, the normal mode.
    pub const KHZ_7: Self = Self::new(2);
    /// 3 kHz.
    pub const KHZ_3: Self = Self::new(4 | 2);
    /// 2 kHz.
    pub const KHZ_2: Self = Self::new(4 | 3);
    /// 26 Hz, the filtered mode.
    pub const HZ_26: Self = Self::new(3);

    const fn new(bits: u8) -> Self {
        Self { bits, part: PhantomData }
    }

    /// The ADCOPT bit that the configuration must hold for this mode.
    pub const fn adcopt(self) -> bool {
        self.bits & 4 != 0
    }

    /// The mode that the same command runs in when ADCOPT has the other value.
    pub(crate) const fn other_row(self) -> Self {
        Self::new(self.bits ^ 4)
    }

    pub(super) const fn field(self) -> u16 {
        (self.bits as u16 & 3) << 7
    }

    /// The typical time that each step adds to a conversion, calibration included.
    pub(super) const fn step_us(self) -> u32 {
        const STEPS: [u16; 8] = [2_133, 184, 388, 33_551, 1_202, 213, 504, 737];
        STEPS[self.bits as usize % 8] as u32
    }
}

impl<P: Since6811> AdcMode<P> {
    /// 1 kHz.
    pub const KHZ_1: Self = Self::new(4);
    /// 422 Hz.
    pub const HZ_422: Self = Self::new(0);
}

/// DCP: what a discharge switch does while its cell, or a neighbour, is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Discharge {
    /// It is off for that time.
    Paused = 0,
    /// It stays on.
    Permitted = 1,
}

/// PUP: the direction of the 100 µA open-wire current.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Pull {
    /// Out of the pin.
    Down = 0,
    /// Into the pin.
    Up = 1,
}

/// ST: one of the two self-test patterns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Pattern {
    /// Self-test 1.
    One = 1,
    /// Self-test 2.
    Two = 2,
}

impl Pattern {
    /// The code that a good device puts in every result.
    pub const fn code<P: Part>(self, mode: AdcMode<P>) -> u16 {
        let [one, two] = match mode.bits {
            1 => [0x9565, 0x6A9A],
            5 => [0x9553, 0x6AAC],
            _ => [0x9555, 0x6AAA],
        };
        match self {
            Self::One => one,
            Self::Two => two,
        }
    }
}

macro_rules! selection {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub struct $name<P>(pub(crate) u8, PhantomData<P>);

        impl<P: Part> $name<P> {
            /// All of them.
            pub const ALL: Self = Self(0, PhantomData);
        }
    )*};
}

selection! {
    /// CH: the cells to convert.
    CellSelection;
    /// CHG: the auxiliary inputs to convert.
    AuxSelection;
    /// CHST: the status values to convert.
    StatusSelection;
}

impl<P: Part> CellSelection<P> {
    pub(crate) const FIRST: Self = Self(1, PhantomData);

    /// Input `step` of each ADC: `step`, `step + 6` and `step + 12`, or every fifth on the LTC6812.
    pub const fn step(step: u8) -> Result<Self, OutOfRange<u8>> {
        if step == 0 || step > P::SPEC.steps {
            return Err(OutOfRange::new("the cell step", step, 1, P::SPEC.steps));
        }
        Ok(Self(step, PhantomData))
    }

    pub(super) const fn steps(self) -> u8 {
        if self.0 == 0 { P::SPEC.steps } else { 1 }
    }
}

impl<P: Part> AuxSelection<P> {
    /// The second reference.
    pub const REFERENCE: Self = Self(6, PhantomData);

    /// `gpio`. On parts with nine, GPIO1 to 4 are converted together with GPIO6 to 9.
    pub const fn gpio(gpio: Gpio<P>) -> Self {
        Self(if gpio.number() > 5 { gpio.number() - 5 } else { gpio.number() }, PhantomData)
    }

    pub(super) const fn steps(self) -> u8 {
        match self.0 {
            0 => P::GPIOS + 1,
            1..=4 if P::SPEC.since_6812 => 2,
            _ => 1,
        }
    }
}

impl<P: Part> StatusSelection<P> {
    /// The sum of all cells.
    pub const SUM: Self = Self(1, PhantomData);
    /// The die temperature.
    pub const DIE_TEMPERATURE: Self = Self(2, PhantomData);
    /// The analog supply.
    pub const ANALOG_SUPPLY: Self = Self(3, PhantomData);

    pub(super) const fn steps(self) -> u8 {
        if self.0 == 0 { 4 } else { 1 }
    }
}

impl<P: Since6811> StatusSelection<P> {
    /// The digital supply. Converting it alone can reset an LTC6804, so that part lacks this.
    pub const DIGITAL_SUPPLY: Self = Self(4, PhantomData);
}
