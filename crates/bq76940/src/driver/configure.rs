//! Writing the settings, and noticing that they are gone.

use super::switch::Change;
use super::{Bq76940, DelayNs, I2c, flavour};
use crate::registers::sealed::Writable;
use crate::registers::{AdcGain1, BLOCK_BITS, Protect1, Register, SysCtrl1};
use crate::state::{Controls, Settings, Source};
use crate::{Config, Error, Fets, Protections, Trim};

impl<I2C, D> Bq76940<I2C, D> {
    /// Whether the chip is known to have lost its configuration. This does no I/O.
    ///
    /// Every call that depends on the configuration checks it, and
    /// [`check_config`](Self::check_config) checks it now.
    pub const fn needs_restore(&self) -> bool {
        self.lost
    }
}

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76940<I2C, D> {
    /// Configures a chip that has booted, ends its balancing, and waits for valid cells, which takes
    /// up to 1.2 s. It returns the protections after rounding.
    ///
    /// The FETs and the fault flags stay as they are. A chip that has these protections already is
    /// not written to, so its fault timers run on.
    ///
    /// # Errors
    /// [`Error::Config`], before anything is written, for a limit that this
    /// chip and shunt cannot keep.
    pub async fn init(&mut self, config: Config) -> Result<Protections, Error<I2C::Error>> {
        let protections = match self.settings {
            Some(settings) => settings.protections,
            None => self.read_protections().await?.0,
        }
        .with(&config)?;
        if self.settings.is_none() {
            self.waits.restart(self.circuit.chip());
        }
        let source = Source::Thermistors;
        self.settings = Some(Settings { protections, continuous: config.continuous, source });
        self.restore().await?;
        Ok(protections)
    }

    /// Takes over a running chip as it is, after the host has restarted. It changes no FET,
    /// threshold, fault flag or balancing switch, and waits for valid cells as `init` does.
    ///
    /// # Errors
    /// [`Error::NotConfigured`] if no host has set the chip up since it booted.
    pub async fn attach(&mut self) -> Result<Protections, Error<I2C::Error>> {
        let (protections, chip) = self.read_protections().await?;
        let source = if chip.control1().temp_sel() { Source::Thermistors } else { Source::Die };
        let settings = Settings { protections, continuous: chip.control2().cc_en(), source };
        if !settings.agree_with(&chip, Fets::ON) {
            return Err(Error::NotConfigured);
        }
        self.switches = crate::switches::encode(self.read_balancing().await?);
        (self.settings, self.allowed) = (Some(settings), chip.fets());
        (self.was_running, self.lost) = (true, false);
        // The host may have stopped right after a change that the results have yet to follow.
        self.waits.restart(self.circuit.chip());
        self.pass(self.waits.cells).await?;
        Ok(protections)
    }

    /// Changes the protections that `config` gives, and sets the coulomb counter's mode. FETs and
    /// balancing stay as they are. It refuses what [`init`](Self::init) refuses.
    ///
    /// The protections go in one transaction. If the bus cuts it while the range of the current
    /// limits rises, the old overcurrent threshold is doubled until the write has been repeated.
    pub async fn set_config(&mut self, config: Config) -> Result<Protections, Error<I2C::Error>> {
        let protections = self.require_settings()?.protections.with(&config)?;
        let settings = self.begin().await?;
        if settings.continuous && !config.continuous {
            self.collect().await?;
        }
        self.change(Settings { protections, continuous: config.continuous, ..settings }).await?;
        Ok(protections)
    }

    /// Reads the configuration back and compares it.
    ///
    /// # Errors
    /// [`Error::ConfigLost`], until [`restore`](Self::restore), if the chip was reset, a setting has
    /// changed, or a FET is on that the driver did not turn on. A chip that was reset and has not
    /// been booted again does not answer at all.
    pub async fn check_config(&mut self) -> Result<(), Error<I2C::Error>> {
        self.begin().await?;
        self.verify().await.map(drop)
    }

    /// Writes the settings again, verifies them and waits for valid cells. **Balancing ends.** FETs
    /// that a reset turned off stay off.
    pub async fn restore(&mut self) -> Result<(), Error<I2C::Error>> {
        self.require_settings()?;
        (self.owed.balancing_off, self.owed.settings, self.owed.restore) = (true, true, true);
        let written = self.tidy().await;
        self.finish(written).await?;
        self.pass(self.waits.cells).await
    }

    /// Moves to `settings` without covering up a loss of the old ones.
    pub(super) async fn change(&mut self, settings: Settings) -> Result<(), Error<I2C::Error>> {
        self.verify().await?;
        (self.settings, self.owed.settings) = (Some(settings), true);
        let written = self.write_settings().await;
        self.finish(written).await
    }

    async fn read_protections(&mut self) -> Result<(Protections, Controls), Error<I2C::Error>> {
        self.tidy().await?;
        let mut pair = [0; 2];
        self.link.read_steady(AdcGain1::ADDRESS, &mut pair).await?;
        let trim = Trim::from_registers(pair[0].into(), pair[1].into(), self.link.get().await?);
        let chip = self.read_controls().await;
        let chip = self.finish(chip).await?;
        Ok((Protections::decode(trim, self.circuit.shunt, chip.block()), chip))
    }

    async fn read_controls(&mut self) -> Result<Controls, Error<I2C::Error>> {
        let mut chip = Controls::default();
        self.link.read_steady(SysCtrl1::ADDRESS, &mut chip.0).await?;
        Ok(chip)
    }

    /// [`compare`](Self::compare), for a call that owes nothing.
    pub(super) async fn verify(&mut self) -> Result<Controls, Error<I2C::Error>> {
        let compared = self.compare().await;
        self.finish(compared).await
    }

    /// Checks that the chip holds the settings.
    pub(super) async fn compare(&mut self) -> Result<Controls, Error<I2C::Error>> {
        let (settings, allowed) = (self.require_settings()?, self.allowed);
        let (mut chip, has_crc) = (Controls::default(), self.link.interface.has_crc());
        // Settings that agree show that the register's number arrived, and the CRC does the rest.
        if has_crc {
            self.link.read(SysCtrl1::ADDRESS, &mut chip.0).await?;
        }
        if !(has_crc && settings.agree_with(&chip, allowed)) {
            chip = self.read_controls().await?;
        }
        self.lost = !settings.agree_with(&chip, allowed);
        if self.lost {
            return Err(Error::ConfigLost);
        }
        (self.link.suspect, self.allowed) = (false, self.allowed.and(chip.fets()));
        Ok(chip)
    }

    /// After a write that did not show its effect: without a CRC it may have landed in another
    /// register, so this fails unless all of them are as they should be.
    pub(super) async fn audit(
        &mut self,
        register: u8,
        turning_on: Fets,
        sent: &Result<(), Error<I2C::Error>>,
    ) -> Result<(), Error<I2C::Error>> {
        let strayed_before = self.link.strayed;
        if self.link.missed(sent) {
            return Ok(());
        }
        let (chip, switches) = (self.read_controls().await?, self.read_switches().await?);
        let agree = self.settings.is_some_and(|mut settings| {
            if self.owed.settings {
                // CC_EN is the last of them to be written.
                settings.continuous = chip.control2().cc_en();
            }
            settings.agree_with(&chip, self.allowed.or(turning_on))
        });
        if !agree || chip.has_reserved_bits() || crate::switches::encode(switches) != self.switches
        {
            return Err(self.link.not_verified(register));
        }
        self.link.strayed = strayed_before;
        Ok(())
    }

    /// Writes the registers that differ from the settings.
    pub(super) async fn write_settings(&mut self) -> Result<(), Error<I2C::Error>> {
        let (settings, chip) = (self.require_settings()?, self.read_controls().await?);
        self.allowed = self.allowed.and(chip.fets());
        if self.was_running && chip.is_reset() {
            (self.allowed, self.lost) = (Fets::OFF, true);
            if !self.owed.restore {
                (self.owed.settings, self.owed.fets_off) = (false, true);
                self.enforce_fets().await?;
                return Err(Error::ConfigLost);
            }
        }
        if !chip.is_running() {
            self.waits.restart(self.circuit.chip());
        }
        if chip.is_reset() {
            (self.counted, self.held) = (None, None);
        }
        let block = settings.protections.block();
        if chip.block() != block || chip.has_reserved_bits() {
            self.link.write_verified(Protect1::ADDRESS, &block, &BLOCK_BITS).await?;
        }
        if chip.control1() != settings.control1() {
            self.waits.restart_temperatures();
            let control = [settings.control1().into()];
            self.link.write_verified(SysCtrl1::ADDRESS, &control, &[SysCtrl1::DEFINED]).await?;
        }
        if chip.control2().cc_en() != settings.continuous {
            self.discard_sample().await?;
        }
        self.write_control(Change::Continuous(settings.continuous)).await?;
        self.compare().await?;
        (self.owed.settings, self.owed.restore, self.was_running) = (false, false, true);
        Ok(())
    }
}
