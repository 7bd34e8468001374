//! Writing the settings, and noticing that they are gone.

use super::switch::Change;
use super::transport::EQUAL_ANSWERS;
use super::{Bq76940, DelayNs, I2c, flavour};
use crate::compact_error::{Cause, Compact};
use crate::registers::{AdcGain1, Protect1, Register, SysCtrl1};
use crate::state::{Controls, Settings, Source};
use crate::{CompiledConfig, Config, ConfigError, Error, Fets, Protections, Trim};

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
    /// not written to, so its fault timers run on. It reads the factory's trim each time.
    ///
    /// # Errors
    /// [`Error::Config`], before anything is written, for a limit that this
    /// chip and shunt cannot keep.
    pub async fn init(&mut self, config: Config) -> Result<Protections, Error<I2C::Error>> {
        self.init_compiled(&config.compile_for_any_trim(self.circuit.shunt)?).await
    }

    /// Does what [`init`](Self::init) does, with a configuration that
    /// [`compile_config!`](crate::compile_config) has checked and converted while compiling.
    ///
    /// # Errors
    /// [`ConfigError::OtherCircuit`] if `config` was compiled for another shunt than the driver has, and
    /// [`ConfigError::Voltage`] for a cell limit that this chip's trim cannot keep.
    pub async fn init_compiled(
        &mut self,
        config: &CompiledConfig,
    ) -> Result<Protections, Error<I2C::Error>> {
        if config.shunt != self.circuit.shunt {
            return Err(ConfigError::OtherCircuit.into());
        }
        let (settings, chip) = self.read_settings().await?;
        let settings = Settings { source: Source::Thermistors, ..settings }.with(config)?;
        self.switches = self.switches_of(&chip);
        self.owed.balancing_off = self.switches != [0; 3];
        if self.settings.is_none() {
            self.waits.restart(self.circuit.chip());
        }
        self.rewrite(settings).await?;
        Ok(settings.protections)
    }

    /// Takes over a running chip as it is, after the host has restarted. It changes no FET,
    /// threshold, fault flag or balancing switch, and waits for valid cells as `init` does.
    ///
    /// # Errors
    /// [`Error::NotConfigured`] if no host has set the chip up since it booted.
    pub async fn attach(&mut self) -> Result<Protections, Error<I2C::Error>> {
        let (known, chip) = self.read_settings().await?;
        let settings = self.settings_of(&chip, known.protections.trim);
        if !settings.agree_with(&chip, Fets::ON) {
            return Err(Error::NotConfigured);
        }
        self.switches = self.switches_of(&chip);
        (self.settings, self.allowed) = (Some(settings), chip.fets());
        (self.was_running, self.lost) = (true, false);
        // The host may have stopped right after a change that the results have yet to follow.
        self.waits.restart(self.circuit.chip());
        self.pass(self.waits.cells).await?;
        Ok(settings.protections)
    }

    /// Changes the protections that `config` gives, and sets the coulomb counter's mode. FETs and
    /// balancing stay as they are. It refuses what [`init`](Self::init) refuses.
    ///
    /// The protections go in one transaction. If the bus cuts it while the range of the current
    /// limits rises, the old overcurrent threshold is doubled until the write has been repeated.
    pub async fn set_config(&mut self, config: Config) -> Result<Protections, Error<I2C::Error>> {
        let new =
            self.require_settings()?.with(&config.compile_for_any_trim(self.circuit.shunt)?)?;
        if self.begin().await?.continuous && !config.continuous {
            self.collect().await?;
        }
        self.change(new).await?;
        Ok(new.protections)
    }

    /// Reads the configuration back and compares it.
    ///
    /// # Errors
    /// [`Error::ConfigLost`], until [`restore`](Self::restore), if the chip was reset, a setting has
    /// changed, or a FET is on that the driver did not turn on. A chip that was reset and has not
    /// been booted again does not answer at all.
    pub async fn check_config(&mut self) -> Result<(), Error<I2C::Error>> {
        self.begin().await?;
        Ok(self.verify().await.map(drop)?)
    }

    /// Writes the settings again, verifies them and waits for valid cells. **Balancing ends.** FETs
    /// that a reset turned off stay off.
    ///
    /// It reads the factory's trim again, as a boot can misread it, and rounds the cell limits anew.
    pub async fn restore(&mut self) -> Result<(), Error<I2C::Error>> {
        let continuous = self.require_settings()?.continuous;
        self.owed.balancing_off = true;
        let settings = self.read_settings().await?.0;
        Ok(self
            .rewrite(settings.with(&CompiledConfig::unchanged(self.circuit.shunt, continuous))?)
            .await?)
    }

    /// Writes `settings` whatever the chip holds, and waits for valid cells.
    async fn rewrite(&mut self, settings: Settings) -> Result<(), Compact<I2C::Error>> {
        self.settings = Some(settings);
        self.owed.settings = true;
        self.owed.restore = true;
        let written = self.tidy().await;
        self.finish(written).await?;
        self.pass(self.waits.cells).await
    }

    /// Moves to `settings` without covering up a loss of the old ones.
    pub(super) async fn change(&mut self, settings: Settings) -> Result<(), Compact<I2C::Error>> {
        self.verify().await?;
        (self.settings, self.owed.settings) = (Some(settings), true);
        let written = self.write_settings().await;
        self.finish(written).await
    }

    /// Returns the driver's settings, or else the chip's, with the trim of the present boot.
    async fn read_settings(&mut self) -> Result<(Settings, Controls), Compact<I2C::Error>> {
        match self.tidy().await {
            // The caller is about to replace the settings that an interrupted change left.
            Err(error) if error.cause() != Cause::ConfigLost => return Err(error),
            _ => {}
        }
        let read = self.read_trim().await;
        let (trim, chip) = self.finish(read).await?;
        let mut settings = self.settings.unwrap_or(self.settings_of(&chip, trim));
        settings.protections.trim = trim.or_offset_of(settings.protections.trim);
        Ok((settings, chip))
    }

    /// The trim's registers have no known neighbours, and zeros are a valid trim. So they are read
    /// before and after registers that show that the line is not stuck.
    async fn read_trim(&mut self) -> Result<(Trim, Controls), Compact<I2C::Error>> {
        // ADCGAIN1 to ADCGAIN2.
        let (mut bytes, mut left) = ([0; 10], self.link.retries);
        loop {
            self.link.read(AdcGain1::ADDRESS, &mut bytes).await?;
            self.link.read_repeatedly(AdcGain1::ADDRESS, &mut bytes, EQUAL_ANSWERS).await?;
            let (chip, mut again) = (self.read_controls().await?, [0; 10]);
            self.link.read(AdcGain1::ADDRESS, &mut again).await?;
            if again == bytes {
                let [high, offset, .., low] = bytes;
                return Ok((Trim::from_registers(high.into(), offset.into(), low.into()), chip));
            }
            let error = self.link.corrupt(AdcGain1::ADDRESS);
            if !self.link.consume_retry(&mut left) {
                return Err(error);
            }
        }
    }

    fn settings_of(&self, chip: &Controls, trim: Trim) -> Settings {
        Settings {
            protections: Protections::decode(trim, self.circuit.shunt, chip.block()),
            cell_limits: [None; 2],
            continuous: chip.control2().cc_en(),
            source: if chip.control1().temp_sel() { Source::Thermistors } else { Source::Die },
        }
    }

    /// Reads the flags, the switches and the settings, and follows DEVICE_XREADY.
    pub(super) async fn read_controls(&mut self) -> Result<Controls, Compact<I2C::Error>> {
        let expected = self.settings.as_ref().map(|settings| settings.protections.block());
        let chip = self.link.read_controls(expected).await?;
        let is_frozen = chip.flags().device_xready();
        if is_frozen {
            self.switches = [0; 3];
        } else if self.frozen {
            self.waits.restart(self.circuit.chip());
        }
        self.frozen = is_frozen;
        Ok(chip)
    }

    /// Writes registers until `is_written` finds them in the read-back.
    pub(super) async fn write_verified(
        &mut self,
        first: u8,
        data: &[u8],
        is_written: impl Fn(&Self, &Controls) -> bool,
    ) -> Result<(), Compact<I2C::Error>> {
        let mut left = self.link.retries;
        loop {
            let sent = self.link.write(first, data).await;
            let chip = self.read_controls().await?;
            if is_written(self, &chip) {
                return Ok(());
            }
            if !self.link.missed(&sent) || !self.link.consume_retry(&mut left) {
                return sent.and(Err(self.link.not_verified(first)));
            }
        }
    }

    /// [`compare`](Self::compare), for a call that owes nothing.
    pub(super) async fn verify(&mut self) -> Result<Controls, Compact<I2C::Error>> {
        let compared = self.compare().await;
        self.finish(compared).await
    }

    fn is_held_by(&self, chip: &Controls) -> bool {
        self.settings.as_ref().is_some_and(|settings| settings.agree_with(chip, self.allowed))
    }

    /// Checks that the chip holds the settings.
    pub(super) async fn compare(&mut self) -> Result<Controls, Compact<I2C::Error>> {
        self.require_settings()?;
        let mut chip = self.read_controls().await?;
        if !self.is_held_by(&chip) {
            // A loss lasts until `restore`, so it takes more evidence than a reading does.
            chip = self.read_controls().await?;
        }
        self.lost = !self.is_held_by(&chip);
        if self.lost {
            return Err(Cause::ConfigLost.into());
        }
        self.allowed = self.allowed.and(chip.fets());
        Ok(chip)
    }

    /// After a write that did not show its effect: without a CRC it may have landed in another
    /// register, so this fails unless all of them are as they should be.
    pub(super) async fn audit(
        &mut self,
        register: u8,
        turning_on: Fets,
        sent: &Result<(), Compact<I2C::Error>>,
    ) -> Result<(), Compact<I2C::Error>> {
        let strayed_before = self.link.strayed;
        if self.link.missed(sent) {
            return Ok(());
        }
        let chip = self.read_controls().await?;
        let agree = self.settings.is_some_and(|mut settings| {
            if self.owed.settings {
                // CC_EN is the last of them to be written.
                settings.continuous = chip.control2().cc_en();
            }
            settings.agree_with(&chip, self.allowed.or(turning_on))
        });
        if !agree || chip.has_reserved_bits() || self.switches_of(&chip) != self.switches {
            return Err(self.link.not_verified(register));
        }
        self.link.strayed = strayed_before;
        Ok(())
    }

    /// Writes the registers that differ from the settings.
    pub(super) async fn write_settings(&mut self) -> Result<(), Compact<I2C::Error>> {
        let (settings, chip) = (*self.require_settings()?, self.read_controls().await?);
        self.allowed = self.allowed.and(chip.fets());
        if self.was_running && chip.is_reset() {
            (self.allowed, self.lost) = (Fets::OFF, true);
            if !self.owed.restore {
                (self.owed.settings, self.owed.fets_off) = (false, true);
                self.enforce_fets().await?;
                return Err(Cause::ConfigLost.into());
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
            self.write_verified(Protect1::ADDRESS, &block, |_, now| now.block() == block).await?;
        }
        if chip.control1() != settings.control1() {
            self.waits.restart_temperatures();
            let control = settings.control1();
            self.write_verified(SysCtrl1::ADDRESS, &[control.into()], |_, now| {
                now.control1() == control
            })
            .await?;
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
