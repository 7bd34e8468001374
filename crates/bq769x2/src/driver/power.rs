//! SLEEP, DEEPSLEEP, SHUTDOWN and reset.

use bms_core::Fets;
use bms_core::ti::Target;

use super::monitor::Codes;
use super::{Bq769x2, DelayNs, Link, flavour};
use crate::Error;
use crate::commands::Command;
use crate::compact_error::{Cause, Compact};
use crate::memory::{POWER_CONFIG, TS2_CONFIG};
use crate::registers::{BATTERY_STATUS, BatteryStatus, CONTROL_STATUS, PinFunction, Security};
use crate::state::Source;

const SLEEP_EN: u16 = BatteryStatus::new().with_sleep_en(true).into_bits();
const DEEPSLEEP: u16 = 0x0004;

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// Allows SLEEP or forbids it, until the next [`set_config`](Self::set_config). Forbidding it
    /// wakes the chip, and waits for new results.
    pub async fn set_sleep(&mut self, allowed: bool) -> Result<(), Error<L::Error>> {
        self.begin().await?;
        (self.state.sleep, self.state.owed.sleep) = (Some(allowed), true);
        self.resume().await?;
        Ok(self.battery().await.map(drop)?)
    }

    /// Enters DEEPSLEEP. **The FETs open and nothing is protected.** The chip keeps its settings
    /// and answers, and all readings are stale.
    pub async fn deep_sleep(&mut self) -> Result<(), Error<L::Error>> {
        self.begin().await?;
        self.state.frozen = true;
        let register = CONTROL_STATUS.address();
        self.drive(Codes::Twice(Command::DeepSleep), register, DEEPSLEEP, DEEPSLEEP).await?;
        Ok(self.battery().await.map(drop)?)
    }

    /// Leaves DEEPSLEEP, and waits for new results. **The FETs that were on before come back.** To
    /// measure with the pack off, turn them off first. This needs no configuration.
    pub async fn wake(&mut self) -> Result<(), Error<L::Error>> {
        self.make_safe().await?;
        if self.bus.get(CONTROL_STATUS).await?.deepsleep() {
            self.state.frozen = true;
            self.drive(Codes::One(Command::ExitDeepSleep), CONTROL_STATUS.address(), DEEPSLEEP, 0)
                .await?;
            self.state.owe_scan(250_000);
            self.state.frozen = false;
            self.settle().await;
        }
        Ok(self.battery().await.map(drop)?)
    }

    /// Turns the FETs off and shuts the chip down. It forgets its settings, REG1 and REG2 go off,
    /// and only TS2 or a charger wakes it. Then call [`restore`](Self::restore).
    ///
    /// It returns when the chip is silent, or with a Shutdown Command Delay when that runs. While
    /// a button holds TS2 low or a charger holds LD high, the chip is silent but not yet off.
    ///
    /// # Errors
    /// [`Error::Disabled`] if TS2 is an analog input, which would keep the chip from ever being off.
    pub async fn shut_down(&mut self) -> Result<(), Error<L::Error>> {
        let is_loaded = self.state.image.get(TS2_CONFIG).pin_fxn() == PinFunction::Analog;
        if is_loaded && !self.state.image.get(POWER_CONFIG).shut_ts2() {
            return Err(Error::Disabled { address: TS2_CONFIG.address() });
        }
        // From DEEPSLEEP the chip passes through NORMAL, which would turn the FETs on.
        self.state.hold(Fets::ON);
        self.state.owed.fets_off = true;
        self.make_safe().await?;

        let (code, mut tries) = (Command::Shutdown.code(), self.bus.line.retries);
        let mut battery = self.peek().await?;
        while !battery.sd_cmd() {
            let sent = match battery.sec() {
                Security::Sealed | Security::Starting => self.bus.send_pair([code; 2]).await,
                _ => self.bus.send(Command::Shutdown).await,
            };
            match self.listen().await? {
                Some(heard) => battery = heard,
                // A bus that has failed is silent too.
                None => {
                    self.forget();
                    return Ok(self.bus.unless_unheard(sent)?);
                }
            }
            if !battery.sd_cmd() {
                self.bus
                    .again(&mut tries, Error::NotVerified { target: Target::Subcommand(code) })?;
            }
        }
        self.forget();
        Ok(())
    }

    /// Resets the chip to the settings in its OTP, and waits until it has started. The FETs open,
    /// and unless OTP says otherwise they stay so. It needs UNSEALED.
    pub async fn reset(&mut self) -> Result<(), Error<L::Error>> {
        self.make_safe().await?;
        self.require(Security::Unsealed).await?;
        let mut tries = self.bus.line.retries;
        loop {
            let had_por = self.peek().await?.por();
            let sent = self.bus.send(Command::Reset).await;
            let is_starting = !self.peek().await.is_ok_and(|now| now.sec() != Security::Starting);
            if self.await_start().await?.por() && (is_starting || !had_por) {
                self.forget();
                return Ok(());
            }
            let target = Target::Subcommand(Command::Reset.code());
            self.bus
                .again(&mut tries, sent.err().unwrap_or(Compact::at(Cause::NotVerified, target)))?;
        }
    }

    pub(super) fn forget(&mut self) {
        self.state.lost = self.state.source != Source::Nowhere;
        (self.state.owed.settings, self.bus.line.in_doubt) = (false, true);
    }

    /// Returns Battery Status, or `None` if the chip stays silent for longer than a start takes.
    async fn listen(&mut self) -> Result<Option<BatteryStatus>, Error<L::Error>> {
        let mut heard = Ok(None);
        for _ in 0..2 {
            self.bus.wait(150_000).await;
            match self.peek().await {
                Ok(battery) => return Ok(Some(battery)),
                Err(error) if matches!(error.cause(), Cause::NoResponse | Cause::Bus) => {
                    heard = Ok(None)
                }
                // Corrupt answers are not silence.
                Err(error) => heard = Err(error),
            }
        }
        Ok(heard?)
    }

    pub(super) async fn restore_sleep(&mut self) -> Result<(), Compact<L::Error>> {
        let allowed = self.state.sleep.unwrap_or(self.state.image.get(POWER_CONFIG).sleep());
        self.send_sleep(allowed).await?;
        self.state.owed.sleep = false;
        Ok(())
    }

    /// Forbids SLEEP until the next [`resume`](Self::resume), and waits for new results.
    pub(super) async fn keep_awake(&mut self) -> Result<(), Compact<L::Error>> {
        if self.battery().await?.sleep_en() {
            (self.state.sleep, self.state.owed.sleep) = (Some(true), true);
            self.send_sleep(false).await?;
        }
        self.settle().await;
        Ok(())
    }

    async fn send_sleep(&mut self, allowed: bool) -> Result<(), Compact<L::Error>> {
        if !allowed && self.peek().await?.sleep() {
            // New results can take a second.
            self.state.owe_scan(750_000);
        }
        let (command, aim) = match allowed {
            true => (Command::SleepEnable, SLEEP_EN),
            false => (Command::SleepDisable, 0),
        };
        self.drive(Codes::One(command), BATTERY_STATUS.address(), SLEEP_EN, aim).await
    }
}
