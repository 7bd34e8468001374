//! Sealing, keys and OTP.

use super::monitor::Codes;
use super::update::Job;
use super::{Bq769x2, DelayNs, Link, flavour};
use crate::commands::sealed::Decode;
use crate::commands::{Command, Keys, OTP_WR_CHECK, OTP_WRITE, OtpResult};
use crate::memory::SECURITY_SETTINGS;
use crate::registers::{BATTERY_STATUS, Security, SecuritySettings};
use crate::{Error, OtpConfirmation};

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
        self.reach(Codes::One(Command::Seal), Security::Sealed).await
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
                self.reach(Codes::Key(key), next).await.map_err(|error| match error {
                    Error::NotVerified { .. } => Error::Access { found, needed: level },
                    other => other,
                })?;
            }
        }
        self.require(level).await
    }

    /// Replaces the keys, as [`write_settings`](Self::write_settings) would. Only
    /// [`write_otp`](Self::write_otp) makes them outlast a reset.
    pub async fn set_keys(&mut self, keys: Keys) -> Result<(), Error<L::Error>> {
        let mut new = self.editable().await?;
        keys.store(&mut new)?;
        self.commit(&new).await.map(drop)
    }

    /// Asks whether the present settings could be burned. It goes through CONFIG_UPDATE, with the
    /// effects of [`set_config`](Self::set_config).
    ///
    /// **Use a CRC for this.** The check's number is one bit from the burn's, so without one a
    /// flipped bit can burn the settings unnoticed while BAT is at 10 to 12 V.
    ///
    /// # Errors
    /// [`Error::Otp`] with the reason if they could not.
    pub async fn check_otp(&mut self) -> Result<(), Error<L::Error>> {
        self.run_otp(Job::Ask(OTP_WR_CHECK.request)).await
    }

    /// **Burns the present settings into OTP for good.** A bit can be changed once and changed back
    /// once, and the chip takes eight burns in all. BAT must be at 10 to 12 V throughout.
    ///
    /// The settings are verified first, and the command is never repeated. After an error other
    /// than [`Error::Otp`], or a cancellation, [`reset`](Self::reset) and [`attach`](Self::attach)
    /// show what OTP holds.
    pub async fn write_otp(
        &mut self,
        confirmation: OtpConfirmation,
    ) -> Result<(), Error<L::Error>> {
        self.run_otp(Job::Burn(confirmation.security)).await
    }

    async fn run_otp(&mut self, job: Job) -> Result<(), Error<L::Error>> {
        self.begin_update().await?;
        let result = OtpResult::decode(&self.update(job).await?);
        if result.is_ok() { Ok(()) } else { Err(Error::Otp(result)) }
    }

    /// Runs in CONFIG_UPDATE. It returns the answer of the check, if that says no.
    pub(super) async fn burn(
        &mut self,
        security: Option<SecuritySettings>,
    ) -> Result<[u8; 32], Error<L::Error>> {
        if let Some(security) = security {
            self.state.owed.security = true;
            self.write_byte(SECURITY_SETTINGS.address(), security.into()).await?;
        }
        let mut check = self.bus.request(OTP_WR_CHECK.request).await?;
        if OtpResult::decode(&check).is_ok() && self.peek().await?.otpb() {
            check[0] = crate::registers::OtpFlags::new().with_lock(true).into();
        }
        if !OtpResult::decode(&check).is_ok() {
            return Ok(check);
        }

        // Only the echo can tell whether a write that failed has reached the chip.
        let sent = self.bus.select(OTP_WRITE.code(), 100_000).await;
        let mut tries = self.bus.line.retries;
        let answer = loop {
            match self.bus.collect(OTP_WRITE.request, 100_000).await {
                Ok(answer) => break answer,
                Err(error) if tries == 0 => return Err(sent.err().unwrap_or(error)),
                Err(_) => tries -= 1,
            }
        };
        if let Some(security) = security.filter(|_| OtpResult::decode(&answer).is_ok()) {
            self.state.image.set(SECURITY_SETTINGS, security);
        }
        Ok(answer)
    }

    async fn reach(&mut self, codes: Codes, state: Security) -> Result<(), Error<L::Error>> {
        self.drive(codes, BATTERY_STATUS.address(), SEC, (state as u16) << 8).await
    }
}
