//! Checking and burning OTP.

use bms_core::ti;

use super::update::{Purpose, Update};
use super::{Bq769x2, DelayNs, Link, flavour};
use crate::commands::sealed::Decode;
use crate::commands::{DEVICE_NUMBER, OTP_WR_CHECK, OTP_WRITE, OtpResult};
use crate::compact_error::Compact;
use crate::interface::Repeat;
use crate::memory::SECURITY_SETTINGS;
use crate::registers::{OtpFlags, SecuritySettings};
use crate::{ConfigError, Error, OtpConfirmation};

/// TI's wait for a burn. The driver allows as much again.
pub(super) const BURN_US: u32 = 100_000;
/// The echo of a subcommand that has not ended.
const BUSY: u16 = 0xFFFF;

/// What came of sending OTP_WR_CHECK, with the chip's answer.
enum Ran {
    Check([u8; 32]),
    /// Without a CRC, one flipped bit makes it OTP_WRITE.
    Burn([u8; 32]),
}

fn is_ok(answer: &[u8; 32]) -> bool {
    OtpResult::decode(answer).is_ok()
}

fn judge<E>(answer: &[u8; 32]) -> Result<(), Error<E>> {
    let result = OtpResult::decode(answer);
    if result.is_ok() { Ok(()) } else { Err(Error::Otp(result)) }
}

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// Asks whether the present settings could be burned. It goes through CONFIG_UPDATE, with the
    /// effects of [`set_config`](Self::set_config).
    ///
    /// **Use a CRC for this.** The check's number is one bit from the burn's, so without one a
    /// flipped bit can burn the settings while BAT is at 10 to 12 V.
    ///
    /// # Errors
    /// [`Error::Otp`] with the reason if they could not, and [`Error::StrayBurn`] if they were.
    /// Without a CRC, an error of the bus can hide the latter.
    pub async fn check_otp(&mut self) -> Result<(), Error<L::Error>> {
        self.begin_update().await?;
        let mut update = Update::NEW;
        let answer = match self.enter_update(Purpose::Subcommand, &mut update).await {
            Ok(()) => self.ask_otp().await,
            Err(error) => Err(error.into()),
        };
        judge(&self.end_subcommand(update, answer).await?)
    }

    /// **Burns the present settings into OTP for good.** A bit can be changed once and changed back
    /// once, and the chip takes eight burns in all. BAT must be at 10 to 12 V throughout.
    ///
    /// It goes through CONFIG_UPDATE, with the effects of [`set_config`](Self::set_config). The
    /// settings are verified first, and the command is never repeated.
    ///
    /// # Errors
    /// [`Error::Otp`] if the chip refuses, and [`ConfigError::UnconfirmedSecurity`] if it holds
    /// Security Settings and `confirmation` names none. After another error, or a cancellation,
    /// [`reset`](Self::reset) and [`attach`](Self::attach) show what OTP holds. A chip that has
    /// sealed itself needs [`unseal`](Self::unseal) before each, which PERM_SEAL rules out.
    pub async fn write_otp(
        &mut self,
        confirmation: OtpConfirmation,
    ) -> Result<(), Error<L::Error>> {
        self.begin_update().await?;
        let OtpConfirmation { security, .. } = confirmation;
        // They may be left from a burn that a restart of the host cut short.
        if security.is_none() && self.state.image.get(SECURITY_SETTINGS).into_bits() != 0 {
            return Err(ConfigError::UnconfirmedSecurity.into());
        }
        let mut update = Update::NEW;
        let answer = match self.enter_update(Purpose::Subcommand, &mut update).await {
            Ok(()) => self.burn(security).await,
            Err(error) => Err(error.into()),
        };
        judge(&self.end_subcommand(update, answer).await?)
    }

    /// The answer of OTP_WR_CHECK. A burn that the chip refused gives the same one.
    pub(super) async fn ask_otp(&mut self) -> Result<[u8; 32], Error<L::Error>> {
        match self.send_check().await? {
            Ran::Burn(answer) if is_ok(&answer) => Err(Error::StrayBurn),
            Ran::Check(answer) | Ran::Burn(answer) => Ok(answer),
        }
    }

    /// Runs in CONFIG_UPDATE. It returns the answer of the check, if that says no.
    async fn burn(
        &mut self,
        security: Option<SecuritySettings>,
    ) -> Result<[u8; 32], Error<L::Error>> {
        if let Some(security) = security {
            self.state.owed.security = true;
            self.write_byte(SECURITY_SETTINGS.address(), security.into()).await?;
        }
        let answer = match self.send_check().await? {
            Ran::Burn(answer) => answer,
            Ran::Check(check) if !is_ok(&check) => return Ok(check),
            Ran::Check(mut check) => {
                if self.peek().await?.otpb() {
                    check[0] = OtpFlags::new().with_lock(true).into();
                    return Ok(check);
                }
                self.bus.line.may_burn = true;
                // Only the echo can tell whether a write that failed has reached the chip.
                let sent = self.bus.select(OTP_WRITE.code(), Repeat::Forbidden, BURN_US).await;
                self.collect_burn().await.map_err(|error| sent.err().unwrap_or(error))?
            }
        };
        if let Some(security) = security.filter(|_| is_ok(&answer)) {
            self.state.image.set(SECURITY_SETTINGS, security);
        }
        Ok(answer)
    }

    /// Without a CRC, nothing else is selected until the echo has told which of the two ran.
    async fn send_check(&mut self) -> Result<Ran, Error<L::Error>> {
        if self.bus.line.framing.crc {
            return Ok(self.bus.request(OTP_WR_CHECK.request).await.map(Ran::Check)?);
        }
        let mut tries = self.bus.line.retries;
        loop {
            // This replaces the echo of an earlier check or burn.
            self.bus.query(DEVICE_NUMBER).await?;
            self.bus.line.last_code = None;
            let sent = self.bus.select(OTP_WR_CHECK.code(), Repeat::Forbidden, BURN_US).await;
            let mut echo = self.echo().await?;
            if echo == BUSY {
                self.bus.wait(BURN_US).await;
                echo = self.echo().await?;
            }
            if echo == OTP_WRITE.code() {
                return Ok(Ran::Burn(self.collect_burn().await?));
            }
            match self.bus.collect(OTP_WR_CHECK.request, 0).await {
                Ok(answer) => return Ok(Ran::Check(answer)),
                Err(error) => self.bus.again(&mut tries, sent.err().unwrap_or(error))?,
            }
        }
    }

    async fn echo(&mut self) -> Result<u16, Error<L::Error>> {
        Ok(self.bus.read_steady(ti::CODE, 2).await.map(u16::from_le_bytes)?)
    }

    async fn collect_burn(&mut self) -> Result<[u8; 32], Compact<L::Error>> {
        let mut tries = self.bus.line.retries;
        loop {
            match self.bus.collect(OTP_WRITE.request, BURN_US).await {
                Err(_) if tries > 0 => tries -= 1,
                answer => return answer,
            }
        }
    }
}
