//! The commands of `bms config` that need a chip, and the access that each takes.

use std::io::Write;
use std::path::PathBuf;

use bq769x2::commands::MANUFACTURING_STATUS;
use bq769x2::{Error, Keys, Link, Security};

use super::apply::{Apply, SEALED_FETS};
use super::diff::Diff;
use super::export::export;
use super::file::Settings;
use super::user::User;
use crate::bus;
use crate::failure::{Outcome, failed, note};
use crate::monitor::bq769x2::Driver;
use crate::monitor::trouble;

pub enum Job {
    Diff(Settings),
    Apply(Apply),
    Export(Option<PathBuf>),
}

impl Job {
    pub fn run<L: Link<Error = bus::Error>>(
        self,
        mut driver: Driver<L>,
        keys: Option<Keys>,
        user: &User,
        out: &mut impl Write,
    ) -> Outcome<bool> {
        let found = driver.read_security().map_err(trouble)?;
        let (needed, releases_fets) = match &self {
            Self::Apply(apply) => (Security::FullAccess, apply.release_fets),
            _ => (Security::Unsealed, false),
        };
        if found == Security::FullAccess || found == needed {
            return self.work(&mut driver, keys, user, out);
        }
        let keys = keys.ok_or_else(|| failed(format!("the chip is {found:?}: give its --keys")))?;
        let unsealed = driver.unseal(keys, needed).map_err(|error| match error {
            Error::Access { .. } => {
                failed("the chip does not take these keys, or is locked for good")
            }
            error => trouble(error),
        });
        let worked = unsealed.and_then(|()| self.work(&mut driver, Some(keys), user, out));
        if found != Security::Sealed {
            return worked;
        }
        driver
            .seal()
            .map_err(|error| failed(format!("the chip could not be sealed again: {error}")))?;
        if worked.is_ok()
            && releases_fets
            && !driver.query(MANUFACTURING_STATUS).map_err(trouble)?.fet_en()
        {
            return Err(failed(SEALED_FETS));
        }
        worked
    }

    fn work<L: Link<Error = bus::Error>>(
        self,
        driver: &mut Driver<L>,
        keys: Option<Keys>,
        user: &User,
        out: &mut impl Write,
    ) -> Outcome<bool> {
        // This also refuses another part than the one that was named.
        driver.attach().map_err(trouble)?;
        match self {
            Self::Export(path) => export(driver, path, out).map(|()| true),
            Self::Diff(settings) => {
                settings.notes.iter().for_each(note);
                Diff::read(driver, &settings)?.print(out)?;
                settings
                    .problems
                    .iter()
                    .try_for_each(|problem| writeln!(out, "not compared: {problem}"))?;
                Ok(settings.problems.is_empty())
            }
            Self::Apply(apply) => apply.run(driver, keys, user, out).map(|()| true),
        }
    }
}
