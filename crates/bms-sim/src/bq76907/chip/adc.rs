//! What the voltage ADC reports.

use super::Chip;
use crate::Resistance;
use crate::bq76907::settings::*;
use crate::bq76907::{EventKind, Part, Reading};
use crate::ti::{Field, nearest, saturated, set_bits};

const TSMODE: i32 = 0x0100;
const REGULATOR_COUNTS: i16 = 19_228;

/// The count for the 1.8 V behind the pull-up.
const RATIOMETRIC_COUNTS: f64 = 19_660.8;
const PULL_UP_OHMS: f64 = 20_000.0;
/// TS as a plain input is measured against VREF1.
const ABSOLUTE_COUNTS_PER_VOLT: f64 = 19_660.8 / 1.1962;
/// Real chips read short of full scale with TS open, and below zero with TS grounded.
const OPEN_COUNTS: f64 = 19_346.0;
const GROUNDED_COUNTS: f64 = -3.0;

#[derive(Default)]
pub(super) struct Results {
    /// In millivolts, packed from the lowest used cell up.
    pub cells: [i16; 7],
    pub stack: u16,
    /// In degrees Celsius.
    pub die: i16,
    /// In counts.
    pub ts: i16,
    pub regulator: i16,
    pub ground: i16,
}

impl Chip {
    pub(super) fn is_thermistor_mode(&self) -> bool {
        !self.is_set(DA_CONFIG, TSMODE)
    }

    /// The lowest and the highest result of the used cells.
    pub(super) fn cell_range(&self) -> (i32, i32) {
        let cells = self.core.results.cells[..self.cells()].iter().map(|&cell| i32::from(cell));
        cells.fold((i32::MAX, i32::MIN), |(low, high), cell| (low.min(cell), high.max(cell)))
    }

    pub(super) fn measure_cell(&mut self, cell: usize) {
        let Some(input) = set_bits(self.used_inputs()).nth(cell) else { return };
        let delta = match (input, self.options.part) {
            (0, _) => None,
            (1, _) => Some(CELL_2_GAIN_DELTA),
            (2, _) => Some(CELL_3_GAIN_DELTA),
            (3, _) | (4, Part::Bq76907) => Some(CELL_4_AND_5_GAIN_DELTA),
            _ => Some(CELL_6_AND_7_GAIN_DELTA),
        };
        // The trim is right by definition, so it gives the voltage of a count.
        let trim = f64::from(CELL_1_GAIN.default + delta.map_or(0, |delta| delta.default));
        let gain = f64::from(self.get(CELL_1_GAIN) + delta.map_or(0, |delta| self.get(delta)));
        let counts = f64::from(self.circuit.input(input)) / 1e3 * 65_536.0 / trim;
        self.core.results.cells[cell] =
            saturated(counts.clamp(-32_768.0, 32_767.0) * gain / 65_536.0);
        self.note(EventKind::Refreshed(Reading::Cell(cell + 1)));
    }

    pub(super) fn measure_shared(&mut self, reading: Reading) {
        let ratio = |gain: Field| f64::from(self.get(gain)) / f64::from(gain.default);
        match reading {
            Reading::Thermistor => {
                self.core.results.ts = saturated(self.ts_counts() - f64::from(self.get(TS_OFFSET)));
                self.check_thermistor();
            }
            Reading::Die => {
                let truth = f64::from(self.circuit.die.as_centicelsius()) / 100.0;
                let shift = f64::from(INT_TEMP_OFFSET.default - self.get(INT_TEMP_OFFSET));
                let shift = shift * f64::from(self.get(INT_TEMP_GAIN)) / 65_536.0;
                self.core.results.die = saturated(truth * ratio(INT_TEMP_GAIN) + shift);
                self.check_die();
            }
            Reading::Stack => {
                let truth = f64::from(self.circuit.pack.voltage().as_microvolts()) / 1e3;
                self.core.results.stack =
                    nearest(truth * ratio(STACK_GAIN)).clamp(0, 65_535) as u16;
            }
            Reading::Regulator => {
                self.core.results.regulator = self.circuit.regulator_counts(REGULATOR_COUNTS);
                self.check_reference();
            }
            _ => {
                self.core.results.ground = self.circuit.ground_counts();
                self.check_ground();
            }
        }
        self.note(EventKind::Refreshed(reading));
    }

    fn ts_counts(&self) -> f64 {
        let volts = self.outside.ts.map(|voltage| f64::from(voltage.as_microvolts()) / 1e6);
        let counts = match (volts, self.is_thermistor_mode()) {
            (Some(volts), true) => volts / 1.8 * RATIOMETRIC_COUNTS,
            (volts, false) => volts.unwrap_or(0.0) * ABSOLUTE_COUNTS_PER_VOLT,
            (None, true) => match self.outside.sensor.resistance() {
                Resistance::MAX => OPEN_COUNTS,
                sensor => {
                    let ohms = sensor.as_microohms() as f64 / 1e6;
                    RATIOMETRIC_COUNTS * ohms / (ohms + PULL_UP_OHMS)
                }
            },
        };
        if counts <= 0.0 { GROUNDED_COUNTS } else { counts }
    }
}
