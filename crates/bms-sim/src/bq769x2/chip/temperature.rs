//! The die's temperature, and the pins as thermistor and ADC inputs.

use super::Chip;
use super::adc::{FULL_SCALE, PIN_GAIN, counts};
use super::outside::ANALOG;
use crate::bq769x2::Pin;
use crate::bq769x2::settings::{self, DA_CONFIGURATION, INT_BASE_OFFSET, INT_GAIN};
use crate::math::rounded;
use crate::ti::{Field, nearest, saturated};
use crate::{Resistance, Temperature};

// Bits 3:2 of an analogue pin's configuration.
const ADCIN: u8 = 0;
const CELL: u8 = 1;
const FET: u8 = 3;
/// Bits 5:4 for raw counts.
const RAW: u8 = 0x30;

const TINT_EN: i32 = 0x08;
const TINT_FETT: i32 = 0x10;

const PAD_OHMS: f64 = 526.0;
/// What an open and a shorted sensor read, in 0.1 K.
const OPEN: i16 = 2_000;
const SHORTED: i16 = 4_732;

#[derive(Clone, Copy, Default)]
pub(super) struct Sample {
    pub counts: i32,
    result: i16,
}

/// In 0.1 K.
#[derive(Clone, Copy, Default)]
pub(super) struct Spread {
    pub lowest: i16,
    pub highest: i16,
    pub mean: i16,
}

#[derive(Default)]
pub(super) struct Temperatures {
    /// What the ADC has measured,
    pub samples: [Sample; 9],
    die_sample: i16,
    /// and what the firmware has published of it.
    pub pins: [i16; 9],
    pub die: i16,
    pub cells: Option<Spread>,
    pub fets: Option<Spread>,
}

fn decikelvin(temperature: Temperature) -> f64 {
    rounded(i64::from(temperature.as_centicelsius()) + 27_315, 10) as f64
}

impl Chip {
    /// A setting in degrees Celsius, in 0.1 K.
    pub(super) fn limit(&self, field: Field) -> i16 {
        decikelvin(Temperature::from_celsius(self.get(field))) as i16
    }

    pub(super) fn analog_pins(&self) -> impl Iterator<Item = Pin> + use<> {
        let analog = Pin::ALL.map(|pin| (self.pin_function(pin) == ANALOG).then_some(pin));
        analog.into_iter().flatten()
    }

    pub(super) fn is_thermistor(&self, pin: Pin) -> bool {
        self.pin_function(pin) == ANALOG && self.pin_use(pin) != ADCIN
    }

    pub(super) fn measure_die(&mut self) {
        let truth = decikelvin(self.circuit.die + self.outside.errors.die);
        let counts = (truth - f64::from(INT_BASE_OFFSET.default)) / f64::from(INT_GAIN.default);
        let counts = counts.min(f64::from(self.get(settings::INT_MAXIMUM_AD)) / 65_536.0);
        let offset = self.get(INT_BASE_OFFSET) + self.get(settings::INTERNAL_TEMP_OFFSET);
        let result = counts * f64::from(self.get(INT_GAIN)) + f64::from(offset);
        let most = f64::from(self.get(settings::INT_MAXIMUM_TEMP));
        self.core.temperatures.die_sample = saturated(result.min(most));
    }

    pub(super) fn measure_pin(&mut self, pin: Pin) {
        let microvolts = self.pin_microvolts(pin);
        self.core.temperatures.samples[pin as usize] = if self.pin_use(pin) == ADCIN {
            let counts = counts(self.outside.errors.pins.apply(microvolts.min(1.98e6)), PIN_GAIN);
            let gain = f64::from(self.gain(settings::ADC_GAIN, PIN_GAIN));
            Sample { counts, result: saturated(gain * f64::from(counts) / f64::from(1 << 24)) }
        } else {
            // Full scale is 5/3 of the 1.8 V that feeds the pull-up.
            let counts = nearest((microvolts / 3e6).clamp(-0.9, 0.9) * FULL_SCALE as f64) as i32;
            let raw = self.pin_config(pin) & RAW == RAW;
            Sample { counts, result: if raw { (counts >> 8) as i16 } else { self.sensed(pin) } }
        };
    }

    pub(super) fn compute_temperatures(&mut self) {
        let analog = Pin::ALL.map(|pin| self.pin_function(pin) == ANALOG);
        let all = &mut self.core.temperatures;
        all.die = all.die_sample;
        all.pins = core::array::from_fn(|i| if analog[i] { all.samples[i].result } else { 0 });
        (self.core.temperatures.cells, self.core.temperatures.fets) =
            (self.spread(CELL), self.spread(FET));
    }

    fn pin_use(&self, pin: Pin) -> u8 {
        self.pin_config(pin) >> 2 & 3
    }

    fn pin_microvolts(&self, pin: Pin) -> f64 {
        if let Some(voltage) = self.outside.pins[pin as usize] {
            return voltage.as_microvolts().into();
        }
        let pull_up = match self.pin_config(pin) >> 6 {
            0 => 18e3,
            1 => 180e3,
            _ => return 0.0,
        };
        let sensor = self.outside.sensors[pin as usize].resistance();
        let ohms = sensor.as_microohms() as f64 / 1e6 + PAD_OHMS;
        1.8e6 * ohms / (ohms + pull_up)
    }

    /// The polynomials' scaling is not published, so this is the sensor's own temperature.
    fn sensed(&self, pin: Pin) -> i16 {
        let sensor = &self.outside.sensors[pin as usize];
        let offset = self.get(settings::CFETOFF_TEMP_OFFSET.nth(pin as usize));
        let temperature = sensor.temperature() + self.outside.errors.sensors[pin as usize];
        match sensor.resistance() {
            Resistance::MAX => OPEN,
            Resistance::ZERO => SHORTED,
            _ => saturated(decikelvin(temperature) + f64::from(offset)),
        }
    }

    /// Over the sensors that have this use.
    fn spread(&self, role: u8) -> Option<Spread> {
        let all = &self.core.temperatures;
        let counts = |&pin: &Pin| self.pin_use(pin) == role && self.pin_config(pin) & RAW != RAW;
        let die_role = if self.is_set(DA_CONFIGURATION, TINT_FETT) { FET } else { CELL };
        let die = (self.is_set(DA_CONFIGURATION, TINT_EN) && die_role == role).then_some(all.die);
        let values =
            || self.analog_pins().filter(counts).map(|pin| all.pins[pin as usize]).chain(die);
        Some(Spread {
            lowest: values().min()?,
            highest: values().max()?,
            mean: saturated(values().map(f64::from).sum::<f64>() / values().count() as f64),
        })
    }
}
