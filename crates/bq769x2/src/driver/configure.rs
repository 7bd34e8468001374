//! Starting, and changing the settings.

use bms_core::Fets;

use super::update::Purpose;
use super::{Bq769x2, DelayNs, Link, flavour};
use crate::commands::{DEVICE_NUMBER, Request};
use crate::compact_error::{Cause, Compact};
use crate::memory::image::{Addresses, GAINS, Image};
use crate::memory::{Assignment, DA_CONFIGURATION, POWER_CONFIG, REG12_CONFIG, rules};
use crate::registers::{ALARM_RAW_STATUS, BatteryStatus, CONTROL_STATUS, Security};
use crate::state::Source;
use crate::{CompiledConfig, Config, Error, Protections};

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// Waits for the chip, sets up the circuit and `config`, and returns what is applied. It needs
    /// FULLACCESS and takes about half a second.
    ///
    /// **The FETs open while settings are written, and then wait for
    /// [`set_fets`](Self::set_fets).** A host that they feed loses power. If the chip has these
    /// settings from an earlier `init`, nothing is written and the FETs stay as they are.
    pub async fn init(&mut self, config: Config) -> Result<Protections, Error<L::Error>> {
        self.init_compiled(&config.compile(&self.circuit)?).await
    }

    /// Does what [`init`](Self::init) does, with a configuration that
    /// [`compile_config!`](crate::compile_config) has checked and converted while compiling.
    ///
    /// # Errors
    /// [`ConfigError::OtherCircuit`](crate::ConfigError::OtherCircuit) if `config` was compiled for other
    /// cells, pins or another shunt than the driver has.
    pub async fn init_compiled(
        &mut self,
        config: &CompiledConfig,
    ) -> Result<Protections, Error<L::Error>> {
        config.require_circuit(&self.circuit)?;
        let mut image = Image::EMPTY;
        let battery = self.survey(Security::FullAccess, &mut image).await?;
        self.require_awake().await?;
        let (regulators, unit) = (image.get(REG12_CONFIG), image.get(DA_CONFIGURATION).user_amps());
        config.apply(&mut image);
        rules::check_config(regulators, &image, self.circuit.chip(), L::IS_SPI)?;
        // The sum so far is in the old unit.
        self.state.owed.charge |= unit != image.get(DA_CONFIGURATION).user_amps();
        self.state.image.clone_from(&image);
        self.start(battery).await?;
        Ok(self.applied())
    }

    /// Does what [`init`](Self::init) does, with `settings` on top of `config`: a calibration, or what
    /// `Config` lacks.
    ///
    /// A voltage gain of 0 stands for the factory's, and reads as that. So if nothing else differs on a
    /// running chip, the driver takes it that the chip has it. To be rid of a calibration that an
    /// earlier run of the host has written, call [`reset`](Self::reset) first.
    ///
    /// # Errors
    /// [`ConfigError::Loosened`](crate::ConfigError::Loosened) if a setting would loosen or turn off a
    /// protection that `config` asks for.
    pub async fn init_with(
        &mut self,
        config: Config,
        settings: &[Assignment],
    ) -> Result<Protections, Error<L::Error>> {
        let mut old = Image::EMPTY;
        let battery = self.survey(Security::FullAccess, &mut old).await?;
        self.require_awake().await?;
        let mut new = old.clone();
        config.apply(&mut new, &self.circuit, settings)?;
        rules::check(&old, &new, self.circuit.chip(), L::IS_SPI)?;
        if !settings.is_empty() {
            rules::check_order(&old, &new)?;
        }
        let has_written_gains = self.state.has_written_gains;
        self.state.image = old;
        self.stage(&new);
        self.state.owed.gains &= has_written_gains;
        self.start(battery).await?;
        Ok(self.applied())
    }

    /// Writes the image to a chip that was found with the status `battery`.
    async fn start(&mut self, battery: BatteryStatus) -> Result<(), Compact<L::Error>> {
        let state = &mut self.state;
        let permitted = core::mem::replace(&mut state.permitted, Fets::OFF);
        (state.source, state.sleep, state.por_was_clear) = (Source::Chip, None, !battery.por());
        state.owed.sleep = true;
        state.owed.gains &= state.has_written_gains;
        let updated = self.update(Purpose::Start).await;
        // CONFIG_UPDATE, if it was needed, has made the driver hold both.
        self.state.permitted = permitted.without(self.state.held);
        updated
    }

    /// Takes the chip as it is, from its OTP or an earlier `init`, and returns what it applies. It
    /// changes nothing, and needs UNSEALED.
    ///
    /// While CC Gain has its default, the driver corrects currents for the circuit's shunt. A chip
    /// that has never left CONFIG_UPDATE cannot tell of a reset, and has no settings to lose in one.
    pub async fn attach(&mut self) -> Result<Protections, Error<L::Error>> {
        let mut image = Image::EMPTY;
        let battery = self.survey(Security::Unsealed, &mut image).await?;
        self.adopt(&image, Source::Chip, battery).await
    }

    /// The same for a sealed chip, which hides its settings. **The driver takes your word** that a
    /// blank chip was given `config` and `settings`: with another range, currents are wrong tenfold.
    pub async fn attach_sealed(
        &mut self,
        config: Config,
        settings: &[Assignment],
    ) -> Result<Protections, Error<L::Error>> {
        let mut image = Image::BLANK;
        config.apply(&mut image, &self.circuit, settings)?;
        let battery = self.recognise().await?;
        self.adopt(&image, Source::Assumed, battery).await
    }

    /// Changes the configuration, and returns what is applied.
    ///
    /// If anything differs, **the FETs open for about 0.3 s**, balancing stops, and nothing is
    /// protected or counted meanwhile. Then the FETs come back that this driver had turned on, or
    /// that it finds on after a restart of the host. Finding those takes 0.8 s more while current flows.
    pub async fn set_config(&mut self, config: Config) -> Result<Protections, Error<L::Error>> {
        let mut new = self.editable().await?;
        config.compile(&self.circuit)?.apply(&mut new);
        rules::check(&self.state.image, &new, self.circuit.chip(), L::IS_SPI)?;
        self.state.sleep = None;
        self.commit(&new).await
    }

    /// Writes `settings` in one CONFIG_UPDATE, with the effects of [`set_config`](Self::set_config).
    /// They are read back, and [`restore`](Self::restore) remembers them.
    ///
    /// If DA Configuration changes a unit, the settings in that unit that are not among `settings`
    /// are converted, so that they keep their meaning.
    ///
    /// Unlike [`init_with`](Self::init_with), **this sets a limit that you name even if it is looser**
    /// than the one from an earlier `Config`. It returns what is applied.
    pub async fn write_settings(
        &mut self,
        settings: &[Assignment],
    ) -> Result<Protections, Error<L::Error>> {
        let mut new = self.editable().await?;
        crate::config::assign_with_units(&mut new, &self.circuit, settings)?;
        crate::config::check_gain(&self.state.image, &new, &self.circuit)?;
        rules::check_order(&self.state.image, &new)?;
        rules::check(&self.state.image, &new, self.circuit.chip(), L::IS_SPI)?;
        self.commit(&new).await
    }

    /// Compares all of data memory with the driver's copy. Of a sealed chip it sees only a reset,
    /// as every reading does.
    ///
    /// # Errors
    /// [`Error::ConfigLost`] if they differ.
    pub async fn check_config(&mut self) -> Result<(), Error<L::Error>> {
        self.begin().await?;
        let battery = self.battery().await?;
        if self.state.source == Source::Chip && battery.sec().grants(Security::Unsealed) {
            let differing = self.differences(Compare::Outside).await?;
            self.state.lost |= !differing.is_empty() || battery.cfgupdate();
        }
        Ok(self.battery().await.map(drop)?)
    }

    /// Puts the settings and the interface back after a reset. The FETs then wait for
    /// [`set_fets`](Self::set_fets), and the accumulated charge starts from zero.
    ///
    /// After [`attach_sealed`](Self::attach_sealed) there is nothing to put back. Call that again if the
    /// chip's OTP holds the settings, and [`init`](Self::init) if it has come back blank.
    pub async fn restore(&mut self) -> Result<(), Error<L::Error>> {
        if self.state.source != Source::Chip {
            return Err(Error::NotConfigured);
        }
        let battery = self.await_start().await?;
        self.make_safe().await?;
        self.require(Security::FullAccess).await?;
        self.require_awake().await?;
        self.state.por_was_clear = !battery.por();
        self.update(Purpose::Change).await?;
        Ok(self.follow_interface().await?)
    }

    async fn recognise(&mut self) -> Result<BatteryStatus, Compact<L::Error>> {
        let battery = self.await_start().await?;
        self.make_safe().await?;
        if let Some(number) = self.circuit.chip().number() {
            let found = self.bus.query(DEVICE_NUMBER).await?;
            if found != number {
                return Err(Compact::wrong_part(found));
            }
        }
        Ok(battery)
    }

    /// Reads all of data memory.
    async fn survey(
        &mut self,
        needed: Security,
        image: &mut Image,
    ) -> Result<BatteryStatus, Compact<L::Error>> {
        let before = self.recognise().await?;
        self.require(needed).await?;
        let (sum, after) = self.read_image(image).await?;
        // A second reset leaves no sign, and a chip that is starting may answer with zeros.
        let is_kept =
            if before.por() { self.read_image(image).await?.0 == sum } else { !after.por() };
        if is_kept { Ok(after) } else { Err(Cause::ConfigLost.into()) }
    }

    /// Fills `image`, and returns its fingerprint and the status afterwards.
    async fn read_image(
        &mut self,
        image: &mut Image,
    ) -> Result<(u32, BatteryStatus), Compact<L::Error>> {
        let (defined, mut from, mut sum) = (Addresses::of(self.circuit.chip()), 0, 0);
        while let Some(address) = defined.next(from) {
            let block = self.bus.request(Request::memory(address)).await?;
            image.store(address, &block);
            (from, sum) = (address + 32, bms_core::ti::fingerprint(sum, &block));
        }
        match self.peek().await? {
            after if after.sec() == Security::Starting => Err(Cause::ConfigLost.into()),
            after => Ok((sum, after)),
        }
    }

    async fn adopt(
        &mut self,
        image: &Image,
        source: Source,
        battery: BatteryStatus,
    ) -> Result<Protections, Error<L::Error>> {
        let is_deep = self.bus.get(CONTROL_STATUS).await?.deepsleep();
        let is_scanned = self.bus.get(ALARM_RAW_STATUS).await?.fullscan();
        let state = &mut self.state;
        if state.lost {
            (state.held, state.permitted, state.sleep) = (Fets::OFF, Fets::OFF, None);
        }
        state.image.clone_from(image);
        (state.source, state.por_was_clear, state.lost) = (source, !battery.por(), false);
        (state.owed.settings, state.owed.enables, state.owed.charge) = (false, false, false);
        (state.is_charge_lost, state.charge_seconds, state.restarted) = (false, 0, false);
        state.frozen = is_deep || battery.cfgupdate() || !is_scanned;
        Ok(self.applied())
    }

    pub(super) async fn require_awake(&mut self) -> Result<(), Compact<L::Error>> {
        match self.bus.get(CONTROL_STATUS).await?.deepsleep() {
            true => Err(Cause::DeepSleep.into()),
            false => Ok(()),
        }
    }

    /// Makes sure that CONFIG_UPDATE can be entered.
    pub(super) async fn begin_update(&mut self) -> Result<(), Compact<L::Error>> {
        if self.state.source != Source::Chip {
            return Err(Cause::NotConfigured.into());
        }
        self.begin().await?;
        self.battery().await?;
        self.require(Security::FullAccess).await?;
        self.require_awake().await
    }

    pub(super) async fn editable(&mut self) -> Result<Image, Compact<L::Error>> {
        self.begin_update().await?;
        Ok(self.state.image.clone())
    }

    pub(super) async fn commit(&mut self, new: &Image) -> Result<Protections, Error<L::Error>> {
        self.stage(new);
        self.update(Purpose::Change).await?;
        Ok(self.applied())
    }

    /// Makes `new` the driver's copy, and records what the change needs besides the writes.
    fn stage(&mut self, new: &Image) {
        // The sum so far is in the old unit.
        let (state, unit) = (&mut self.state, new.get(DA_CONFIGURATION).user_amps());
        state.owed.charge |= unit != state.image.get(DA_CONFIGURATION).user_amps();
        state.owed.gains |=
            GAINS.into_iter().any(|at| new.is_trimmed(at) && !state.image.is_trimmed(at));
        state.has_written_gains |=
            GAINS.into_iter().any(|at| !new.is_trimmed(at) && new.byte(at) != state.image.byte(at));
        state.owed.sleep = true;
        if new.get(POWER_CONFIG).sleep() != state.image.get(POWER_CONFIG).sleep() {
            state.sleep = None;
        }
        state.image.clone_from(new);
    }
}

/// Where data memory is compared. In CONFIG_UPDATE the voltage gains read as written, and outside it
/// a 0 reads as the factory's trim.
#[derive(Clone, Copy)]
pub(super) enum Compare<'a> {
    Outside,
    /// With the settings that had to be written.
    Inside(&'a Addresses),
}
