//! What each code of a protection stands for, and the search for the code of a value.

use core::ops::RangeInclusive;
use core::time::Duration;

use bms_core::thermistor::Table;
use bms_core::{OutOfRange, Temperature, Voltage};

use crate::memory::*;
use crate::timing::Timing;
use crate::{Protection, units};

pub(super) const MILLIVOLT: Voltage = Voltage::from_millivolts(1);
pub(super) const DEGREE: Temperature = Temperature::from_celsius(1);
pub(super) const SECOND: Duration = Duration::from_secs(1);

pub(super) const LATCH_TRIPS: [u8; 8] = [0, 2, 4, 8, 16, 32, 48, 96];

/// The TS counts in one step of a limit.
pub(crate) const HOT_STEP: i32 = 54;
pub(crate) const COLD_STEP: i32 = 77;
pub(super) const BALANCING_STEP: i32 = 256;

/// Where the threshold of a protection is. Its delay follows, and then any recovery.
pub(super) const fn address(protection: Protection) -> u16 {
    match protection {
        Protection::Overvoltage => COV_THRESHOLD.address(),
        Protection::Undervoltage => CUV_THRESHOLD.address(),
        Protection::ChargeOvercurrent => OCC_THRESHOLD.address(),
        Protection::Overcurrent => OCD1_THRESHOLD.address(),
        Protection::SecondOvercurrent => OCD2_THRESHOLD.address(),
        Protection::ShortCircuit => SCD_THRESHOLD.address(),
        Protection::ChargeTooHot => OTC_THRESHOLD.address(),
        Protection::ChargeTooCold => UTC_THRESHOLD.address(),
        Protection::DischargeTooHot => OTD_THRESHOLD.address(),
        Protection::DischargeTooCold => UTD_THRESHOLD.address(),
        Protection::DieTooHot => OTINT_THRESHOLD.address(),
        _ => 0,
    }
}

pub(super) const fn delay_address(protection: Protection) -> u16 {
    address(protection)
        + if matches!(protection, Protection::Overvoltage | Protection::Undervoltage) {
            2
        } else {
            1
        }
}

/// The codes of a protection's delay.
pub(super) fn delay_codes(protection: Protection) -> RangeInclusive<u8> {
    match protection {
        Protection::Overvoltage | Protection::Undervoltage => 1..=255,
        Protection::ShortCircuit => 0..=10,
        _ => 0..=255,
    }
}

/// The longest that a delay takes while the chip is awake.
pub(super) fn delay(protection: Protection, code: u8, timing: Timing) -> Duration {
    const SHORT: [u16; 11] = [0, 15, 31, 61, 122, 244, 488, 977, 1_953, 3_906, 7_797];
    let n = u64::from(code);
    match protection {
        Protection::Overvoltage | Protection::Undervoltage => {
            timing.awake(|timing| timing.voltage_delay(code))
        }
        Protection::ShortCircuit => Duration::from_micros(SHORT[usize::from(code.min(10))].into()),
        Protection::ChargeOvercurrent | Protection::Overcurrent | Protection::SecondOvercurrent => {
            Duration::from_micros(match code {
                0 => 460,
                1..=64 => 305 * (n + 3),
                65..=128 => 305 * (75 + 8 * (n - 65)),
                129..=192 => 305 * (595 + 16 * (n - 129)),
                193.. => 305 * (1_635 + 32 * (n - 193)),
            })
        }
        _ => timing.awake(|timing| timing.temperature_delay(code)),
    }
}

/// The threshold of one of the four comparators, across the shunt.
pub(super) fn millivolts(protection: Protection, code: u8) -> u16 {
    const SHORT: [u16; 16] =
        [10, 20, 40, 60, 80, 100, 125, 150, 175, 200, 250, 300, 350, 400, 450, 500];
    match protection {
        Protection::ShortCircuit => SHORT[usize::from(code) % 16],
        Protection::ChargeOvercurrent => (2 * u16::from(code)).saturating_sub(1),
        _ => 2 * u16::from(code),
    }
}

pub(super) fn watchdog(code: u8) -> Duration {
    let n = u64::from(code);
    Duration::from_secs(if n < 16 { n + 1 } else { 20 + 4 * (n - 16) })
}

/// The highest of `codes` whose value is not above `asked`. `value` must not fall as the code rises.
pub(super) fn at_most<T: Copy + Ord>(
    name: &'static str,
    asked: T,
    codes: RangeInclusive<u8>,
    value: impl Fn(u8) -> T,
) -> Result<u8, OutOfRange<T>> {
    let (mut low, mut high) = codes.into_inner();
    let (min, max) = (value(low), value(high));
    if asked < min || asked > max {
        return Err(OutOfRange::new(name, asked, min, max));
    }
    while low < high {
        let middle = high - (high - low) / 2;
        (low, high) = if value(middle) <= asked { (middle, high) } else { (low, middle - 1) };
    }
    Ok(low)
}

/// The code of `step` counts that is nearest to `asked` and not hotter, or with `or_hotter` not
/// colder. Codes beyond the thermistor's table are out of range.
pub(super) fn thermistor_code(
    name: &'static str,
    asked: Temperature,
    table: &Table,
    step: i32,
    or_hotter: bool,
) -> Result<u8, OutOfRange<Temperature>> {
    let (mut coldest, mut hottest, mut found) = (Temperature::MAX, Temperature::MIN, None);
    // Higher codes are colder.
    for code in 1..256 {
        let Ok(temperature) = units::thermistor(table, step * code) else { continue };
        (coldest, hottest) = (coldest.min(temperature), hottest.max(temperature));
        if if or_hotter { temperature >= asked } else { temperature <= asked && found.is_none() } {
            found = Some(code as u8);
        }
    }
    let found = found.filter(|_| coldest <= asked && asked <= hottest);
    found.ok_or(OutOfRange::new(name, asked, coldest, hottest))
}
