//! Where a chip differs from a file.

use std::io::Write;

use bq769x2::Link;
use bq769x2::memory::{Assignment, Number};

use super::display::Shown;
use super::file::Settings;
use crate::bus;
use crate::failure::{Outcome, note};
use crate::monitor::bq769x2::Driver;
use crate::monitor::trouble;

pub struct Change {
    pub shown: Shown,
    pub held: Number,
    pub new: Assignment,
}

pub struct Diff {
    pub changes: Vec<Change>,
    /// The gains that the file leaves to the factory's trim. The chip shows that in place of their 0, so
    /// they cannot be compared, and go with any other change.
    trims: Vec<Change>,
    compared: usize,
}

impl Diff {
    pub fn read(
        driver: &mut Driver<impl Link<Error = bus::Error>>,
        settings: &Settings,
    ) -> Outcome<Self> {
        let (mut changes, mut trims) = (Vec::new(), Vec::new());
        for &(shown, value) in &settings.values {
            let held = driver.read_number(shown.0.setting).map_err(trouble)?;
            let change = Change { shown, held, new: value.assignment };
            if shown.is_trimmed() && change.new.value() == Number::Integer(0) {
                trims.push(change);
            } else if !shown.agrees(value, held) {
                changes.push(change);
            }
        }
        Ok(Self { changes, trims, compared: settings.values.len() })
    }

    /// All that a write of the changes sets.
    pub fn written(&self) -> impl Iterator<Item = &Change> {
        self.changes.iter().chain(self.trims.iter().filter(|_| !self.changes.is_empty()))
    }

    pub fn print(&self, out: &mut impl Write) -> Outcome {
        for (at, Change { shown, held, new }) in self.written().enumerate() {
            let is_trim = at >= self.changes.len();
            let new = if is_trim { "the factory's trim".into() } else { shown.text(new.value()) };
            writeln!(out, "{}: {} -> {new}", shown.name(), shown.text(*held))?;
        }
        writeln!(out, "{} of {} settings differ", self.changes.len(), self.compared)?;
        if self.changes.iter().any(|change| change.shown.is_trimmed()) {
            note(
                "the voltage gains are each chip's own. If these are another chip's, delete their rows",
            );
        }
        if !self.trims.is_empty() {
            note(
                "voltage gains of 0 select the factory's trim. They cannot be compared, and go with any \
                 other change. To keep a calibration, delete their rows",
            );
        }
        Ok(out.flush()?)
    }
}
