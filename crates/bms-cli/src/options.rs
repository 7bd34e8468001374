//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use bms_core::thermistor::{self, SteinhartHart, Thermistor};
use bms_core::{Capacitance, Resistance, Temperature, Voltage};
use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};

use crate::chip::Chip;

/// Brings up a battery monitor from a Linux computer, or on a simulator.
#[derive(Parser)]
#[command(name = "bms", version, after_help = AFTER_HELP)]
pub struct Options {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub board: BoardOptions,
}

const AFTER_HELP: &str = "Try: bms read --chip bq76952 --sim\n\n\
    The exit status is 0 when all is well, 1 for an invalid reading, a fault or a failed check, and 2 \
    for a wrong call.";

#[derive(Subcommand)]
pub enum Command {
    /// Print the cells, temperatures, current and faults, once or as a log
    Read(ReadOptions),
    /// Show the same live, with a bar for each cell
    Watch {
        /// The time between two readings
        #[arg(long, value_name = "TIME", default_value = "0.5", value_parser = interval)]
        interval: Duration,
    },
    /// Run every check that the chip has. On a daisy chain this replaces the configuration
    Diagnose(Limits),
    /// Print the registers by name
    Dump,
    /// Work with BQStudio's .gg.csv settings of a BQ769x2
    #[command(subcommand)]
    Config(ConfigCommand),
}

#[derive(Args)]
pub struct ReadOptions {
    #[arg(long, default_value = "table", ignore_case = true)]
    pub format: Format,
    /// Repeat at this pace: seconds, or a time such as 200ms [default with --count: 1]
    #[arg(long, value_name = "TIME", value_parser = interval)]
    pub interval: Option<Duration>,
    /// Stop after so many readings [default: 1, or no end with --interval]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    pub count: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
}

/// What some checks of a daisy chain must know about the board.
#[derive(Args, Clone, Copy)]
pub struct Limits {
    /// Check the thermistors' wires: one is open if the test current moves it by more than this
    #[arg(long, value_name = "MV", value_parser = millivolts)]
    pub gpio_swing: Option<Voltage>,
    /// Bleed each cell of an LTC681x briefly: its reading must fall by this much
    #[arg(long, value_name = "MV", value_parser = millivolts)]
    pub bleed_drop: Option<Voltage>,
    /// The capacitor on each cell pin of an LTC681x. It speeds the check up, but too low a value hides
    /// open wires [default: any]
    #[arg(long, value_name = "NF", value_parser = nanofarads)]
    pub pin_capacitance: Option<Capacitance>,
    /// On an ADBMS6830, the cells beside an unused input each have a wire of their own
    #[arg(long)]
    pub own_wires: bool,
}

#[derive(Subcommand)]
pub enum ConfigCommand {
    /// List every value that is out of range, between steps, or contradicts another. This needs no chip
    Check { file: PathBuf },
    /// Show where the chip differs from a file
    Diff { file: PathBuf },
    /// Write a file's settings to the chip's RAM, and verify them. OTP is never touched
    Apply {
        file: PathBuf,
        /// Do not ask
        #[arg(long, short)]
        yes: bool,
        /// Afterwards, let the chip turn its FETs on. Otherwise they stay off
        #[arg(long)]
        release_fets: bool,
    },
    /// Print a file's settings as a Rust constant for `init_with`. This needs no chip
    Rust { file: PathBuf },
    /// Print the chip's settings as a .gg.csv, or write them to a new file
    Export { file: Option<PathBuf> },
}

