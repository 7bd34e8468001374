//! The settings that users ask for, in physical units.

mod board;
mod compiled;
mod error;
mod limits;
mod loosening;
mod protections;
mod scaling;
#[cfg(test)]
mod tests;

use core::time::Duration;

use bms_core::{Current, Temperature, Voltage};

pub use compiled::CompiledConfig;
pub use error::ConfigError;
pub(crate) use loosening::check_gain;
pub use protections::Protections;
pub(crate) use scaling::{assign_with_units, current_gains, nominal_gain};

use crate::Circuit;
use crate::memory::image::Image;
use crate::memory::{Assignment, DA_CONFIGURATION, rules};
use crate::registers::{Alarms, RegulatorVoltage};

/// The protections, and how the chip runs the pack.
///
/// Thresholds round to the side that protects and delays round down, by their nominal values.
/// [`init`](crate::Bq769x2::init) checks everything before it writes anything. Giving a protection
/// also enables it and makes it open the right FETs. What is not given stays as the chip has it,
/// unless its method names a default.
///
/// Every `Config` also sets Vcell Mode, the current's gains and the pins from the [`Circuit`], and
/// turns off analog pins that it lacks. It gives the host and the chip control of the FETs, keeps
/// CHG on in SLEEP, and sets the two masks of group A so that those faults open a FET at once.
///
/// | Protection | Threshold | Delay | On a blank chip |
/// |---|---|---|---|
/// | Overvoltage | 1.012 to 5.566 V, by 50.6 mV | 9.9 ms to 6.76 s | 4.352 V |
/// | Undervoltage | 1.012 to 4.048 V, by 50.6 mV | the same | off |
/// | Charge overcurrent | 4 to 124 mV across the shunt, by 2 mV | 9.9 to 425.7 ms | off |
/// | Overcurrent, and its second tier | 4 to 200 mV, by 2 mV | the same | off |
/// | Sustained overcurrent | within the current's range | 0 to 255 s | off |
/// | Short circuit | 10 to 500 mV, in 16 steps | 0 to 450 µs | 10 mV |
/// | Temperatures | −40 to 120 °C; FETs 0 to 150 °C | 0 to 255 s | off |
///
/// The chip's own tolerances come on top: up to ±25 mV on the cells, 2 to 7 mV on the overcurrents
/// and 15 to 35 % on the short circuit. Temperatures and the sustained overcurrent are checked once
/// a second, and so are the cells while any is being balanced.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub struct Config {
    overvoltage: Option<(Voltage, Duration)>,
    undervoltage: Option<(Voltage, Duration)>,
    voltage_hysteresis: Option<Voltage>,
    charge_overcurrent: Option<(Current, Duration)>,
    overcurrent: Option<(Current, Duration)>,
    second_overcurrent: Option<(Current, Duration)>,
    sustained_overcurrent: Option<(Current, Duration)>,
    short_circuit: Option<(Current, Duration)>,
    latch: Option<u8>,
    charge_temperatures: Option<(Temperature, Temperature, Duration)>,
    discharge_temperatures: Option<(Temperature, Temperature, Duration)>,
    die_temperatures: Option<(Temperature, Temperature, Duration)>,
    fet_temperature: Option<(Temperature, Duration)>,
    temperature_hysteresis: Option<Temperature>,
    recovery_time: Option<Duration>,
    watchdog: Option<Duration>,
    current_range: Option<Current>,
    series_fets: Option<bool>,
    precharge: Option<(Voltage, Voltage)>,
    predischarge: Option<(Duration, Voltage)>,
    fets_on_at_start: bool,
    reg1: Option<Option<RegulatorVoltage>>,
    reg2: Option<Option<RegulatorVoltage>>,
    alarms: Option<Alarms>,
    sleep: bool,
    balancing: Option<Option<AutoBalancing>>,
}

