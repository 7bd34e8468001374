//! What the die and the multifunction pins measure.

use core::fmt;

use bms_core::{Invalid, Reading, Reason, Temperature, Voltage};

use crate::memory::image::Image;
use crate::units::temperature;
use crate::{Circuit, Pin, Role};

/// The temperatures of the circuit's thermistors, in the order of [`Pin::ALL`], and of the die.
///
/// Below −50 °C a sensor counts as open, and above 150 °C as shorted. One that the chip has not been
/// told about is [`Reason::NotMeasured`].
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Temperatures {
    /// The die, and then each pin.
    words: [i16; 10],
    pub(crate) is_fresh: bool,
    /// A bit for each pin.
    wired: u16,
    thermistors: u16,
    adc_inputs: u16,
}

impl Temperatures {
    pub(crate) fn new(words: [i16; 10], is_fresh: bool, image: &Image, circuit: &Circuit) -> Self {
        let mut all = Self { words, is_fresh, wired: 0, thermistors: 0, adc_inputs: 0 };
        for (pin, wired) in Pin::ALL.into_iter().zip(circuit.pins) {
            let (config, is_wired) = (image.pin(pin), wired.and_then(Role::of).is_some());
            // Another pull-up or curve than the circuit's would give a wrong temperature.
            let fits = wired.is_none_or(|wired| (wired.into_bits() ^ config.into_bits()) >> 4 == 0);
            all.wired |= u16::from(is_wired) << pin as u8;
            all.thermistors |= u16::from(Role::of(config).is_some() && fits) << pin as u8;
            all.adc_inputs |= u16::from(config.is_adc_input()) << pin as u8;
        }
        all
    }

    fn word(&self, pin: Pin, among: u16) -> Reading<i16> {
        match (among >> pin as u8 & 1, self.is_fresh) {
            (0, _) => Invalid::reading(Reason::NotMeasured),
            (_, false) => Invalid::reading(Reason::Stale),
            _ => Ok(self.words[pin as usize + 1]),
        }
    }

    /// How many thermistors the circuit has.
    pub fn count(&self) -> usize {
        self.wired.count_ones() as usize
    }

    /// Each of them.
    pub fn iter(&self) -> impl Iterator<Item = Reading<Temperature>> + Clone {
        let wired = Pin::ALL.into_iter().filter(|&pin| self.wired >> pin as u8 & 1 != 0);
        wired.map(|pin| self.at(pin))
    }

    /// The one with index `sensor`. One beyond the last is [`Reason::NotMeasured`].
    pub fn get(&self, sensor: usize) -> Reading<Temperature> {
        self.iter().nth(sensor).unwrap_or(Invalid::reading(Reason::NotMeasured))
    }

    /// The one on `pin`.
    pub fn at(&self, pin: Pin) -> Reading<Temperature> {
        self.word(pin, self.thermistors).and_then(temperature)
    }

    /// The chip's own.
    pub fn die(&self) -> Reading<Temperature> {
        match self.is_fresh {
            true => temperature(self.words[0]).or(Invalid::reading(Reason::Implausible)),
            false => Invalid::reading(Reason::Stale),
        }
    }

    /// The voltage on a pin that is an ADC input, up to 1.8 V.
    pub fn voltage(&self, pin: Pin) -> Reading<Voltage> {
        match self.word(pin, self.adc_inputs)? {
            ..-200 => Invalid::reading(Reason::BelowRange),
            1_801.. => Invalid::reading(Reason::AboveRange),
            millivolts => Ok(Voltage::from_millivolts(millivolts.into())),
        }
    }
}

impl fmt::Debug for Temperatures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
