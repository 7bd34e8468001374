//! Writing the configuration, and the GPIOs as outputs.

use bms_core::isospi::{DeviceSet, GpioSet, PerDevice};
use bms_core::{Bits, Reading};
use embedded_hal::digital::PinState;

use super::{Adbms6830, DelayNs, SpiDevice, flavour};
use crate::commands::opcode::*;
use crate::commands::{Opcode, REFERENCE_UP_US};
use crate::image::Image;
use crate::registers::StatusE;
use crate::{Config, Error, Gpio};

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Adbms6830<SPI, D, N> {
    /// Wakes the chain and gives every device `config`. Whatever the chips held from before is
    /// replaced: balancing, continuous mode and low-power monitoring end, nothing is muted, and the
    /// flags are cleared. Only a thermal shutdown is remembered.
    ///
    /// A device that fails does not keep the others from being set up. If the future is dropped,
    /// the next call finishes the job.
    pub async fn init(&mut self, config: Config) -> Result<(), Error<SPI::Error>> {
        self.init_each(|_| config).await
    }

    /// [`init`](Self::init) with a configuration for each device.
    pub async fn init_each(
        &mut self,
        mut config_of: impl FnMut(usize) -> Config,
    ) -> Result<(), Error<SPI::Error>> {
        for device in 0..self.link.chain.device_count() {
            self.images[device] = Image::new(&config_of(device));
        }
        (self.configured, self.muted, self.continuous) = (true, false, None);
        // An earlier host may have left cells bleeding.
        (self.may_bleed, self.outdated) = (true, self.link.chain.devices());
        self.restore().await
    }

    /// The configuration of `device`, with its limits as rounded. `None` before `init`.
    pub fn config(&self, device: usize) -> Option<Config> {
        self.require_configured::<()>().and(self.require_device(device)).ok()?;
        self.images.get(device).map(Image::config)
    }

    /// Changes the configuration of one device. Balancing goes on.
    ///
    /// # Errors
    /// [`Error::TimerRunning`] for new limits under a discharge timer that is not restartable. If a
    /// device does not answer or has lost its configuration, the others are still written.
    ///
    /// # Cancellation
    /// The next call either finds nothing changed, or completes the change and ends balancing.
    pub async fn set_config(
        &mut self,
        device: usize,
        config: Config,
    ) -> Result<(), Error<SPI::Error>> {
        self.require_device(device)?;
        let old = self.config(device).ok_or(Error::NotConfigured)?;
        let has_new_limits = (old.vuv, old.vov) != (config.vuv, config.vov);
        let groups: &[_] = if has_new_limits { &[WRCFGB, WRCFGA] } else { &[WRCFGA] };
        self.change(groups, DeviceSet::only(device), |_, image| image.apply(&config)).await
    }

    /// Pulls GPIOs of every device low, or releases them. They are open drain: high needs a
    /// pull-up, which [`read_gpio_levels`](Self::read_gpio_levels) can confirm.
    ///
    /// Errors and cancellation are as for [`set_config`](Self::set_config).
    pub async fn set_gpios(
        &mut self,
        levels: &[(Gpio, PinState)],
    ) -> Result<(), Error<SPI::Error>> {
        self.change(&[WRCFGA], self.link.chain.devices(), |_, image| drive(image, levels)).await
    }

    /// [`set_gpios`](Self::set_gpios) for one device.
    pub async fn set_device_gpios(
        &mut self,
        device: usize,
        levels: &[(Gpio, PinState)],
    ) -> Result<(), Error<SPI::Error>> {
        self.require_device(device)?;
        self.change(&[WRCFGA], DeviceSet::only(device), |_, image| drive(image, levels)).await
    }

    /// The GPIOs that are high.
    pub async fn read_gpio_levels(
        &mut self,
    ) -> Result<PerDevice<Reading<GpioSet>, N>, Error<SPI::Error>> {
        let status = self.read_register::<StatusE>().await?;
        Ok(status.map(|status| status.map(|status| GpioSet(status.gpi().get()))))
    }

    /// Changes the host's copy of `devices`, and writes `groups` to all.
    pub(super) async fn change(
        &mut self,
        groups: &[Opcode],
        devices: DeviceSet,
        change: impl Fn(usize, &mut Image),
    ) -> Result<(), Error<SPI::Error>> {
        self.require_configured()?;
        self.begin().await?;
        // No write may turn the switches of a device back on that may have overheated.
        let before = self.audit().await?.health;
        self.owed.switch_off |= self.may_bleed && before.good != self.link.chain.devices();
        self.tidy().await?;
        let is_timed = self.images.iter().any(Image::is_timed);
        if groups.contains(&WRCFGB) && is_timed && !self.timer_restartable {
            return Err(Error::TimerRunning);
        }
        self.owed.settings = true;
        for (device, image) in self.images.iter_mut().enumerate() {
            if devices.contains(device) {
                change(device, image);
            }
            if !self.overheated.is_empty() {
                image.end_balancing();
            }
            self.may_bleed |= image.is_discharging();
        }
        self.commit(groups).await
    }

    /// Writes `groups`, which are owed. If cells may bleed and anything is amiss, balancing ends.
    pub(super) async fn commit(&mut self, groups: &[Opcode]) -> Result<(), Error<SPI::Error>> {
        let mut health = self.everyone();
        self.write_groups(groups, &mut health).await?;
        if self.wants_reference() && !self.reference_on {
            // What was started without the reference would now pass for cleared.
            self.started = None;
            self.link.pause(REFERENCE_UP_US).await?;
        }
        // The write would hide a reset just before it, but for the flags.
        health.merge(&self.audit().await?.health);
        self.lose_failed(&health);
        self.reference_on = self.wants_reference() && self.lost.is_empty();
        self.owed.settings = false;
        self.tidy().await?;
        self.all_did(groups.first().copied().unwrap_or(WRCFGA), &health)
    }
}

fn drive(image: &mut Image, levels: &[(Gpio, PinState)]) {
    let mut released = GpioSet(image.a.gpo().get());
    levels.iter().for_each(|&(gpio, level)| released.set(gpio.number(), level.into()));
    image.a.set_gpo(Bits::from_bits(released.0));
}
