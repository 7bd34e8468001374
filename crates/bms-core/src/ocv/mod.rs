//! Open-circuit voltage against state of charge.
//!
//! A curve belongs to one cell type at one temperature, and to a cell at rest. Two "NMC" cells can
//! differ by 145 mV at half charge, so measure your own where it matters. On LFP's plateau the
//! voltage says almost nothing about the charge: look at the [slope](Curve::slope_at) first.
//!
//! ```
//! use bms_core::ocv::{Curve, Point};
//! use bms_core::{StateOfCharge, Voltage, const_ok};
//!
//! const POINTS: &[Point] = &[Point::new(0, 3000), Point::new(50, 3700), Point::new(100, 4200)];
//! const CELL: Curve = const_ok!(Curve::new(POINTS));
//!
//! let charge = CELL.state_of_charge(Voltage::from_millivolts(3950))?;
//! assert_eq!(charge, StateOfCharge::from_percent(75));
//! assert_eq!(CELL.slope_at(charge), Voltage::from_millivolts(10));
//! # Ok::<(), bms_core::OutOfRange<Voltage>>(())
//! ```

mod presets;

pub use presets::{LFP_A123_26650, LTO_13AH, NCA_PANASONIC_18650PF, NMC_LG_M50};

use crate::{OutOfRange, StateOfCharge, Voltage};

/// One point of a [`Curve`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Point {
    state_of_charge: StateOfCharge,
    voltage: Voltage,
}

impl Point {
    /// From whole percent and millivolts.
    pub const fn new(percent: u8, millivolts: i32) -> Self {
        Self::precise(StateOfCharge::from_percent(percent), Voltage::from_millivolts(millivolts))
    }

    /// From values of any resolution.
    pub const fn precise(state_of_charge: StateOfCharge, voltage: Voltage) -> Self {
        Self { state_of_charge, voltage }
    }

    /// The state of charge.
    pub const fn state_of_charge(self) -> StateOfCharge {
        self.state_of_charge
    }

    /// The voltage at rest.
    pub const fn voltage(self) -> Voltage {
        self.voltage
    }

    const fn ppm(self) -> u32 {
        self.state_of_charge.as_ppm()
    }

    /// Positive in every point of a [`Curve`].
    const fn microvolts(self) -> u32 {
        self.voltage.as_microvolts() as u32
    }
}

/// Why a table is not a [`Curve`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum CurveError {
    /// The table does not run from 0 to 100 %.
    #[error("an OCV table must start at 0 % and end at 100 %")]
    Ends,
    /// The first voltage is zero or negative.
    #[error("an OCV table's voltages must be positive")]
    NotPositive,
    /// A state of charge is not above the one before.
    #[error("the state of charge at index {0} is not above the one before it")]
    ChargeNotRising(usize),
    /// A voltage is not above the one before.
    #[error("the voltage at index {0} is not above the one before it")]
    VoltageNotRising(usize),
}

/// A validated table, read with straight lines between its points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Curve<'a> {
    points: &'a [Point],
    empty: Point,
    full: Point,
}

impl<'a> Curve<'a> {
    /// Checks that `points` run from 0 to 100 % and rise strictly in both columns.
    pub const fn new(points: &'a [Point]) -> Result<Self, CurveError> {
        let [empty, .., full] = *points else { return Err(CurveError::Ends) };
        if empty.ppm() != 0 || full.ppm() != StateOfCharge::FULL.as_ppm() {
            return Err(CurveError::Ends);
        }
        if empty.voltage.as_microvolts() <= 0 {
            return Err(CurveError::NotPositive);
        }
        let mut index = 1;
        while index < points.len() {
            let (before, point) = (points[index - 1], points[index]);
            if point.ppm() <= before.ppm() {
                return Err(CurveError::ChargeNotRising(index));
            }
            if point.voltage.as_microvolts() <= before.voltage.as_microvolts() {
                return Err(CurveError::VoltageNotRising(index));
            }
            index += 1;
        }
        Ok(Self { points, empty, full })
    }

    /// The table.
    pub const fn points(&self) -> &'a [Point] {
        self.points
    }

    /// The voltage at rest.
    pub const fn voltage(&self, state_of_charge: StateOfCharge) -> Voltage {
        let ppm = state_of_charge.as_ppm();
        let (low, high) = self.segment(ppm, u32::MAX);
        let rise = high.microvolts() - low.microvolts();
        let above = rescale(ppm - low.ppm(), rise, high.ppm() - low.ppm());
        Voltage::from_microvolts(low.voltage.as_microvolts().saturating_add(above))
    }

    /// The state of charge of a cell at rest. A voltage beyond either end of the curve is refused.
    pub fn state_of_charge(&self, voltage: Voltage) -> Result<StateOfCharge, OutOfRange<Voltage>> {
        let (min, max) = (self.empty.voltage, self.full.voltage);
        if voltage < min || voltage > max {
            return Err(OutOfRange::new("the open-circuit voltage", voltage, min, max));
        }
        Ok(self.state_of_charge_clamped(voltage))
    }

    /// As [`state_of_charge`](Self::state_of_charge), but 0 or 100 % beyond the ends of the curve.
    pub fn state_of_charge_clamped(&self, voltage: Voltage) -> StateOfCharge {
        let voltage = voltage.max(self.empty.voltage).min(self.full.voltage);
        let (low, high) = self.segment(u32::MAX, voltage.as_microvolts() as u32);
        let above = voltage.as_microvolts() as u32 - low.microvolts();
        let ppm = rescale(above, high.ppm() - low.ppm(), high.microvolts() - low.microvolts());
        StateOfCharge::from_ppm(low.ppm() + ppm as u32)
    }

    /// The rise in voltage for each percent of charge. At a point it is that of the segment above.
    pub fn slope_at(&self, state_of_charge: StateOfCharge) -> Voltage {
        let (low, high) = self.segment(state_of_charge.as_ppm(), u32::MAX);
        let rise = high.microvolts() - low.microvolts();
        Voltage::from_microvolts(rescale(rise, 10_000, high.ppm() - low.ppm()))
    }

    /// The first segment whose upper point is above `ppm` or above `microvolts`, or else the last.
    const fn segment(&self, ppm: u32, microvolts: u32) -> (Point, Point) {
        let (mut segment, mut points) = ((self.empty, self.empty), self.points);
        while let [point, rest @ ..] = points {
            (segment, points) = ((segment.1, *point), rest);
            if point.ppm() > ppm || point.microvolts() > microvolts {
                break;
            }
        }
        segment
    }
}

/// value × numerator / denominator, rounded to nearest and saturating.
const fn rescale(value: u32, numerator: u32, denominator: u32) -> i32 {
    match (value as u64 * numerator as u64 + denominator as u64 / 2).checked_div(denominator as u64)
    {
        Some(quotient @ ..0x8000_0000) => quotient as i32,
        _ => i32::MAX,
    }
}
