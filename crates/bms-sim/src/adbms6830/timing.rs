//! The datasheet's times.

use super::Timing;
use crate::clock::{MICROSECOND, MILLISECOND, Nanos, SECOND};
use crate::isospi::Limits;

/// A time that depends on the [`Timing`] of the chain.
#[derive(Clone, Copy)]
pub(super) struct Span {
    typical: Nanos,
    maximum: Nanos,
}

impl Span {
    pub fn at(self, timing: Timing) -> Nanos {
        match timing {
            Timing::Typical => self.typical,
            Timing::Maximum => self.maximum,
        }
    }
}

pub(super) const T_WAKE: Span = Span { typical: 200 * MICROSECOND, maximum: 500 * MICROSECOND };
pub(super) const T_REFUP: Span =
    Span { typical: 3_500 * MICROSECOND, maximum: 4_400 * MICROSECOND };
/// One conversion of the C-ADCs or the AUX ADC, at 900 Hz or more.
pub(super) const FAST_STEP: Span = Span { typical: MILLISECOND, maximum: SECOND / 900 };
/// An eighth of a conversion of the S-ADCs or the AUX2 ADC, at 110 Hz or more.
pub(super) const SLOW_STEP: Span = Span { typical: MILLISECOND, maximum: SECOND / 110 / 8 };

/// The bus timing with cables of up to `metres`.
pub(super) fn limits(metres: u32) -> Limits {
    let shortest = if metres > 10 { 900 + 10 * Nanos::from(metres) } else { 500 };
    Limits { period: shortest, gap: 2_000, hold: shortest, setup: shortest }
}
