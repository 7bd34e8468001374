//! CONFIG_UPDATE: entered once with the FETs off, verified, and always left.

use bms_core::Fets;
use bms_core::ti::Target;

use super::{Bq76907, DelayNs, I2c, flavour};
use crate::commands::Command;
use crate::compact_error::{Cause, Compact};
use crate::memory::image::{Addresses, Image};
use crate::memory::{SECURITY_SETTINGS, rules};
use crate::state::State;

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76907<I2C, D> {
    /// Makes the chip's data memory equal to the image.
    pub(super) async fn update(&mut self) -> Result<(), Compact<I2C::Error>> {
        let updated = self.reconcile().await;
        self.state.owed.settings = false;
        self.state.lost |= updated.is_err();
        self.finish(updated).await?;
        self.resume().await.map(drop)
    }

    async fn reconcile(&mut self) -> Result<(), Compact<I2C::Error>> {
        let mut found = Image::EMPTY;
        let battery = self.survey(&mut found).await?;
        if found == self.state.image && !battery.por() && !battery.cfgupdate() {
            return Ok(());
        } else if found.get(SECURITY_SETTINGS).lock_cfg() && !battery.cfgupdate() {
            return Err(Compact::disabled(SECURITY_SETTINGS.address()));
        }

        // The chip stops protecting, and may leave the FETs as they are.
        self.state.owe_off(Fets::ON);
        self.enforce_fets().await?;
        self.state.barred = self.status().await?.barred(&found);
        self.state.owed.balancing_off = true;
        self.end_balancing().await?;
        self.bus.has_wiped_charge &= !battery.por();
        self.state.to_carry = match battery.por() {
            true => Some(State::NO_CHARGE),
            false => Some(self.total_charge(self.units_of(&found)[1]).await?),
        };
        (self.state.owed.leave, self.state.owed.sleep) = (true, true);
        self.drive(&[Command::SetCfgUpdate.code()], |now| now.cfgupdate()).await?;

        self.bus.wanted = Some(rules::address(&self.state.image));
        self.write_all(&mut found).await?;
        self.leave().await?;
        // A reset just before the exit might leave no other sign.
        let battery = self.survey(&mut found).await?;
        if battery.por() || found != self.state.image {
            return Err(Cause::ConfigLost.into());
        }
        self.enforce_fets().await
    }

    /// Writes what differs from `found`, until all reads back.
    async fn write_all(&mut self, found: &mut Image) -> Result<(), Compact<I2C::Error>> {
        let (mut tries, mut is_retry) = (self.bus.retries, false);
        loop {
            let (dirty, mut from) = (Addresses::between(found, &self.state.image), 0);
            let Some((first, _)) = dirty.run(from) else { return Ok(()) };
            if core::mem::replace(&mut is_retry, true) {
                self.bus.again(
                    &mut tries,
                    Compact::at(Cause::NotVerified, Target::Subcommand(first)),
                )?;
            }
            while let Some((address, size)) = dirty.run(from) {
                self.bus.put(address, self.state.image.bytes(address, size.into())).await?;
                from = address + size;
            }
            if !self.survey(found).await?.cfgupdate() {
                return Err(Cause::ConfigLost.into());
            }
        }
    }

    /// Leaves CONFIG_UPDATE, and follows the chip to its new address and CRC.
    pub(super) async fn leave(&mut self) -> Result<(), Compact<I2C::Error>> {
        // TI does not say whether FET Control outlasts the exit.
        self.state.owe_off(Fets::ON);
        let (exit, mut tries) = (Command::ExitCfgUpdate, self.bus.retries);
        let mut is_retry = false;
        let target = Target::Subcommand(exit.code());
        loop {
            let error = match self.peek().await {
                Ok(battery) if !battery.cfgupdate() => break,
                Ok(_) => Compact::at(Cause::NotVerified, target),
                // The chip may hear although it cannot be read.
                Err(error) => error,
            };
            if core::mem::replace(&mut is_retry, true) {
                self.bus.again(&mut tries, error)?;
            }
            self.bus.in_doubt = true;
            // The next look tells whether it was taken.
            _ = self.command(exit).await;
            self.bus.connect().await?;
        }
        let state = &mut self.state;
        (state.owed.leave, state.to_carry, state.frozen) = (false, None, true);
        Ok(())
    }
}
