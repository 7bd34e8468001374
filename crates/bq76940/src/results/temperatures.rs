//! The temperatures of the thermistors or of the dies.

use core::fmt;

use bms_core::thermistor::Table;
use bms_core::{Invalid, Reading, Reason, Temperature, Voltage};

use crate::Circuit;
use crate::state::Source;

/// A TS count takes neither the factory's gain nor its offset.
const COUNT_MICROVOLTS: i32 = 382;
/// The supply of the internal pull-up, whatever REGOUT is.
const PULL_UP: Voltage = Voltage::from_millivolts(3_300);

/// The temperatures of the wired thermistors, or of each group's die, lowest TS pin first.
///
/// The TS pins are specified from 0.3 to 3 V, which for a 103AT is about 99 to −28 °C. A sensor
/// beyond that is `AboveRange` or `BelowRange`. Die temperatures are nominal, and rough.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Temperatures {
    readings: [Option<Reading<Temperature>>; 3],
    counts: [Reading<u16>; 3],
}

impl Temperatures {
    /// `bytes` holds the registers from TS1_HI on, if they are fresh.
    pub(crate) fn new(circuit: &Circuit, source: Source, bytes: Option<[u8; 6]>) -> Self {
        let mut all =
            Self { readings: [None; 3], counts: [Invalid::reading(Reason::NotMeasured); 3] };
        for pin in 0..circuit.chip().groups().min(3) {
            let count = match bytes {
                Some(bytes) => Ok(u16::from_be_bytes([bytes[2 * pin], bytes[2 * pin + 1]])),
                None => Invalid::reading(Reason::Stale),
            };
            all.counts[pin] = count;
            all.readings[pin] = match (source, circuit.thermistors[pin]) {
                (Source::Die, _) => Some(count.and_then(die)),
                (_, table) => table.map(|table| count.and_then(|count| thermistor(table, count))),
            };
        }
        all
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.iter().count()
    }

    /// Each of them.
    pub fn iter(&self) -> impl Iterator<Item = Reading<Temperature>> + Clone {
        self.readings.iter().flatten().copied()
    }

    /// The one with index `sensor`. One beyond the last is [`Reason::NotMeasured`].
    pub fn get(&self, sensor: usize) -> Reading<Temperature> {
        self.iter().nth(sensor).unwrap_or(Invalid::reading(Reason::NotMeasured))
    }

    /// The voltage behind the register of the TS pin `pin`, from 1, with or without a thermistor.
    pub fn voltage(&self, pin: u8) -> Reading<Voltage> {
        let count = self.counts.get(usize::from(pin).wrapping_sub(1));
        count.map_or(Invalid::reading(Reason::NotMeasured), |count| count.and_then(voltage))
    }
}

fn voltage(count: u16) -> Reading<Voltage> {
    match count {
        ..0x4000 => Ok(Voltage::from_microvolts(i32::from(count) * COUNT_MICROVOLTS)),
        _ => Invalid::reading(Reason::Implausible),
    }
}

fn thermistor(table: &Table, count: u16) -> Reading<Temperature> {
    let voltage = voltage(count)?;
    match (table.temperature(voltage, PULL_UP), voltage.as_microvolts()) {
        (Err(error), _) => Invalid::reading(error.into()),
        (_, ..300_000) => Invalid::reading(Reason::AboveRange),
        (_, 3_000_001..) => Invalid::reading(Reason::BelowRange),
        (Ok(temperature), _) => Ok(temperature),
    }
}

/// 1.2 V at 25 °C, falling by 4.2 mV for each kelvin.
fn die(count: u16) -> Reading<Temperature> {
    match 2_500 - (voltage(count)?.as_microvolts() - 1_200_000) / 42 {
        centicelsius @ -6_500..=17_500 => Ok(Temperature::from_centicelsius(centicelsius)),
        _ => Invalid::reading(Reason::Implausible),
    }
}

impl fmt::Debug for Temperatures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
