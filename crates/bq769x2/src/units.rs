//! From the chip's user units to physical ones.

use bms_core::{Charge, Current, Invalid, Reading, Reason, Temperature, Voltage, mul_div};

use crate::Circuit;
use crate::memory::image::Image;
use crate::memory::{BOARD_OFFSET, CC_GAIN, COULOMB_COUNTER_OFFSET_SAMPLES, DA_CONFIGURATION};
use crate::registers::CurrentUnit;

/// The shunt that the default CC Gain suits, 1012.25 µΩ, times 2¹⁶.
const DEFAULT_SHUNT: u32 = 66_338_897;
/// A tenth of a milliampere for an hour.
const MICROCOULOMBS: i128 = 360_000;

impl CurrentUnit {
    /// The size of one userA.
    pub const fn size(self) -> Current {
        Current::from_tenth_milliamps(match self {
            Self::TenthMilliamp => 1,
            Self::Milliamp => 10,
            Self::Centiamp => 100,
            Self::Deciamp => 1_000,
        })
    }
}

pub(crate) fn has_default_gain(image: &Image) -> bool {
    image.get(CC_GAIN).to_bits() == 7.4768_f32.to_bits()
}

/// What a userA is on one board.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) struct Units {
    /// Tenths of a milliampere, times 2¹⁶.
    step: i64,
    /// The current at the converter's 200 mV. It goes on to 248 mV, and then sticks unmarked.
    most: Current,
}

impl Units {
    /// A chip that has not been told its shunt is corrected here.
    pub fn of(image: &Image, circuit: &Circuit) -> Self {
        let unit = image.get(DA_CONFIGURATION).user_amps().size().as_tenth_milliamps();
        let factor = match has_default_gain(image) {
            true => DEFAULT_SHUNT / circuit.shunt.microohms(),
            false => 1 << 16,
        };
        Self { step: i64::from(unit) * i64::from(factor), most: circuit.shunt.threshold(200) }
    }

    pub fn scale(self, user_amps: i32) -> Current {
        let exact = (i64::from(user_amps).saturating_mul(self.step) >> 15).saturating_add(1) >> 1;
        Current::from_tenth_milliamps(exact.clamp(i32::MIN.into(), i32::MAX.into()) as i32)
    }

    pub fn range(self) -> Current {
        self.scale(32_766).min(self.most)
    }

    pub fn current(self, user_amps: i16) -> Reading<Current> {
        let current = self.scale(user_amps.into());
        if is_clipped(user_amps) || current.abs() > self.most {
            return beyond(user_amps);
        }
        Ok(current)
    }

    /// `total` is in 2⁻³² userAh, and starts at one half.
    pub fn charge(self, total: i64) -> Charge {
        let moved = i128::from(total) - 0x7FFF_FFFF;
        let exact = moved.saturating_mul(i128::from(self.step) * MICROCOULOMBS) >> 47;
        Charge::from_microcoulombs(((exact + 1) >> 1).clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }
}

/// What the chip makes of 24-bit counts of the current, without floats.
pub(crate) fn user_amps(image: &Image, counts: i32) -> i16 {
    let bits = image.get(CC_GAIN).to_bits();
    // The milliamperes of a 16-bit count, times 2²⁴. Its range is within 2⁻⁷ to 2¹⁰.
    let gain =
        (i64::from(bits & 0x7F_FFFF | 0x80_0000) << ((bits >> 23).clamp(120, 136) - 120)) >> 6;
    let samples = i32::from(image.get(COULOMB_COUNTER_OFFSET_SAMPLES));
    let offset = (i32::from(image.get(BOARD_OFFSET)) * 256).checked_div(samples).unwrap_or(0);
    let tenths = i64::from(counts.saturating_sub(offset)).saturating_mul(10 * gain) >> 24;
    let unit = image.get(DA_CONFIGURATION).user_amps().size().as_tenth_milliamps();
    (mul_div(tenths, 1, unit.into()).saturating_add(128) >> 8).clamp(-32_768, 32_767) as i16
}

/// The chip saturates without a flag.
fn is_clipped(code: i16) -> bool {
    code.unsigned_abs() >= 32_767
}

fn beyond<T>(code: i16) -> Reading<T> {
    Invalid::reading(if code < 0 { Reason::BelowRange } else { Reason::AboveRange })
}

pub(crate) fn cell_voltage(millivolts: i16) -> Reading<Voltage> {
    match millivolts {
        -200..=5_500 => Ok(Voltage::from_microvolts(i32::from(millivolts) * 1_000)),
        // A cell above 6.06 V may read −6.06 V.
        ..-5_500 => Invalid::reading(Reason::AboveRange),
        _ => beyond(millivolts),
    }
}

/// The stack, PACK or LD.
pub(crate) fn divider_voltage(image: &Image, user_volts: i16) -> Reading<Voltage> {
    let step = if image.get(DA_CONFIGURATION).user_volts_cv() { 10 } else { 1 };
    match is_clipped(user_volts) {
        true => beyond(user_volts),
        false => Ok(Voltage::from_millivolts(i32::from(user_volts) * step)),
    }
}

/// What lies outside −50 to 150 °C is a fault of the sensor.
pub(crate) fn temperature(decikelvin: i16) -> Reading<Temperature> {
    match i32::from(decikelvin) * 10 - 27_315 {
        centicelsius @ -5_000..=15_000 => Ok(Temperature::from_centicelsius(centicelsius)),
        _ if decikelvin <= 0 => Invalid::reading(Reason::Implausible),
        ..0 => Invalid::reading(Reason::SensorOpen),
        _ => Invalid::reading(Reason::SensorShorted),
    }
}

/// A 24-bit count of the current is 29.56 nV.
pub(crate) fn shunt_voltage(counts: i32) -> Voltage {
    Voltage::from_microvolts(((i64::from(counts) * 248_000 + (1 << 22)) >> 23) as i32)
}
