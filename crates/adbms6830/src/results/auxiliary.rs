//! The results of the AUX ADCs: the GPIOs, and what a device says of itself.

use bms_core::thermistor::Table;
use bms_core::{Invalid, Reading, Reason, Temperature, Voltage};

use super::{measured, volts};
use crate::Gpio;
use crate::job::{Words, word};
use crate::registers::FaultFlags;

/// The GPIOs and the second reference of one device.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Gpios {
    pub(crate) device: u8,
    pub(crate) codes: Reading<Words>,
    /// A bit for each of `codes` that the conversion covered.
    pub(crate) converted: u32,
}

impl Gpios {
    /// The voltage of `gpio` against the device's V−.
    pub fn voltage(&self, gpio: Gpio) -> Reading<Voltage> {
        self.code(gpio.word()).map(volts)
    }

    /// The second reference, which should be from 2.988 to 3.012 V.
    pub fn reference(&self) -> Reading<Voltage> {
        self.code(word::VREF2).map(volts)
    }

    /// The temperature of a thermistor on `gpio` whose divider is fed by `supply`.
    pub fn temperature(&self, gpio: Gpio, table: &Table, supply: Voltage) -> Reading<Temperature> {
        table.temperature(self.voltage(gpio)?, supply).map_err(|error| self.invalid(error.into()))
    }

    pub(crate) fn die_temperature(&self) -> Reading<Temperature> {
        let code = self.code(word::ITMP)?;
        Ok(Temperature::from_centicelsius(2 * i32::from(code) - 7_300))
    }

    pub(crate) fn code(&self, word: usize) -> Reading<i16> {
        match self.codes?.get(word) {
            Some(&code) if self.converted >> word & 1 != 0 => measured(self.device.into(), code),
            _ => Err(self.invalid(Reason::NotMeasured)),
        }
    }

    fn invalid(&self, reason: Reason) -> Invalid {
        Invalid::new(self.device.into(), reason)
    }
}

/// What one device says of itself.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Status {
    pub(crate) aux: Gpios,
    pub(crate) faults: Reading<FaultFlags>,
    pub(crate) oscillator: Reading<u8>,
    pub(crate) revision: Reading<u8>,
}

impl Status {
    /// The voltage from V− to V+, which is that of all of the device's cells if it is fed by them.
    pub fn sum_of_cells(&self) -> Reading<Voltage> {
        self.aux.code(word::VPV).map(|code| volts(code) * 25)
    }

    /// The voltage from V− to the bottom of the lowest cell, which should be next to none.
    pub fn negative_supply(&self) -> Reading<Voltage> {
        self.aux.code(word::VMV).map(volts)
    }

    /// The die temperature, typically good to ±5 °C.
    pub fn die_temperature(&self) -> Reading<Temperature> {
        self.aux.die_temperature()
    }

    /// The second reference, which should be from 2.988 to 3.012 V.
    pub fn reference(&self) -> Reading<Voltage> {
        self.aux.reference()
    }

    /// VREG, which should be from 4.5 to 5.5 V.
    pub fn analog_supply(&self) -> Reading<Voltage> {
        self.aux.code(word::VA).map(volts)
    }

    /// The digital supply, which should be from 2.7 to 3.6 V.
    pub fn digital_supply(&self) -> Reading<Voltage> {
        self.aux.code(word::VD).map(volts)
    }

    /// The flags that have been set since [`clear_faults`](crate::Adbms6830::clear_faults), or `init`.
    /// A reset sets them all, so until `restore` there are none to give.
    pub const fn faults(&self) -> Reading<FaultFlags> {
        self.faults
    }

    /// Whether the device has been in thermal shutdown since `clear_thermal_shutdown`.
    pub fn thermal_shutdown(&self) -> Reading<bool> {
        self.faults.map(|faults| faults.thsd())
    }

    /// The oscillator's count, which should be from 52 to 71. The chip keeps the first bad one.
    pub const fn oscillator_count(&self) -> Reading<u8> {
        self.oscillator
    }

    /// The silicon's revision code.
    pub const fn revision(&self) -> Reading<u8> {
        self.revision
    }
}
