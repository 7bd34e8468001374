//! A thermistor's curve in floating point.

use num_traits::Float;

use super::math::{ZERO_CELSIUS, exp, kelvin, ln, ohms};
use super::{FAULT_FACTOR, ModelError, RANGE_MARGIN, SensorError};
use crate::{Resistance, Temperature};

/// ln(1 GΩ). Curves are solved between 1 Ω and this.
const MAX_LN_OHMS: f64 = 20.723_265_836_946_41;

/// The curve 1/T = A + B·ln R + C·(ln R)³, with T in kelvin and R in ohms.
///
/// Give it a range with [`Thermistor::new`] to read temperatures.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SteinhartHart {
    a: f64,
    b: f64,
    c: f64,
}

impl SteinhartHart {
    /// From the three coefficients.
    pub const fn new(a: f64, b: f64, c: f64) -> Self {
        Self { a, b, c }
    }

    /// The curve through three points, in any order. Take both ends of the range and its middle.
    pub const fn fit(points: [(Temperature, Resistance); 3]) -> Result<Self, ModelError> {
        let [(t1, r1), (t2, r2), (t3, r3)] = points;
        if r1.as_microohms() == 0 || r2.as_microohms() == 0 || r3.as_microohms() == 0 {
            return Err(ModelError::ZeroResistance);
        }
        let (x1, x2, x3) = (ln(ohms(r1)), ln(ohms(r2)), ln(ohms(r3)));
        let (y1, y2, y3) = (1.0 / kelvin(t1), 1.0 / kelvin(t2), 1.0 / kelvin(t3));
        let (slope12, slope13) = ((y2 - y1) / (x2 - x1), (y3 - y1) / (x3 - x1));
        let slope23 = (y3 - y2) / (x3 - x2);
        let c = (slope13 - slope12) / (x3 - x2) / (x1 + x2 + x3);
        let b = slope12 - c * (x1 * x1 + x1 * x2 + x2 * x2);
        let a = y1 - (b + c * x1 * x1) * x1;
        if slope12 > 0.0 && slope13 > 0.0 && slope23 > 0.0 && a.is_finite() {
            Ok(Self { a, b, c })
        } else {
            Err(ModelError::NotNtc)
        }
    }

    /// The Beta model, from the resistance at 25 °C and B in kelvin. It is the case C = 0.
    ///
    /// It reads about 1 °C **too warm** at 0 °C and 2 °C at −20 °C, which is the unsafe side for a
    /// cold-charge limit. Prefer [`fit`](Self::fit) where the maker gives a table.
    pub const fn beta(at_25_celsius: Resistance, beta: u16) -> Result<Self, ModelError> {
        if at_25_celsius.as_microohms() == 0 {
            return Err(ModelError::ZeroResistance);
        }
        if beta == 0 {
            return Err(ModelError::NotNtc);
        }
        let b = 1.0 / beta as f64;
        Ok(Self { a: 1.0 / (ZERO_CELSIUS + 25.0) - b * ln(ohms(at_25_celsius)), b, c: 0.0 })
    }

    /// A, B and C.
    pub const fn coefficients(&self) -> [f64; 3] {
        [self.a, self.b, self.c]
    }

    /// Solves for ln R by bisection, which needs no roots and works for any sign of C.
    const fn ln_ohms(&self, kelvin: f64) -> f64 {
        let (mut low, mut high) = (0.0, MAX_LN_OHMS);
        if self.c < 0.0 {
            // With a negative C the curve turns back: stay on the rising part.
            let turn = exp(ln(-self.b / (3.0 * self.c)) / 2.0);
            high = turn.min(high);
        }
        let mut steps = 0;
        while steps < 48 {
            let middle = (low + high) / 2.0;
            if self.inverse_kelvin(middle) * kelvin < 1.0 {
                low = middle;
            } else {
                high = middle;
            }
            steps += 1;
        }
        low
    }

    const fn inverse_kelvin(&self, ln_ohms: f64) -> f64 {
        self.a + (self.b + self.c * ln_ohms * ln_ohms) * ln_ohms
    }

    const fn reaches(&self, kelvin: f64) -> bool {
        (self.inverse_kelvin(self.ln_ohms(kelvin)) * kelvin - 1.0).abs() < 1e-9
    }
}

