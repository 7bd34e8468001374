//! The settings that users ask for, in physical units.

mod board;
mod codes;
mod compiled;
mod delays;
mod error;
mod limits;
mod loosening;
mod protections;
#[cfg(test)]
mod tests;

use core::time::Duration;

use bms_core::{Current, Temperature, Voltage};

pub(crate) use codes::{COLD_STEP, HOT_STEP};
pub use compiled::CompiledConfig;
use delays::Delays;
pub use error::ConfigError;
pub use protections::Protections;

use crate::Circuit;
use crate::memory::image::{BLANK, Image};
use crate::memory::{Assignment, CC1_GAIN, CURR_GAIN, FET_OPTIONS, rules};
use crate::registers::{Alarms, RegulatorVoltage};
use crate::timing::Scan;
use crate::units::{self, NOMINAL_GAIN};

/// The protections, and how the chip runs the pack.
///
/// Thresholds round to the side that protects and delays round down, by their nominal values.
/// [`init`](crate::Bq76907::init) checks everything before it writes anything. Giving a protection
/// also enables it and makes it open the right FETs. What is not given stays as the chip has it,
/// unless its method names a default.
///
/// Every `Config` also sets Vcell Mode, the current's gains and the use of TS from the [`Circuit`].
/// It lets the host hold the FETs off and recover from faults, and keeps CHG on in SLEEP.
///
/// | Protection | Threshold | Delay | On a blank chip |
/// |---|---|---|---|
/// | Overvoltage | 0 to 5.5 V, by 1 mV | 1 to 255 ADSCANs | 4.2 V |
/// | Undervoltage | the same | the same | off |
/// | Charge overcurrent | 4 to 124 mV across the shunt, by 2 mV, less 1 mV | 0.46 ms to 1.1 s | off |
/// | Overcurrent, and its second tier | 4 to 200 mV, by 2 mV | the same | off |
/// | Short circuit | 10 to 500 mV, in 16 steps | 0 to 7.8 ms | 10 mV |
/// | Thermistor | by 0.2 to 3 °C | 1 to 256 FULLSCANs | off |
/// | Die | 25 to 150 °C | the same | off |
///
/// The delays in scans are given as times, and hold at the worst moment of the loop, with or without
/// balancing. SLEEP adds its rest. For the times in each mode see [`timing`](crate::timing).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub struct Config {
    overvoltage: Option<(Voltage, Duration)>,
    undervoltage: Option<(Voltage, Duration)>,
    voltage_hysteresis: Option<Option<Voltage>>,
    charge_overcurrent: Option<(Current, Duration)>,
    overcurrent: Option<(Current, Duration)>,
    second_overcurrent: Option<(Current, Duration)>,
    short_circuit: Option<(Current, Duration)>,
    recovery_time: Option<Option<Duration>>,
    current_latch: Option<u8>,
    charge_temperatures: Option<(Temperature, Temperature, Duration)>,
    discharge_temperatures: Option<(Temperature, Temperature, Duration)>,
    die_temperature: Option<(Temperature, Duration)>,
    temperature_hysteresis: Option<Option<Temperature>>,
    balancing_temperatures: Option<(Temperature, Temperature)>,
    watchdog: Option<Duration>,
    shutdown_voltage: Option<Voltage>,
    current_range: Option<Current>,
    series_fets: Option<bool>,
    body_diode_current: Option<Current>,
    pwm: Option<bool>,
    charge_detector: Option<Option<Duration>>,
    regulator: Option<Option<RegulatorVoltage>>,
    alarms: Option<Alarms>,
    scan: Option<Scan>,
    sleep_current: Option<Current>,
    pub(crate) address: Option<u8>,
    sleep: bool,
    crc: bool,
}

