//! Access, keys, and the confirmation that OTP asks for.

use crate::ConfigError;
use crate::commands::{CAL_COV, CAL_CUV, Command, Keys, OtpResult, READ_CAL1};
use crate::memory::UNSEAL_KEY_STEP_1;
use crate::memory::image::Image;
use crate::registers::{OtpFlags, Security, SecuritySettings};

impl Security {
    /// Whether this state allows what `needed` allows.
    pub const fn grants(self, needed: Self) -> bool {
        !matches!(self, Self::Starting)
            && (self as u8 <= needed as u8 || matches!(needed, Self::Starting))
    }
}

impl Keys {
    /// Refuses a word that is a subcommand, as sending it would run that.
    pub(crate) fn check(words: &[u16]) -> Result<(), ConfigError> {
        let reads = [READ_CAL1.code(), CAL_CUV.code(), CAL_COV.code()].into_iter();
        let mut taken = Command::ALL.iter().map(|command| command.code()).chain(reads);
        let is_taken =
            words.iter().any(|&word| word < 0x0100) || taken.any(|code| words.contains(&code));
        if is_taken { Err(ConfigError::Keys) } else { Ok(()) }
    }

    /// Puts new keys into `image`.
    pub(crate) fn store(self, image: &mut Image) -> Result<(), ConfigError> {
        Self::check(&self.words())?;
        let ([a, b], [c, d]) = (self.unseal, self.full_access);
        if a == b || c == d && self.full_access != Self::DEFAULT.full_access {
            return Err(ConfigError::Keys);
        }
        (0..4)
            .zip(self.words())
            .for_each(|(step, word)| image.set(UNSEAL_KEY_STEP_1.nth(step), word));
        Ok(())
    }

    pub(crate) fn of(image: &Image) -> Self {
        let [a, b, c, d] = [0, 1, 2, 3].map(|step| image.get(UNSEAL_KEY_STEP_1.nth(step)));
        Self { unseal: [a, b], full_access: [c, d] }
    }
}

impl OtpResult {
    pub(crate) fn is_ok(&self) -> bool {
        self.flags == OtpFlags::new().with_ok(true)
    }
}

/// What [`write_otp`](crate::Bq769x2::write_otp) needs, so that it cannot be called in passing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct OtpConfirmation {
    pub(crate) security: Option<SecuritySettings>,
}

impl OtpConfirmation {
    /// States that the settings are final, and that BAT is on a steady supply of 10 to 12 V.
    pub const fn this_cannot_be_undone() -> Self {
        Self { security: None }
    }

    /// Burns these Security Settings too. They act as soon as the burn has ended. A chip that
    /// already holds some is burned only with this.
    pub const fn with_security(self, security: SecuritySettings) -> Self {
        Self { security: Some(SecuritySettings::from_bits(security.into_bits() & 0x07)) }
    }
}
