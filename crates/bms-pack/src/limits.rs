//! From readings to the charge and discharge current that the pack allows.
//!
//! A limit trips when the time beyond it reaches its delay. Time within the limit takes back half as
//! much, so an overload that stands for more than a third of the time trips in the end. The first sample
//! beyond a limit counts for at most half the delay, however long ago the last one was.
//!
//! This is policy for chargers and loads, and no substitute for a protector's own limits.
//!
//! ```
//! use bms_pack::limits::{Guard, Limits};
//! use bms_pack::{Current, Temperature, Voltage};
//! use core::time::Duration;
//!
//! let limits = Limits::new(Voltage::from_millivolts(2_800), Voltage::from_millivolts(4_200))?
//!     .with_currents(Current::from_amps(6), Current::from_amps(20))?;
//! let mut guard = Guard::new(limits);
//!
//! let cells = [Ok(Voltage::from_millivolts(3_700)); 4];
//! let sensors = [Ok(Temperature::from_celsius(5))];
//! let allowed = guard.update(Duration::from_millis(100), &cells, &sensors, Ok(Current::ZERO));
//! assert_eq!((allowed.charge, allowed.discharge), (Current::from_amps(2), Current::from_amps(20)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use core::time::Duration;

use bms_core::{
    Current, Fault, Faults, Invalid, OutOfRange, Reading, Temperature, Voltage, mul_div,
};

use crate::within;

const fn millivolts(millivolts: i32) -> Voltage {
    Voltage::from_millivolts(millivolts)
}

const fn celsius(degrees: i32) -> Temperature {
    Temperature::from_celsius(degrees)
}

/// What a pack may take. A value exactly on a limit is allowed, but for the two cut-off temperatures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Limits {
    cells: [Voltage; 2],
    voltage_hysteresis: Voltage,
    voltage_delay: Duration,
    /// For charging and for discharging.
    currents: [Current; 2],
    current_delay: Duration,
    retry: Duration,
    measures_current: bool,
    /// Charging is forbidden, full, full and forbidden.
    charging: [Temperature; 4],
    cut_offs: [Temperature; 2],
    temperature_hysteresis: Temperature,
    temperature_delay: Duration,
    measures_temperatures: bool,
}

impl Limits {
    /// Each cell must stay from `min` to `max`, which are 0.3 to 5.5 V and at least 0.2 V apart. **No
    /// current is allowed until [`with_currents`](Self::with_currents) gives one.**
    pub const fn new(min: Voltage, max: Voltage) -> Result<Self, OutOfRange<Voltage>> {
        let min = within!("the lowest cell voltage", min, millivolts(300), millivolts(5_300));
        let least = Voltage::from_microvolts(min.as_microvolts() + 200_000);
        let max = within!("the highest cell voltage", max, least, millivolts(5_500));
        Ok(Self {
            cells: [min, max],
            voltage_hysteresis: millivolts(100),
            voltage_delay: Duration::from_secs(1),
            currents: [Current::ZERO; 2],
            current_delay: Duration::from_secs(1),
            retry: Duration::from_secs(10),
            measures_current: true,
            charging: [celsius(0), celsius(15), celsius(45), celsius(60)],
            cut_offs: [celsius(-20), celsius(60)],
            temperature_hysteresis: celsius(5),
            temperature_delay: Duration::from_secs(2),
            measures_temperatures: true,
        })
    }

    /// The largest charge and discharge current, both positive and at most 10 kA.
    pub const fn with_currents(
        self,
        charge: Current,
        discharge: Current,
    ) -> Result<Self, OutOfRange<Current>> {
        let most = Current::from_amps(10_000);
        let currents = [
            within!("the charge current", charge, Current::ZERO, most),
            within!("the discharge current", discharge, Current::ZERO, most),
        ];
        Ok(Self { currents, ..self })
    }

