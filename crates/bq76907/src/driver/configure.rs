//! Starting, and changing the settings.

use bms_core::Fets;

use super::{Bq76907, DelayNs, I2c, flavour};
use crate::commands::{CB_ACTIVE_CELLS, DEVICE_NUMBER};
use crate::compact_error::{Cause, Compact};
use crate::memory::image::{Addresses, BLOCKS, Image};
use crate::memory::{Assignment, POWER_CONFIG, SECURITY_SETTINGS, VCELL_MODE, rules};
use crate::registers::{BatteryStatus, Security};
use crate::state::{Source, State};
use crate::{CompiledConfig, Config, ConfigError, Error, Protections, units};

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76907<I2C, D> {
    /// Waits for the chip, sets up the circuit and `config`, and returns what is applied. It needs
    /// an unsealed chip.
    ///
    /// **The FETs open while settings are written, and then wait for
    /// [`set_fets`](Self::set_fets).** A host that they feed loses power. If the chip has these
    /// settings from an earlier `init`, nothing is written and the FETs stay as they are.
    pub async fn init(&mut self, config: Config) -> Result<Protections, Error<I2C::Error>> {
        self.init_compiled(&config.compile_for_any_loop(&self.circuit, None)?).await
    }

    /// Does what [`init`](Self::init) does, with a configuration that
    /// [`compile_config!`](crate::compile_config) has checked and converted while compiling.
    ///
    /// # Errors
    /// [`ConfigError::OtherCircuit`] if `config` was compiled for other cells, another thermistor or
    /// another shunt than the driver has.
    pub async fn init_compiled(
        &mut self,
        config: &CompiledConfig,
    ) -> Result<Protections, Error<I2C::Error>> {
        config.require_circuit(&self.circuit)?;
        self.look_for(config.address, &[]);
        let mut old = Image::EMPTY;
        let battery = self.survey_for_update(&mut old).await?;
        self.start(&old, &config.on(&old)?, battery, Addresses::NONE).await?;
        Ok(self.applied())
    }

    /// Does what [`init`](Self::init) does, with `settings` on top of `config`: a calibration, or what
    /// `Config` lacks.
    ///
    /// # Errors
    /// [`ConfigError::Loosened`] if a setting would loosen or turn off a protection that `config` asks
    /// for.
    pub async fn init_with(
        &mut self,
        config: Config,
        settings: &[Assignment],
    ) -> Result<Protections, Error<I2C::Error>> {
        self.look_for(config.address, settings);
        let mut old = Image::EMPTY;
        let battery = self.survey_for_update(&mut old).await?;
        let new = config.on(&old, &self.circuit, settings)?;
        self.start(&old, &new, battery, Addresses::of(settings)).await?;
        Ok(self.applied())
    }

    /// Changes a chip that was found with the settings `old` to `new`, of which `raw` are raw settings.
    async fn start(
        &mut self,
        old: &Image,
        new: &Image,
        battery: BatteryStatus,
        raw: Addresses,
    ) -> Result<(), Compact<I2C::Error>> {
        let is_first = self.state.source == Source::Nowhere;
        self.adopt(old, Source::Chip, battery).await?;
        // An earlier run may have written the same calibration already.
        let factory = if is_first { Addresses::FACTORY } else { self.state.factory };
        self.state.factory = factory.without(raw);
        self.state.sleep = None;
        self.write_image(new).await
    }

    /// Finds the chip, reads all of data memory, and makes sure that CONFIG_UPDATE can be entered.
    async fn survey_for_update(
        &mut self,
        image: &mut Image,
    ) -> Result<BatteryStatus, Compact<I2C::Error>> {
        self.recognise().await?;
        let battery = self.survey(image).await?;
        require_updatable(battery).map(|()| battery)
    }

    /// Takes the chip as it is, blank or from an earlier `init`, and returns what it applies. It
    /// changes nothing, and needs an unsealed chip.
    ///
    /// A chip that has never been configured has no settings to lose, and cannot tell of a reset.
    /// Of any other, [`restore`](Self::restore) puts back all of the calibration.
    ///
    /// # Errors
    /// [`Error::ConfigLost`] if the chip has been left in CONFIG_UPDATE, which `restore` ends.
    pub async fn attach(&mut self) -> Result<Protections, Error<I2C::Error>> {
        self.recognise().await?;
        let mut image = Image::EMPTY;
        let battery = self.survey(&mut image).await?;
        if units::positions(&image, &self.circuit).is_none() {
            let (found, cells) = (image.get(VCELL_MODE), self.circuit.cell_count() as u8);
            return Err(ConfigError::VcellMode { found, cells }.into());
        }
        self.adopt(&image, Source::Chip, battery).await?;
        self.state.lost = battery.cfgupdate();
        self.protections().ok_or(Error::ConfigLost)
    }

    /// The same for a sealed chip, which hides its settings. **The driver takes your word** that a
    /// blank chip was given `config` and `settings`: with another range, every current is wrong.
    ///
    /// # Errors
    /// [`Error::ConfigLost`] if the chip is in CONFIG_UPDATE, or is unsealed and blank.
    pub async fn attach_sealed(
        &mut self,
        config: Config,
        settings: &[Assignment],
    ) -> Result<Protections, Error<I2C::Error>> {
        let image = config.on_blank(&self.circuit, settings)?;
        self.look_for(config.address, settings);
        self.recognise().await?;
        match self.peek().await? {
            battery
                if battery.cfgupdate() || battery.por() && battery.sec() != Security::Sealed =>
            {
                Err(Error::ConfigLost)
            }
            battery => {
                Ok(self.adopt(&image, Source::Assumed, battery).await.map(|()| self.applied())?)
            }
        }
    }

    /// Changes the configuration, and returns what is applied.
    ///
    /// If anything differs, **the FETs open for about 0.1 s**, balancing stops, faults are cleared,
    /// and nothing is protected or counted meanwhile. Then the FETs that were on come back, but for
    /// one that has an alert or PWM. Any other waits for [`set_fets`](Self::set_fets).
    pub async fn set_config(&mut self, config: Config) -> Result<Protections, Error<I2C::Error>> {
        self.begin_update().await?;
        let new = config.compile_for_any_loop(&self.circuit, None)?.on(&self.state.image)?;
        self.state.sleep = None;
        Ok(self.commit(&new).await?)
    }

    /// Writes `settings` in one CONFIG_UPDATE, with the effects of [`set_config`](Self::set_config).
    /// They are read back, and [`restore`](Self::restore) remembers them.
    ///
    /// Delays that a slower loop would stretch, and currents that a new gain would scale, are converted
    /// unless they are among `settings`. The driver takes a gain for a unit, and not for a calibration.
    pub async fn write_settings(
        &mut self,
        settings: &[Assignment],
    ) -> Result<Protections, Error<I2C::Error>> {
        self.begin_update().await?;
        let new = Config::only(&self.state.image, &self.circuit, settings)?;
        self.state.factory = self.state.factory.without(Addresses::of(settings));
        Ok(self.commit(&new).await?)
    }

    /// Compares all of data memory with the driver's copy. Of a sealed chip it sees only a reset,
    /// as every reading does.
    ///
    /// # Errors
    /// [`Error::ConfigLost`] if they differ.
    pub async fn check_config(&mut self) -> Result<(), Error<I2C::Error>> {
        let battery = self.begin().await?;
        if self.state.source == Source::Chip && battery.sec() == Security::FullAccess {
            let mut found = Image::EMPTY;
            let battery = self.survey(&mut found).await?;
            self.state.lost |= found != self.state.image || battery.cfgupdate();
        }
        Ok(self.battery().await.map(drop)?)
    }

    /// Puts the settings back after a reset, with the address and the CRC. The FETs then wait for
    /// [`set_fets`](Self::set_fets), the accumulated charge starts from zero, and the chip is neither
    /// sealed nor locked. It keeps the calibration that its factory gave it.
    ///
    /// After [`attach_sealed`](Self::attach_sealed) there is nothing to put back: call `init`.
    pub async fn restore(&mut self) -> Result<(), Error<I2C::Error>> {
        if self.state.source != Source::Chip {
            return Err(Error::NotConfigured);
        }
        let mut found = Image::EMPTY;
        let battery = self.survey_for_update(&mut found).await?;
        let state = &mut self.state;
        if battery.por() {
            state.factory.iter().for_each(|at| state.image.store(at, &[found.byte(at)]));
            state.image.set(SECURITY_SETTINGS, found.get(SECURITY_SETTINGS).with_seal(false));
            state.trim = units::trim_of(&found);
        }
        (state.por_was_clear, state.owed.settings, state.lost) = (!battery.por(), true, false);
        Ok(self.update().await?)
    }

    /// An earlier run may have moved the chip already.
    fn look_for(&mut self, address: Option<u8>, settings: &[Assignment]) {
        let mut image = Image::EMPTY;
        rules::assign(&mut image, settings);
        let assigned = Some(image.get(crate::memory::I2C_ADDRESS)).filter(|&address| address != 0);
        let address = assigned.or(address);
        if !self.bus.is_known {
            self.bus.wanted = address.filter(|&at| bms_core::ti::check_address(at).is_ok());
        }
    }

    async fn recognise(&mut self) -> Result<(), Compact<I2C::Error>> {
        self.await_start().await?;
        self.abort_shutdown().await?;
        self.make_safe().await?;
        let found = self.bus.query(DEVICE_NUMBER).await?;
        if !self.circuit.accepts_device_number(found) {
            return Err(Compact::wrong_part(found));
        }
        let is_unexpected = found != self.circuit.expected_device_number();
        self.state.unexpected_device_number = is_unexpected.then_some(found);
        Ok(())
    }

    /// Reads all of data memory. A sealed or starting chip would give zeros with a good checksum.
    pub(super) async fn survey(
        &mut self,
        image: &mut Image,
    ) -> Result<BatteryStatus, Compact<I2C::Error>> {
        let before = self.require_unsealed().await?;
        let (sum, after) = self.read_image(image).await?;
        // A second reset leaves no sign, and a chip that is starting answers with zeros.
        let is_kept =
            if before.por() { self.read_image(image).await?.0 == sum } else { !after.por() };
        if is_kept { Ok(after) } else { Err(Cause::ConfigLost.into()) }
    }

    /// Fills `image`, and returns its fingerprint and the status afterwards.
    async fn read_image(
        &mut self,
        image: &mut Image,
    ) -> Result<(u32, BatteryStatus), Compact<I2C::Error>> {
        let mut sum = 0;
        for (address, size) in BLOCKS {
            let block = self.bus.request(address, size).await?;
            let block = block.get(..size.into()).unwrap_or_default();
            image.store(address, block);
            sum = bms_core::ti::fingerprint(sum, block);
        }
        Ok((sum, self.require_unsealed().await?))
    }

    async fn adopt(
        &mut self,
        image: &Image,
        source: Source,
        battery: BatteryStatus,
    ) -> Result<(), Compact<I2C::Error>> {
        let may_balance = self.bus.query(CB_ACTIVE_CELLS).await? != 0;
        let state = &mut self.state;
        if battery.por() {
            (state.trim, state.carried) = (units::trim_of(image), State::NO_CHARGE);
            state.factory = Addresses::FACTORY;
        }
        if state.lost {
            (state.sleep, state.owed.sleep) = (None, false);
        }
        state.image.clone_from(image);
        (state.source, state.por_was_clear, state.lost) = (source, !battery.por(), false);
        // It may have left DEEPSLEEP just now.
        (state.owed.settings, state.may_balance, state.frozen) = (false, may_balance, true);
        Ok(())
    }

    /// Makes sure that CONFIG_UPDATE can be entered.
    pub(super) async fn begin_update(&mut self) -> Result<(), Compact<I2C::Error>> {
        match self.state.source {
            Source::Chip => require_updatable(self.begin().await?),
            _ => Err(Cause::NotConfigured.into()),
        }
    }

    /// Writes `new`, and brings back the FETs that are on.
    pub(super) async fn commit(&mut self, new: &Image) -> Result<Protections, Compact<I2C::Error>> {
        let fets = self.fets_to_keep().await?;
        self.write_image(new).await?;
        let released = self.release_unbarred(fets.without(self.state.barred)).await;
        self.finish(released).await?;
        Ok(self.applied())
    }

    /// Makes `new` the driver's copy, and writes what differs on the chip.
    async fn write_image(&mut self, new: &Image) -> Result<(), Compact<I2C::Error>> {
        let state = &mut self.state;
        let changed = Addresses::between(&state.image, new);
        if changed != Addresses::NONE && state.image.get(SECURITY_SETTINGS).lock_cfg() {
            return Err(Compact::disabled(SECURITY_SETTINGS.address()));
        }
        if new.get(POWER_CONFIG).sleep_en() != state.image.get(POWER_CONFIG).sleep_en() {
            state.sleep = None;
        }
        (state.factory, state.barred) = (state.factory.without(changed), Fets::OFF);
        state.image.clone_from(new);
        (state.owed.settings, state.owed.sleep) = (true, true);
        self.update().await
    }
}

fn require_updatable<E>(battery: BatteryStatus) -> Result<(), Compact<E>> {
    match battery.sec() {
        Security::Sealed => Err(Cause::Sealed.into()),
        _ if battery.deepsleep() => Err(Cause::DeepSleep.into()),
        _ => Ok(()),
    }
}