impl Config {
    /// Sets up the circuit, and leaves the protections as they are.
    pub const fn new() -> Self {
        Self {
            overvoltage: None,
            undervoltage: None,
            voltage_hysteresis: None,
            charge_overcurrent: None,
            overcurrent: None,
            second_overcurrent: None,
            sustained_overcurrent: None,
            short_circuit: None,
            latch: None,
            charge_temperatures: None,
            discharge_temperatures: None,
            die_temperatures: None,
            fet_temperature: None,
            temperature_hysteresis: None,
            recovery_time: None,
            watchdog: None,
            current_range: None,
            series_fets: None,
            precharge: None,
            predischarge: None,
            fets_on_at_start: false,
            reg1: None,
            reg2: None,
            alarms: None,
            sleep: false,
            balancing: None,
        }
    }

    bms_core::setters! {
        /// The charge FET turns off when any cell stays at or above `threshold` for `delay`. This
        /// replaces a calibrated threshold.
        with_overvoltage(threshold: Voltage, delay: Duration) => overvoltage;
        /// The discharge FET turns off when any cell stays at or below `threshold` for `delay`. An
        /// open sense wire shows only as this fault and as overvoltage.
        with_undervoltage(threshold: Voltage, delay: Duration) => undervoltage;
        /// How far the cells must come back before those two end, rounded up to 0.101 to 1.012 V.
        with_voltage_hysteresis(hysteresis: Voltage) => voltage_hysteresis;
        /// The charge FET turns off when the charge current stays above `threshold` for `delay`.
        with_charge_overcurrent(threshold: Current, delay: Duration) => charge_overcurrent;
        /// The discharge FET turns off when the discharge current stays above `threshold`, which is
        /// positive, for `delay`. It comes back only after a charge current of 200 mA.
        with_overcurrent(threshold: Current, delay: Duration) => overcurrent;
        /// A second limit of the same kind, usually higher and faster.
        with_second_overcurrent(threshold: Current, delay: Duration) => second_overcurrent;
        /// A third, on the calibrated current of the last 250 ms.
        with_sustained_overcurrent(threshold: Current, delay: Duration) => sustained_overcurrent;
        /// Both FETs turn off when the discharge current stays above `threshold`, which is positive,
        /// for `delay`. They come back after 5 s.
        with_short_circuit(threshold: Current, delay: Duration) => short_circuit;
        /// After so many overcurrents or short circuits close together, the FETs stay off until
        /// [`recover`](crate::Bq769x2::recover). 0 turns that off.
        with_current_latch(trips: u8) => latch;
        /// The charge FET turns off when a cell's thermistor stays outside the range for `delay`.
        with_charge_temperatures(min: Temperature, max: Temperature, delay: Duration)
            => charge_temperatures;
        /// The same for the discharge FET.
        with_discharge_temperatures(min: Temperature, max: Temperature, delay: Duration)
            => discharge_temperatures;
        /// Both FETs turn off when the die stays outside the range for `delay`.
        with_die_temperatures(min: Temperature, max: Temperature, delay: Duration)
            => die_temperatures;
        /// Both FETs turn off when a FET's thermistor stays at or above `max` for `delay`.
        with_fet_temperature(max: Temperature, delay: Duration) => fet_temperature;
        /// How far a temperature given here must come back: 1 to 50 °C, rounded up. The default is 5.
        with_temperature_hysteresis(hysteresis: Temperature) => temperature_hysteresis;
        /// How long a fault's cause must be gone: 0 to 255 s, rounded up. A blank chip has 3 s.
        with_recovery_time(time: Duration) => recovery_time;
        /// Both FETs turn off while the host has been silent for `time`, of 1 s to 18 h.
        with_watchdog(time: Duration) => watchdog;
        /// The largest current to be measured, either way. The driver takes the finest unit that
        /// holds it. The default is all that the converter takes: 200 mV across the shunt.
        with_current_range(range: Current) => current_range;
        /// Whether the FETs are in series, as on a blank chip. Then the chip turns one on, even
        /// against a fault, while current flows through its body diode.
        with_series_fets(in_series: bool) => series_fets;
        /// PCHG stands in for CHG from when the lowest cell is below `start` until it reaches `stop`.
        with_precharge(start: Voltage, stop: Voltage) => precharge;
        /// PDSG comes first, and DSG follows after `timeout`, of up to 2.55 s, or when the load is
        /// within `delta` of the stack. A zero leaves that condition out.
        with_predischarge(timeout: Duration, delta: Voltage) => predischarge;
        /// Turns REG1 on or off. A regulator that is on, by this or by the order code, stays on in
        /// DEEPSLEEP.
        with_reg1(voltage: Option<RegulatorVoltage>) => reg1;
        /// The same for REG2.
        with_reg2(voltage: Option<RegulatorVoltage>) => reg2;
        /// The alarms that latch. ALERT becomes an open drain that is low while any is latched,
        /// unless the circuit gives that pin a function.
        with_alarms(alarms: Alarms) => alarms;
        /// Lets the chip balance by itself, or stops that.
        with_auto_balancing(balancing: Option<AutoBalancing>) => balancing;
    }