    /// How long a cell may be beyond a limit, and how far it must then come back: at most half the
    /// range. The defaults are 1 s and 100 mV.
    pub const fn with_voltage_timing(
        self,
        delay: Duration,
        hysteresis: Voltage,
    ) -> Result<Self, OutOfRange<Voltage>> {
        let range = self.cells[1].as_microvolts().saturating_sub(self.cells[0].as_microvolts());
        let half = Voltage::from_microvolts(range / 2);
        let voltage_hysteresis =
            within!("the voltage's hysteresis", hysteresis, Voltage::ZERO, half);
        Ok(Self { voltage_delay: delay, voltage_hysteresis, ..self })
    }

    /// How long a current may be too high, and for how long it must then have been within its limit.
    /// The defaults are 1 and 10 s. A derated limit may be passed by a tenth, and by a hundredth of the
    /// full one for the sensor's offset. Charging beyond that is reported as [`Fault::Undertemperature`] or
    /// [`Fault::Overtemperature`], and bars only charging.
    #[must_use]
    pub const fn with_current_timing(self, delay: Duration, retry: Duration) -> Self {
        Self { current_delay: delay, retry, ..self }
    }

    /// The charge current rises from none to full between the first two temperatures, and falls to none
    /// between the last two. The default is 0, 15, 45 and 60 °C.
    pub const fn with_charge_temperatures(
        self,
        corners: [Temperature; 4],
    ) -> Result<Self, OutOfRange<Temperature>> {
        let (mut least, mut left) = (celsius(-100), corners.as_slice());
        while let [corner, rest @ ..] = left {
            least = within!("each corner of the charge temperatures", *corner, least, celsius(150));
            left = rest;
        }
        Ok(Self { charging: corners, ..self })
    }

    /// At and beyond these, no current flows either way. The default is −20 and 60 °C.
    pub const fn with_cut_offs(
        self,
        cold: Temperature,
        hot: Temperature,
    ) -> Result<Self, OutOfRange<Temperature>> {
        let cold = within!("the cold cut-off", cold, celsius(-100), celsius(110));
        let least = Temperature::from_centicelsius(cold.as_centicelsius() + 4_000);
        let hot = within!("the hot cut-off", hot, least, celsius(150));
        Ok(Self { cut_offs: [cold, hot], ..self })
    }

    /// How long a sensor may be at a cut-off, and how far it must then come back: up to 15 °C. The
    /// defaults are 2 s and 5 °C. The charge current follows the temperature at once.
    pub const fn with_temperature_timing(
        self,
        delay: Duration,
        hysteresis: Temperature,
    ) -> Result<Self, OutOfRange<Temperature>> {
        let temperature_hysteresis =
            within!("the temperature's hysteresis", hysteresis, celsius(0), celsius(15));
        Ok(Self { temperature_delay: delay, temperature_hysteresis, ..self })
    }

    /// For a pack without a current sensor: the current is not looked at.
    #[must_use]
    pub const fn without_current(self) -> Self {
        Self { measures_current: false, ..self }
    }

    /// For a pack without thermistors: **nothing then keeps it from charging in the frost**.
    #[must_use]
    pub const fn without_temperatures(self) -> Self {
        Self { measures_temperatures: false, ..self }
    }

    /// The charge current that the coldest sensor allows, and the one that the hottest allows.
    fn charge_currents(&self, [coldest, hottest]: [Temperature; 2]) -> [Current; 2] {
        let ramp = |done: Temperature, whole: Temperature| match [done, whole]
            .map(Temperature::as_centicelsius)
        {
            [i32::MIN..0, _] => 0,
            [done, whole] if done >= whole => self.currents[0].as_tenth_milliamps(),
            [done, whole] => {
                mul_div(self.currents[0].as_tenth_milliamps().into(), done.into(), whole.into())
                    as i32
            }
        };
        let [frozen, cool, warm, hot] = self.charging;
        [ramp(coldest - frozen, cool - frozen), ramp(hot - hottest, hot - warm)]
            .map(Current::from_tenth_milliamps)
    }
}

