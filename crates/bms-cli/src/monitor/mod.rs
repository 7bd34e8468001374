//! What the commands need of a chip, and each driver behind that.

mod bq76907;
mod bq76940;
pub mod bq769x2;
mod registers;
mod stack;
#[cfg(test)]
mod tests;

use std::fmt::Display;

use bms_core::string::InputMask;
use bms_core::{
    Current, ErrorKind, Faults, Fets, Invalid, LinkStats, Reading, Reason, Temperature, Verdict,
    Voltage,
};

use crate::board::Board;
use crate::bus::{Bus, Delay};
use crate::chip::Family;
use crate::failure::{Failure, Outcome, failed};
use crate::options::Limits;
pub use registers::Row;

pub trait Monitor {
    /// Changes no threshold, FET or balancing setting.
    fn sample(&mut self) -> Outcome<Sample>;
    fn link_stats(&self) -> LinkStats;
    fn diagnose(&mut self, limits: &Limits) -> Outcome<Vec<Finding>>;
    /// Changes nothing.
    fn dump(&mut self) -> Outcome<Vec<Row>>;
}

/// One reading of everything.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    pub cells: Vec<Reading<Voltage>>,
    pub temperatures: Vec<(String, Reading<Temperature>)>,
    /// `None` on a chip without a shunt, as are the FETs on one without those.
    pub current: Option<Reading<Current>>,
    pub fets: Option<Fets>,
    /// The indices of the cells that bleed. `None` if that is not known, and likewise for the faults.
    pub balancing: Option<Vec<usize>>,
    pub faults: Option<Vec<String>>,
    /// What is wrong although no value shows it.
    pub warnings: Vec<String>,
    /// Why something is unknown although nothing is wrong.
    pub remark: Option<&'static str>,
    /// Why nothing could be read.
    pub error: Option<String>,
}

impl Sample {
    /// The same cells and sensors, without a value.
    pub fn lost(&self, error: String) -> Self {
        let why = Invalid::new(0, Reason::NoResponse);
        Self {
            cells: vec![Err(why); self.cells.len()],
            temperatures: self
                .temperatures
                .iter()
                .map(|(name, _)| (name.clone(), Err(why)))
                .collect(),
            current: self.current.map(|_| Err(why)),
            error: Some(error),
            ..Self::default()
        }
    }

    /// Each reason for an invalid reading, once for each device.
    pub fn invalid(&self) -> Vec<Invalid> {
        let cells = self.cells.iter().filter_map(|cell| cell.err());
        let sensors = self.temperatures.iter().filter_map(|(_, sensor)| sensor.err());
        let mut all = Vec::new();
        for why in cells.chain(sensors).chain(self.current.and_then(Result::err)) {
            if !all.contains(&why) {
                all.push(why);
            }
        }
        all
    }

    /// What is wrong with the readings, in words. Devices count from 1.
    pub fn problems(&self) -> Vec<String> {
        let each = self
            .invalid()
            .into_iter()
            .map(|why| format!("device {}: {}", why.device() + 1, why.reason()));
        let each = self.warnings.iter().cloned().chain(each);
        self.error.clone().map_or_else(|| each.collect(), |error| vec![error])
    }

    pub fn is_well(&self) -> bool {
        self.problems().is_empty() && self.faults.as_ref().is_none_or(Vec::is_empty)
    }

    /// Warns of the `inputs` that count as unused, and yet have a cell's voltage.
    fn warn_of_unlisted(&mut self, inputs: Reading<InputMask>) {
        self.warnings.extend(inputs.unwrap_or(InputMask::NONE).iter().map(|input| {
            format!("input {input} has a cell that is not shown, and may be unprotected")
        }));
    }

    /// In these two states a TI chip looks for no fault, so that it shows none means nothing.
    fn warn_of_pause(&mut self, is_updating: bool, is_deep: bool) {
        let states = [(is_updating, "CONFIG_UPDATE"), (is_deep, "DEEPSLEEP")];
        for (_, state) in states.into_iter().filter(|(is, _)| *is) {
            self.warnings.push(paused(state));
            self.faults.take_if(|faults| faults.is_empty());
        }
    }
}

