//! A thermistor and its divider as an integer table.

use super::divider::across_sensor;
use super::math::{ZERO_CELSIUS, exp, kelvin, ln, ohms};
use super::model::is_range;
use super::{Divider, FAULT_FACTOR, ModelError, RANGE_MARGIN, SensorError, Thermistor};
use crate::{Resistance, Temperature, Voltage};

/// A power of two, so that the search needs no bounds checks.
const SEGMENTS: usize = 128;

/// The fewest counts of the 16-bit ratio that one kelvin may span.
const MIN_COUNTS_PER_KELVIN: f64 = 8.0;

/// A thermistor in its divider, as 129 points from the cold end of its range to the hot end.
///
/// Build it in a `static` with [`const_ok!`](crate::const_ok). It takes under 300 bytes of flash,
/// and reading it needs neither floats nor a divide instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Table {
    divider: Divider,
    open_above: u16,
    shorted_below: u16,
    /// The temperature of the first point and the distance to the last, in 0.01 °C.
    coldest: i32,
    span: u32,
    /// The share of the supply across the sensor, in 1/65536. Strictly falling.
    shares: [u16; SEGMENTS + 1],
}

enum Source<'a> {
    Curve(&'a Thermistor),
    Rows(&'a [(Temperature, Resistance)]),
}

impl Source<'_> {
    const fn ohms_at(&self, at: f64) -> f64 {
        let mut rows = match *self {
            Self::Curve(thermistor) => return thermistor.ohms_at(at),
            Self::Rows(rows) => rows,
        };
        while let [(t1, r1), after_first @ ..] = rows {
            if let [(t2, r2), rest @ ..] = after_first {
                if rest.is_empty() || at <= kelvin(*t2) {
                    // Between two rows, ln R is all but straight against 1/T.
                    let (y1, y2) = (1.0 / kelvin(*t1), 1.0 / kelvin(*t2));
                    let part = (1.0 / at - y1) / (y2 - y1);
                    return ohms(*r1) * exp(part * ln(ohms(*r2) / ohms(*r1)));
                }
            }
            rows = after_first;
        }
        0.0
    }
}

impl Table {
    /// The table for `thermistor`, over its whole range.
    pub const fn new(thermistor: &Thermistor, divider: Divider) -> Result<Self, ModelError> {
        Self::build(Source::Curve(thermistor), thermistor.min(), thermistor.max(), divider)
    }

    /// The table for two or more rows of a maker's resistance table, coldest first.
    pub const fn from_rows(
        rows: &[(Temperature, Resistance)],
        divider: Divider,
    ) -> Result<Self, ModelError> {
        let [(min, _), .., (max, lowest)] = *rows else { return Err(ModelError::Range) };
        if lowest.as_microohms() == 0 {
            return Err(ModelError::ZeroResistance);
        }
        let mut rest = rows;
        while let [(t1, r1), after_first @ ..] = rest {
            if let [(t2, r2), ..] = after_first {
                if !is_range(*t1, *t2) {
                    return Err(ModelError::Range);
                }
                if r1.as_microohms() <= r2.as_microohms() {
                    return Err(ModelError::NotNtc);
                }
            }
            rest = after_first;
        }
        Self::build(Source::Rows(rows), min, max, divider)
    }

    const fn build(
        source: Source<'_>,
        min: Temperature,
        max: Temperature,
        divider: Divider,
    ) -> Result<Self, ModelError> {
        let margin = (RANGE_MARGIN * 100.0) as i32;
        let coldest = min.as_centicelsius() - margin;
        let span = (max.as_centicelsius() + margin - coldest) as u32;
        let cold = coldest as f64 / 100.0 + ZERO_CELSIUS;
        let step = span as f64 / 100.0 / SEGMENTS as f64;

        let mut shares = [0; SEGMENTS + 1];
        let (mut point, mut previous) = (0, f64::INFINITY);
        while point <= SEGMENTS {
            let share = divider.share(source.ohms_at(cold + step * point as f64)) * 65536.0;
            let drop = previous - share;
            if !(share < 65535.0 && drop >= 1.0 && drop >= step * MIN_COUNTS_PER_KELVIN) {
                return Err(ModelError::TooFlat);
            }
            shares[point] = (share + 0.5) as u16;
            (point, previous) = (point + 1, share);
        }

        let hot = cold + step * SEGMENTS as f64;
        Ok(Self {
            divider,
            open_above: (divider.share(source.ohms_at(cold) * FAULT_FACTOR) * 65536.0) as u16,
            shorted_below: (divider.share(source.ohms_at(hot) / FAULT_FACTOR) * 65536.0) as u16,
            coldest,
            span,
            shares,
        })
    }

    /// Whether it was built for `divider`.
    pub const fn is_for(&self, divider: Divider) -> bool {
        self.divider.pull_up == divider.pull_up
            && self.divider.fixed.as_microohms() == divider.fixed.as_microohms()
    }

    /// The temperature when the divider's junction is at `tap`.
    ///
    /// Only the ratio counts, so measure `supply` with the same ADC where you can.
    pub const fn temperature(
        &self,
        tap: Voltage,
        supply: Voltage,
    ) -> Result<Temperature, SensorError> {
        let (across, supply) = crate::const_try!(across_sensor(self.divider.pull_up, tap, supply));
        let share = fraction(across, supply, 16) as u16;
        let [cold, .., hot] = self.shares;
        if share > cold {
            let open = share > self.open_above;
            return Err(if open { SensorError::Open } else { SensorError::TooCold });
        }
        if share <= hot {
            let shorted = share < self.shorted_below;
            return Err(if shorted { SensorError::Shorted } else { SensorError::TooHot });
        }

        let (mut segment, mut half) = (0, SEGMENTS / 2);
        while half > 0 {
            if self.shares[(segment | half) % SEGMENTS] >= share {
                segment |= half;
            }
            half /= 2;
        }
        let segment = segment % SEGMENTS;
        let (from, to) = (self.shares[segment], self.shares[segment + 1]);
        // In 1/256 of a segment, which makes 32768 for the whole span.
        let position =
            (segment as u32) << 8 | fraction((from - share) as u32, (from - to) as u32, 8);
        let above_coldest = (position * self.span + (1 << 14)) >> 15;
        Ok(Temperature::from_centicelsius(self.coldest + above_coldest as i32))
    }
}

/// The first `bits` binary digits of `part / whole`, for part < whole < 2^31.
///
/// A Cortex-M0 has no divide instruction, and this is shorter than the general routine.
const fn fraction(mut part: u32, whole: u32, mut bits: u32) -> u32 {
    let mut digits = 0;
    while bits > 0 {
        bits -= 1;
        part <<= 1;
        digits <<= 1;
        if part >= whole {
            part -= whole;
            digits += 1;
        }
    }
    digits
}