impl Config {
    /// Sets up the circuit and a CRC, and leaves the protections as they are.
    pub const fn new() -> Self {
        Self {
            overvoltage: None,
            undervoltage: None,
            voltage_hysteresis: None,
            charge_overcurrent: None,
            overcurrent: None,
            second_overcurrent: None,
            short_circuit: None,
            recovery_time: None,
            current_latch: None,
            charge_temperatures: None,
            discharge_temperatures: None,
            die_temperature: None,
            temperature_hysteresis: None,
            balancing_temperatures: None,
            watchdog: None,
            shutdown_voltage: None,
            current_range: None,
            series_fets: None,
            body_diode_current: None,
            pwm: None,
            charge_detector: None,
            regulator: None,
            alarms: None,
            scan: None,
            sleep_current: None,
            address: None,
            sleep: false,
            crc: true,
        }
    }

    bms_core::setters! {
        /// The charge FET turns off within `delay` of any cell going above `threshold`.
        with_overvoltage(threshold: Voltage, delay: Duration) => overvoltage;
        /// The discharge FET turns off within `delay` of any cell going below `threshold`.
        with_undervoltage(threshold: Voltage, delay: Duration) => undervoltage;
        /// How far the cells must come back before those two end: 50, 100 or 200 mV, rounded up. With
        /// `None` they last until [`recover`](crate::Bq76907::recover). A blank chip has 100 mV.
        with_voltage_hysteresis(hysteresis: Option<Voltage>) => voltage_hysteresis;
        /// The charge FET turns off when the charge current stays above `threshold` for `delay`.
        with_charge_overcurrent(threshold: Current, delay: Duration) => charge_overcurrent;
        /// The discharge FET turns off when the discharge current stays above `threshold`, which is
        /// positive, for `delay`.
        with_overcurrent(threshold: Current, delay: Duration) => overcurrent;
        /// A second limit of the same kind, usually higher and faster.
        with_second_overcurrent(threshold: Current, delay: Duration) => second_overcurrent;
        /// The same for both FETs, and faster still.
        with_short_circuit(threshold: Current, delay: Duration) => short_circuit;
        /// When the FETs come back after those four: 1 to 255 s, rounded up. With `None` they wait for
        /// [`recover`](crate::Bq76907::recover). A blank chip has 5 s.
        with_recovery_time(time: Option<Duration>) => recovery_time;
        /// After so many of those faults close together, they wait for `recover`. It rounds down to 2,
        /// 4, 8, 16, 32, 48 or 96. 0 turns that off.
        with_current_latch(trips: u8) => current_latch;
        /// The charge FET turns off within `delay` of the thermistor leaving the range.
        with_charge_temperatures(min: Temperature, max: Temperature, delay: Duration)
            => charge_temperatures;
        /// The same for the discharge FET.
        with_discharge_temperatures(min: Temperature, max: Temperature, delay: Duration)
            => discharge_temperatures;
        /// Both FETs turn off within `delay` of the die going above `max`.
        with_die_temperature(max: Temperature, delay: Duration) => die_temperature;
        /// How far a temperature given here must come back: 1 to 50 °C, or more by rounding. With
        /// `None` the fault lasts until [`recover`](crate::Bq76907::recover). The default is 5 °C.
        with_temperature_hysteresis(hysteresis: Option<Temperature>) => temperature_hysteresis;
        /// The chip does not balance while the thermistor is outside this range.
        with_balancing_temperatures(min: Temperature, max: Temperature) => balancing_temperatures;
        /// Both FETs turn off while the host has been silent for `time`, of 1 to 976 s.
        with_watchdog(time: Duration) => watchdog;
        /// The chip shuts down, and **forgets its settings**, 10 s after a cell falls below this. It
        /// must be below the undervoltage threshold. Zero turns that off.
        with_shutdown_voltage(cell: Voltage) => shutdown_voltage;
        /// The largest current to be measured, either way. The driver takes the finest unit that
        /// holds it on a nominal chip; a trimmed one differs by a few percent. The default is all that
        /// the converter takes: 200 mV across the shunt.
        with_current_range(range: Current) => current_range;
        /// Whether the FETs are in series, as on a blank chip. Then the chip turns one on, even
        /// against a fault or the host, while current flows through its body diode.
        with_series_fets(in_series: bool) => series_fets;
        /// The current above which it does so. A blank chip has 64 µV across the shunt.
        with_body_diode_current(current: Current) => body_diode_current;
        /// Allows [`set_pwm`](crate::Bq76907::set_pwm).
        with_pwm(allowed: bool) => pwm;
        /// Watches the CHG pin, which can show that a load is gone. The time rounds up to 0.1 s.
        with_charge_detector(debounce: Option<Duration>) => charge_detector;
        /// Turns REGOUT on or off. **A host fed by it must stand the voltage.**
        with_regulator(voltage: Option<RegulatorVoltage>) => regulator;
        /// The alarms that latch. ALERT is low while any is latched.
        with_alarms(alarms: Alarms) => alarms;
        /// The measurement loop. Delays that are not given keep their time, as far as they can.
        with_scan(scan: Scan) => scan;
        /// Below this current the chip may sleep. A blank chip has 64 µV across the shunt.
        with_sleep_current(current: Current) => sleep_current;
        /// Moves the chip to this seven-bit address, until a reset. The driver follows.
        with_address(address: u8) => address;
    }

