//! NTC thermistors. A [`Divider`](crate::analog::Divider) turns one into a voltage.

use alloc::boxed::Box;
use alloc::rc::Rc;
use core::cell::RefCell;
use core::fmt;

use crate::clock::{Nanos, SECOND};
use crate::{Clock, Resistance, Temperature, math};

/// Murata's nominal XH103 resistances in ohms, from −40 to 125 °C in steps of 5.
const XH103: [u32; 34] = [
    195_652, 148_171, 113_347, 87_559, 68_237, 53_650, 42_506, 33_892, 27_219, 22_021, 17_926,
    14_674, 12_081, 10_000, 8_315, 6_948, 5_834, 4_917, 4_161, 3_535, 3_014, 2_586, 2_228, 1_925,
    1_669, 1_452, 1_268, 1_110, 974, 858, 758, 672, 596, 531,
];

/// The time constant with which a circuit board warms and cools.
const BOARD_LAG: Nanos = 60 * SECOND;

/// The state of a sensor and its leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// It follows its curve.
    Intact,
    /// A lead is broken.
    Open,
    /// The leads touch.
    Shorted,
}

/// An NTC thermistor, at 25 °C to begin with. Clones share the sensor.
#[derive(Clone)]
pub struct Thermistor(Rc<RefCell<State>>);

struct State {
    curve: Curve,
    condition: Condition,
    ambient: Temperature,
    warming: Option<Box<Warming>>,
}

#[derive(Clone, Copy)]
enum Curve {
    Xh103,
    Beta { ohms: u32, beta: u16 },
}

/// A rise above ambient on its way from one value to another.
struct Warming {
    clock: Clock,
    since: Nanos,
    from: Temperature,
    to: Temperature,
}

impl Warming {
    fn rise(&self) -> Temperature {
        let left = math::exp(-((self.clock.nanos() - self.since) as f64) / BOARD_LAG as f64);
        let gap = f64::from((self.from - self.to).as_centicelsius()) * left;
        self.to + Temperature::from_centicelsius(gap as i32)
    }
}

impl Thermistor {
    /// A 10 kΩ Murata XH103 (NCP15XH103, NCP18XH103), from the maker's table for −40 to 125 °C.
    ///
    /// Between and beyond the rows, ln R is taken as linear in 1/T.
    pub fn xh103() -> Self {
        Self::new(Curve::Xh103)
    }

    /// A sensor that follows the Beta equation exactly, given its resistance at 25 °C (in whole
    /// ohms) and its B value in kelvin.
    pub fn beta(nominal: Resistance, beta: u16) -> Self {
        Self::new(Curve::Beta { ohms: nominal.as_ohms().try_into().unwrap_or(u32::MAX), beta })
    }

    fn new(curve: Curve) -> Self {
        let ambient = Temperature::from_celsius(25);
        let state = State { curve, condition: Condition::Intact, ambient, warming: None };
        Self(Rc::new(RefCell::new(state)))
    }

    /// The true temperature, including heat from nearby bleed resistors.
    pub fn temperature(&self) -> Temperature {
        let state = self.0.borrow();
        state.ambient + state.warming.as_ref().map_or(Temperature::ZERO, |warming| warming.rise())
    }

    /// Sets the temperature of the surroundings, which the sensor takes at once.
    pub fn set_temperature(&self, temperature: Temperature) {
        self.0.borrow_mut().ambient = temperature;
    }

    /// Breaks, shorts or mends the sensor.
    pub fn set_condition(&self, condition: Condition) {
        self.0.borrow_mut().condition = condition;
    }

    /// The resistance between the leads: [`Resistance::MAX`] if open, zero if shorted.
    pub fn resistance(&self) -> Resistance {
        let state = self.0.borrow();
        match state.condition {
            Condition::Open => Resistance::MAX,
            Condition::Shorted => Resistance::ZERO,
            Condition::Intact => {
                let ohms = state.curve.ohms(self.temperature().as_centicelsius());
                Resistance::from_microohms((ohms * 1e6 + 0.5) as u64)
            }
        }
    }

    /// Starts a drift towards `rise` above ambient.
    pub(crate) fn warm(&self, clock: &Clock, rise: Temperature) {
        let warming = &mut self.0.borrow_mut().warming;
        let from = warming.as_ref().map_or(Temperature::ZERO, |warming| warming.rise());
        let next = Warming { clock: clock.clone(), since: clock.nanos(), from, to: rise };
        match warming {
            Some(warming) => **warming = next,
            None => *warming = Some(Box::new(next)),
        }
    }
}

impl Curve {
    fn ohms(self, centicelsius: i32) -> f64 {
        let per_kelvin = |centicelsius: i32| 100.0 / (f64::from(centicelsius) + 27_315.0).max(1.0);
        match self {
            Self::Beta { ohms, beta } => {
                let colder = per_kelvin(centicelsius) - per_kelvin(2_500);
                f64::from(ohms) * math::exp(f64::from(beta) * colder)
            }
            Self::Xh103 => {
                let row = (centicelsius.clamp(-4_000, 12_000) + 4_000) / 500;
                let start = per_kelvin(row * 500 - 4_000);
                let end = per_kelvin(row * 500 - 3_500);
                let part = (per_kelvin(centicelsius) - start) / (end - start);
                let (cold, warm) = (XH103[row as usize], XH103[row as usize + 1]);
                let step = math::ln_near_one(f64::from(warm) / f64::from(cold));
                f64::from(cold) * math::exp(step * part)
            }
        }
    }
}

impl fmt::Debug for Thermistor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Thermistor")
            .field("temperature", &self.temperature())
            .field("condition", &self.0.borrow().condition)
            .finish()
    }
}
