//! The state of charge of a cell, or of a pack by its mean or weakest cell.
//!
//! The [`Estimator`] counts charge, and keeps bounds that widen with what it counts. After a rest the
//! voltage gives bounds of its own: the OCV curve is read at both ends of the voltages that
//! hysteresis, the monitor's error and the relaxation still to come allow. They are narrow where the
//! curve is steep, and span most of LFP's plateau.
//!
//! An estimate within those bounds stays. One outside moves to the nearer bound, and the further out
//! it was, the further on towards the curve's own value. **So as long as the bounds hold the truth, a
//! rest never makes the estimate worse.**
//!
//! ```
//! use bms_pack::charge::{Cell, Estimator};
//! use bms_pack::{Charge, Current, StateOfCharge, Voltage};
//! use core::time::Duration;
//!
//! let cell = Cell::nmc(Charge::from_amp_hours(5))?;
//! let mut estimator = Estimator::new(cell, StateOfCharge::from_percent(80), StateOfCharge::from_percent(2));
//! let (current, voltage) = (Current::from_amps(-5), Voltage::from_millivolts(3_600));
//! estimator.update(Duration::from_secs(1_800), Ok(current), Ok(voltage));
//! assert_eq!(format!("{} ± {:.1}", estimator.state_of_charge(), estimator.uncertainty()), "30 % ± 3.0 %");
//! # Ok::<(), bms_pack::OutOfRange<Charge>>(())
//! ```

use core::time::Duration;

use bms_core::ocv::{self, Curve};
use bms_core::{Charge, Current, OutOfRange, Reading, StateOfCharge, Voltage, mul_div};

use crate::within;

const FULL: i64 = 1_000_000;
/// The count may pass either end by this much, so that an error in the capacity is not kept.
const OVERSHOOT: i64 = 20_000;
/// How far a cell may be from its curve, by age, temperature and make.
const CURVE_ERROR: i64 = 15_000;

/// A cell that a load has emptied recovers for hours. Below this, it may hold a sixth of the
/// difference more than it shows.
const NEARLY_EMPTY: i64 = 200_000;
/// After so much charge one way, a cell rests on that side of its curve.
const DRIVEN: i64 = 100_000;

const BEYOND_CURVE: Voltage = Voltage::from_millivolts(500);

/// A rest is judged at twice this, and then each time it has lasted twice as long, or half an hour more.
const FIRST_MARK: Duration = Duration::from_secs(30);
const LONGEST_GAP: Duration = Duration::from_secs(1_800);

/// A type of cell, and how well it is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Cell<'a> {
    curve: Curve<'a>,
    capacity: Charge,
    hysteresis: Voltage,
    voltage_error: Voltage,
    gain_error_permille: u16,
    offset_error: Current,
    rest_current: Current,
}

const fn current_that_empties(capacity: Charge, hours: i64) -> Current {
    Current::from_tenth_milliamps(mul_div(capacity.as_microcoulombs(), 1, 360_000 * hours) as i32)
}

impl<'a> Cell<'a> {
    /// A cell of 1 mAh to 100,000 Ah whose voltage at rest is within `hysteresis` of `curve`,
    /// whichever way it was last driven.
    pub const fn new(
        curve: Curve<'a>,
        capacity: Charge,
        hysteresis: Voltage,
    ) -> Result<Self, OutOfRange<Charge>> {
        let capacity = within!(
            "the capacity",
            capacity,
            Charge::from_milliamp_hours(1),
            Charge::from_amp_hours(100_000),
        );
        Ok(Self {
            curve,
            capacity,
            hysteresis: hysteresis.abs(),
            voltage_error: Voltage::from_millivolts(5),
            gain_error_permille: 20,
            offset_error: current_that_empties(capacity, 2_000),
            rest_current: current_that_empties(capacity, 50),
        })
    }

    /// With [`ocv::NMC_LG_M50`] and 20 mV. Two cells of one chemistry can differ by far more than
    /// that: for any other make, give its own curve.
    pub const fn nmc(capacity: Charge) -> Result<Self, OutOfRange<Charge>> {
        Self::new(ocv::NMC_LG_M50, capacity, Voltage::from_millivolts(20))
    }

    /// With [`ocv::NCA_PANASONIC_18650PF`] and 20 mV.
    pub const fn nca(capacity: Charge) -> Result<Self, OutOfRange<Charge>> {
        Self::new(ocv::NCA_PANASONIC_18650PF, capacity, Voltage::from_millivolts(20))
    }

    /// With [`ocv::LFP_A123_26650`] and 25 mV, half the gap between its charge and discharge.
    pub const fn lfp(capacity: Charge) -> Result<Self, OutOfRange<Charge>> {
        Self::new(ocv::LFP_A123_26650, capacity, Voltage::from_millivolts(25))
    }

    /// With [`ocv::LTO_13AH`] and 20 mV.
    pub const fn lto(capacity: Charge) -> Result<Self, OutOfRange<Charge>> {
        Self::new(ocv::LTO_13AH, capacity, Voltage::from_millivolts(20))
    }

