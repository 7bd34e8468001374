//! What a chip's settings mean.

use core::fmt;
use core::time::Duration;

use bms_core::thermistor::Table;
use bms_core::{Current, Limit, Shunt, Stepped, Temperature, Voltage};

use super::codes::{self, BALANCING_STEP, COLD_STEP, DEGREE, HOT_STEP, MILLIVOLT, SECOND};
use crate::Circuit;
use crate::Protection::{self, *};
use crate::memory::image::Image;
use crate::memory::*;
use crate::timing::{Mode, Timing};
use crate::units::{self, Unit};

/// The settings from those of balancing to the last temperature.
const FIRST: u16 = BALANCING_CONFIGURATION.address();
const SIZE: usize = (SLEEP_CURRENT.address() - FIRST) as usize;

/// The protections that a chip applies, after rounding. One that is off is `None`.
///
/// A delay that the chip counts in scans is the longest that it takes while the chip is awake.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Protections {
    bytes: [u8; SIZE],
    timing: Timing,
    unit: Unit,
    shunt: Shunt,
    thermistor: Option<&'static Table>,
}

impl Protections {
    pub(crate) fn of(image: &Image, circuit: &Circuit, trim: [u16; 2]) -> Self {
        Self {
            bytes: core::array::from_fn(|offset| image.byte(FIRST + offset as u16)),
            timing: units::timing(image, circuit),
            unit: Unit::of(image, trim, circuit.shunt)[0],
            shunt: circuit.shunt,
            thermistor: circuit.thermistor.filter(|_| !image.get(DA_CONFIG).tsmode()),
        }
    }

    fn byte(&self, address: u16) -> u8 {
        self.bytes.get(usize::from(address.wrapping_sub(FIRST))).copied().unwrap_or(0)
    }

    /// Whether the chip watches for it.
    pub fn is_enabled(&self, protection: Protection) -> bool {
        let [a, b] = [ENABLED_PROTECTIONS_A.address(), ENABLED_PROTECTIONS_B.address()];
        // Group B is enabled two bits lower than it is reported, and its lowest two always are.
        protection.is_in(u32::from_le_bytes([self.byte(a), self.byte(b) << 2 | 0b11, 0, 0]))
    }

    fn limit<T: Copy>(&self, protection: Protection, threshold: T) -> Option<Limit<T>> {
        let code = self.byte(codes::delay_address(protection));
        self.is_enabled(protection)
            .then(|| Limit::new(threshold, codes::delay(protection, code, self.timing)))
    }

    fn cell(&self, protection: Protection) -> Option<Limit<Voltage>> {
        let bytes = [0, 1].map(|byte| self.byte(codes::address(protection) + byte));
        self.limit(protection, MILLIVOLT * i16::from_le_bytes(bytes).into())
    }

    pub(crate) fn comparator(&self, protection: Protection) -> Option<Limit<Current>> {
        let millivolts = codes::millivolts(protection, self.byte(codes::address(protection)));
        let has_one = codes::address(protection) != 0;
        self.limit(protection, self.shunt.threshold(millivolts)).filter(|_| has_one)
    }

    fn sensor(&self, address: u16, step: i32) -> Option<Temperature> {
        units::thermistor(self.thermistor?, step * i32::from(self.byte(address))).ok()
    }

    /// The limit on the highest cell.
    pub fn overvoltage(&self) -> Option<Limit<Voltage>> {
        self.cell(Overvoltage)
    }

    /// The limit on the lowest cell.
    pub fn undervoltage(&self) -> Option<Limit<Voltage>> {
        self.cell(Undervoltage)
    }

    /// The delays of those two as the chip counts them, for [`Timing::voltage_delay`].
    pub fn voltage_scans(&self) -> [u8; 2] {
        [COV_DELAY.address(), CUV_DELAY.address()].map(|address| self.byte(address))
    }

    /// How far the highest and the lowest cell must come back, unless only the host ends the fault.
    pub fn voltage_hysteresis(&self) -> [Option<Voltage>; 2] {
        [COV_RECOVERY_HYSTERESIS.address(), CUV_RECOVERY_HYSTERESIS.address()]
            .map(|address| self.byte(address) & 3)
            .map(|code| (code != 0).then(|| MILLIVOLT * (25 << code)))
    }

    /// The limit on the charge current. By one of TI's two descriptions it is 1 mV higher.
    pub fn charge_overcurrent(&self) -> Option<Limit<Current>> {
        self.comparator(ChargeOvercurrent)
    }

    /// The first limit on the discharge current. All of those are positive.
    pub fn overcurrent(&self) -> Option<Limit<Current>> {
        self.comparator(Overcurrent)
    }

    /// The second.
    pub fn second_overcurrent(&self) -> Option<Limit<Current>> {
        self.comparator(SecondOvercurrent)
    }

    /// The fastest.
    pub fn short_circuit(&self) -> Option<Limit<Current>> {
        self.comparator(ShortCircuit)
    }

    /// When the FETs come back after those four, unless only the host ends the fault.
    pub fn recovery_time(&self) -> Option<Duration> {
        let seconds = self.byte(RECOVERY_TIME.address());
        (seconds != 0).then(|| SECOND.times(seconds.into()))
    }

    /// After how many of those faults the chip stops trying.
    pub fn current_latch(&self) -> Option<u8> {
        let trips = codes::LATCH_TRIPS[usize::from(self.byte(LATCH_LIMIT.address())) % 8];
        (trips != 0 && self.is_enabled(CurrentLatch)).then_some(trips)
    }

    /// The limit of a temperature protection. It is `None` for any other, and for one beyond the
    /// thermistor's table.
    pub fn temperature(&self, protection: Protection) -> Option<Limit<Temperature>> {
        let address = codes::address(protection);
        let threshold = match protection {
            ChargeTooHot | DischargeTooHot => self.sensor(address, HOT_STEP)?,
            ChargeTooCold | DischargeTooCold => self.sensor(address, COLD_STEP)?,
            DieTooHot => DEGREE * self.byte(address).into(),
            _ => return None,
        };
        self.limit(protection, threshold)
    }

    /// The lowest and the highest temperature at which the chip balances.
    pub fn balancing_temperatures(&self) -> [Option<Temperature>; 2] {
        [BALANCING_MIN_TEMP_THRESHOLD.address(), BALANCING_MAX_TEMP_THRESHOLD.address()]
            .map(|address| self.sensor(address, BALANCING_STEP))
    }

    /// How long the host may be silent.
    pub fn watchdog(&self) -> Option<Duration> {
        let code = self.byte(HOST_WATCHDOG_TIMEOUT.address());
        self.is_enabled(HostWatchdog).then(|| codes::watchdog(code))
    }

    /// The size of one step of a current reading, to a tenth of a milliampere.
    pub fn current_step(&self) -> Current {
        self.unit.scale(1)
    }

    /// The largest current that can be read, either way.
    pub fn current_range(&self) -> Current {
        self.unit.range()
    }

    /// The times of the measurement loop.
    pub const fn timing(&self, mode: Mode) -> Timing {
        self.timing.in_mode(mode)
    }
}

impl fmt::Debug for Protections {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let currents = [ChargeOvercurrent, Overcurrent, SecondOvercurrent, ShortCircuit];
        f.debug_map()
            .entries([Overvoltage, Undervoltage].map(|each| (each, self.cell(each))))
            .entries(currents.map(|each| (each, self.comparator(each))))
            .entries(
                Protection::ALL.iter().filter_map(|&each| Some((each, self.temperature(each)?))),
            )
            .entry(&HostWatchdog, &self.watchdog())
            .finish()
    }
}
