//! The status values.

use core::marker::PhantomData;

use bms_core::{Invalid, Reading, Temperature, Voltage};

use super::{measured, volts};
use crate::blocks::WORDS;
use crate::part::Part;
use crate::registers::{StatusB, to_bits};

/// What one device says of itself.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Status<P> {
    device: u8,
    /// SC, ITMP, VA and VD.
    codes: Reading<[u16; 4]>,
    revision: Reading<u8>,
    pub(crate) thermal_shutdown: Reading<bool>,
    part: PhantomData<P>,
}

impl<P: Part> Status<P> {
    /// From the words of both status groups. The caller fills in the thermal shutdown.
    pub(crate) fn new(device: usize, words: Reading<[u16; WORDS]>) -> Self {
        Self {
            device: device as u8,
            codes: words.map(|[sc, itmp, va, vd, ..]| [sc, itmp, va, vd]),
            revision: words.map(|words| StatusB::from(to_bits([0, 0, words[5]])).rev()),
            thermal_shutdown: Err(Invalid::default()),
            part: PhantomData,
        }
    }

    /// The voltage across all of the device's cells, good to ±0.35 %.
    pub fn sum_of_cells(&self) -> Reading<Voltage> {
        Self::sum_from(self.device.into(), self.codes?[0])
    }

    /// The die temperature, typically good to ±5 °C.
    pub fn die_temperature(&self) -> Reading<Temperature> {
        let code = u32::from(measured(self.device.into(), self.codes?[1])?);
        let (per_kelvin, zero) = if P::SPEC.since_6812 { (76, 27_600) } else { (75, 27_300) };
        Ok(Temperature::from_centicelsius(
            ((code * 100 + per_kelvin / 2) / per_kelvin) as i32 - zero,
        ))
    }

    /// VREG, which should be from 4.5 to 5.5 V.
    pub fn analog_supply(&self) -> Reading<Voltage> {
        measured(self.device.into(), self.codes?[2]).map(volts)
    }

    /// VREGD, which should be from 2.7 to 3.6 V.
    pub fn digital_supply(&self) -> Reading<Voltage> {
        measured(self.device.into(), self.codes?[3]).map(volts)
    }

    /// The silicon's revision code.
    pub fn revision(&self) -> Reading<u8> {
        self.revision
    }

    /// Whether the device has been in thermal shutdown since `clear_thermal_shutdown`.
    ///
    /// The chip clears this flag as it is read. So it is also true when the answer that would have
    /// carried it was garbled and the device turns out to have lost its configuration.
    pub fn thermal_shutdown(&self) -> Reading<bool> {
        self.thermal_shutdown
    }

    pub(crate) fn sum_from(device: usize, code: u16) -> Reading<Voltage> {
        let step = if P::SPEC.since_6812 { 3_000 } else { 2_000 };
        Ok(Voltage::from_microvolts(i32::from(measured(device, code)?) * step))
    }
}
