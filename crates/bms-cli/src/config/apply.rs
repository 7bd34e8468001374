//! `bms config apply`.

use std::io::Write;

use bq769x2::memory::{
    self, DA_CONFIGURATION, ENABLED_PF_A, ENABLED_PROTECTIONS_C, MFG_STATUS_INIT,
    PROTECTION_CONFIGURATION, Setting, Value,
};
use bq769x2::registers::BATTERY_STATUS;
use bq769x2::{ConfigError, Error, Fets, Keys, Link, Security};

use super::diff::Diff;
use super::display::Shown;
use super::file::Settings;
use super::user::User;
use crate::bus;
use crate::failure::{Outcome, failed, note};
use crate::monitor::bq769x2::{Driver, is_sealed};
use crate::monitor::trouble;

pub const SEALED_FETS: &str =
    "the sealed chip keeps its FETs off: set FET_EN, 0x0010, in Mfg Status Init";

pub struct Apply {
    pub settings: Settings,
    pub yes: bool,
    pub release_fets: bool,
}

impl Apply {
    pub fn run<L: Link<Error = bus::Error>>(
        &self,
        driver: &mut Driver<L>,
        keys: Option<Keys>,
        user: &User,
        out: &mut impl Write,
    ) -> Outcome {
        let diff = Diff::read(driver, &self.settings)?;
        diff.print(out)?;
        self.check_otp(driver)?;
        self.check_current_unit(driver)?;
        let is_stranded = driver.read_register(BATTERY_STATUS).map_err(trouble)?.cfgupdate();
        if is_stranded {
            note(
                "the chip was left in CONFIG_UPDATE, where it protects nothing. Writing ends that",
            );
        }

        let writes = is_stranded || !diff.changes.is_empty();
        let question = match (writes, self.release_fets) {
            (false, false) => return Ok(()),
            (false, true) => "Let the chip turn its FETs on?",
            (true, false) => {
                "The FETs open for this, and whatever they feed loses power. Write these settings?"
            }
            (true, true) => {
                "The FETs open for this, and whatever they feed loses power. Write these settings, and \
                 then let the chip turn its FETs on?"
            }
        };
        let is_wanted = self.yes || user.confirms(question);
        if user.has_interrupted() {
            return Err(failed("interrupted: nothing is written"));
        } else if !is_wanted {
            return Err(failed("nothing is written. Answer y, or give --yes"));
        }

        if writes {
            self.write(driver, keys, &diff)?;
            writeln!(out, "Written to RAM and verified. A reset of the chip undoes it.")?;
        }
        if !self.release_fets {
            note(
                "the FETs are held off until firmware turns them on, or you apply again with --release-fets",
            );
            return Ok(());
        } else if user.has_interrupted() {
            return Err(failed("interrupted: the FETs are not released"));
        }
        driver.permit_fets(Fets::ON).map_err(|error| match error {
            Error::Access { .. } => failed(SEALED_FETS),
            error => trouble(error),
        })?;
        Ok(writeln!(
            out,
            "The FETs are released: each comes on unless a fault or a pin holds it off."
        )?)
    }

    fn write(
        &self,
        driver: &mut Driver<impl Link<Error = bus::Error>>,
        keys: Option<Keys>,
        diff: &Diff,
    ) -> Outcome {
        let all: Vec<_> = diff.written().map(|change| change.new).collect();
        driver.write_settings(&all).map_err(|error| match error {
            Error::Config(ConfigError::SecuritySettings) => {
                failed("Security Settings would seal or lock the chip: set it to 00. Nothing is written")
            }
            Error::Config(ConfigError::Order { low, high }) => {
                let [low, high] = [low, high].map(|address| {
                    let entry = memory::ALL.iter().find(|entry| entry.setting.address() == address);
                    entry.map(|entry| Shown(entry).name()).unwrap_or_default()
                });
                failed(format!("{low} must stay below {high}. Nothing is written"))
            }
            Error::Config(refusal) => failed(format!("{refusal}. Nothing is written")),
            error @ Error::DeepSleep => failed(format!("{error}. Nothing is written")),
            error => failed(format!(
                "{error}. Part of the settings may be written, and the FETs are held off: apply the file again"
            )),
        })?;
        // With SEAL in Security Settings it has sealed itself, after the driver's own comparison.
        if is_sealed(driver)? {
            let Some(keys) = keys else { return Ok(()) };
            driver.unseal(keys, Security::Unsealed).map_err(|error| {
                failed(format!(
                    "the settings are written and the FETs are held off, but the chip has sealed itself: {error}"
                ))
            })?;
        }
        match Diff::read(driver, &self.settings)?.changes.first() {
            Some(change) => {
                Err(failed(format!("{} does not read back as written", change.shown.name())))
            }
            None => Ok(()),
        }
    }

    /// The chip must get no new cause to write its OTP.
    fn check_otp(&self, driver: &mut Driver<impl Link<Error = bus::Error>>) -> Outcome {
        let bit = if !self.outcome(driver, MFG_STATUS_INIT)?.otpw_en() {
            return Ok(());
        } else if !driver.read_setting(MFG_STATUS_INIT).map_err(trouble)?.otpw_en() {
            "OTPW_EN in Mfg Status Init"
        } else if self.outcome(driver, PROTECTION_CONFIGURATION)?.pf_otp()
            && !driver.read_setting(PROTECTION_CONFIGURATION).map_err(trouble)?.pf_otp()
        {
            "PF_OTP in Protection Configuration"
        } else {
            return Ok(());
        };
        Err(failed(format!(
            "{bit} lets the chip write its OTP by itself: clear that bit. Nothing is written"
        )))
    }

    /// A new USER_AMPS moves every setting in that unit which the file leaves out.
    fn check_current_unit(&self, driver: &mut Driver<impl Link<Error = bus::Error>>) -> Outcome {
        let unit = driver.read_setting(DA_CONFIGURATION).map_err(trouble)?.user_amps();
        if self.outcome(driver, DA_CONFIGURATION)?.user_amps() == unit {
            return Ok(());
        }
        let (limits, fails) =
            (self.outcome(driver, ENABLED_PROTECTIONS_C)?, self.outcome(driver, ENABLED_PF_A)?);
        let moved = memory::ALL.iter().map(Shown).filter(|shown| {
            shown.0.setting.unit().starts_with("userA")
                && self.settings.get(shown.0.setting).is_none()
        });
        let (protections, others): (Vec<_>, Vec<_>) = moved.partition(|shown| {
            shown.is(memory::OCD3_THRESHOLD) && limits.ocd3()
                || shown.is(memory::SOCC_THRESHOLD) && fails.socc()
                || shown.is(memory::SOCD_THRESHOLD) && fails.socd()
        });
        let names =
            |all: &[Shown]| all.iter().map(|shown| shown.name()).collect::<Vec<_>>().join(", ");
        if !protections.is_empty() {
            return Err(failed(format!(
                "DA Configuration changes the unit userA, so the file must also give {}. Nothing is written",
                names(&protections)
            )));
        } else if !others.is_empty() {
            note(format!(
                "DA Configuration changes the unit userA, and with it {}",
                names(&others)
            ));
        }
        Ok(())
    }

    /// The value that the chip has once the file is written.
    fn outcome<T: Value>(
        &self,
        driver: &mut Driver<impl Link<Error = bus::Error>>,
        setting: Setting<T>,
    ) -> Outcome<T> {
        match self.settings.get(setting) {
            Some(code) => Ok(T::from_code(code)),
            None => driver.read_setting(setting).map_err(trouble),
        }
    }
}
