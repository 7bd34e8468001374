//! From raw counts at known stimuli to gains and offsets.

use core::fmt;

use bms_core::string::InputMask;
use bms_core::{Current, Shunt, Temperature, Voltage, const_ok};

use crate::config::{current_gains, nominal_gain};
use crate::memory::*;
use crate::{ConfigError, Pin, Temperatures};

/// The mean raw counts of every converter at one stimulus, from
/// [`sample`](crate::Bq769x2::sample). All are 24-bit counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sample {
    pub(crate) current: i32,
    /// In the order of [`Terminal`].
    pub(crate) terminals: [i32; 3],
    pub(crate) cells: [i32; 16],
    pub(crate) pins: [i32; 9],
    pub(crate) temperatures: Temperatures,
    /// The offsets that those already include: the die's, then each pin's.
    pub(crate) offsets: [i8; 10],
    pub(crate) offset_samples: u16,
    pub(crate) wired: InputMask,
    pub(crate) shunt: Shunt,
}

/// A terminal that is measured through a divider.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Terminal {
    /// The PACK pin.
    Pack,
    /// The top of the cells.
    Stack,
    /// The LD pin.
    Load,
}

/// The most settings that a calibration can have: 20 gains, two for the current, and 12 offsets.
const MOST: usize = 34;

/// The gains and offsets of one board. Hand [`settings`](Self::settings) to
/// [`write_settings`](crate::Bq769x2::write_settings), and after each start to
/// [`init_with`](crate::Bq769x2::init_with), unless they go to OTP.
///
/// A gain needs two points that are well apart. One that comes out 20 % or more from its nominal
/// value is refused: the stimulus was not what it was said to be.
#[derive(Clone, Copy, PartialEq, Eq)]
#[must_use]
pub struct Calibration {
    settings: [Assignment; MOST],
    count: usize,
}

impl Calibration {
    /// Changes nothing.
    pub const fn new() -> Self {
        Self { settings: [const_ok!(BOARD_OFFSET.to_number(Number::Integer(0))); MOST], count: 0 }
    }

    /// What to write.
    pub fn settings(&self) -> &[Assignment] {
        self.settings.get(..self.count).unwrap_or_default()
    }

    fn with(mut self, setting: Assignment) -> Self {
        let earlier = self.settings().iter().position(|old| old.address() == setting.address());
        let index = earlier.unwrap_or(self.count);
        if let Some(slot) = self.settings.get_mut(index) {
            (*slot, self.count) = (setting, self.count.max(index + 1));
        }
        self
    }

    fn with_code<T>(self, setting: Setting<T>, code: f32) -> Result<Self, ConfigError> {
        Ok(self.with(setting.to_number(Number::Integer(nearest(code)))?))
    }

    /// Board Offset, from a sample without any current.
    pub fn with_current_offset(self, at_rest: &Sample) -> Result<Self, ConfigError> {
        let counts = at_rest.current as f32 / 256.0;
        self.with_code(BOARD_OFFSET, counts * f32::from(at_rest.offset_samples))
    }

    /// CC Gain and Capacity Gain, from two true currents at least 0.8 mV apart across the shunt.
    /// Discharge is negative, and one of them may be zero.
    pub fn with_current_gain(self, points: [(&Sample, Current); 2]) -> Result<Self, ConfigError> {
        let nominal = nominal_gain(points[0].0.shunt);
        let points = points.map(|(at, truth)| (at.current, truth.as_tenth_milliamps()));
        let [current, capacity] = current_gains(gain(&CC_GAIN, points, 25.6, nominal)?)?;
        Ok(self.with(current).with(capacity))
    }

