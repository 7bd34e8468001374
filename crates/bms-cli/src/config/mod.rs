//! `bms config`.

mod apply;
mod chip;
mod diff;
mod display;
mod export;
mod file;
mod table;
#[cfg(test)]
mod tests;
mod user;

use std::io::Write;
use std::path::Path;

use bms_core::string::InputMask;
use bq769x2::memory::{self, Number};

use crate::board::Board;
use crate::bus::Bus;
use crate::chip::Family;
use crate::failure::{Outcome, failed, note, usage};
use crate::monitor::bq769x2::{on_i2c, on_spi};
use crate::options::{BoardOptions, ConfigCommand};
use crate::session::Session;
use apply::Apply;
use chip::Job;
use file::Settings;
use user::User;

pub fn run(command: ConfigCommand, options: &BoardOptions, out: &mut impl Write) -> Outcome<bool> {
    let chip = options.chip.map(|chip| match chip.family() {
        Family::Bq769x2(chip) => Ok(chip),
        _ => Err(usage(format!("`config` is for the BQ769x2, and not the {chip}"))),
    });
    let chip = chip.transpose()?;
    let load = |path: &Path| table::load(path).map(|rows| Settings::new(&rows, chip));
    let (board, job) = match command {
        ConfigCommand::Check { file } => return check(&load(&file)?, out),
        ConfigCommand::Rust { file } => {
            return print_rust(&passed(load(&file)?)?, out).map(|()| true);
        }
        ConfigCommand::Diff { file } => (Board::new(options)?, Job::Diff(load(&file)?)),
        ConfigCommand::Apply { file, yes, release_fets } => (
            Board::new(options)?,
            Job::Apply(Apply { settings: passed(load(&file)?)?, yes, release_fets }),
        ),
        ConfigCommand::Export { file } => (Board::new(options)?, Job::Export(file)),
    };
    let inputs = match &job {
        Job::Apply(Apply { settings, .. }) => {
            settings.get(memory::VCELL_MODE).map(|bits| InputMask::from_bits(bits as u32))
        }
        _ => None,
    };
    let (chip, mut session) = (chip.unwrap_or(bq769x2::Chip::Bq76952), Session::new(board));
    let user = User::new()?;
    match session.bus()? {
        (Bus::I2c(i2c), delay) => {
            job.run(on_i2c(&session.board, chip, i2c, delay, inputs)?, options.keys, &user, out)
        }
        (Bus::Spi(spi), delay) => {
            job.run(on_spi(&session.board, chip, spi, delay, inputs)?, options.keys, &user, out)
        }
    }
}

fn check(settings: &Settings, out: &mut impl Write) -> Outcome<bool> {
    settings.notes.iter().for_each(note);
    for problem in &settings.problems {
        writeln!(out, "{problem}")?;
    }
    writeln!(
        out,
        "{} settings are valid; problems: {}",
        settings.values.len(),
        settings.problems.len()
    )?;
    Ok(settings.problems.is_empty())
}

fn passed(settings: Settings) -> Outcome<Settings> {
    settings.notes.iter().for_each(note);
    match &settings.problems[..] {
        [] => Ok(settings),
        problems => Err(failed(format!(
            "the file fails the check, so nothing is done:\n{}",
            problems.join("\n")
        ))),
    }
}

fn print_rust(settings: &Settings, out: &mut impl Write) -> Outcome {
    writeln!(
        out,
        "/// For `Bq769x2::init_with` or `write_settings`. Each value is checked while compiling."
    )?;
    writeln!(out, "#[rustfmt::skip]\npub const SETTINGS: &[bq769x2::memory::Assignment] = {{")?;
    writeln!(out, "    use bq769x2::{{const_ok, memory::*}};\n    &[")?;
    for (shown, value) in &settings.values {
        let (constant, value) = (shown.0.constant, value.assignment.value());
        let number = match (value, shown.text(value)) {
            (Number::Float(gain), _) => format!("Float({gain:?})"),
            (_, text) if text.starts_with("0x") => format!("Integer({text})"),
            _ => format!("Integer({value})"),
        };
        writeln!(
            out,
            "        const_ok!({constant}.to_number(Number::{number})), // {}",
            shown.text(value)
        )?;
    }
    Ok(writeln!(out, "    ]\n}};")?)
}