    /// Lets the chip sleep while no current flows, with both FETs as they are. **It then measures
    /// only every 5 s, and counts no charge.** The default is never to sleep.
    pub const fn with_sleep(self, allowed: bool) -> Self {
        Self { sleep: allowed, ..self }
    }

    /// Whether a CRC guards each byte on the bus, which is the default. A blank chip has none.
    pub const fn with_crc(self, crc: bool) -> Self {
        Self { crc, ..self }
    }

    /// What a blank chip would apply, without a chip.
    pub fn check(&self, circuit: &Circuit) -> Result<Protections, ConfigError> {
        let image = self.on_blank(circuit, &[])?;
        Ok(Protections::of(&image, circuit, [NOMINAL_GAIN; 2]))
    }

    pub(crate) fn on_blank(
        &self,
        circuit: &Circuit,
        settings: &[Assignment],
    ) -> Result<Image, ConfigError> {
        let mut blank = BLANK;
        blank.set(CURR_GAIN, NOMINAL_GAIN);
        blank.set(CC1_GAIN, NOMINAL_GAIN);
        self.on(&blank, circuit, settings)
    }

    /// `old` with this and then `settings` put in.
    pub(crate) fn on(
        &self,
        old: &Image,
        circuit: &Circuit,
        settings: &[Assignment],
    ) -> Result<Image, ConfigError> {
        let mut raw = Image::EMPTY;
        rules::assign(&mut raw, settings);
        let has_gain = settings.iter().any(|setting| setting.address() == CURR_GAIN.address());
        let compiled = self.compile_for_any_loop(circuit, has_gain.then(|| raw.get(CURR_GAIN)))?;
        let mut asked = compiled.without_delays(old);
        // The settings may change the loop in which the delays are counted.
        let mut new = asked.clone();
        rules::assign(&mut new, settings);
        compiled.set_delays(old, &mut asked, units::timing(&new, circuit))?;
        new.clone_from(&asked);
        rules::assign(&mut new, settings);
        rules::check(old, &new, circuit)?;
        if !settings.is_empty() {
            loosening::check(self, &asked, &new)?;
            loosening::check_calibration(self, old, &new)?;
            rules::check_order(old, &new)?;
        }
        Ok(new)
    }

    /// `old` with `settings` alone put in.
    pub(crate) fn only(
        old: &Image,
        circuit: &Circuit,
        settings: &[Assignment],
    ) -> Result<Image, ConfigError> {
        let mut new = rules::editable(old);
        rules::assign(&mut new, settings);
        let timing = units::timing(&new, circuit);
        Delays::NONE.apply(&mut new, units::timing(old, circuit), timing)?;
        let gain = new.get(CURR_GAIN);
        board::keep_currents(old, &mut new, gain, circuit);
        rules::assign(&mut new, settings);
        // Nothing else would keep the FETs off after CONFIG_UPDATE.
        new.update(FET_OPTIONS, |fets| fets.with_fet_en(fets.fet_en() && fets.host_fetoff_en()));
        rules::check(old, &new, circuit).and(rules::check_order(old, &new)).map(|()| new)
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}