/// The verdict of one check on one device.
pub struct Finding {
    pub check: String,
    pub device: usize,
    pub verdict: Verdict<String>,
}

impl Finding {
    fn new(check: impl Display, device: usize, verdict: Verdict<impl Display>) -> Self {
        let verdict = match verdict {
            Verdict::Pass => Verdict::Pass,
            Verdict::Fail(finding) => Verdict::Fail(finding.to_string()),
            Verdict::Unreadable(reason) => Verdict::Unreadable(reason),
            _ => Verdict::Skipped,
        };
        Self { check: check.to_string(), device, verdict }
    }
}

/// Refuses a board that its driver would refuse.
pub fn check(board: &Board) -> Outcome {
    match board.chip.family() {
        Family::Stack { .. } => stack::check(board),
        Family::Bq76940(chip) => bq76940::circuit(board, chip).map(drop),
        Family::Bq769x2(chip) => bq769x2::circuit(board, chip, board.inputs[0]).map(drop),
        Family::Bq76907(chip) => bq76907::circuit(board, chip, board.inputs[0].count()).map(drop),
    }
}

pub fn open(board: &Board, bus: Bus, delay: Delay) -> Outcome<Box<dyn Monitor>> {
    match (board.chip.family(), bus) {
        (Family::Stack { .. }, Bus::Spi(spi)) => stack::open(board, spi, delay),
        (Family::Bq76940(chip), Bus::I2c(i2c)) => bq76940::open(board, chip, i2c, delay),
        (Family::Bq76907(chip), Bus::I2c(i2c)) => bq76907::open(board, chip, i2c, delay),
        (Family::Bq769x2(chip), Bus::I2c(i2c)) => {
            bq769x2::open(bq769x2::on_i2c(board, chip, i2c, delay, None)?)
        }
        (Family::Bq769x2(chip), Bus::Spi(spi)) => {
            bq769x2::open(bq769x2::on_spi(board, chip, spi, delay, None)?)
        }
        _ => Err(crate::failure::usage(format!("the {} has no such bus", board.chip))),
    }
}

/// A driver's error, in words for someone who has a command line and not its methods.
pub fn trouble(error: impl bms_core::Error) -> Failure {
    match error.kind() {
        ErrorKind::ConfigLost => {
            failed("the chip was reset, or something else is changing its settings")
        }
        _ => failed(error),
    }
}

fn paused(state: &str) -> String {
    format!("the chip is in {state}, and neither measures nor protects")
}

fn named(faults: Faults) -> Option<Vec<String>> {
    Some(faults.iter().map(|fault| fault.to_string()).collect())
}

fn require_crc(board: &Board, found: bool) -> Outcome {
    match board.crc {
        Some(asked) if asked != found => Err(failed(format!(
            "the chip answers {} a CRC: leave --crc out",
            if found { "with" } else { "without" }
        ))),
        _ => Ok(()),
    }
}

/// What to look at when a reading is invalid for `reason`.
pub fn advice(reason: Reason) -> &'static str {
    match reason {
        Reason::NoResponse => "check its supply, the link below it, --devices and the SPI --mode",
        Reason::Checksum => "check --chip, the SPI --mode, a lower --speed, and the cable",
        Reason::SensorOpen | Reason::SensorShorted => {
            "check the thermistor, its wires and --thermistor-pins"
        }
        Reason::Implausible | Reason::AboveRange | Reason::BelowRange => {
            "check the sense wires, and that --cells or --inputs fit the board"
        }
        Reason::NotMeasured => {
            "the chip is not set up to measure this, or is sealed and hides its units"
        }
        Reason::Bleeding => "it did not take the mute, and a cell that bleeds reads low: try again",
        Reason::Disturbed => "try again while the pack's current is steady",
        _ => "the chip may be asleep, starting or faulty: try again, and then `bms diagnose`",
    }
}
