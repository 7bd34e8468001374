//! The commands of `bms config` that need a chip.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use bq769x2::memory::{self, Assignment, Number};
use bq769x2::registers::ManufacturingStatus;
use bq769x2::{ConfigError, Error, Fets, Keys, Link, Security};

use super::display::Shown;
use super::file::Settings;
use crate::bus;
use crate::failure::{Outcome, failed, note, usage};
use crate::monitor::bq769x2::Driver;
use crate::monitor::trouble;

pub enum Job {
    Diff(Settings),
    Apply { settings: Settings, yes: bool, release_fets: bool },
    Export(Option<PathBuf>),
}

/// A setting, what the chip has, and what the file has.
type Difference = (Shown, Number, Assignment);

impl Job {
    pub fn run<L: Link<Error = bus::Error>>(
        self,
        mut driver: Driver<L>,
        keys: Option<Keys>,
        out: &mut impl Write,
    ) -> Outcome<bool> {
        let found = driver.read_security().map_err(trouble)?;
        let needed = if matches!(self, Self::Apply { .. }) {
            Security::FullAccess
        } else {
            Security::Unsealed
        };
        if found == Security::FullAccess || found == needed {
            return self.work(&mut driver, out);
        }
        let keys = keys.ok_or_else(|| failed(format!("the chip is {found:?}: give its --keys")))?;
        let unsealed = driver.unseal(keys, needed).map_err(|error| match error {
            Error::Access { .. } => {
                failed("the chip does not take these keys, or is locked for good")
            }
            error => trouble(error),
        });
        let worked = unsealed.and_then(|()| self.work(&mut driver, out));
        let sealed = if found == Security::Sealed { driver.seal() } else { Ok(()) };
        sealed
            .map_err(|error| failed(format!("the chip could not be sealed again: {error}")))
            .and(worked)
    }

    fn work<L: Link<Error = bus::Error>>(
        self,
        driver: &mut Driver<L>,
        out: &mut impl Write,
    ) -> Outcome<bool> {
        // This also refuses another part than the one that was named.
        driver.attach().map_err(trouble)?;
        match self {
            Self::Export(path) => export(driver, path, out).map(|()| true),
            Self::Diff(settings) => {
                settings.notes.iter().for_each(note);
                print(&differences(driver, &settings)?, &settings, out)?;
                settings
                    .problems
                    .iter()
                    .try_for_each(|problem| writeln!(out, "not compared: {problem}"))?;
                Ok(settings.problems.is_empty())
            }
            Self::Apply { settings, yes, release_fets } => {
                apply(driver, &settings, yes, release_fets, out).map(|()| true)
            }
        }
    }
}

fn is_factory_trim(shown: Shown, value: Assignment) -> bool {
    shown.is_trimmed() && value.value() == Number::Integer(0)
}

fn differences<L: Link<Error = bus::Error>>(
    driver: &mut Driver<L>,
    settings: &Settings,
) -> Outcome<Vec<Difference>> {
    let mut all = Vec::new();
    for &(shown, value) in
        settings.values.iter().filter(|(shown, value)| !is_factory_trim(*shown, value.assignment))
    {
        let held = driver.read_number(shown.0.setting).map_err(trouble)?;
        all.extend((!shown.agrees(value, held)).then_some((shown, held, value.assignment)));
    }
    Ok(all)
}

fn print(differences: &[Difference], settings: &Settings, out: &mut impl Write) -> Outcome {
    for (shown, held, new) in differences {
        writeln!(out, "{}: {} -> {}", shown.name(), shown.text(*held), shown.text(new.value()))?;
    }
    writeln!(out, "{} of {} settings differ", differences.len(), settings.values.len())?;
    if differences.iter().any(|(shown, ..)| shown.is_trimmed()) {
        note(
            "the voltage gains are each chip's own. If these are another chip's, set them to 0 in the file",
        );
    }
    if settings.values.iter().any(|(shown, value)| is_factory_trim(*shown, value.assignment)) {
        note(
            "voltage gains of 0 select the factory's trim. They cannot be compared, and go with any other change",
        );
    }
    Ok(out.flush()?)
}

