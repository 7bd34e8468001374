//! The measuring loop, and the voltages of the cells and dividers.

use super::Chip;
use super::alarms::{ADSCAN, FULLSCAN, INITCOMP};
use crate::bq769x2::Mode;
use crate::bq769x2::settings::{self, POWER_CONFIG};
use crate::clock::{MICROSECOND, MILLISECOND, NEVER, Nanos, SECOND};
use crate::ti::{Field, nearest, saturated, set_bits};

// The factory's gains. They define the voltage of a count.
pub(super) const CELL_GAIN: i32 = 12_120;
pub(super) const DIVIDER_GAIN: i32 = 34_341;
pub(super) const PIN_GAIN: i32 = 4_040;
pub(super) const FULL_SCALE: i64 = 1 << 23;

const REGULATOR_COUNTS: i16 = 29_137;
const FASTADC: i32 = 0x40;
const USER_VOLTS_CV: i32 = 0x04;
/// The firmware's pause after the first loop.
const FIRST_PAUSE: Nanos = 5 * MILLISECOND;

#[derive(Clone, Copy, Default)]
pub(super) struct CellResult {
    pub counts: i32,
    pub current_counts: i32,
    pub millivolts: i16,
}

#[derive(Clone, Copy, Default)]
pub(super) struct DividerResult {
    pub millivolts: i32,
    pub user_volts: i16,
}

/// What READ_CAL1 returns.
#[derive(Clone, Copy, Default)]
pub(super) struct Calibration {
    pub number: u16,
    pub current: i32,
    pub dividers: [i16; 3],
}

#[derive(Default)]
pub(super) struct Adc {
    pub cells: [CellResult; 16],
    /// The stack, PACK and LD.
    pub dividers: [DividerResult; 3],
    pub regulator_counts: i16,
    pub ground_counts: i16,
    pub calibration: Calibration,
    pub load_detect_was_on: bool,
    pub open_wire_check_until: Nanos,
    /// A full scan has ended since measuring last began.
    pub scanned: bool,
    pub slot_end: Nanos,
    /// The place in the loop, the loop's place in the full scan, and the idle slots to come.
    slot: usize,
    round: usize,
    idle: u32,
}

/// The 24-bit count for a voltage in microvolts. Beyond full scale it flips to the other end.
pub(super) fn counts(microvolts: f64, gain: i32) -> i32 {
    let counts = nearest(microvolts / 1e3 * f64::from(1 << 24) / f64::from(gain));
    (if (-FULL_SCALE..FULL_SCALE).contains(&counts) { counts } else { -FULL_SCALE }) as i32
}

impl Chip {
    /// In SLEEP a slot is a whole pause with its burst of measurements.
    pub(super) fn next_slot(&self) -> Nanos {
        if self.mode().is_working() { self.core.adc.slot_end } else { NEVER }
    }

    pub(super) fn restart_adc(&mut self, start: Nanos) {
        self.core.adc.scanned = false;
        self.restart_loop(start);
    }

    pub(super) fn restart_loop(&mut self, start: Nanos) {
        let (length, adc) = (self.slot_length(), &mut self.core.adc);
        (adc.slot_end, adc.slot, adc.round, adc.idle) = (start + length, 0, 0, 0);
    }

    pub(super) fn end_slot(&mut self) {
        self.core.adc.slot_end += self.slot_length();
        if self.mode() == Mode::Sleep {
            return self.measure_burst();
        }
        self.end_fast_sample();
        self.begin_cc2_busy_period();
        if self.core.adc.idle > 0 {
            self.core.adc.idle -= 1;
            return;
        }

        let (slot, round, cells) =
            (self.core.adc.slot, self.core.adc.round, self.options.part.top() + 1);
        match slot.checked_sub(cells) {
            None => self.measure_cell(slot),
            Some(0) => self.measure_divider(round),
            Some(1) => self.measure_internal(round),
            Some(later) => {
                if let Some(pin) = self.analog_pins().nth(3 * (later - 2) + round) {
                    self.measure_pin(pin);
                }
            }
        }
        self.core.adc.slot += 1;
        if self.core.adc.scanned {
            let shift = if self.core.balance.active != 0 { 4 } else { 2 };
            self.core.adc.idle = (1 << (self.get(POWER_CONFIG) >> shift & 3)) - 1;
        }
        if slot > cells && slot + 1 >= cells + 2 + self.pin_slots() {
            self.end_loop();
        }
    }

    /// Loads each used input for one conversion, every Check Time.
    pub(super) fn check_open_wires(&mut self) {
        let period = self.get(settings::OPEN_WIRE_CHECK_TIME) as u32;
        if period != 0 && self.core.quarters / 4 % period == 0 {
            let (used, span) = (self.used_inputs(), self.conversion_time());
            set_bits(used).for_each(|input| self.circuit.pull_down(input, span));
            self.core.adc.open_wire_check_until =
                self.now() + span * Nanos::from(used.count_ones());
        }
    }

    /// The lowest and the highest result of the used cells, in millivolts.
    pub(super) fn cell_range(&self) -> (i32, i32) {
        self.range(|input| self.core.adc.cells[input].millivolts.into())
    }