/// What the pack allows now, and why no more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
#[must_use]
pub struct Allowed {
    /// The largest charge current.
    pub charge: Current,
    /// The largest discharge current, which is positive too.
    pub discharge: Current,
    /// The limits that have tripped.
    pub faults: Faults,
    /// The first reading that is missing. Then nothing is allowed.
    pub unreadable: Option<Invalid>,
}

/// One limit's delay and hysteresis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
struct Latch {
    is_tripped: bool,
    /// If the last sample was beyond the limit, the part of its time that did not count.
    uncounted: Option<u64>,
    /// For how long it has had reason to change.
    time: u64,
}

/// One update's view of a limit. Neither holds between the limit and its hysteresis, nor while the
/// reading that might be beyond it is missing.
struct Sample {
    is_beyond: bool,
    is_back: bool,
    is_whole: bool,
}

impl Latch {
    fn update(&mut self, sample: Sample, elapsed: Duration, [delay, retry]: [Duration; 2]) -> bool {
        let (elapsed, delay, retry) =
            (nanoseconds(elapsed), nanoseconds(delay), nanoseconds(retry));
        let (has_reason, needed) = match self.is_tripped {
            false => (sample.is_beyond, delay),
            true => (sample.is_back && sample.is_whole, retry),
        };
        // Nothing tells when the limit was passed, and one sample may be a spike.
        let is_first = !self.is_tripped && self.uncounted.is_none();
        let counted = if is_first { elapsed.min(delay / 2) } else { elapsed };
        self.time = match (self.is_tripped, has_reason) {
            (_, true) => self.time.saturating_add(counted),
            (true, false) => 0,
            // The good sample is cut as much, or a slow loop would never add anything up.
            (false, false) if sample.is_whole => {
                let good = elapsed.saturating_sub(self.uncounted.unwrap_or_default());
                self.time.saturating_sub(good / 2)
            }
            (false, false) => self.time,
        };
        if sample.is_beyond || sample.is_whole {
            self.uncounted = sample.is_beyond.then(|| elapsed.saturating_sub(counted));
        }
        if has_reason && self.time >= needed {
            (self.is_tripped, self.time) = (!self.is_tripped, 0);
        }
        self.is_tripped
    }
}

/// A [`Latch`] counts in these, as arithmetic on `Duration` has panics that the optimiser cannot remove.
fn nanoseconds(time: Duration) -> u64 {
    time.as_secs().saturating_mul(1_000_000_000).saturating_add(time.subsec_nanos().into())
}

/// The lowest and the highest valid value, and the first that is missing.
fn extremes<T: Copy + Ord>(readings: &[Reading<T>]) -> (Option<[T; 2]>, Option<Invalid>) {
    let valid = readings.iter().flatten().copied();
    let missing = readings.iter().find_map(|reading| reading.err());
    let range = valid.clone().min().zip(valid.max()).map(<[T; 2]>::from);
    (range, missing.or(readings.is_empty().then(Invalid::default)))
}

/// Applies [`Limits`] to one pack, and remembers what has tripped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Guard {
    limits: Limits,
    /// The low and the high limit of the cells, of the temperatures, of the current, and of the
    /// temperatures for the charge current that flows.
    latches: [[Latch; 2]; 4],
    /// Every reading has been valid at once. Until then there is no delay, as nothing tells how long a
    /// limit has been passed.
    has_started: bool,
}

impl Guard {
    /// Nothing has tripped yet.
    pub fn new(limits: Limits) -> Self {
        Self { limits, latches: Default::default(), has_started: false }
    }

