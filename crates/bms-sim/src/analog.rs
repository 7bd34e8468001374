//! Circuits that feed an analogue input.

use alloc::rc::Rc;
use core::cell::Cell;

use crate::cell::Pack;
use crate::thermistor::Thermistor;
use crate::{Resistance, Voltage, math};

/// A circuit as an input sees it: a voltage behind a resistance.
///
/// The chip that samples a source is in use at that moment, so an implementation must not call
/// the handles of that chip's chain. Cells, thermistors, rails and
/// [`Clock::now`](crate::Clock::now) are fine.
pub trait Source {
    /// The voltage with no load.
    fn voltage(&self) -> Voltage;

    /// The resistance behind it.
    fn resistance(&self) -> Resistance {
        Resistance::ZERO
    }
}

/// A constant, ideal source.
impl Source for Voltage {
    fn voltage(&self) -> Voltage {
        *self
    }
}

/// A supply or reference voltage that a test can change. Clones share the value.
#[derive(Clone, Debug)]
pub struct Rail(Rc<Cell<Voltage>>);

impl Rail {
    /// A rail at `voltage`.
    pub fn new(voltage: Voltage) -> Self {
        Self(Rc::new(Cell::new(voltage)))
    }

    /// Its voltage.
    pub fn get(&self) -> Voltage {
        self.0.get()
    }

    /// Changes its voltage.
    pub fn set(&self, voltage: Voltage) {
        self.0.set(voltage);
    }
}

impl Source for Rail {
    fn voltage(&self) -> Voltage {
        self.get()
    }
}

/// A thermistor and a fixed resistor in series between a rail and ground, tapped in the middle.
#[derive(Clone, Debug)]
pub struct Divider {
    rail: Rail,
    thermistor: Thermistor,
    fixed: Resistance,
    pull_up: bool,
}

impl Divider {
    /// The resistor goes to the rail and the thermistor to ground: warmer reads lower.
    pub fn pull_up(rail: &Rail, resistor: Resistance, thermistor: &Thermistor) -> Self {
        Self { rail: rail.clone(), thermistor: thermistor.clone(), fixed: resistor, pull_up: true }
    }

    /// The thermistor goes to the rail and the resistor to ground: warmer reads higher.
    pub fn pull_down(rail: &Rail, resistor: Resistance, thermistor: &Thermistor) -> Self {
        Self { pull_up: false, ..Self::pull_up(rail, resistor, thermistor) }
    }

    /// The thermistor's share of the whole resistance.
    fn share(&self) -> f64 {
        let sensor = self.thermistor.resistance().as_microohms() as f64;
        sensor / (sensor + self.fixed.as_microohms() as f64).max(1.0)
    }
}

impl Source for Divider {
    fn voltage(&self) -> Voltage {
        let share = if self.pull_up { self.share() } else { 1.0 - self.share() };
        math::microvolts((f64::from(self.rail.get().as_microvolts()) * share + 0.5) as i64)
    }

    fn resistance(&self) -> Resistance {
        Resistance::from_microohms((self.fixed.as_microohms() as f64 * self.share()) as u64)
    }
}

/// An ideal voltage follower with a resistor on its output.
#[derive(Clone, Debug)]
pub struct Follower<S> {
    input: S,
    output: Resistance,
}

impl<S: Source> Follower<S> {
    /// The voltage of `input` behind the resistance `output`.
    pub fn new(input: S, output: Resistance) -> Self {
        Self { input, output }
    }
}

impl<S: Source> Source for Follower<S> {
    fn voltage(&self) -> Voltage {
        self.input.voltage()
    }

    fn resistance(&self) -> Resistance {
        self.output
    }
}

/// A resistor that carries a pack's current. Its voltage is positive while the pack charges.
#[derive(Clone, Debug)]
pub struct Shunt {
    pack: Pack,
    resistance: Resistance,
    gain: i32,
    offset: Voltage,
}

impl Shunt {
    /// A bare shunt.
    pub fn new(pack: &Pack, resistance: Resistance) -> Self {
        Self { pack: pack.clone(), resistance, gain: 1, offset: Voltage::ZERO }
    }

    /// The same shunt behind an amplifier whose output is `offset` at zero current.
    #[must_use]
    pub fn amplified(self, gain: i32, offset: Voltage) -> Self {
        Self { gain, offset, ..self }
    }
}

impl Source for Shunt {
    fn voltage(&self) -> Voltage {
        let current = i64::from(self.pack.current().as_tenth_milliamps()) * i64::from(self.gain);
        let microohms = self.resistance.as_microohms().try_into().unwrap_or(i64::MAX);
        self.offset + math::microvolts(current.saturating_mul(microohms) / 10_000)
    }
}