    pub(super) fn range(&self, value: impl Fn(usize) -> i32) -> (i32, i32) {
        let values = set_bits(self.used_inputs()).map(value);
        values.fold((i32::MAX, i32::MIN), |(low, high), value| (low.min(value), high.max(value)))
    }

    /// The gain in use, for which a setting of 0 means the factory's.
    pub(super) fn gain(&self, field: Field, trim: i32) -> i32 {
        match self.get(field) {
            0 => trim,
            gain => gain,
        }
    }

    pub(super) fn convert_cell(&self, input: usize, microvolts: i32) -> CellResult {
        if self.options.part.inputs() & 1 << input == 0 {
            return CellResult::default();
        }
        let counts = counts(self.outside.errors.cells[input].apply(microvolts.into()), CELL_GAIN);
        let gain = self.gain(settings::CELL_1_GAIN.nth(input), CELL_GAIN);
        let current = self.core.counter.cc2;
        let interconnect = f64::from(self.get(settings::CELL_1_INTERCONNECT.nth(input)));
        let millivolts = f64::from(gain) * f64::from(counts) / f64::from(1 << 24)
            - f64::from(self.get(settings::VCELL_OFFSET))
            - current.milliamps * interconnect / 1e3;
        CellResult { counts, current_counts: current.counts, millivolts: saturated(millivolts) }
    }

    fn conversion_time(&self) -> Nanos {
        if self.is_set(POWER_CONFIG, FASTADC) { 1_500 * MICROSECOND } else { 3 * MILLISECOND }
    }

    fn slot_length(&self) -> Nanos {
        match self.mode() {
            Mode::Sleep => self.seconds(settings::VOLTAGE_TIME).max(SECOND),
            _ => self.conversion_time(),
        }
    }

    /// The first scan takes all three, which gives the datasheet's start-up times.
    fn pin_slots(&self) -> usize {
        if self.core.adc.scanned { self.analog_pins().count().div_ceil(3) } else { 3 }
    }

    fn end_loop(&mut self) {
        self.record_calibration();
        self.signal(ADSCAN);
        if !self.core.power.initialised {
            self.core.power.initialised = true;
            self.core.adc.slot_end += FIRST_PAUSE;
            self.signal(INITCOMP);
        }
        (self.core.adc.slot, self.core.adc.round) = (0, (self.core.adc.round + 1) % 3);
        if self.core.adc.round == 0 {
            if !core::mem::replace(&mut self.core.adc.scanned, true) {
                self.compute_temperatures();
            }
            self.signal(FULLSCAN);
        }
    }

    fn measure_burst(&mut self) {
        self.take_instant_sample();
        (0..16).for_each(|input| self.measure_cell(input));
        if let Some(voltage) = self.outside.errors.misreading.take() {
            self.core.adc.cells[0] = self.convert_cell(0, voltage.as_microvolts());
        }
        for round in 0..3 {
            self.measure_divider(round);
            self.measure_internal(round);
        }
        self.analog_pins().for_each(|pin| self.measure_pin(pin));
        self.compute_temperatures();
        self.record_calibration();
        self.signal(ADSCAN | FULLSCAN);
    }

    fn measure_cell(&mut self, input: usize) {
        self.core.adc.cells[input] = self.convert_cell(input, self.circuit.input(input));
    }

    fn divider_counts(&self, divider: usize) -> i16 {
        let voltage = match divider {
            0 => self.circuit.pack.voltage(),
            1 => self.pack_pin(),
            _ => self.load_pin(),
        };
        let microvolts =
            self.outside.errors.dividers[divider].apply(voltage.as_microvolts().into());
        saturated(microvolts / 1e4 * 65_536.0 / f64::from(DIVIDER_GAIN))
    }

    fn measure_divider(&mut self, divider: usize) {
        let field = [settings::TOS_GAIN, settings::PACK_GAIN, settings::LD_GAIN][divider];
        let unit = if self.is_set(settings::DA_CONFIGURATION, USER_VOLTS_CV) { 10.0 } else { 1.0 };
        let gain = f64::from(self.gain(field, DIVIDER_GAIN));
        let millivolts = 10.0 * gain * f64::from(self.divider_counts(divider)) / 65_536.0
            - unit * f64::from(self.get(settings::VDIV_OFFSET));
        self.core.adc.dividers[divider] = DividerResult {
            millivolts: nearest(millivolts) as i32,
            user_volts: saturated(millivolts / unit),
        };
        if divider == 2 {
            self.core.adc.load_detect_was_on = self.is_load_detect_on();
        }
    }

    fn measure_internal(&mut self, round: usize) {
        match round {
            0 => self.measure_die(),
            1 => self.core.adc.regulator_counts = self.circuit.regulator_counts(REGULATOR_COUNTS),
            _ => self.core.adc.ground_counts = self.circuit.ground_counts(),
        }
    }

    fn record_calibration(&mut self) {
        self.core.adc.calibration = Calibration {
            number: self.core.adc.calibration.number.wrapping_add(1),
            current: self.core.counter.cc2.counts,
            dividers: [0, 1, 2].map(|divider| self.divider_counts(divider)),
        };
    }
}