#[derive(Args, Clone)]
#[command(next_help_heading = "The board")]
pub struct BoardOptions {
    #[arg(long, global = true, ignore_case = true)]
    pub chip: Option<Chip>,
    /// A spidev file such as /dev/spidev0.0, or ft232h
    #[arg(long, global = true, value_name = "PATH")]
    pub spi: Option<PathBuf>,
    /// An i2c-dev file such as /dev/i2c-1, or ft232h
    #[arg(long, global = true, value_name = "PATH")]
    pub i2c: Option<PathBuf>,
    /// Use a simulated board
    #[arg(long, global = true)]
    pub sim: bool,
    /// Give the simulated board a fault
    #[arg(long, global = true, ignore_case = true)]
    pub fault: Option<Fault>,
    /// The length of a daisy chain [default: 1]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u8).range(1..=32))]
    pub devices: Option<u8>,
    /// The cells on each device: one number, or one for each [default: as the chip is set up, or all]
    #[arg(long, global = true, value_name = "N", value_delimiter = ',', value_parser = count)]
    pub cells: Vec<u8>,
    /// The same as masks of the inputs with a cell, such as 0x80FF. Bit 0 is input 1
    #[arg(long, alias = "mask", global = true, value_name = "MASK", value_delimiter = ',', value_parser = number)]
    pub inputs: Vec<u32>,
    /// The 7-bit I2C address, or those of LTC6811-2 or LTC6804-2 [default: 0x08, on a BQ769x0 also 0x18]
    #[arg(long, global = true, value_delimiter = ',', value_parser = address)]
    pub address: Vec<u8>,
    /// Insist on a CRC, or on none [default: found by reading]
    #[arg(long, global = true, value_name = "on|off", num_args = 0..=1, default_missing_value = "on",
          hide_possible_values = true, value_parser = clap::builder::BoolishValueParser::new())]
    pub crc: Option<bool>,
    /// The SPI mode [default: 3 for a daisy chain, 0 for a BQ769x2 and on an FT232H]
    #[arg(long, alias = "spi-mode", global = true, value_parser = value_parser!(u8).range(0..=3))]
    pub mode: Option<u8>,
    /// The SPI clock, or an FT232H's I2C clock [default: 500000, or 100000]
    #[arg(long, alias = "spi-speed", global = true, value_name = "HZ", value_parser = hertz)]
    pub speed: Option<u32>,
    /// The shunt, such as 0.5m or 500u; a bare number is in milliohms [default: 1m]
    #[arg(long, global = true, value_parser = shunt)]
    pub shunt: Option<Resistance>,
    /// The thermistors' type: 103at, xh103, ntcle100, or ohms and beta such as 10000:3950
    #[arg(long, global = true, value_name = "TYPE", value_parser = sensor)]
    pub thermistor: Option<Thermistor>,
    /// Their GPIOs or TS pins [default: 1]
    #[arg(long, global = true, value_name = "N", value_delimiter = ',', value_parser = count)]
    pub thermistor_pins: Vec<u8>,
    /// On a daisy chain, the resistor from VREF2 to each thermistor [default: 10000]
    #[arg(long, global = true, value_name = "OHMS", value_parser = ohms)]
    pub pull_up: Option<u32>,
    /// For `config`: the four keys of a sealed BQ769x2, in hex. It is sealed again afterwards
    #[arg(long, global = true, value_name = "A,B,C,D", value_parser = keys)]
    pub keys: Option<bq769x2::Keys>,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Fault {
    /// The wire above the second cell is open
    OpenWire,
    /// A reference has drifted
    Reference,
    /// The first thermistor is open
    Thermistor,
    /// The last device does not answer
    Unplugged,
    /// The same for three seconds in every six
    Loose,
}

/// A positive decimal number, and the letters after it.
fn quantity(text: &str) -> Result<(f64, &str), String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let number = number.trim();
    let has_thousands = |(whole, rest): (&str, &str)| rest.len() == 3 && !matches!(whole, "" | "0");
    if number.split_once(',').is_some_and(has_thousands) {
        return Err("the comma may part thousands or decimals: leave it out, or use a point".into());
    }
    let number = number.replace(',', ".").parse().ok().filter(|number| (0.0..1e9).contains(number));
    Ok((number.ok_or("it must begin with a positive number")?, unit.trim_end()))
}

fn interval(text: &str) -> Result<Duration, String> {
    let seconds = match quantity(text)? {
        (number, "" | "s") => number,
        (number, "ms") => number / 1e3,
        (number, "m" | "min") => number * 60.0,
        (number, "h") => number * 3_600.0,
        _ => return Err("the unit must be ms, s, min or h".into()),
    };
    (seconds <= 86_400.0)
        .then(|| Duration::from_secs_f64(seconds))
        .ok_or("it must be at most a day".into())
}