    /// Each cell's gain and their common offset, from the true voltage of every cell at two levels,
    /// such as 2.5 and 4.5 V.
    pub fn with_cells(mut self, points: [(&Sample, &[Voltage]); 2]) -> Result<Self, ConfigError> {
        let [(low, lows), (high, highs)] = points;
        let (cells, mut offset) = (low.wired.count(), 0.0);
        if lows.len() != cells || highs.len() != cells {
            return Err(ConfigError::Calibration { address: VCELL_OFFSET.address() });
        }
        let inputs = low.cells.iter().zip(&high.cells).enumerate();
        let wired = inputs.filter(|(index, _)| low.wired.contains(*index as u8 + 1));
        for ((index, (&first, &second)), (low, high)) in wired.zip(lows.iter().zip(highs)) {
            let points = [(first, low.as_microvolts()), (second, high.as_microvolts())];
            let setting = CELL_1_GAIN.nth(index);
            let gain = nearest(gain(&setting, points, MILLIVOLTS_Q24, 12_120.0)?) as f32;
            offset += (gain * first as f32 / MILLIVOLTS_Q24 - points[0].1 as f32) / 1_000.0;
            self = self.with_code(setting, gain)?;
        }
        self.with_code(VCELL_OFFSET, offset / cells as f32)
    }

    /// The gain of a terminal, from two true voltages on it.
    pub fn with_terminal(
        self,
        terminal: Terminal,
        points: [(&Sample, Voltage); 2],
    ) -> Result<Self, ConfigError> {
        let points =
            points.map(|(at, truth)| (at.terminals[terminal as usize], truth.as_microvolts()));
        let setting = PACK_GAIN.nth(terminal as usize);
        self.with_code(setting, gain(&setting, points, MILLIVOLTS_Q24 / 10.0, 34_000.0)?)
    }

    /// The gain of all ADC inputs, from two true voltages on one of them.
    pub fn with_adc_input(
        self,
        pin: Pin,
        points: [(&Sample, Voltage); 2],
    ) -> Result<Self, ConfigError> {
        let points = points.map(|(at, truth)| (at.pins[pin as usize], truth.as_microvolts()));
        self.with_code(ADC_GAIN, gain(&ADC_GAIN, points, MILLIVOLTS_Q24, 4_040.0)?)
    }

    /// The offset of the thermistor on `pin`, or with `None` of the die, from its true temperature.
    /// It can be up to 12.7 K.
    pub fn with_temperature(
        self,
        pin: Option<Pin>,
        sample: &Sample,
        truth: Temperature,
    ) -> Result<Self, ConfigError> {
        let index = pin.map_or(0, |pin| pin as usize + 1);
        let setting = INTERNAL_TEMP_OFFSET.nth(index);
        let reported = pin.map_or(sample.temperatures.die(), |pin| sample.temperatures.at(pin));
        let reported = reported.or(Err(ConfigError::Calibration { address: setting.address() }))?;
        let old = sample.offsets.get(index).copied().unwrap_or(0);
        self.with_code(setting, f32::from(old) + (truth - reported).as_centicelsius() as f32 / 10.0)
    }
}

/// 2²⁴ over the microvolts in a millivolt.
const MILLIVOLTS_Q24: f32 = 16_777.216;

fn nearest(value: f32) -> i32 {
    (if value < 0.0 { value - 0.5 } else { value + 0.5 }) as i32
}

/// `factor` times the slope through two points of counts and true value.
fn gain<T>(
    setting: &Setting<T>,
    [first, second]: [(i32, i32); 2],
    factor: f32,
    nominal: f32,
) -> Result<f32, ConfigError> {
    let counts = second.0.saturating_sub(first.0);
    let gain = factor * second.1.saturating_sub(first.1) as f32 / counts as f32;
    // Below 100 steps of 16 bits, one step of noise would be an error of 1 %.
    let is_plausible =
        counts.unsigned_abs() >= 100 * 256 && gain > 0.8 * nominal && gain < 1.2 * nominal;
    is_plausible.then_some(gain).ok_or(ConfigError::Calibration { address: setting.address() })
}

impl Default for Calibration {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.settings()).finish()
    }
}
