//! The schedule of voltage and temperature conversions, and the way of results to the registers.
//!
//! Time is counted in slots from the boot. A frame has 20 of them.

use super::Chip;
use crate::analog::{Divider, Rail, Source};
use crate::bq76940::Defect;
use crate::bq76940::registers::{ADC_EN, CELLBAL1, DEVICE_XREADY, SYS_CTRL1, SYS_STAT, TEMP_SEL};
use crate::clock::{NEVER, Nanos};
use crate::{Resistance, Voltage, math};

const FRAME: u64 = 20;
/// The slot in which each group's first frame begins.
const GROUP_START: [u64; 3] = [0, 11, 33];
/// After how many slots a chip of one, two or three groups shows all its cells. The relays and
/// the sum run in step with this.
const FIRST_RESULTS: [u64; 3] = [20, 32, 64];
/// How many slots before the end of its conversion a thermistor is biased.
const BIAS_LEAD: u64 = 4;

const SATURATED: i64 = 0x3DE1;
/// What an input reads whose pins are tied together.
const SHORTED: u16 = 5;
const TS_MICROVOLTS_PER_COUNT: i64 = 382;
const TS_SUPPLY: Voltage = Voltage::from_millivolts(3_300);
const TS_PULL_UP: Resistance = Resistance::from_ohms(10_000);

#[derive(Clone, Copy, Default)]
pub(super) struct Results {
    pub cells: [u16; 5],
    pub temperature: u16,
}

#[derive(Clone, Copy, Default)]
struct Group {
    results: Results,
    /// The present frame has the short conversions that leave time for balancing.
    balancing: bool,
    /// The coming temperature is the thermistor's.
    external: bool,
}

#[derive(Default)]
pub(super) struct Adc {
    /// How many slots have ended.
    slots: u64,
    groups: [Group; 3],
    /// The top group's results on their way through the middle one.
    relayed: Results,
    /// What the registers show.
    pub visible: [Results; 3],
    pub battery: u16,
}

impl Chip {
    pub(super) fn next_slot(&self) -> Nanos {
        self.power.booted.map_or(NEVER, |edge| edge + (self.core.adc.slots + 1) * self.options.slot)
    }

    pub(super) fn end_slot(&mut self) {
        let slot = self.core.adc.slots;
        self.core.adc.slots += 1;
        let in_step = |every| (slot + 1) % every == FIRST_RESULTS[self.groups() - 1] % every;
        let (relay_due, sum_due) = (in_step(FRAME / 2), in_step(FRAME));
        if relay_due {
            self.measure_supplies();
            self.check_link();
        }

        let converting = self.is_set(SYS_CTRL1, ADC_EN) && !self.is_set(SYS_STAT, DEVICE_XREADY);
        for (group, start) in GROUP_START.into_iter().enumerate().take(self.groups()) {
            if !self.is_powered(group) {
                self.core.adc.groups[group] = Group::default();
            } else if slot >= start {
                self.end_group_slot(group, slot - start, converting);
            }
        }

        let relaying = converting && relay_due && self.is_link_working();
        let adc = &mut self.core.adc;
        adc.visible[0] = adc.groups[0].results;
        if relaying {
            adc.visible[1] = adc.groups[1].results;
            adc.visible[2] = core::mem::replace(&mut adc.relayed, adc.groups[2].results);
        }
        if converting && sum_due {
            let cells = adc.visible.iter().flat_map(|results| results.cells);
            adc.battery = (cells.map(u32::from).sum::<u32>() / 4) as u16;
        }
        if slot % (FRAME / 2) == 4 {
            self.compare_cells();
        }
    }

    /// Ends a slot that is counted from the group's own start.
    fn end_group_slot(&mut self, index: usize, slot: u64, converting: bool) {
        let mut group = self.core.adc.groups[index];
        let (has_temperature, slot) = (slot / FRAME % 8 == 0, slot % FRAME);
        if slot == 0 {
            group.balancing = self.is_set(CELLBAL1 + index, 0x1F);
        }
        let (cell_slots, temperature_slot) = match (group.balancing, has_temperature) {
            (true, _) => ([0, 1, 2, 3, 4], 5),
            (false, true) => ([3, 7, 11, 15, 18], 19),
            (false, false) => ([3, 7, 11, 15, 19], 19),
        };
        if slot + BIAS_LEAD == temperature_slot {
            group.external = self.is_set(SYS_CTRL1, TEMP_SEL);
        }
        if converting {
            if let Some(input) = cell_slots.iter().position(|&end| end == slot) {
                group.results.cells[input] = self.convert_cell(5 * index + input);
            } else if has_temperature && slot == temperature_slot {
                group.results.temperature = self.convert_temperature(index, group.external);
            }
        }
        self.core.adc.groups[index] = group;
    }

    fn convert_cell(&self, input: usize) -> u16 {
        if self.cell_number(input).is_none() {
            return SHORTED;
        }
        let errors = self.defects.iter().filter_map(|defect| match *defect {
            Defect::CellOffset { input: faulty, offset } if faulty == input + 1 => Some(offset),
            _ => None,
        });
        let voltage = errors.fold(self.input_voltage(input), |sum, error| sum + error);
        let trimmed = i64::from(voltage.as_microvolts()) - 1_000 * i64::from(self.options.offset);
        math::rounded(trimmed, self.options.gain.into()).clamp(0, SATURATED) as u16
    }

    /// The voltage between an input's pins, of which one without a wire sinks to the one below.
    fn input_voltage(&self, input: usize) -> Voltage {
        if self.is_wire_open(input) {
            return Voltage::ZERO;
        }
        let spanned = core::iter::successors(Some(input), |&input| {
            self.input_below(input).filter(|&below| self.is_wire_open(below))
        });
        let cells = spanned.filter_map(|input| self.cell(input));
        cells.fold(Voltage::ZERO, |sum, cell| sum + cell.voltage())
    }

    fn convert_temperature(&self, group: usize, external: bool) -> u16 {
        let microvolts = if !external {
            1_200_000 - 42 * (i64::from(self.die_temperatures[group].as_centicelsius()) - 2_500)
        } else if group == 0 && self.power.pin_high {
            TS_SUPPLY.as_microvolts().into()
        } else {
            let divider = Divider::pull_up(&Rail::new(TS_SUPPLY), TS_PULL_UP, &self.sensors[group]);
            divider.voltage().as_microvolts().into()
        };
        math::rounded(microvolts, TS_MICROVOLTS_PER_COUNT).clamp(0, SATURATED) as u16
    }
}
