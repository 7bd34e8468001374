//! The protections, from physical units to codes.

use core::time::Duration;

use bms_core::thermistor::Table;
use bms_core::{Current, OutOfRange, Shunt, Stepped, Temperature};

use super::codes::{self, BALANCING_STEP, COLD_STEP, DEGREE, HOT_STEP, MILLIVOLT, SECOND, at_most};
use super::{Config, ConfigError};
use crate::Protection::{self, *};
use crate::memory::image::Image;
use crate::memory::*;
use crate::timing::Timing;
use crate::{Circuit, units};

/// Shortens the counts of the delays that a slower loop would stretch.
pub(super) fn keep_delays(image: &mut Image, old: Timing, new: Timing) {
    let heat = [ChargeTooHot, ChargeTooCold, DischargeTooHot, DischargeTooCold, DieTooHot];
    for protection in [Overvoltage, Undervoltage].into_iter().chain(heat) {
        let address = codes::delay_address(protection);
        let (least, code) = (*codes::delay_codes(protection).start(), image.byte(address));
        let (time, value) =
            (codes::delay(protection, code, old), |code| codes::delay(protection, code, new));
        if value(code) > time {
            image.store(address, &[at_most("", time, least..=code, value).unwrap_or(least)]);
        }
    }
}

pub(super) fn apply(
    config: &Config,
    image: &mut Image,
    circuit: &Circuit,
    timing: Timing,
) -> Result<(), ConfigError> {
    let mut limits = Limits { image, timing };
    limits.voltages(config)?;
    limits.currents(config, circuit.shunt)?;
    limits.temperatures(config, circuit.thermistor)?;
    if let Some(time) = config.watchdog {
        let code = at_most("the watchdog's time", time, 0..=255, codes::watchdog)?;
        image.set(HOST_WATCHDOG_TIMEOUT, code);
        HostWatchdog.enable(image);
    }
    Ok(())
}

struct Limits<'a> {
    image: &'a mut Image,
    timing: Timing,
}