fn shunt(text: &str) -> Result<Resistance, String> {
    let (number, unit) = quantity(text)?;
    match unit.to_lowercase().trim_end_matches("ohm").trim_end_matches('ω') {
        _ if unit.is_empty() && number < 0.01 => {
            Err(format!("a bare number is in milliohms: for ohms, write {number}ohm"))
        }
        _ if unit.is_empty() => Ok(number * 1e3),
        "m" => Ok(number * 1e3),
        "u" | "µ" | "μ" => Ok(number),
        "" => Ok(number * 1e6),
        _ => Err("the unit must be m, u or ohm".into()),
    }
    .map(|microohms| Resistance::from_microohms(microohms.round() as u64))
}

/// A whole number with an optional k or M, and an optional `unit`.
fn scaled(text: &str, unit: &str) -> Result<u32, String> {
    let (number, letters) = quantity(text)?;
    let factor = match letters.to_lowercase().trim_end_matches(unit) {
        "" => 1.0,
        "k" => 1e3,
        "m" if letters.starts_with('M') => 1e6,
        _ => return Err("it must be a number such as 4700, 4.7k or 1M".into()),
    };
    Ok((number * factor).round() as u32)
}

fn hertz(text: &str) -> Result<u32, String> {
    let hertz = Some(scaled(text, "hz")?).filter(|hertz| (1_000..=2_000_000).contains(hertz));
    hertz.ok_or("it must be from 1000 to 2000000".into())
}

fn ohms(text: &str) -> Result<u32, String> {
    Some(scaled(text, "ohm")?).filter(|&ohms| ohms >= 100).ok_or("it must be at least 100".into())
}

fn millivolts(text: &str) -> Result<Voltage, String> {
    match quantity(text)? {
        (number, "" | "mV") => Ok(Voltage::from_microvolts((number * 1e3) as i32)),
        _ => Err("it must be in millivolts".into()),
    }
}

fn nanofarads(text: &str) -> Result<Capacitance, String> {
    let number = text.trim().trim_end_matches("nF").trim_end().parse();
    number.map(Capacitance::from_nanofarads).map_err(|_| "it must be whole nanofarads".into())
}

fn number(text: &str) -> Result<u32, String> {
    let text = text.trim().to_lowercase().replace('_', "");
    match text.split_at_checked(2) {
        Some(("0x", digits)) => u32::from_str_radix(digits, 16),
        Some(("0b", digits)) => u32::from_str_radix(digits, 2),
        _ => text.parse(),
    }
    .map_err(|_| "it must be a number such as 24, 0x18 or 0b11000".into())
}

fn count(text: &str) -> Result<u8, String> {
    text.trim()
        .parse()
        .map_err(|_| "it must be a whole number, or several with commas between them".into())
}

fn address(text: &str) -> Result<u8, String> {
    number(text)?.try_into().map_err(|_| "it must have seven bits".into())
}

fn sensor(text: &str) -> Result<Thermistor, String> {
    match text.to_lowercase().as_str() {
        "103at" => Ok(thermistor::SEMITEC_103AT),
        "xh103" => Ok(thermistor::MURATA_XH103),
        "ntcle100" => Ok(thermistor::VISHAY_NTCLE100E3103),
        other => {
            let numbers = other.split_once(':').and_then(|(at_25, beta)| {
                ohms(at_25).ok().map(u64::from).zip(beta.trim().parse().ok())
            });
            let (ohms, beta) =
                numbers.ok_or("it must be 103at, xh103, ntcle100, or like 10000:3950")?;
            let [min, max] = [-40, 125].map(Temperature::from_celsius);
            let curve = SteinhartHart::beta(Resistance::from_ohms(ohms), beta);
            curve
                .and_then(|curve| Thermistor::new(curve, min, max))
                .map_err(|error| error.to_string())
        }
    }
}

fn keys(text: &str) -> Result<bq769x2::Keys, String> {
    let words =
        text.split(',').map(|word| u16::from_str_radix(word.trim().trim_start_matches("0x"), 16));
    match words.collect::<Result<Vec<_>, _>>().as_deref() {
        Ok(&[a, b, c, d]) => Ok(bq769x2::Keys { unseal: [a, b], full_access: [c, d] }),
        _ => Err("there must be four words in hex, such as 0414,3672,FFFF,FFFF".into()),
    }
}