    /// Judges the readings that were taken `elapsed` after the last ones.
    ///
    /// A reading that is invalid, or a slice that is empty, allows no current at once. So after a
    /// failed measurement, call this all the same.
    ///
    /// `temperatures` are those of the cells. Leave out a sensor on the FETs, which
    /// [`is_cell_temperature`](bms_core::blocking::TemperatureMonitor::is_cell_temperature) tells.
    pub fn update(
        &mut self,
        elapsed: Duration,
        cells: &[Reading<Voltage>],
        temperatures: &[Reading<Temperature>],
        current: Reading<Current>,
    ) -> Allowed {
        let (limits, has_started) = (self.limits, self.has_started);
        let (cells, no_cell) = extremes(cells);
        let (sensors, no_sensor) =
            if limits.measures_temperatures { extremes(temperatures) } else { (None, None) };
        let current = if limits.measures_current { current } else { Ok(Current::ZERO) };
        let derated =
            sensors.map_or([limits.currents[0]; 2], |range| limits.charge_currents(range));

        let mut judge =
            |group: usize, times: [Duration; 2], is_whole, sides: Option<[(bool, bool); 2]>| {
                let times = if has_started { times } else { [Duration::ZERO, times[1]] };
                let latches = &mut self.latches[group % 4];
                let ([low, high], [below, above]) = (latches, sides.unwrap_or_default());
                let update = |latch: &mut Latch, (is_beyond, is_back)| {
                    latch.update(Sample { is_beyond, is_back, is_whole }, elapsed, times)
                };
                [update(low, below), update(high, above)]
            };
        let ([min, max], back) = (limits.cells, limits.voltage_hysteresis);
        let sides = cells
            .map(|[low, high]| [(low < min, low >= min + back), (high > max, high <= max - back)]);
        let [empty, full] =
            judge(0, [limits.voltage_delay, Duration::ZERO], no_cell.is_none(), sides);

        let ([min, max], back) = (limits.cut_offs, limits.temperature_hysteresis);
        let sides = sensors.map(|[low, high]| {
            [
                (low <= min, low > min && low >= min + back),
                (high >= max, high < max && high <= max - back),
            ]
        });
        let [cold, hot] =
            judge(1, [limits.temperature_delay, Duration::ZERO], no_sensor.is_none(), sides);

        let [most_in, most_out] = limits.currents;
        let times = [limits.current_delay, limits.retry];
        let mut judge_current = |group, are_beyond: Reading<[bool; 2]>| {
            let sides = are_beyond.ok().map(|sides| sides.map(|is_beyond| (is_beyond, !is_beyond)));
            judge(group, times, sides.is_some(), sides)
        };
        let [drained, forced] =
            judge_current(2, current.map(|now| [-now > most_out, now > most_in]));
        let tolerated = derated.map(|most| {
            let slack = most.as_tenth_milliamps() / 10 + most_in.as_tenth_milliamps() / 100;
            (most < most_in).then(|| most_in.min(most + Current::from_tenth_milliamps(slack)))
        });
        let are_beyond = |now| tolerated.map(|most| most.is_some_and(|most| now > most));
        let [charged_cold, charged_hot] = judge_current(3, current.map(are_beyond));

        let unreadable = no_cell.or(no_sensor).or(current.err());
        self.has_started |= unreadable.is_none();
        let faults = [
            (empty, Fault::Undervoltage),
            (full, Fault::Overvoltage),
            (cold || charged_cold, Fault::Undertemperature),
            (hot || charged_hot, Fault::Overtemperature),
            (drained, Fault::DischargeOvercurrent),
            (forced, Fault::ChargeOvercurrent),
        ];
        let unless = |is_barred, current| {
            if is_barred || cold || hot || unreadable.is_some() { Current::ZERO } else { current }
        };
        Allowed {
            charge: unless(
                full || forced || charged_cold || charged_hot,
                derated[0].min(derated[1]),
            ),
            discharge: unless(empty || drained, most_out),
            faults: faults.into_iter().filter_map(|(is, fault)| is.then_some(fault)).collect(),
            unreadable,
        }
    }
}