    /// Lets the chip sleep while no current flows, with both FETs as they are. **Its results are
    /// then up to 5 s old.** The default is never to sleep.
    pub const fn with_sleep(self, allowed: bool) -> Self {
        Self { sleep: allowed, ..self }
    }

    /// For settings that go to OTP: after a reset the FETs come on without a host. The default is
    /// that they wait for [`set_fets`](crate::Bq769x2::set_fets).
    pub const fn with_fets_on_at_start(self, on: bool) -> Self {
        Self { fets_on_at_start: on, ..self }
    }

    /// What a blank chip would apply, without a chip.
    pub fn check(&self, circuit: &Circuit) -> Result<Protections, ConfigError> {
        let mut image = Image::BLANK;
        self.compile(circuit)?.apply(&mut image);
        rules::check(&Image::BLANK, &image, circuit.chip(), false)?;
        Ok(Protections::of(&image, circuit))
    }

    /// Puts itself and then `settings` into `image`.
    pub(crate) fn apply(
        &self,
        image: &mut Image,
        circuit: &Circuit,
        settings: &[Assignment],
    ) -> Result<(), ConfigError> {
        // The settings also come first, as codes depend on them. Otherwise they would take effect only
        // at the next start of the host, which would then write the chip again.
        assign_with_units(image, circuit, settings)?;
        let has_units = settings.iter().any(|each| each.address() == DA_CONFIGURATION.address());
        let raw_unit = has_units.then(|| image.get(DA_CONFIGURATION).user_amps());
        self.compile_in(circuit, raw_unit)?.apply(image);
        let asked = image.clone();
        rules::assign(image, circuit, settings)?;
        loosening::check(self, &asked, image, circuit)
    }
}

/// When the chip balances by itself. It takes the highest cells, never two neighbours, and chooses
/// anew every 20 s.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub struct AutoBalancing {
    min_cell: Voltage,
    start: Voltage,
    stop: Voltage,
    max_cells: u8,
    charging: bool,
    resting: bool,
}

impl AutoBalancing {
    /// Starts when every cell is above `min_cell` and the spread is above `start`, and bleeds cells
    /// until they are within `stop` of the lowest. Both are at most 255 mV, and all three round up.
    /// It takes one cell at a time, while charging and at rest.
    pub const fn new(min_cell: Voltage, start: Voltage, stop: Voltage) -> Self {
        Self { min_cell, start, stop, max_cells: 1, charging: true, resting: true }
    }

    /// How many cells may bleed at once, from 1 to 16.
    pub const fn with_max_cells(self, max_cells: u8) -> Self {
        Self { max_cells, ..self }
    }

    /// Whether it runs while the pack charges.
    pub const fn while_charging(self, charging: bool) -> Self {
        Self { charging, ..self }
    }

    /// Whether it runs at rest. Then it also keeps the chip awake.
    pub const fn at_rest(self, resting: bool) -> Self {
        Self { resting, ..self }
    }
}