impl Limits<'_> {
    /// Sets the delay of a protection, and enables it.
    fn arm(
        &mut self,
        protection: Protection,
        name: &'static str,
        delay: Duration,
    ) -> Result<(), OutOfRange<Duration>> {
        let value = |code| codes::delay(protection, code, self.timing);
        let code = at_most(name, delay, codes::delay_codes(protection), value)?;
        self.image.store(codes::delay_address(protection), &[code]);
        protection.enable(self.image);
        Ok(())
    }

    fn voltages(&mut self, config: &Config) -> Result<(), ConfigError> {
        if let Some((threshold, delay)) = config.overvoltage {
            let code = threshold.steps_down("the overvoltage threshold", MILLIVOLT, 0..=5_500)?;
            self.image.set(COV_THRESHOLD, code as i16);
            self.arm(Overvoltage, "the overvoltage delay", delay)?;
        }
        if let Some((threshold, delay)) = config.undervoltage {
            let code = threshold.steps_up("the undervoltage threshold", MILLIVOLT, 0..=5_500)?;
            self.image.set(CUV_THRESHOLD, code as i16);
            self.arm(Undervoltage, "the undervoltage delay", delay)?;
        }
        if let Some(hysteresis) = config.voltage_hysteresis {
            let code = match hysteresis {
                Some(asked) => asked.steps_up("the hysteresis", MILLIVOLT * 50, 1..=4)?.min(3),
                None => 0,
            };
            self.image.set(COV_RECOVERY_HYSTERESIS, code as u8);
            self.image.set(CUV_RECOVERY_HYSTERESIS, code as u8);
        }
        Ok(())
    }

    fn currents(&mut self, config: &Config, shunt: Shunt) -> Result<(), ConfigError> {
        let mut comparator = |protection, limit: Option<(Current, _)>, codes, names: [_; 2]| {
            let Some((threshold, delay)) = limit else { return Ok(()) };
            // TI also describes the charge's threshold as 1 mV higher, so that must fit too.
            let doubt = u16::from(protection == ChargeOvercurrent);
            let value = |code| shunt.threshold(codes::millivolts(protection, code) + doubt);
            let code = at_most(names[0], threshold, codes, value)?;
            self.image.store(codes::address(protection), &[code]);
            Ok::<_, ConfigError>(self.arm(protection, names[1], delay)?)
        };
        let names = ["the charge overcurrent threshold", "the charge overcurrent delay"];
        comparator(ChargeOvercurrent, config.charge_overcurrent, 2..=62, names)?;
        let names = ["the overcurrent threshold", "the overcurrent delay"];
        comparator(Overcurrent, config.overcurrent, 2..=100, names)?;
        let names = ["the second overcurrent threshold", "the second overcurrent delay"];
        comparator(SecondOvercurrent, config.second_overcurrent, 2..=100, names)?;
        let names = ["the short-circuit threshold", "the short-circuit delay"];
        comparator(ShortCircuit, config.short_circuit, 0..=15, names)?;

        if let Some(time) = config.recovery_time {
            let seconds = time.map(|time| time.steps_up("the recovery time", SECOND, 1..=255));
            self.image.set(RECOVERY_TIME, seconds.unwrap_or(Ok(0))? as u8);
        }
        if let Some(trips) = config.current_latch {
            let value = |code| codes::LATCH_TRIPS[usize::from(code) % 8];
            let code = if trips == 0 { 0 } else { at_most("the trips", trips, 1..=7, value)? };
            self.image.set(LATCH_LIMIT, code);
            self.image.update(ENABLED_PROTECTIONS_A, |enabled| enabled.with_curlatch(code != 0));
        }
        Ok(())
    }

    fn temperatures(&mut self, config: &Config, table: Option<&Table>) -> Result<(), ConfigError> {
        let hysteresis = config.temperature_hysteresis.unwrap_or(Some(DEGREE * 5));
        let degrees = hysteresis.map(|asked| asked.steps_up("the hysteresis", DEGREE, 1..=50));
        let degrees = degrees.transpose()?;
        if let Some((max, delay)) = config.die_temperature {
            let least = 25 + degrees.unwrap_or(0);
            let max = max.steps_down("the highest die temperature", DEGREE, least..=150)?;
            self.image.set(OTINT_THRESHOLD, max as u8);
            self.image.set(OTINT_RECOVERY, degrees.map_or(0, |degrees| max - degrees) as u8);
            self.arm(DieTooHot, "the die temperature's delay", delay)?;
        }
        for (range, [cold, hot], names) in [
            (
                config.charge_temperatures,
                [ChargeTooCold, ChargeTooHot],
                ["the lowest charge temperature", "the highest charge temperature"],
            ),
            (
                config.discharge_temperatures,
                [DischargeTooCold, DischargeTooHot],
                ["the lowest discharge temperature", "the highest discharge temperature"],
            ),
        ] {
            if let Some((min, max, delay)) = range {
                let table = table.ok_or(ConfigError::NoSensor)?;
                require_gap(names[1], min + hysteresis.unwrap_or_default(), max)?;
                for (protection, name, asked) in [(cold, names[0], min), (hot, names[1], max)] {
                    self.thermistor(
                        protection,
                        protection == cold,
                        name,
                        asked,
                        hysteresis,
                        table,
                    )?;
                    self.arm(protection, "a temperature's delay", delay)?;
                }
            }
        }
        if let Some((min, max)) = config.balancing_temperatures {
            let table = table.ok_or(ConfigError::NoSensor)?;
            let names = ["the lowest balancing temperature", "the highest balancing temperature"];
            require_gap(names[1], min, max)?;
            let cold = codes::thermistor_code(names[0], min, table, BALANCING_STEP, true)?;
            let hot = codes::thermistor_code(names[1], max, table, BALANCING_STEP, false)?;
            self.image.set(BALANCING_MIN_TEMP_THRESHOLD, cold);
            self.image.set(BALANCING_MAX_TEMP_THRESHOLD, hot);
        }
        Ok(())
    }

    /// The threshold and the recovery both round towards the mild side.
    fn thermistor(
        &mut self,
        protection: Protection,
        is_cold: bool,
        name: &'static str,
        asked: Temperature,
        hysteresis: Option<Temperature>,
        table: &Table,
    ) -> Result<(), OutOfRange<Temperature>> {
        let (step, sign) = if is_cold { (COLD_STEP, 1) } else { (HOT_STEP, -1) };
        let code = codes::thermistor_code(name, asked, table, step, is_cold)?;
        let applied = units::thermistor(table, step * i32::from(code)).unwrap_or(asked);
        let recovery = hysteresis.map(|hysteresis| {
            let name = "a temperature with its hysteresis";
            codes::thermistor_code(name, applied + hysteresis * sign, table, step, is_cold)
        });
        self.image.store(codes::address(protection), &[code]);
        self.image.store(codes::address(protection) + 2, &[recovery.unwrap_or(Ok(0))?]);
        Ok(())
    }
}

/// Recovery from one end of a range must not need the other end's fault.
fn require_gap(
    name: &'static str,
    low: Temperature,
    max: Temperature,
) -> Result<(), OutOfRange<Temperature>> {
    let least = low + DEGREE * 5;
    (max >= least).then_some(()).ok_or(OutOfRange::new(name, max, least, DEGREE * 150))
}
