//! The codes that each conversion produces.

use super::Chip;
use super::convert::Job;
use crate::Voltage;
use crate::ltc681x::command::{Bank, Conversion, Pull};
use crate::ltc681x::registers::{AUX, REFERENCE, RESULTS, STATUS, gpio_slot};
use crate::ltc681x::timing::{Mode, sampling_step};
use crate::ltc681x::{Defect, Variant};

const HIGHEST_CODE: i64 = 0xDFFF;

/// New codes for some of the result slots.
#[derive(Default)]
pub(super) struct Samples {
    codes: [u16; RESULTS],
    slots: u32,
}

impl Samples {
    fn set(&mut self, slot: usize, code: u16) {
        self.codes[slot] = code;
        self.slots |= 1 << slot;
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, u16)> {
        self.codes.into_iter().enumerate().filter(|(slot, _)| self.slots & (1 << slot) != 0)
    }
}

/// The nearest code to `value` in steps of `step`, within the ADC's range.
fn quantise(value: i64, step: i64) -> u16 {
    ((value + step / 2) / step).clamp(0, HIGHEST_CODE) as u16
}

fn code(voltage: Voltage) -> u16 {
    quantise(voltage.as_microvolts().into(), 100)
}

impl Chip {
    pub(super) fn sample(&self, job: &Job) -> Samples {
        let mut samples = Samples::default();
        let out = &mut samples;
        match job.conversion {
            Conversion::Cells { select, discharge, pull } => {
                self.sample_cells(job, select, discharge, pull, out);
            }
            Conversion::CellsAndGpios { discharge } => {
                self.sample_cells(job, 0, discharge, None, out);
                (0..2).for_each(|gpio| out.set(gpio_slot(gpio), code(self.pins.voltage(gpio))));
            }
            Conversion::CellsAndSum { discharge } => {
                self.sample_cells(job, 0, discharge, None, out);
                out.set(STATUS, self.status_code(0));
            }
            Conversion::Overlap { discharge } => self.sample_overlap(job, discharge, out),
            Conversion::Aux { select, pull, .. } => self.sample_aux(select, pull, out),
            Conversion::Status { select, .. } => {
                for item in (0..4).filter(|item| select == 0 || select == item + 1) {
                    out.set(STATUS + item, self.status_code(item));
                }
            }
            Conversion::SelfTest { bank, second_pattern } => {
                self.self_test(bank, second_pattern, job.mode, out);
            }
            Conversion::MuxCheck => {}
        }
        for slot in 0..RESULTS {
            if let Some(fault) = self.redundancy_fault(job, slot) {
                samples.codes[slot] = fault;
            }
        }
        samples
    }

    /// The voltage at an input when it is sampled as step `step` of a conversion.
    fn input_voltage(&self, job: &Job, input: usize, step: usize, discharge: bool) -> Voltage {
        let Some(cell) = self.site.cell(input) else { return Voltage::ZERO };
        let half_steps = |count: usize| sampling_step(job.mode) * count as u64 / 2;
        // Without DCP, the switch opens one step before the cell's own, if there is one.
        let stuck = self.has(Defect::StuckSwitch { input: input + 1 });
        let paused = if discharge || stuck { 0 } else { half_steps(2 * step.min(1) + 1) };
        cell.voltage() - self.switches.drop_at(input, self.now() + half_steps(2 * step + 1), paused)
    }

    fn cell_code(&self, voltage: Voltage, adc_index: usize) -> u16 {
        code(self.defects.iter().fold(voltage, |voltage, defect| match *defect {
            Defect::AdcOffset { adc, offset } if adc == adc_index + 1 => voltage + offset,
            _ => voltage,
        }))
    }

    fn sample_cells(
        &self,
        job: &Job,
        select: usize,
        discharge: bool,
        pull: Option<Pull>,
        out: &mut Samples,
    ) {
        let (inputs, per_adc) = (self.spec.variant.inputs(), self.spec.variant.inputs_per_adc());
        let mut voltages = [Voltage::ZERO; AUX];
        for (input, voltage) in voltages.iter_mut().enumerate().take(inputs) {
            let step = if select == 0 { input % per_adc } else { 0 };
            *voltage = self.input_voltage(job, input, step, discharge);
        }
        let pulled = pull.map(|pull| (pull, self.pull_open_wires(voltages, pull)));
        let runs_needed = match job.mode {
            Mode::Hz26 => 2,
            _ => 1 + self.spec.filter.as_picofarads().div_ceil(10_000).max(1) as i32,
        };
        for input in (0..inputs).filter(|input| select == 0 || select == input % per_adc + 1) {
            let voltage = match &pulled {
                Some((pull, moved)) if self.adc.runs(input % per_adc, *pull) >= runs_needed => {
                    moved[input]
                }
                _ => voltages[input],
            };
            out.set(input, self.cell_code(voltage, input / per_adc));
        }
    }

