//! What the codes of the protections mean.

use core::fmt;
use core::time::Duration;

use bms_core::{Current, Limit, Shunt, Stepped, Temperature, Voltage};

use super::limits::{CELL_STEP, DEGREE, SCD_MILLIVOLTS, SCD_TICK, SECOND, TICK};
use crate::memory::image::Image;
use crate::memory::*;
use crate::units::Units;
use crate::{Circuit, Protection};

/// The settings from Enabled Protections A to the watchdog's delay.
const FIRST: u16 = ENABLED_PROTECTIONS_A.address();
const SIZE: usize = (HWD_DELAY.address() + 2 - FIRST) as usize;

/// The protections that a chip applies, after rounding. One that is off is `None`.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Protections {
    bytes: [u8; SIZE],
    /// The overvoltage and undervoltage thresholds are calibrated ones.
    overridden: [bool; 2],
    units: Units,
    shunt: Shunt,
}

impl Protections {
    pub(crate) fn of(image: &Image, circuit: &Circuit) -> Self {
        Self {
            bytes: core::array::from_fn(|offset| image.byte(FIRST + offset as u16)),
            overridden: [image.get(COV_THRESHOLD_OVERRIDE), image.get(CUV_THRESHOLD_OVERRIDE)]
                .map(|code| code != 0xFFFF),
            units: Units::of(image, circuit),
            shunt: circuit.shunt,
        }
    }

    #[inline(always)]
    fn code<T: Value>(&self, setting: Setting<T>) -> i32 {
        self.at(setting.address(), T::KIND)
    }

    fn at(&self, address: u16, kind: Kind) -> i32 {
        let byte =
            |next| *self.bytes.get(usize::from(address.wrapping_sub(FIRST)) + next).unwrap_or(&0);
        kind.decode([byte(0), byte(1), 0, 0])
    }

    /// Whether the chip watches for it.
    pub fn is_enabled(&self, protection: Protection) -> bool {
        protection.is_in(u32::from_le_bytes([self.bytes[0], self.bytes[1], self.bytes[2], 0]))
    }

    /// A comparator, which a delay of 0 turns off.
    fn fast<T: Copy>(&self, protection: Protection, threshold: T, delay: i32) -> Option<Limit<T>> {
        (self.is_enabled(protection) && delay != 0)
            .then(|| Limit::new(threshold, TICK.times(delay + 2)))
    }

    fn shunted(&self, protection: Protection, address: u16) -> Option<Limit<Current>> {
        let threshold = self.shunt.threshold(2 * self.at(address, Kind::U1) as u16);
        self.fast(protection, threshold, self.at(address + 1, Kind::U1))
    }

    /// The limit on the highest cell. It is also `None` for a calibrated threshold, whose code has
    /// no published unit; see [`is_enabled`](Self::is_enabled).
    pub fn overvoltage(&self) -> Option<Limit<Voltage>> {
        let threshold = CELL_STEP * self.code(COV_THRESHOLD);
        self.fast(Protection::Overvoltage, threshold, self.code(COV_DELAY))
            .filter(|_| !self.overridden[0])
    }

    /// The same for the lowest cell.
    pub fn undervoltage(&self) -> Option<Limit<Voltage>> {
        let threshold = CELL_STEP * self.code(CUV_THRESHOLD);
        self.fast(Protection::Undervoltage, threshold, self.code(CUV_DELAY))
            .filter(|_| !self.overridden[1])
    }

    /// How far the highest and the lowest cell must come back.
    pub fn voltage_hysteresis(&self) -> [Voltage; 2] {
        [self.code(COV_RECOVERY_HYSTERESIS), self.code(CUV_RECOVERY_HYSTERESIS)]
            .map(|code| CELL_STEP * code)
    }

    /// The limit on the charge current.
    pub fn charge_overcurrent(&self) -> Option<Limit<Current>> {
        self.shunted(Protection::ChargeOvercurrent, OCC_THRESHOLD.address())
    }

