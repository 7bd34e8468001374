//! Sealing, keys and locks.

use bms_core::Fets;

use super::{Bq76907, DelayNs, I2c, flavour};
use crate::commands::{Command, Keys};
use crate::memory::*;
use crate::registers::{Security, SecuritySettings};
use crate::{Config, ConfigError, Error};

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76907<I2C, D> {
    /// Asks the chip for its security state. This and the next two need no configuration.
    pub async fn read_security(&mut self) -> Result<Security, Error<I2C::Error>> {
        self.make_safe().await?;
        Ok(self.peek().await?.sec())
    }

    /// Seals the chip until a reset or [`unseal`](Self::unseal). After [`init`](Self::init),
    /// everything but changing the settings and [`reset`](Self::reset) goes on working.
    pub async fn seal(&mut self) -> Result<(), Error<I2C::Error>> {
        self.make_safe().await?;
        if self.peek().await?.cfgupdate() {
            // A sealed chip could never leave it.
            return Err(Error::ConfigLost);
        }
        if self.state.source != crate::state::Source::Nowhere {
            let prepared = self.keep_fet_control().await;
            self.finish(prepared).await?;
        }
        Ok(self.drive(&[Command::Seal.code()], |now| now.sec() == Security::Sealed).await?)
    }

    /// Gives full access.
    ///
    /// # Errors
    /// [`Error::Sealed`] if the keys are wrong or the chip is sealed for good.
    pub async fn unseal(&mut self, keys: Keys) -> Result<(), Error<I2C::Error>> {
        keys.check()?;
        self.probe().await?;
        let unsealed = self.drive(&keys.0, |now| now.sec() == Security::FullAccess).await;
        unsealed.map_err(|error| match error.into() {
            Error::NotVerified { .. } => Error::Sealed,
            other => other,
        })?;
        Ok(self.make_safe().await?)
    }

    /// Replaces the keys, as [`write_settings`](Self::write_settings) would. After a reset the chip
    /// has its old ones, until [`restore`](Self::restore).
    pub async fn set_keys(&mut self, keys: Keys) -> Result<(), Error<I2C::Error>> {
        let first = FULL_ACCESS_KEY_STEP_1.to(keys.0[0]).map_err(ConfigError::from)?;
        let second = FULL_ACCESS_KEY_STEP_2.to(keys.0[1]).map_err(ConfigError::from)?;
        self.write_settings(&[first, second]).await.map(drop)
    }

    /// Applies Security Settings, with the effects of [`set_config`](Self::set_config). **Only a
    /// reset undoes them**, and a chip that is sealed for good resets only by losing power or by
    /// [`shut_down`](Self::shut_down).
    pub async fn lock(&mut self, settings: SecuritySettings) -> Result<(), Error<I2C::Error>> {
        self.begin_update().await?;
        let mut new = Config::only(&self.state.image, &self.circuit, &[])?;
        // Sealing at the exit would come before FET_EN is set, and leave the FETs off for good.
        let locks = SecuritySettings::new().with_lock_cfg(settings.lock_cfg());
        new.set(SECURITY_SETTINGS, locks.with_perm_seal(settings.perm_seal()));
        self.commit(&new).await?;
        if settings.seal() { self.seal().await } else { Ok(()) }
    }

    /// A sealed chip refuses FET_ENABLE, so that is sent now, with the FETs held off instead.
    async fn keep_fet_control(&mut self) -> Result<(), Error<I2C::Error>> {
        let battery = self.begin().await?;
        let obeys = self.state.image.get(FET_OPTIONS).host_fetoff_en();
        if obeys && !battery.fet_en() && battery.sec() == Security::FullAccess {
            self.state.owe_off(Fets::ON);
            self.enforce_fets().await?;
            self.state.owe_off(Fets::ON);
            self.hand_over().await?;
            self.trust_fets().await?;
            self.state.owed.fets_off = Fets::OFF;
        }
        Ok(())
    }
}