    /// The inputs once the test current has dragged each open pin as far as its neighbour.
    fn pull_open_wires(&self, mut voltages: [Voltage; AUX], pull: Pull) -> [Voltage; AUX] {
        let inputs = self.spec.variant.inputs();
        for i in 0..=inputs {
            let wire = if pull == Pull::Up { inputs - i } else { i };
            if !self.has(Defect::OpenWire { wire }) {
                continue;
            }
            let (below, above) = self.site.neighbours(wire);
            let (shrinks, grows) = if pull == Pull::Up { (above, below) } else { (below, above) };
            let moved =
                shrinks.map_or(Voltage::ZERO, |input| core::mem::take(&mut voltages[input]));
            if let Some(input) = grows {
                voltages[input] += moved;
            }
        }
        voltages
    }

    /// The lowest cell of each upper ADC, on that ADC and on the one below it.
    fn sample_overlap(&self, job: &Job, discharge: bool, out: &mut Samples) {
        let per_adc = self.spec.variant.inputs_per_adc();
        for adc in 1..self.spec.variant.inputs() / per_adc {
            let voltage = self.input_voltage(job, adc * per_adc, adc - 1, discharge);
            out.set(6 * adc, self.cell_code(voltage, adc));
            out.set(6 * adc + 1, self.cell_code(voltage, adc - 1));
        }
    }

    fn sample_aux(&self, select: usize, pull: Option<Pull>, out: &mut Samples) {
        for gpio in
            (0..self.spec.variant.gpios()).filter(|gpio| select == 0 || select == gpio % 5 + 1)
        {
            let voltage = match pull {
                Some(pull) => self.pins.loaded(gpio, if pull == Pull::Up { 100 } else { -100 }),
                None => self.pins.voltage(gpio),
            };
            out.set(gpio_slot(gpio), code(voltage));
        }
        if select == 0 || select == 6 {
            out.set(REFERENCE, code(self.vref2.get()));
        }
    }

    /// SC, ITMP, VA or VD.
    fn status_code(&self, item: usize) -> u16 {
        let newer = self.spec.variant.has_three_adcs();
        match item {
            0 => {
                let cells =
                    (0..AUX).filter_map(|input| self.site.cell(input)).map(|cell| cell.voltage());
                let offsets = self.defects.iter().filter_map(|defect| match defect {
                    Defect::SumOffset(offset) => Some(*offset),
                    _ => None,
                });
                let sum = cells.chain(offsets).map(|part| i64::from(part.as_microvolts())).sum();
                quantise(sum, if newer { 3_000 } else { 2_000 })
            }
            1 => {
                let (zero, per_degree) = if newer { (27_600, 76) } else { (27_300, 75) };
                let above_zero = i64::from(self.die_temperature.as_centicelsius()) + zero;
                quantise(above_zero * per_degree, 100)
            }
            2 => code(self.pins.vreg.get()),
            _ => code(self.vregd.get()),
        }
    }

    fn self_test(&self, bank: Bank, second_pattern: bool, mode: Mode, out: &mut Samples) {
        let pattern = match (mode, second_pattern) {
            (Mode::Khz27, false) => 0x9565,
            (Mode::Khz27, true) => 0x6A9A,
            (Mode::Khz14, false) => 0x9553,
            (Mode::Khz14, true) => 0x6AAC,
            (_, false) => 0x9555,
            (_, true) => 0x6AAA,
        };
        let slots = match bank {
            Bank::Cells => 0..self.spec.variant.inputs(),
            Bank::Aux => AUX..AUX + self.spec.variant.gpios() + 1,
            Bank::Status => STATUS..RESULTS,
        };
        for slot in slots {
            let wrong = match bank {
                Bank::Cells => self.has(Defect::CellSelfTest { input: slot + 1 }),
                Bank::Aux => slot == REFERENCE && self.has(Defect::AuxSelfTest),
                Bank::Status => slot == RESULTS - 1 && self.has(Defect::StatusSelfTest),
            };
            out.set(slot, pattern ^ u16::from(wrong));
        }
    }

    /// The code with which the redundant filter replaces a result, if it does.
    fn redundancy_fault(&self, job: &Job, slot: usize) -> Option<u16> {
        let defect = if slot < AUX {
            Defect::CellRedundancy { input: slot + 1 }
        } else {
            Defect::AuxRedundancy
        };
        let code = match job.config.fdrf {
            true => 0xFF0F,
            false if self.has(defect) => 0xFF08,
            false => return None,
        };
        let reported =
            is_checked(self.spec.variant, job, slot) && !self.has(Defect::DeadRedundancyChecker);
        reported.then_some(code)
    }
}

/// Whether the redundant filter shadows the ADC that fills `slot`.
fn is_checked(variant: Variant, job: &Job, slot: usize) -> bool {
    let (path, per_adc) = (usize::from(job.config.path), variant.inputs_per_adc());
    match job.conversion {
        Conversion::Aux { redundant, .. } | Conversion::Status { redundant, .. } => {
            redundant && path <= 1
        }
        _ if !variant.has_three_adcs() => false,
        _ if slot >= AUX => path <= 1,
        Conversion::Overlap { .. } => matches!((path, slot), (0 | 2, 6 | 13) | (1, 7) | (3, 12)),
        // By default the filter moves to the next ADC with each step.
        _ if path == 0 => slot / per_adc == slot % per_adc % 3,
        _ => slot / per_adc == path - 1,
    }
}
