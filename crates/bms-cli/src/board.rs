//! The board that the options describe, checked before anything is opened.

use std::path::PathBuf;

use bms_core::Resistance;
use bms_core::string::InputMask;
use bms_core::thermistor::{Divider, SEMITEC_103AT, Table, Thermistor};

use crate::chip::{Chip, Family};
use crate::failure::{Outcome, usage};
use crate::options::{BoardOptions, Fault};

#[derive(Clone, Debug)]
pub enum Port {
    Spi { path: PathBuf, mode: u8, speed: u32 },
    I2c { path: PathBuf, speed: u32 },
    Sim(Option<Fault>),
}

/// The thermistors of each device.
#[derive(Clone, Debug)]
pub struct Sensors {
    pub pins: Vec<u8>,
    pub model: Thermistor,
    pub pull_up: Resistance,
    pub table: &'static Table,
}

#[derive(Clone, Debug)]
pub struct Board {
    pub chip: Chip,
    pub port: Port,
    /// For each device.
    pub inputs: Vec<InputMask>,
    /// Whether those were given. If not, a chip that knows its own is asked.
    pub has_inputs: bool,
    pub addresses: Vec<u8>,
    pub crc: Option<bool>,
    pub shunt: Resistance,
    pub sensors: Option<Sensors>,
}

impl Board {
    pub fn new(options: &BoardOptions) -> Outcome<Self> {
        let chip = options.chip.ok_or_else(|| usage("name the chip, as in --chip bq76952"))?;
        refuse_unused(chip, options)?;
        let board = Self {
            chip,
            port: port(chip, options)?,
            inputs: inputs(chip, options)?,
            has_inputs: !(options.cells.is_empty() && options.inputs.is_empty()),
            addresses: options.address.clone(),
            crc: options.crc,
            shunt: options.shunt.unwrap_or(Resistance::from_milliohms(1)),
            sensors: sensors(chip, options)?,
        };
        crate::monitor::check(&board)?;
        if let (Port::I2c { path, .. }, Family::Bq769x2(_) | Family::Bq76907(_)) =
            (&board.port, chip.family())
            && let Some(adapter) = crate::bus::ignoring_clock_stretching(path)
        {
            crate::failure::note(format!(
                "the {chip} stretches the clock, which {adapter} does not handle. If reads fail, use \
                     another adapter, such as an MCP2221A or i2c-gpio"
            ));
        }
        Ok(board)
    }

    pub fn pins(&self) -> &[u8] {
        self.sensors.as_ref().map_or(&[], |sensors| &sensors.pins)
    }

    /// The address of a chip on I2C, if one is given.
    pub fn address(&self) -> Option<u8> {
        self.addresses.first().copied()
    }

    /// The chip and where it is.
    pub fn title(&self) -> String {
        let count = if self.inputs.len() > 1 {
            format!("{} × ", self.inputs.len())
        } else {
            String::new()
        };
        match &self.port {
            Port::Spi { path, .. } | Port::I2c { path, .. } => {
                format!("{count}{} on {}", self.chip, path.display())
            }
            Port::Sim(_) => format!("{count}{}, simulated", self.chip),
        }
    }
}

/// An option that would be ignored is most likely a mistake.
fn refuse_unused(chip: Chip, options: &BoardOptions) -> Outcome {
    let is_stack = matches!(chip.family(), Family::Stack { .. });
    let has_addresses = matches!(chip, Chip::Ltc6811 | Chip::Ltc6804);
    let rules = [
        (is_stack && options.i2c.is_some(), "is on SPI: use --spi"),
        (
            options.spi.is_some() && !is_stack && !matches!(chip.family(), Family::Bq769x2(_)),
            "is on I2C: use --i2c",
        ),
        (
            !is_stack && options.devices.is_some_and(|count| count > 1),
            "forms no chain: leave --devices out",
        ),
        (!is_stack && options.pull_up.is_some(), "has its own pull-up: leave --pull-up out"),
        (!is_stack && options.address.len() > 1, "has one address"),
        (is_stack && !has_addresses && !options.address.is_empty(), "has no address"),
        (is_stack && options.crc == Some(false), "always has a checksum: leave --crc out"),
        (is_stack && options.shunt.is_some(), "measures no current: leave --shunt out"),
        (
            is_stack && chip != Chip::Adbms6830 && options.speed > Some(1_000_000),
            "takes a --speed of at most 1000000",
        ),
        (
            matches!(chip.family(), Family::Bq76940(_)) && options.fault == Some(Fault::Reference),
            "cannot check its reference",
        ),
    ];
    rules
        .iter()
        .find(|rule| rule.0)
        .map_or(Ok(()), |(_, text)| Err(usage(format!("the {chip} {text}"))))
}

