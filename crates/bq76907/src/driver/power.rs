//! SLEEP, DEEPSLEEP, SHUTDOWN and reset.

use bms_core::Fets;
use bms_core::ti::Target;

use super::{Bq76907, DelayNs, I2c, flavour};
use crate::Error;
use crate::commands::Command;
use crate::compact_error::{Cause, Compact};
use crate::memory::POWER_CONFIG;
use crate::registers::{BATTERY_STATUS, Security};
use crate::state::Source;
use crate::timing::Mode;

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76907<I2C, D> {
    /// Allows SLEEP or forbids it, until the next [`set_config`](Self::set_config). Forbidding it
    /// wakes the chip, and waits for new results.
    pub async fn set_sleep(&mut self, allowed: bool) -> Result<(), Error<I2C::Error>> {
        self.begin().await?;
        (self.state.sleep, self.state.owed.sleep) = (Some(allowed), true);
        Ok(self.resume().await.map(drop)?)
    }

    /// Enters DEEPSLEEP. **The FETs open and nothing is protected.** The chip keeps its settings,
    /// REGOUT and timer, and answers. All readings are stale.
    ///
    /// A rising edge on TS or VC0 ends it as [`wake`](Self::wake) does.
    pub async fn deep_sleep(&mut self) -> Result<(), Error<I2C::Error>> {
        self.begin().await?;
        self.state.frozen = true;
        self.drive(&[Command::DeepSleep.code(); 2], |now| now.deepsleep()).await?;
        Ok(self.battery().await.map(drop)?)
    }

    /// Leaves DEEPSLEEP, and waits for new results. **The FETs that were on before come back.** To
    /// measure with the pack off, turn them off first. This needs no configuration.
    pub async fn wake(&mut self) -> Result<(), Error<I2C::Error>> {
        self.make_safe().await?;
        self.drive(&[Command::ExitDeepSleep.code()], |now| !now.deepsleep()).await?;
        if self.state.source != Source::Nowhere && !self.state.lost {
            self.begin().await?;
        }
        Ok(())
    }

    /// Turns the FETs off and shuts the chip down at once. It forgets its settings, REGOUT goes off,
    /// and only TS or VC0 wakes it. Then call [`restore`](Self::restore).
    ///
    /// # Errors
    /// [`Error::NotVerified`] if the chip goes on answering, as it does while TS or VC0 is high. It
    /// then neither measures nor protects, and shuts down when they fall, unless `restore` comes first.
    pub async fn shut_down(&mut self) -> Result<(), Error<I2C::Error>> {
        self.state.owe_off(Fets::ON);
        match self.make_safe().await {
            // The shutdown opens the FETs of a chip that does not let the host do so.
            Err(error) if error.cause() != Cause::Sealed => return Err(error.into()),
            _ => self.state.owed.fets_off = Fets::OFF,
        }
        let (code, mut tries, mut is_heard) = (Command::Shutdown.code(), self.bus.retries, false);
        self.state.forget();
        (self.state.is_shutting_down, self.state.owed.settings) = (true, false);
        loop {
            let sent = self.bus.send(&[code; 3]).await;
            is_heard |= sent.is_ok();
            // A chip that is starting is silent for a moment too.
            self.bus.wait(20_000).await;
            let error = match self.peek().await {
                Ok(_) => Compact::at(Cause::NotVerified, Target::Subcommand(code)),
                Err(error)
                    if is_heard && matches!(error.cause(), Cause::NoResponse | Cause::Bus) =>
                {
                    return Ok(());
                }
                // So is a bus that has failed.
                Err(error) => return Err(sent.err().unwrap_or(error).into()),
            };
            self.bus.again(&mut tries, sent.err().unwrap_or(error))?;
        }
    }

    /// Resets the chip to its defaults, and waits until it has started. The FETs open. It needs an
    /// unsealed chip.
    pub async fn reset(&mut self) -> Result<(), Error<I2C::Error>> {
        self.make_safe().await?;
        self.require_unsealed().await?;
        self.state.forget();
        self.state.owed.settings = false;
        let mut tries = self.bus.retries;
        loop {
            let had_por = self.peek().await?.por();
            self.bus.in_doubt = true;
            let sent = self.command(Command::Reset).await;
            let now = self.bus.get(BATTERY_STATUS).await;
            let is_starting = !now.is_ok_and(|now| now.sec() != Security::Starting);
            self.probe().await?;
            if self.peek().await?.por() && (is_starting || !had_por) {
                (self.state.is_shutting_down, self.state.frozen) = (false, true);
                return Ok(());
            }
            let target = Target::Subcommand(Command::Reset.code());
            self.bus
                .again(&mut tries, sent.err().unwrap_or(Compact::at(Cause::NotVerified, target)))?;
        }
    }

    /// Resets a chip whose shutdown may be under way. On any other the command does nothing.
    pub(super) async fn abort_shutdown(&mut self) -> Result<(), Compact<I2C::Error>> {
        if self.state.is_shutting_down {
            // It leaves no sign, so it goes twice.
            for _ in 0..2 {
                let sent = self.command(Command::ExitDeepSleep).await;
                self.await_start().await.and(sent)?;
            }
            self.state.is_shutting_down = false;
        }
        Ok(())
    }

    pub(super) async fn restore_sleep(&mut self) -> Result<(), Compact<I2C::Error>> {
        let allowed = self.state.sleep.unwrap_or(self.state.image.get(POWER_CONFIG).sleep_en());
        self.send_sleep(allowed).await?;
        self.state.owed.sleep = false;
        Ok(())
    }

    /// Forbids SLEEP until the next [`resume`](Self::resume).
    pub(super) async fn keep_awake(&mut self) -> Result<(), Error<I2C::Error>> {
        if self.battery().await?.sleep_en() {
            (self.state.sleep, self.state.owed.sleep) = (Some(true), true);
            self.send_sleep(false).await?;
        }
        Ok(())
    }

    async fn send_sleep(&mut self, allowed: bool) -> Result<(), Compact<I2C::Error>> {
        let was_allowed = self.peek().await?.sleep_en();
        let command = if allowed { Command::SleepEnable } else { Command::SleepDisable };
        self.drive(&[command.code()], |now| now.sleep_en() == allowed).await?;
        if was_allowed && !allowed {
            // The burst that ends SLEEP.
            let timing = self.timing(Mode::Normal);
            self.pause(timing.adscan().saturating_add(timing.shared_slots(4))).await?;
        }
        Ok(())
    }
}