    /// The first limit on the discharge current. All of those are positive.
    pub fn overcurrent(&self) -> Option<Limit<Current>> {
        self.shunted(Protection::Overcurrent, OCD1_THRESHOLD.address())
    }

    /// The second.
    pub fn second_overcurrent(&self) -> Option<Limit<Current>> {
        self.shunted(Protection::SecondOvercurrent, OCD2_THRESHOLD.address())
    }

    /// The third.
    pub fn sustained_overcurrent(&self) -> Option<Limit<Current>> {
        let threshold = self.units.scale(-self.code(OCD3_THRESHOLD));
        let limit = Limit::new(threshold, SECOND.times(self.code(OCD3_DELAY)));
        self.is_enabled(Protection::SustainedOvercurrent).then_some(limit)
    }

    /// The fastest. The comparator itself adds up to 8 µs.
    pub fn short_circuit(&self) -> Option<Limit<Current>> {
        let threshold =
            self.shunt.threshold(SCD_MILLIVOLTS[self.code(SCD_THRESHOLD) as usize % 16]);
        let delay = self.code(SCD_DELAY);
        (self.is_enabled(Protection::ShortCircuit) && delay != 0)
            .then(|| Limit::new(threshold, SCD_TICK.times(delay - 1)))
    }

    /// The limit of a temperature protection. It is `None` for any other.
    pub fn temperature(&self, protection: Protection) -> Option<Limit<Temperature>> {
        let (address, kind) = match protection {
            Protection::ChargeTooCold => (UTC_THRESHOLD.address(), Kind::I1),
            Protection::ChargeTooHot => (OTC_THRESHOLD.address(), Kind::I1),
            Protection::DischargeTooCold => (UTD_THRESHOLD.address(), Kind::I1),
            Protection::DischargeTooHot => (OTD_THRESHOLD.address(), Kind::I1),
            Protection::DieTooCold => (UTINT_THRESHOLD.address(), Kind::I1),
            Protection::DieTooHot => (OTINT_THRESHOLD.address(), Kind::I1),
            Protection::FetTooHot => (OTF_THRESHOLD.address(), Kind::U1),
            _ => return None,
        };
        let delay = SECOND.times(self.at(address + 1, Kind::U1));
        self.is_enabled(protection).then(|| Limit::new(DEGREE * self.at(address, kind), delay))
    }

    /// How long a fault's cause must be gone.
    pub fn recovery_time(&self) -> Duration {
        SECOND.times(self.code(RECOVERY_TIME))
    }

    /// How long the host may be silent.
    pub fn watchdog(&self) -> Option<Duration> {
        let seconds = self.code(HWD_DELAY);
        (self.is_enabled(Protection::HostWatchdog) && seconds != 0).then(|| SECOND.times(seconds))
    }

    /// The size of one step of a current reading.
    pub fn current_step(&self) -> Current {
        self.units.scale(1)
    }

    /// The largest current that can be read, either way.
    pub fn current_range(&self) -> Current {
        self.units.range()
    }
}

impl fmt::Debug for Protections {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut all = f.debug_map();
        all.entry(&Protection::Overvoltage, &self.overvoltage())
            .entry(&Protection::Undervoltage, &self.undervoltage())
            .entry(&Protection::ChargeOvercurrent, &self.charge_overcurrent())
            .entry(&Protection::Overcurrent, &self.overcurrent())
            .entry(&Protection::SecondOvercurrent, &self.second_overcurrent())
            .entry(&Protection::SustainedOvercurrent, &self.sustained_overcurrent())
            .entry(&Protection::ShortCircuit, &self.short_circuit())
            .entry(&Protection::HostWatchdog, &self.watchdog());
        let temperatures = Protection::ALL.iter().filter_map(|&p| Some((p, self.temperature(p)?)));
        all.entries(temperatures).finish()
    }
}
