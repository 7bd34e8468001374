//! Writing the configuration, and the GPIOs as outputs.

use bms_core::Reading;
use embedded_hal::digital::PinState;

use super::recover::Audit;
use super::{DelayNs, Monitor, SpiDevice, flavour};
use crate::commands::{REFERENCE_UP_US, opcode::*};
use crate::error::BusFault;
use crate::image::{Image, Settings};
use crate::part::Part;
use crate::{AdcMode, Config, DeviceSet, Error, Gpio, GpioSet, PerDevice};
use bms_core::isospi::Health;

#[flavour]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// Wakes the chain and gives every device `config`. Whatever the chips held from before is
    /// replaced: balancing ends, PWM is full, S control is off and nothing is muted.
    ///
    /// A device that fails does not keep the others from being set up. If the future is dropped,
    /// the next call finishes the job.
    pub async fn init(&mut self, config: Config<P>) -> Result<(), Error<SPI::Error>> {
        self.init_each(|_| config).await
    }

    /// [`init`](Self::init) with a configuration for each device.
    pub async fn init_each(
        &mut self,
        mut config_of: impl FnMut(usize) -> Config<P>,
    ) -> Result<(), Error<SPI::Error>> {
        let (count, mode) = (self.link.chain.device_count(), self.link.chain.mode);
        for (device, image) in self.images.iter_mut().enumerate().take(count) {
            *image = Image::new(&config_of(device), mode);
        }
        (self.configured, self.muted) = (true, false);
        self.restore().await
    }

    /// The configuration of `device`, with its limits as rounded. `None` before `init`.
    pub fn config(&self, device: usize) -> Option<Config<P>> {
        let is_known = self.configured && device < self.link.chain.device_count();
        self.images.get(device).filter(|_| is_known).map(|image| image.settings().config())
    }

    /// Changes the configuration of one device. Balancing goes on.
    ///
    /// # Errors
    /// [`Error::TimerRunning`] under a discharge timer that is not restartable. If a device does
    /// not answer or has lost its configuration, the others are still written.
    ///
    /// # Cancellation
    /// The next call either finds nothing changed, or completes the change and ends balancing.
    pub async fn set_config(
        &mut self,
        device: usize,
        config: Config<P>,
    ) -> Result<(), Error<SPI::Error>> {
        self.require_device(device)?;
        self.change(DeviceSet::only(device), |settings| settings.apply(&config)).await
    }

    /// Changes the ADC mode. Errors and cancellation are as for [`set_config`](Self::set_config).
    pub async fn set_adc_mode(&mut self, mode: AdcMode<P>) -> Result<(), Error<SPI::Error>> {
        if mode.adcopt() == self.link.chain.mode.adcopt() {
            self.link.chain.mode = mode;
            return Ok(());
        }
        self.prepare_write().await?;
        self.link.chain.mode = mode;
        self.commit(self.link.chain.devices(), |settings| settings.a.set_adcopt(mode.adcopt()))
            .await
    }

    /// Pulls GPIOs of every device low, or releases them. They are open drain: high needs a
    /// pull-up, which [`read_gpio_levels`](Self::read_gpio_levels) can confirm.
    ///
    /// Errors and cancellation are as for [`set_config`](Self::set_config).
    pub async fn set_gpios(
        &mut self,
        levels: &[(Gpio<P>, PinState)],
    ) -> Result<(), Error<SPI::Error>> {
        self.change(self.link.chain.devices(), |settings| settings.drive(levels)).await
    }

    /// [`set_gpios`](Self::set_gpios) for one device.
    pub async fn set_device_gpios(
        &mut self,
        device: usize,
        levels: &[(Gpio<P>, PinState)],
    ) -> Result<(), Error<SPI::Error>> {
        self.require_device(device)?;
        self.change(DeviceSet::only(device), |settings| settings.drive(levels)).await
    }

    /// The GPIOs that are high: above 2.7 V, while below 1.2 V is low.
    pub async fn read_gpio_levels(
        &mut self,
    ) -> Result<PerDevice<Reading<GpioSet>, N>, Error<SPI::Error>> {
        self.begin().await?;
        let Audit { answered, chips, .. } = self.audit().await?;
        Ok(PerDevice::from_fn(self.link.chain.device_count(), |device| {
            answered.of(device).map(|()| chips[device].gpios())
        }))
    }

    async fn change(
        &mut self,
        devices: DeviceSet,
        change: impl Fn(&mut Settings),
    ) -> Result<(), Error<SPI::Error>> {
        self.prepare_write().await?;
        self.commit(devices, change).await
    }

    /// Brings the host's copy up to date with what the chips have switched off by themselves.
    pub(super) async fn prepare_write(&mut self) -> Result<(), Error<SPI::Error>> {
        self.require_configured()?;
        self.begin_idle().await?;
        let audit = self.audit().await?;
        for device in self.link.chain.devices().without(audit.health.good).iter() {
            if self.images.get(device).is_some_and(Image::is_discharging) {
                self.lose(device);
                self.owed.switch_off = true;
            }
        }
        let is_timed = self.images.iter().any(|image| image.settings().is_timed());
        if is_timed && !self.timer_restartable { Err(Error::TimerRunning) } else { Ok(()) }
    }

    async fn commit(
        &mut self,
        devices: DeviceSet,
        change: impl Fn(&mut Settings),
    ) -> Result<(), Error<SPI::Error>> {
        self.owe().settings = true;
        for (device, image) in self.images.iter_mut().enumerate() {
            if devices.contains(device) {
                image.update(&change);
            }
        }
        let mut health = self.everyone();
        self.write_settings(&mut health).await?;
        self.owed.settings = false;
        self.tidy().await?;
        self.all_took(WRCFGA, &health)?;
        self.all_held(&health)
    }

    /// Writes CFGA and CFGB, and marks the devices that fail as lost.
    ///
    /// Releasing a GPIO that stays low, or restarting the timer, changes nothing that reads back.
    /// So the groups are written twice, first with one harmless bit inverted in each: whatever the
    /// chip held before, one of the two read-backs proves that a write arrived.
    pub(super) async fn write_settings(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        // B goes first because its GPIO9 may drive DTEN, which WRCFGA samples.
        let writes: &[_] = if P::SPEC.since_6812 { &[WRCFGB, WRCFGA] } else { &[WRCFGA] };
        // The write hides the reset that would tell whether a missed THSD was set.
        self.thermal.resolve(self.link.chain.devices(), self.link.chain.devices());
        if self.bleeds_overheated() {
            self.images.iter_mut().for_each(Image::end_balancing);
            self.owed.switch_off = true;
        }
        let (images, overlay, inputs) = (&self.images, self.overlay, self.link.chain.inputs);
        for marked in [true, false] {
            let group_of = |write, device: usize| {
                let settings = images.get(device).unwrap_or(&Image::BLANK).settings();
                let wired = inputs.get(device).copied().unwrap_or_default();
                let settings =
                    overlay.map_or(settings, |overlay| overlay.over(settings, device, wired));
                if marked { settings.marked().group(write) } else { settings.group(write) }
            };
            self.link.write_verified(writes, health, group_of).await?;
        }

        let bleeds = match overlay {
            Some(overlay) => !overlay.dcc.is_empty(),
            None => images.iter().any(|image| !image.settings().dcc().is_empty()),
        };
        if bleeds {
            self.confirm_bleeding(health).await?;
        }
        if P::SPEC.since_6811 && overlay.is_none() {
            self.confirm_nibbles(health).await?;
        }
        // A retry has put the settings back, but the user must still learn of the reset.
        let found_reset = core::mem::take(&mut self.link.found_reset);
        self.thermal.reset = self.thermal.reset.with(found_reset);
        self.lose_all(found_reset);

        let mut present = self.images.iter().take(self.link.chain.device_count());
        let all_on = present.all(|image| image.settings().a.refon());
        // A repeated write may have followed a reset, after which the reference starts anew.
        if all_on && (!self.reference_on || self.link.troubled) {
            self.link.pause(REFERENCE_UP_US).await?;
        }
        self.reference_on = all_on;
        self.lose_failed(health);
        Ok(())
    }
}
