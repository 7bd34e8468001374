//! GPIO voltages.

use core::marker::PhantomData;

use bms_core::thermistor::Table;
use bms_core::{Invalid, Reading, Reason, Temperature, Voltage};

use super::{CLEARED, measured, volts};
use crate::Gpio;
use crate::blocks::WORDS;
use crate::job::REFERENCE;
use crate::part::Part;

/// The GPIOs and the second reference of one device.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Gpios<P> {
    device: u8,
    codes: Reading<[u16; 10]>,
    /// A bit for each of `codes` that the conversion covered.
    converted: u16,
    part: PhantomData<P>,
}

impl<P: Part> Gpios<P> {
    pub(crate) const ALL: u16 = u16::MAX;

    pub(crate) fn new(device: usize, words: Reading<[u16; WORDS]>, converted: u16) -> Self {
        let codes = words.map(|words| core::array::from_fn(|word| words[word]));
        Self { device: device as u8, codes, converted, part: PhantomData }
    }

    /// The voltage of `gpio` against the device's V−.
    pub fn voltage(&self, gpio: Gpio<P>) -> Reading<Voltage> {
        self.word(gpio.word())
    }

    /// The second reference, nominally 3 V.
    pub fn reference(&self) -> Reading<Voltage> {
        self.word(REFERENCE)
    }

    /// The temperature of a thermistor on `gpio` whose divider is fed by `supply`.
    pub fn temperature(
        &self,
        gpio: Gpio<P>,
        table: &Table,
        supply: Voltage,
    ) -> Reading<Temperature> {
        let temperature = table.temperature(self.voltage(gpio)?, supply);
        temperature.map_err(|error| Invalid::new(self.device.into(), error.into()))
    }

    fn word(&self, word: usize) -> Reading<Voltage> {
        if self.converted >> (word % 16) & 1 == 0 {
            return Err(Invalid::new(self.device.into(), Reason::NotMeasured));
        }
        let code = self.codes?.get(word).copied().unwrap_or(CLEARED);
        measured(self.device.into(), code).map(volts)
    }
}