    /// The most by which the voltage is measured wrongly. The default is 5 mV.
    #[must_use]
    pub const fn with_voltage_error(self, error: Voltage) -> Self {
        Self { voltage_error: error.abs(), ..self }
    }

    /// The same for the current: its gain and the capacity together, and its offset. The defaults are
    /// 20 thousandths and the current of 2000 hours.
    #[must_use]
    pub const fn with_current_error(self, gain_permille: u16, offset: Current) -> Self {
        Self { gain_error_permille: gain_permille, offset_error: offset.abs(), ..self }
    }

    /// Up to this current the cell rests. The default is that of 50 hours.
    #[must_use]
    pub const fn with_rest_current(self, current: Current) -> Self {
        Self { rest_current: current.abs(), ..self }
    }

    /// A lost wire, or a whole pack's voltage, must not pass for an empty or a full cell.
    fn can_have(&self, voltage: Voltage) -> bool {
        let [empty, full] =
            [StateOfCharge::EMPTY, StateOfCharge::FULL].map(|end| self.curve.voltage(end));
        empty - BEYOND_CURVE <= voltage && voltage <= full + BEYOND_CURVE
    }

    fn charge_at(&self, ppm: i64) -> Charge {
        Charge::from_microcoulombs(mul_div(self.capacity.as_microcoulombs(), ppm, FULL))
    }

    fn share_of(&self, charge: Charge) -> StateOfCharge {
        let ppm = mul_div(charge.as_microcoulombs(), FULL, self.capacity.as_microcoulombs());
        StateOfCharge::from_ppm(ppm.clamp(0, FULL) as u32)
    }

    fn look_up(&self, voltage: Voltage, shift_ppm: i64) -> Charge {
        self.charge_at(i64::from(self.curve.state_of_charge_clamped(voltage).as_ppm()) + shift_ppm)
    }
}

/// A rest that is under way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
struct Rest {
    time: Duration,
    /// When the voltage was last noted, and what it was.
    mark: Option<(Duration, Voltage)>,
    /// By how much its marks have moved the estimate. Each judges the count anew, with more to go on.
    shift: Charge,
}

/// What is left of a count below one microcoulomb, so that short steps add up as long ones do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
struct Remainder(i64);

impl Remainder {
    /// Adds a current, in units of 0.1 µA, for `time`, and takes out the whole microcoulombs.
    fn count(&mut self, current: i64, time: Duration) -> Charge {
        const PER_MICROCOULOMB: i64 = 10_000_000_000;
        let nanos = i64::try_from(time.as_nanos()).unwrap_or(i64::MAX);
        let whole = mul_div(current, nanos, PER_MICROCOULOMB);
        // The two products may wrap. Their difference is small, so it is still exact.
        let rest = current.wrapping_mul(nanos).wrapping_sub(whole.wrapping_mul(PER_MICROCOULOMB));
        let sum = self.0.saturating_add(rest);
        self.0 = sum % PER_MICROCOULOMB;
        Charge::from_microcoulombs(whole.saturating_add(sum / PER_MICROCOULOMB))
    }
}

/// Counts charge, and corrects it after each rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Estimator<'a> {
    cell: Cell<'a>,
    charge: Charge,
    low: Charge,
    high: Charge,
    /// The charge that has lately gone in, up to that which takes it across its hysteresis.
    driven: Charge,
    rest: Rest,
    moved_remainder: Remainder,
    error_remainder: Remainder,
}

impl<'a> Estimator<'a> {
    /// Starts from `start`, which is taken to be right within `uncertainty` until a rest says otherwise.
    pub fn new(cell: Cell<'a>, start: StateOfCharge, uncertainty: StateOfCharge) -> Self {
        let [charge, doubt] =
            [start, uncertainty].map(|share| cell.charge_at(share.as_ppm().into()));
        Self {
            cell,
            charge,
            low: charge - doubt,
            high: charge + doubt,
            driven: Charge::ZERO,
            rest: Rest::default(),
            moved_remainder: Remainder::default(),
            error_remainder: Remainder::default(),
        }
    }

    /// Starts from the voltage of a cell that has rested for long, as at power-up. One that is 0.5 V
    /// beyond the curve leaves the uncertainty at 100 %.
    pub fn from_rest(cell: Cell<'a>, voltage: Voltage) -> Self {
        let mut estimator =
            Self::new(cell, cell.curve.state_of_charge_clamped(voltage), StateOfCharge::FULL);
        if cell.can_have(voltage) {
            estimator.correct(voltage, Voltage::ZERO, Voltage::ZERO);
        }
        estimator
    }