fn port(chip: Chip, options: &BoardOptions) -> Outcome<Port> {
    match (&options.spi, &options.i2c, options.sim) {
        (None, None, true) => Ok(Port::Sim(options.fault)),
        _ if options.fault.is_some() => Err(usage("--fault needs --sim, and no other bus")),
        (Some(path), None, false) => {
            let is_high =
                matches!(chip.family(), Family::Stack { .. }) && !crate::bus::is_ft232h(path);
            let mode = options.mode.unwrap_or(if is_high { 3 } else { 0 });
            Ok(Port::Spi { path: path.clone(), mode, speed: options.speed.unwrap_or(500_000) })
        }
        (None, Some(_), false) if options.mode.is_some() => Err(usage("--mode is for SPI")),
        (None, Some(path), false) if options.speed.is_some() && !crate::bus::is_ft232h(path) => {
            Err(usage("Linux sets the clock of an i2c-dev file: leave --speed out"))
        }
        (None, Some(path), false) => {
            Ok(Port::I2c { path: path.clone(), speed: options.speed.unwrap_or(100_000) })
        }
        _ => Err(usage("give one of --spi PATH, --i2c PATH and --sim")),
    }
}

fn inputs(chip: Chip, options: &BoardOptions) -> Outcome<Vec<InputMask>> {
    let all = match chip.family() {
        Family::Stack { inputs, .. } => inputs.into(),
        Family::Bq76940(chip) => chip.inputs().count(),
        Family::Bq769x2(chip) => chip.inputs().count(),
        Family::Bq76907(chip) => chip.inputs().count(),
    };
    // A circuit names the counts that it takes. Its shunt has no bearing on that.
    const ANY_SHUNT: Resistance = Resistance::from_milliohms(1);
    let wiring = |cells: usize| match chip.family() {
        Family::Stack { .. } if (1..=all).contains(&cells) => {
            Ok(InputMask::from_bits((1 << cells) - 1))
        }
        Family::Stack { .. } => {
            Err(usage(format!("--cells counts those of each device, and must be from 1 to {all}")))
        }
        Family::Bq76940(chip) => {
            Ok(bq76940::Circuit::new(chip, cells, ANY_SHUNT).map_err(usage)?.inputs())
        }
        Family::Bq769x2(chip) => {
            Ok(bq769x2::Circuit::new(chip, cells, ANY_SHUNT).map_err(usage)?.inputs())
        }
        // Its driver needs only their number, and refuses a wrong one.
        Family::Bq76907(chip) => {
            Ok(chip.wiring(cells).unwrap_or(InputMask::from_bits((1 << cells.min(31)) - 1)))
        }
    };
    let masks: Vec<_> = match (&options.cells[..], &options.inputs[..]) {
        ([], []) => vec![wiring(all)?],
        (cells, []) => cells.iter().map(|&cells| wiring(cells.into())).collect::<Outcome<_>>()?,
        ([], masks) if !masks.contains(&0) => {
            masks.iter().map(|&bits| InputMask::from_bits(bits)).collect()
        }
        ([], _) => return Err(usage("each mask of --inputs needs a cell")),
        _ => return Err(usage("give --cells or --inputs, not both")),
    };
    let is_stack = matches!(chip.family(), Family::Stack { .. });
    let listed = if is_stack { masks.len().max(options.address.len()) } else { 1 };
    match (options.devices.map_or(listed, usize::from), &masks[..]) {
        (devices, &[mask]) => Ok(vec![mask; devices]),
        (devices, _) if devices == masks.len() => Ok(masks),
        (devices, _) => Err(usage(format!(
            "the cells of {} devices are given, but there are {devices}",
            masks.len()
        ))),
    }
}

fn sensors(chip: Chip, options: &BoardOptions) -> Outcome<Option<Sensors>> {
    let is_chips_own = matches!(chip.family(), Family::Bq769x2(_));
    let is_given = options.thermistor.is_some() || !options.thermistor_pins.is_empty();
    if is_chips_own && is_given {
        crate::failure::note(format!(
            "the {chip} has its thermistors in its settings: only the pins count, and only while it is sealed"
        ));
    }
    if !is_given && (is_chips_own || !options.sim) {
        return Ok(None);
    }
    let pull_up = Resistance::from_ohms(options.pull_up.unwrap_or(10_000).into());
    let (most, divider) = match chip.family() {
        Family::Stack { gpios, .. } => (gpios, Divider::pull_up(pull_up).map_err(usage)?),
        Family::Bq76940(chip) => (chip.groups() as u8, bq76940::TS_DIVIDER),
        // This chip converts by itself, and the table goes unused.
        Family::Bq769x2(_) => (3, Divider::pull_up(pull_up).map_err(usage)?),
        Family::Bq76907(_) => (1, bq76907::TS_DIVIDER),
    };
    let mut pins =
        if options.thermistor_pins.is_empty() { vec![1] } else { options.thermistor_pins.clone() };
    pins.sort_unstable();
    pins.dedup();
    if !pins.iter().all(|pin| (1..=most).contains(pin)) {
        return Err(usage(format!("the {chip} has its thermistors on the pins 1 to {most}")));
    }
    let model = options.thermistor.unwrap_or(SEMITEC_103AT);
    // The drivers want a table that lives as long as the program.
    let table = Box::leak(Box::new(Table::new(&model, divider).map_err(usage)?));
    Ok(Some(Sensors { pins, model, pull_up, table }))
}
