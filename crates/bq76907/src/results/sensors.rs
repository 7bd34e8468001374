//! Temperatures and currents.

use bms_core::thermistor::Table;
use bms_core::{Current, Invalid, Reading, Reason, Temperature, Voltage};

use crate::units;

/// What is on TS, and the die.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Temperatures {
    thermistor: Option<Reading<Temperature>>,
    die: Reading<Temperature>,
    voltage: Reading<Voltage>,
}

impl Temperatures {
    /// `registers` are Int Temperature and TS Measurement.
    pub(crate) fn new(registers: Reading<[i16; 2]>, table: Option<&Table>, is_plain: bool) -> Self {
        let ts = |as_plain| match registers? {
            [_, counts] if as_plain == is_plain => Ok(i32::from(counts)),
            _ => Invalid::reading(Reason::NotMeasured),
        };
        Self {
            thermistor: table.map(|table| units::thermistor(table, ts(false)?)),
            die: registers.and_then(|[celsius, _]| match celsius {
                -65..=175 => Ok(Temperature::from_celsius(celsius.into())),
                _ => Invalid::reading(Reason::Implausible),
            }),
            voltage: ts(true).and_then(|counts| match counts {
                0x7FFF => Invalid::reading(Reason::AboveRange),
                // A count is 5/3 of 1.1962 V over 2¹⁵, or 31151/512 µV.
                _ => Ok(Voltage::from_microvolts((counts * 31_151) >> 9)),
            }),
        }
    }

    /// How many thermistors the circuit has: 0 or 1.
    pub const fn count(&self) -> usize {
        self.thermistor.is_some() as usize
    }

    /// Each of them.
    pub fn iter(&self) -> impl Iterator<Item = Reading<Temperature>> + Clone {
        self.thermistor.into_iter()
    }

    /// The one with index `sensor`. One beyond the last is [`Reason::NotMeasured`].
    pub fn get(&self, sensor: usize) -> Reading<Temperature> {
        self.iter().nth(sensor).unwrap_or(Invalid::reading(Reason::NotMeasured))
    }

    /// The die, in whole degrees.
    pub const fn die(&self) -> Reading<Temperature> {
        self.die
    }

    /// The voltage on TS, if that is a [plain input](crate::Circuit::with_adc_input).
    pub const fn voltage(&self) -> Reading<Voltage> {
        self.voltage
    }
}

/// The current through both filters. Positive current charges the pack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Currents {
    /// Over 250 ms, or 4 s at low power. The chip counts charge by this one.
    pub cc1: Reading<Current>,
    /// Over one conversion.
    pub cc2: Reading<Current>,
}
