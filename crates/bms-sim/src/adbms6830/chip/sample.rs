//! What the C-ADCs and S-ADCs find at their pins.

use super::Chip;
use crate::adbms6830::results::code;
use crate::adbms6830::{Adc, Defect, INPUTS};
use crate::{Voltage, math};

/// The bottom of the S pins' range.
const LOWEST_S: Voltage = Voltage::from_millivolts(-300);

fn fraction(voltage: Voltage, numerator: i64, denominator: i64) -> Voltage {
    math::microvolts(math::rounded(i64::from(voltage.as_microvolts()) * numerator, denominator))
}

impl Chip {
    pub(super) fn sample_cells(&self, adc: Adc) -> [i16; INPUTS] {
        let dead = self.defect_mask(|defect| match defect {
            Defect::DeadOpenWireSwitch { input } => Some(input),
            _ => None,
        });
        let loaded = |adc| self.cell_adcs.loaded(adc) & !dead;
        // Both paths hang on the same sense wires, so a load on either moves a broken one.
        let voltages = self.wire_voltages(loaded(Adc::C) | loaded(Adc::S));
        core::array::from_fn(|input| {
            let mut voltage = voltages[input];
            if loaded(adc) & (1 << input) != 0 {
                let (numerator, denominator) = if adc == Adc::C { (10, 12) } else { (9, 10) };
                voltage = fraction(voltage, numerator, denominator);
            }
            if adc == Adc::S && self.site.cell_number(input).is_some() {
                voltage = (voltage - self.switches.drop_at(input, self.now(), 0)).max(LOWEST_S);
            }
            code(voltage + self.adc_error(adc, input))
        })
    }

    /// The voltages between the sense wires while the inputs in `loaded` draw current.
    fn wire_voltages(&self, loaded: u16) -> [Voltage; INPUTS] {
        let mut voltages: [Voltage; INPUTS] = core::array::from_fn(|input| {
            self.site.cell(input).map_or(Voltage::ZERO, |cell| cell.voltage())
        });
        let draws = |input: usize| loaded & (1 << input) != 0;
        for wire in (0..=INPUTS).filter(|&wire| loaded != 0 && self.has(Defect::OpenWire { wire }))
        {
            match self.site.neighbours(wire) {
                // Two equal loads share the voltage, which hides the break.
                (Some(below), Some(above)) if draws(below) && draws(above) => {
                    let half = fraction(voltages[below] + voltages[above], 1, 2);
                    (voltages[below], voltages[above]) = (half, half);
                }
                (Some(drained), other) | (other, Some(drained)) if draws(drained) => {
                    let moved = core::mem::take(&mut voltages[drained]);
                    if let Some(other) = other {
                        voltages[other] += moved;
                    }
                }
                _ => {}
            }
        }
        voltages
    }
}