    /// Counts `current` as the mean of the time `elapsed`, at whose end the cell has `voltage`.
    ///
    /// Without a valid current nothing is counted, and the bounds widen as by a current of one hour.
    /// Without a valid voltage within 0.5 V of the curve, a correction waits for the next one.
    pub fn update(
        &mut self,
        elapsed: Duration,
        current: Reading<Current>,
        voltage: Reading<Voltage>,
    ) {
        let cell = self.cell;
        let (counted, error) = match current.map(|now| i64::from(now.as_tenth_milliamps())) {
            Ok(now) => {
                let offset = i64::from(cell.offset_error.as_tenth_milliamps());
                (now * 1_000, now.abs() * i64::from(cell.gain_error_permille) + offset * 1_000)
            }
            Err(_) => (0, cell.capacity.as_microcoulombs() / 360),
        };
        let moved = self.moved_remainder.count(counted, elapsed);
        let doubt = self.error_remainder.count(error, elapsed);
        let (least, most) = (cell.charge_at(-OVERSHOOT), cell.charge_at(FULL + OVERSHOOT));
        [self.low, self.charge, self.high] =
            [self.low + moved - doubt, self.charge + moved, self.high + moved + doubt]
                .map(|charge| charge.max(least).min(most));
        self.driven =
            (self.driven + moved).max(cell.charge_at(-DRIVEN)).min(cell.charge_at(DRIVEN));

        if !current.is_ok_and(|current| current.abs() <= cell.rest_current) {
            self.rest = Rest::default();
            return;
        }
        self.rest.time = self.rest.time.saturating_add(elapsed);
        if let Some(voltage) = voltage.ok().filter(|&voltage| cell.can_have(voltage)) {
            self.watch_rest(voltage);
        }
    }

    /// The estimate.
    pub fn state_of_charge(&self) -> StateOfCharge {
        self.cell.share_of(self.charge)
    }

    /// The same as the charge that is left.
    pub fn charge(&self) -> Charge {
        self.charge.max(Charge::ZERO).min(self.cell.capacity)
    }

    /// The least and the most that the cell can hold, if [`Cell`] describes it truly.
    pub fn bounds(&self) -> [StateOfCharge; 2] {
        [self.low, self.high].map(|charge| self.cell.share_of(charge))
    }

    /// How far the further of those is from the estimate.
    pub fn uncertainty(&self) -> StateOfCharge {
        let (estimate, [low, high]) = (self.state_of_charge().as_ppm(), self.bounds());
        StateOfCharge::from_ppm(
            estimate.abs_diff(low.as_ppm()).max(estimate.abs_diff(high.as_ppm())),
        )
    }

    fn watch_rest(&mut self, voltage: Voltage) {
        let Rest { time, mark, .. } = self.rest;
        let due = mark.map_or(FIRST_MARK, |(at, _)| at.saturating_add(at.min(LONGEST_GAP)));
        if time < due {
            return;
        }
        self.rest.mark = Some((time, voltage));
        if let Some((_, earlier)) = mark {
            // Diffusion dies away as 1/√t, which leaves 2.4 times the last doubling's rise. Slower laws
            // leave more, and a relaxation that turns round shows none, so some is always allowed for.
            let seconds = time.as_secs().min(1 << 20) as u32;
            let unseen = 240_000_u32.checked_div(seconds.isqrt()).unwrap_or(0);
            self.correct(voltage, voltage - earlier, Voltage::from_microvolts(unseen as i32));
        }
    }

    fn correct(&mut self, voltage: Voltage, rise: Voltage, unseen: Voltage) {
        let cell = self.cell;
        // The side of the curve that a cell was driven away from is ruled out, unless it relaxes from there.
        let side = |sign: i32| {
            let (band, whole) =
                (cell.hysteresis + unseen, cell.charge_at(DRIVEN).as_microcoulombs());
            let away = if rise * sign > Voltage::ZERO {
                0
            } else {
                self.driven.as_microcoulombs() * i64::from(sign)
            };
            let band = mul_div(band.as_microvolts().into(), whole - away.max(0), whole);
            let reach = Voltage::from_microvolts(band as i32)
                + cell.voltage_error
                + (rise * sign).max(Voltage::ZERO) * 8;
            cell.look_up(voltage + reach * sign, CURVE_ERROR * i64::from(sign))
        };
        let (low, high) = (side(-1), side(1));
        let lack = (cell.charge_at(NEARLY_EMPTY) - high).as_microcoulombs();
        let high = high + Charge::from_microcoulombs(lack.max(0) / 6);
        let counted = self.charge - self.rest.shift;
        let bound = counted.max(low).min(high);
        // It goes beyond the bound by less than it was outside, so it cannot pass the truth by more.
        let likely = cell.look_up(voltage + rise * 2, 0);
        let [outside, inside] = [bound - counted, likely - bound].map(Charge::as_microcoulombs);
        let whole = outside.saturating_abs().saturating_add(inside.saturating_abs());
        self.charge =
            bound + Charge::from_microcoulombs(mul_div(inside, outside.saturating_abs(), whole));
        let is_confirmed = bound == counted && self.rest.shift == Charge::ZERO;
        (self.low, self.high) =
            if is_confirmed { (self.low.max(low), self.high.min(high)) } else { (low, high) };
        self.rest.shift = self.charge - counted;
    }
}
