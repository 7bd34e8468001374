//! The boards of the jobs. Each protector has every protection that it offers.

use core::time::Duration;

use bms_core::{Current, Resistance, Temperature, Voltage};

pub const LOWEST: Voltage = Voltage::from_millivolts(2_800);
pub const HIGHEST: Voltage = Voltage::from_millivolts(4_200);
const SHUNT: Resistance = Resistance::from_milliohms(1);
const SECOND: Duration = Duration::from_secs(1);

const fn amps(amps: i32) -> Current {
    Current::from_amps(amps)
}

const fn celsius(degrees: i32) -> Temperature {
    Temperature::from_celsius(degrees)
}

pub mod bq76952 {
    use bq769x2::*;

    use super::*;

    pub const CIRCUIT: Circuit = const_ok!(Circuit::new(Chip::Bq76952, 16, SHUNT))
        .with_thermistor(Pin::Ts1, Ntc::R10k, Role::Cell)
        .with_thermistor(Pin::Ts3, Ntc::R10k, Role::Fet);

    pub const CONFIG: Config = Config::new()
        .with_overvoltage(HIGHEST, SECOND)
        .with_undervoltage(LOWEST, SECOND)
        .with_charge_overcurrent(amps(10), Duration::from_millis(300))
        .with_overcurrent(amps(30), Duration::from_millis(300))
        .with_second_overcurrent(amps(60), Duration::from_millis(20))
        .with_short_circuit(amps(100), Duration::from_micros(61))
        .with_current_latch(4)
        .with_charge_temperatures(celsius(0), celsius(45), SECOND)
        .with_discharge_temperatures(celsius(-20), celsius(60), SECOND)
        .with_watchdog(Duration::from_secs(60))
        .with_sustained_overcurrent(amps(20), Duration::from_secs(10))
        .with_die_temperatures(celsius(-30), celsius(85), SECOND)
        .with_fet_temperature(celsius(90), SECOND);

    pub static COMPILED: CompiledConfig = compile_config!(CONFIG, CIRCUIT);
}

pub mod bq76907 {
    use ::bq76907::*;

    use super::*;

    pub const CIRCUIT: Circuit =
        const_ok!(const_ok!(Circuit::new(Chip::Bq76907, 7, SHUNT)).with_thermistor(&NTC_103AT));

    pub const CONFIG: Config = Config::new()
        .with_overvoltage(HIGHEST, SECOND)
        .with_undervoltage(LOWEST, SECOND)
        .with_charge_overcurrent(amps(10), Duration::from_millis(300))
        .with_overcurrent(amps(30), Duration::from_millis(300))
        .with_second_overcurrent(amps(60), Duration::from_millis(20))
        .with_short_circuit(amps(100), Duration::from_micros(61))
        .with_current_latch(4)
        .with_charge_temperatures(celsius(0), celsius(45), SECOND)
        .with_discharge_temperatures(celsius(-20), celsius(60), SECOND)
        .with_watchdog(Duration::from_secs(60))
        .with_die_temperature(celsius(85), SECOND);

    pub static COMPILED: CompiledConfig = compile_config!(CONFIG, CIRCUIT);
}

pub mod bq76940 {
    use ::bq76940::*;

    use super::*;

    pub const CIRCUIT: Circuit = const_ok!(
        const_ok!(Circuit::for_part(Part::Bq7694003, 15, SHUNT)).with_thermistors(&[1], &NTC_103AT)
    );

    pub const CONFIG: Config = Config::new()
        .with_overvoltage(HIGHEST, SECOND)
        .with_undervoltage(LOWEST, SECOND)
        .with_overcurrent(amps(30), Duration::from_millis(320))
        .with_short_circuit(amps(60), Duration::from_micros(100));

    pub static COMPILED: CompiledConfig = compile_config!(CONFIG, CIRCUIT);
}
