//! What each code of a protection stands for, and the search for the code of a value.

use core::ops::RangeInclusive;
use core::time::Duration;

use bms_core::thermistor::Table;
use bms_core::{Current, OutOfRange, Shunt, Temperature, Voltage, const_try};

use crate::memory::*;
use crate::timing::{Mode, Timing};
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
pub(super) const fn delay_codes(protection: Protection) -> RangeInclusive<u8> {
    match protection {
        Protection::Overvoltage | Protection::Undervoltage => 1..=255,
        Protection::ShortCircuit => 0..=10,
        _ => 0..=255,
    }
}

/// The longest that a delay takes while the chip is awake, in microseconds.
pub(super) const fn delay_micros(protection: Protection, code: u8, timing: Timing) -> u32 {
    const SHORT: [u16; 11] = [0, 15, 31, 61, 122, 244, 488, 977, 1_953, 3_906, 7_797];
    let (n, normal, balancing) =
        (code as u32, timing.in_mode(Mode::Normal), timing.in_mode(Mode::Balancing));
    let [normal, balancing] = match protection {
        Protection::ShortCircuit => return SHORT[if n < 10 { n as usize } else { 10 }] as u32,
        Protection::ChargeOvercurrent | Protection::Overcurrent | Protection::SecondOvercurrent => {
            return match code {
                0 => 460,
                1..=64 => 305 * (n + 3),
                65..=128 => 305 * (75 + 8 * (n - 65)),
                129..=192 => 305 * (595 + 16 * (n - 129)),
                193.. => 305 * (1_635 + 32 * (n - 193)),
            };
        }
        Protection::Overvoltage | Protection::Undervoltage => {
            [normal.voltage_micros(code), balancing.voltage_micros(code)]
        }
        _ => [normal.temperature_micros(code), balancing.temperature_micros(code)],
    };
    if normal > balancing { normal } else { balancing }
}

pub(super) const fn delay(protection: Protection, code: u8, timing: Timing) -> Duration {
    Duration::from_micros(delay_micros(protection, code, timing) as u64)
}

/// The threshold of one of the four comparators, across the shunt.
pub(super) const fn millivolts(protection: Protection, code: u8) -> u16 {
    const SHORT: [u16; 16] =
        [10, 20, 40, 60, 80, 100, 125, 150, 175, 200, 250, 300, 350, 400, 450, 500];
    match protection {
        Protection::ShortCircuit => SHORT[code as usize % 16],
        Protection::ChargeOvercurrent => (2 * code as u16).saturating_sub(1),
        _ => 2 * code as u16,
    }
}

pub(super) const fn watchdog(code: u8) -> Duration {
    let n = code as u64;
    Duration::from_secs(if n < 16 { n + 1 } else { 20 + 4 * (n - 16) })
}

/// Finds the highest code from `$low` to `$high` that `$fits`, or else `$low`. Every code below one that
/// fits must fit too. A `const fn` cannot take a closure.
macro_rules! highest {
    ($low:expr, $high:expr, |$code:ident| $fits:expr) => {{
        let (mut low, mut high): (u8, u8) = ($low, $high);
        while low < high {
            let $code = high - (high - low) / 2;
            (low, high) = if $fits { ($code, high) } else { (low, $code - 1) };
        }
        low
    }};
}

/// The code of the longest delay that is not above `micros`, or else of the shortest.
pub(super) const fn delay_within(protection: Protection, micros: u32, timing: Timing) -> u8 {
    let codes = delay_codes(protection);
    highest!(*codes.start(), *codes.end(), |code| delay_micros(protection, code, timing) <= micros)
}

/// The code of the longest delay that is not above `asked`.
pub(super) const fn delay_code(
    name: &'static str,
    protection: Protection,
    asked: Duration,
    timing: Timing,
) -> Result<u8, OutOfRange<Duration>> {
    let codes = delay_codes(protection);
    let (min, max) =
        (delay(protection, *codes.start(), timing), delay(protection, *codes.end(), timing));
    let asked = const_try!(OutOfRange::new(name, asked, min, max).check());
    Ok(delay_within(protection, asked.as_secs() as u32 * 1_000_000 + asked.subsec_micros(), timing))
}

/// The highest of the codes `low` to `high` of a comparator whose threshold is not above `asked`.
pub(super) const fn threshold_code(
    name: &'static str,
    protection: Protection,
    asked: Current,
    [low, high]: [u8; 2],
    shunt: Shunt,
) -> Result<u8, OutOfRange<Current>> {
    // TI also describes the charge's threshold as 1 mV higher, so that must fit too.
    let doubt = matches!(protection, Protection::ChargeOvercurrent) as u16;
    let min = shunt.threshold(millivolts(protection, low) + doubt);
    let max = shunt.threshold(millivolts(protection, high) + doubt);
    let asked = shunt.millivolts(const_try!(OutOfRange::new(name, asked, min, max).check()));
    Ok(highest!(low, high, |code| (millivolts(protection, code) + doubt) as i32 <= asked))
}

pub(super) const fn watchdog_code(asked: Duration) -> Result<u8, OutOfRange<Duration>> {
    let asked = const_try!(
        OutOfRange::new("the watchdog's time", asked, watchdog(0), watchdog(255)).check()
    );
    Ok(highest!(0, 255, |code| watchdog(code).as_secs() <= asked.as_secs()))
}

pub(super) const fn latch_code(trips: u8) -> Result<u8, OutOfRange<u8>> {
    if trips != 0 {
        const_try!(OutOfRange::new("the trips", trips, LATCH_TRIPS[1], LATCH_TRIPS[7]).check());
    }
    Ok(highest!(0, 7, |code| LATCH_TRIPS[code as usize % 8] <= trips))
}

/// The code of `step` counts that is nearest to `asked` and not hotter, or with `or_hotter` not
/// colder, with its temperature. Codes beyond the thermistor's table are out of range.
pub(super) const fn thermistor_code(
    name: &'static str,
    asked: Temperature,
    table: &Table,
    step: i32,
    or_hotter: bool,
) -> Result<(i32, Temperature), OutOfRange<Temperature>> {
    let (mut coldest, mut hottest, mut found) = (Temperature::MAX, None, None);
    // Higher codes are colder.
    let mut code = 0;
    while code < 255 {
        code += 1;
        let Ok(temperature) = units::sensor(table, step * code) else { continue };
        coldest = temperature;
        if hottest.is_none() {
            hottest = Some(temperature);
        }
        let (here, asked) = (temperature.as_centicelsius(), asked.as_centicelsius());
        if if or_hotter { here >= asked } else { here <= asked && found.is_none() } {
            found = Some((code, temperature));
        }
    }
    let hottest = if let Some(hottest) = hottest { hottest } else { Temperature::MIN };
    let range = OutOfRange::new(name, asked, coldest, hottest);
    match (range.check(), found) {
        (Ok(_), Some(found)) => Ok(found),
        _ => Err(range),
    }
}