/// A thermistor: its curve and the range over which that holds.
///
/// ```
/// use bms_core::thermistor::{SteinhartHart, Thermistor};
/// use bms_core::{Resistance, Temperature};
///
/// let point = |celsius, ohms| (Temperature::from_celsius(celsius), Resistance::from_ohms(ohms));
/// let curve = SteinhartHart::fit([point(-20, 67_770), point(25, 10_000), point(80, 1_668)])?;
/// let ntc = Thermistor::new(curve, Temperature::from_celsius(-20), Temperature::from_celsius(80))?;
/// assert_eq!(format!("{:.1}", ntc.celsius_f32(4160.0)?), "50.0");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Thermistor {
    curve: SteinhartHart,
    min: Temperature,
    max: Temperature,
    cold_ohms: f64,
    hot_ohms: f64,
}

impl Thermistor {
    /// A thermistor that follows `curve` from `min` to `max`. It is read up to 0.5 °C beyond them.
    pub const fn new(
        curve: SteinhartHart,
        min: Temperature,
        max: Temperature,
    ) -> Result<Self, ModelError> {
        if !is_range(min, max) {
            return Err(ModelError::Range);
        }
        let (cold, hot) = (kelvin(min) - RANGE_MARGIN, kelvin(max) + RANGE_MARGIN);
        if !(curve.b > 0.0 && curve.reaches(cold) && curve.reaches(hot)) {
            return Err(ModelError::NotNtc);
        }
        let (cold_ohms, hot_ohms) = (exp(curve.ln_ohms(cold)), exp(curve.ln_ohms(hot)));
        Ok(Self { curve, min, max, cold_ohms, hot_ohms })
    }

    /// The curve.
    pub const fn curve(&self) -> SteinhartHart {
        self.curve
    }

    /// The cold end of the range.
    pub const fn min(&self) -> Temperature {
        self.min
    }

    /// The hot end of the range.
    pub const fn max(&self) -> Temperature {
        self.max
    }

    /// The resistance at `temperature`, for turning a limit into a threshold.
    pub const fn resistance(&self, temperature: Temperature) -> Result<Resistance, SensorError> {
        if temperature.as_centicelsius() < self.min.as_centicelsius() {
            Err(SensorError::TooCold)
        } else if temperature.as_centicelsius() > self.max.as_centicelsius() {
            Err(SensorError::TooHot)
        } else {
            Ok(Resistance::from_microohms((self.ohms_at(kelvin(temperature)) * 1e6) as u64))
        }
    }

    /// The temperature at `resistance`, computed in `f64`.
    pub fn temperature(&self, resistance: Resistance) -> Result<Temperature, SensorError> {
        let celsius = self.celsius_f64(ohms(resistance))?;
        Ok(Temperature::from_centicelsius(Float::round(celsius * 100.0) as i32))
    }

    /// Degrees Celsius at `ohms`. Not a number counts as open.
    #[inline]
    pub fn celsius_f64(&self, ohms: f64) -> Result<f64, SensorError> {
        self.celsius(ohms, |constant| constant)
    }

    /// Degrees Celsius at `ohms`, in single precision. Not a number counts as open.
    #[inline]
    pub fn celsius_f32(&self, ohms: f32) -> Result<f32, SensorError> {
        self.celsius(ohms, |constant| constant as f32)
    }

    #[inline]
    fn celsius<F: Float>(&self, ohms: F, narrow: impl Fn(f64) -> F) -> Result<F, SensorError> {
        if ohms >= narrow(self.hot_ohms) && ohms <= narrow(self.cold_ohms) {
            let [a, b, c] = self.curve.coefficients().map(&narrow);
            let x = ohms.ln();
            Ok((a + (b + c * x * x) * x).recip() - narrow(ZERO_CELSIUS))
        } else if ohms < narrow(self.hot_ohms / FAULT_FACTOR) {
            Err(SensorError::Shorted)
        } else if ohms < narrow(self.hot_ohms) {
            Err(SensorError::TooHot)
        } else if ohms <= narrow(self.cold_ohms * FAULT_FACTOR) {
            Err(SensorError::TooCold)
        } else {
            Err(SensorError::Open)
        }
    }

    pub(super) const fn ohms_at(&self, kelvin: f64) -> f64 {
        exp(self.curve.ln_ohms(kelvin))
    }
}

pub(super) const fn is_range(min: Temperature, max: Temperature) -> bool {
    let (min, max) = (min.as_centicelsius(), max.as_centicelsius());
    -10_000 <= min && min < max && max <= 40_000
}
