//! Sealing and keys.

use super::monitor::Codes;
use super::{Bq769x2, DelayNs, Link, flavour};
use crate::Error;
use crate::commands::{Command, Keys};
use crate::compact_error::Compact;
use crate::registers::{BATTERY_STATUS, Security};

const SEC: u16 = 0x0300;

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// Asks the chip for its security state. This and the next two need no configuration.
    pub async fn read_security(&mut self) -> Result<Security, Error<L::Error>> {
        self.make_safe().await?;
        Ok(self.peek().await?.sec())
    }

    /// Seals the chip until a reset or [`unseal`](Self::unseal). Measurements, FETs, balancing and
    /// power modes go on working, but FET_EN returns to Mfg Status Init.
    pub async fn seal(&mut self) -> Result<(), Error<L::Error>> {
        self.make_safe().await?;
        if self.state.owed.settings {
            self.begin().await?;
        }
        Ok(self.reach(Codes::One(Command::Seal), Security::Sealed).await?)
    }

    /// Raises the access to `level` or beyond, through UNSEALED.
    ///
    /// # Errors
    /// [`Error::Access`] if the keys are wrong or the chip is locked.
    pub async fn unseal(&mut self, keys: Keys, level: Security) -> Result<(), Error<L::Error>> {
        Keys::check(&keys.words())?;
        self.await_start().await?;
        self.make_safe().await?;
        for (key, next) in
            [(keys.unseal, Security::Unsealed), (keys.full_access, Security::FullAccess)]
        {
            let found = self.peek().await?.sec();
            if !found.grants(level) && !found.grants(next) {
                self.reach(Codes::Key(key), next).await.map_err(|error| match error.into() {
                    Error::NotVerified { .. } => Error::Access { found, needed: level },
                    other => other,
                })?;
            }
        }
        Ok(self.require(level).await?)
    }

    /// Replaces the keys, as [`write_settings`](Self::write_settings) would. Only
    /// [`write_otp`](Self::write_otp) makes them outlast a reset.
    pub async fn set_keys(&mut self, keys: Keys) -> Result<(), Error<L::Error>> {
        let mut new = self.editable().await?;
        keys.store(&mut new)?;
        self.commit(&new).await.map(drop)
    }

    async fn reach(&mut self, codes: Codes, state: Security) -> Result<(), Compact<L::Error>> {
        self.drive(codes, BATTERY_STATUS.address(), SEC, (state as u16) << 8).await
    }
}