fn apply<L: Link<Error = bus::Error>>(
    driver: &mut Driver<L>,
    settings: &Settings,
    yes: bool,
    release_fets: bool,
    out: &mut impl Write,
) -> Outcome {
    let changes = differences(driver, settings)?;
    print(&changes, settings, out)?;
    let burns = |value| matches!(value, Number::Integer(code) if ManufacturingStatus::from(code as u16).otpw_en());
    if changes.iter().any(|(shown, held, new)| {
        shown.is(memory::MFG_STATUS_INIT) && burns(new.value()) && !burns(*held)
    }) {
        return Err(failed(
            "OTPW_EN in Mfg Status Init lets the chip write its OTP by itself: clear that bit. Nothing is written",
        ));
    }
    if !changes.is_empty() {
        if !yes && !is_confirmed() {
            return Err(failed("nothing is written. Answer y, or give --yes"));
        }
        let trims = settings
            .values
            .iter()
            .filter(|(shown, value)| is_factory_trim(*shown, value.assignment));
        let all: Vec<_> = changes
            .iter()
            .map(|change| change.2)
            .chain(trims.map(|(_, value)| value.assignment))
            .collect();
        driver.write_settings(&all).map_err(|error| match error {
            Error::Config(ConfigError::SecuritySettings) => failed("Security Settings would seal or lock the chip: set it to 00. Nothing is written"),
            Error::Config(refusal) => failed(format!("{refusal}. Nothing is written")),
            error => failed(format!("{error}. Part of the settings may be written, and the FETs are held off: apply the file again")),
        })?;
        if let Some((shown, ..)) = differences(driver, settings)?.first() {
            return Err(failed(format!("{} does not read back as written", shown.name())));
        }
        writeln!(out, "Written to RAM and verified. A reset of the chip undoes it.")?;
    }
    if release_fets {
        driver.permit_fets(Fets::ON).map_err(trouble)?;
    } else if !changes.is_empty() {
        note(
            "the FETs are held off until firmware turns them on, or you apply again with --release-fets",
        );
    }
    Ok(())
}

fn is_confirmed() -> bool {
    _ = write!(
        io::stderr(),
        "The FETs open for this, and whatever they feed loses power. Write these settings? [y/N] "
    );
    let mut answer = String::new();
    io::stdin().read_line(&mut answer).is_ok()
        && matches!(answer.trim().to_lowercase().as_str(), "y" | "yes")
}

fn export<L: Link<Error = bus::Error>>(
    driver: &mut Driver<L>,
    path: Option<PathBuf>,
    out: &mut impl Write,
) -> Outcome {
    let (chip, firmware) =
        (driver.circuit().chip(), driver.read_identity().map_err(trouble)?.firmware);
    let [major, minor] = firmware.version.to_be_bytes();
    let mut text = format!(
        "* Texas Instruments Data Flash File\n* File created by bms\n*\n\
         * Device Number {:04x}\n* Firmware Version {major:x}.{minor:02x}\n* Build Number {:x}\n*\n\
         * bqz Device Number 7692\n* bqz Firmware Version 0.36\n* bqz Build Number 39\n*\n\
         * Field Order: Class name, Subclass name, Parameter name, Parameter Value, Display Units\n",
        firmware.device_number, firmware.build
    );
    for entry in memory::ALL.iter().filter(|entry| chip.has(&entry.setting)) {
        let [value, unit] = Shown(entry).cells(driver.read_number(entry.setting).map_err(trouble)?);
        text += &format!(
            "\"{}\"\n",
            [entry.class, entry.subclass, entry.name, &value, &unit].join("\",\"")
        );
    }
    note("the file holds this chip's own voltage gains, and its keys in clear");
    let text = text.replace('\n', "\r\n");
    let Some(path) = path else { return Ok(out.write_all(text.as_bytes())?) };
    let written = File::create_new(&path).and_then(|mut file| file.write_all(text.as_bytes()));
    written.map_err(|error| usage(format!("cannot write a new file {}: {error}", path.display())))
}

#[cfg(test)]
mod tests {
    use bms_sim::bq769x2::{Board, Part};
    use bq769x2::{Bq769x2, Chip, Circuit, Resistance};

    use super::*;
    use crate::config::table::Row;

    #[test]
    fn a_sealed_chip_is_written_with_its_keys_and_sealed_again() {
        let board = Board::new(Part::Bq76952);
        let circuit = Circuit::new(Chip::Bq76952, 16, Resistance::from_milliohms(1)).unwrap();
        let driver = || {
            Bq769x2::new(
                bus::I2c::new(board.i2c()),
                bus::Delay(Some(board.clock().clone())),
                circuit,
            )
        };
        let apply = |keys| {
            let fields =
                ["Protections", "COV", "Threshold", "83", "50.6mV"].map(String::from).into();
            let settings = Settings::new(&[Row { line: 1, fields }], None);
            Job::Apply { settings, yes: true, release_fets: false }
                .run(driver(), keys, &mut Vec::new())
                .is_ok()
        };
        let mut firmware = driver();
        firmware.attach().and_then(|_| firmware.seal()).unwrap();
        let otp = board.otp_memory(0x9180, 0x1C5);
        let wrong = Keys { full_access: [0x1234, 0x5678], ..Keys::DEFAULT };
        for (keys, threshold) in [(None, 86), (Some(wrong), 86), (Some(Keys::DEFAULT), 83)] {
            assert_eq!((apply(keys), board.memory(0x9278, 1)[0]), (threshold == 83, threshold));
            assert_eq!(driver().read_security().unwrap(), Security::Sealed);
        }
        assert_eq!(board.otp_memory(0x9180, 0x1C5), otp);
    }
}
