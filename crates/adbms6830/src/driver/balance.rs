//! Passive balancing.

use bms_core::Reason;
use bms_core::isospi::Health;
use bms_core::string::CountError;

use super::transport::Wake;
use super::{Adbms6830, DelayNs, SpiDevice, flavour};
use crate::commands::opcode::*;
use crate::error::BusFault;
use crate::image::Image;
use crate::registers::{ConfigA, ConfigB};
use crate::results::Switches;
use crate::{Balancing, Config, Continuous, DischargeTimer, Duty, Error};

/// The longest from MUTE until the switches are open.
const MUTE_US: u32 = 65;

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Adbms6830<SPI, D, N> {
    /// Bleeds `cells`, counted from 0 at the bottom, and no others.
    ///
    /// They bleed **for as long as the watchdog is fed**, and stop 2 s after the last call. Any
    /// pattern is allowed. The internal switches take 300 mA: watch the die temperature.
    ///
    /// # Errors
    /// Every device must answer, hold its configuration and have had no thermal shutdown.
    /// Otherwise no cell starts, and all balancing ends. If a write fails, now or
    /// later in the round, or a device overheats, it ends too. [`Error::SwitchesInUse`] under [`Continuous::Redundant`].
    ///
    /// # Cancellation
    /// A mix of `cells` and those of the round before may bleed until the next call, which ends
    /// all balancing.
    pub async fn balance(
        &mut self,
        cells: impl IntoIterator<Item = usize>,
    ) -> Result<(), Error<SPI::Error>> {
        let inputs = self.link.chain.inputs_of(cells)?;
        self.balance_inputs(inputs, None).await
    }

    /// Bleeds `cells` at their [duties](Self::set_duties) until `timer` ends, whether or not the
    /// host goes on talking.
    ///
    /// If the watchdog expires meanwhile, it cancels a mute, and the rest of the configuration is
    /// lost until [`restore`](Self::restore).
    ///
    /// # Errors
    /// [`Error::NoLimit`] if the timer has a monitor, and a device with cells to bleed no
    /// undervoltage limit. The rest, and cancellation, are as for [`balance`](Self::balance).
    pub async fn balance_timed(
        &mut self,
        cells: impl IntoIterator<Item = usize>,
        timer: DischargeTimer,
    ) -> Result<(), Error<SPI::Error>> {
        let inputs = self.link.chain.inputs_of(cells)?;
        let is_unlimited =
            |&at: &usize| inputs[at] != 0 && self.images[at].b.vuv() == Config::new().vuv;
        match (0..N).find(is_unlimited) {
            Some(device) if timer.monitor && self.configured => {
                Err(Error::NoLimit { device: device as u8 })
            }
            _ => self.balance_inputs(inputs, Some(timer)).await,
        }
    }

    /// Sets each cell's duty for [`balance_timed`](Self::balance_timed), also in a round that runs.
    /// Errors and cancellation are as for [`set_config`](Self::set_config).
    pub async fn set_duties(&mut self, duties: &[Duty]) -> Result<(), Error<SPI::Error>> {
        let (chain, mut nibbles) = (self.link.chain, [0_u64; N]);
        CountError::check(duties, chain.cell_count())?;
        for ((device, input), duty) in bms_core::isospi::wired(&chain.inputs).zip(duties) {
            if let Some(nibbles) = nibbles.get_mut(device) {
                *nibbles |= u64::from(duty.0) << (input.wrapping_sub(1) % 16 * 4);
            }
        }
        let set =
            |device: usize, image: &mut Image| image.set_duties(*nibbles.get(device).unwrap_or(&0));
        self.change(&[WRPWMA, WRPWMB], chain.devices(), set).await
    }

    /// Turns every discharge switch off, with the timer and PWM, and lets the inputs settle.
    ///
    /// It works on every device that answers, whatever the others do. If one does not, or the
    /// future is dropped, each later call tries again first.
    ///
    /// It also works before [`init`](Self::init). The switches share their register with the limits, so
    /// it then leaves those at their defaults.
    pub async fn stop_balancing(&mut self) -> Result<(), Error<SPI::Error>> {
        // The chips take no writes there. It began with the switches off, which the read confirms.
        if self.low_power && !self.owed.settings {
            self.connect().await?;
            let mut health = self.everyone();
            self.reject_bleeding(&mut health).await?;
            return self.all_did(RDCFGB, &health);
        }
        self.may_bleed |= !self.configured;
        self.owed.switch_off = true;
        if self.owed.settings {
            return self.restore().await;
        }
        self.link.wake(Wake::FromIdle).await?;
        let outcome = self.switch_off().await?;
        outcome?;
        Ok(self.conclude().await?)
    }

    /// Turns all discharge switches off, or lets them work again. The timer runs on, and **the
    /// watchdog cancels a mute**: to stop for good, use [`stop_balancing`](Self::stop_balancing).
    ///
    /// Muting waits until the inputs have settled. [`measure_cells`](Self::measure_cells) mutes by
    /// itself; use this around [`start_cells`](Self::start_cells). If the future is dropped, the
    /// next call finds nothing changed or completes the change.
    pub async fn set_muted(&mut self, muted: bool) -> Result<(), Error<SPI::Error>> {
        self.begin().await?;
        (self.muted, self.owed.mute_state) = (muted, true);
        let (command, mut health) = (if muted { MUTE } else { UNMUTE }, self.everyone());
        self.link.act(&[command], &mut health).await?;
        self.lose_failed(&health);
        if muted {
            self.let_bleed_settle().await?;
        }
        self.owed.mute_state = false;
        self.conclude().await?;
        self.all_did(command, &health)
    }

    /// Asks the chips which cells are set to bleed, and for how much longer.
    pub async fn read_balancing(&mut self) -> Result<Balancing<N>, Error<SPI::Error>> {
        self.begin().await?;
        let audit = self.audit().await?;
        let mut health = audit.answered;
        let pwm = self.read_pwm(&mut health).await?;
        self.conclude().await?;
        let of =
            |at: usize| health.of(at).map(|()| Switches::new(audit.a[at], audit.b[at], pwm[at]));
        Ok(Balancing { wired: self.link.chain.inputs, switches: core::array::from_fn(of) })
    }

    /// The outer result is the bus's, the inner one the devices'.
    pub(super) async fn switch_off(
        &mut self,
    ) -> Result<Result<(), Error<SPI::Error>>, BusFault<SPI::Error>> {
        self.images.iter_mut().for_each(Image::end_balancing);
        let mut health = self.everyone();
        self.write_groups(&[WRCFGB, WRPWMA, WRPWMB], &mut health).await?;
        self.let_bleed_settle().await?;
        let outcome = self.all_did(WRCFGB, &health);
        self.may_bleed &= outcome.is_err();
        self.owed.switch_off = self.may_bleed;
        Ok(outcome)
    }

    /// Takes the devices that have a switch on out of `health`.
    pub(super) async fn reject_bleeding(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let a: [ConfigA; N] = self.link.read(RDCFGA, health).await?;
        let b: [ConfigB; N] = self.link.read(RDCFGB, health).await?;
        let pwm = self.read_pwm(health).await?;
        let set = health.good.filter(&b, |_, b| b.dcc() != 0);
        let set = set.with(health.good.filter(&pwm, |_, &duties| duties != 0));
        health.fail_all(set.filter(&a, |_, a| !a.mute_st()), Reason::Bleeding);
        Ok(())
    }

    pub(super) async fn let_bleed_settle(&mut self) -> Result<(), BusFault<SPI::Error>> {
        self.link.pause(MUTE_US + self.link.chain.bleed_settling_us).await
    }

    async fn balance_inputs(
        &mut self,
        inputs: [u32; N],
        timer: Option<DischargeTimer>,
    ) -> Result<(), Error<SPI::Error>> {
        if inputs == [0; N] {
            return self.stop_balancing().await;
        } else if self.continuous == Some(Continuous::Redundant) {
            return Err(Error::SwitchesInUse);
        }
        self.require_configured()?;
        // S-ADCs that were left running would keep PWM off.
        let mut health = self.begin_converting().await?;
        health.merge(&self.audit().await?.health);
        // The switches that this call would have turned off must not stay on.
        self.owed.switch_off |= self.may_bleed && health.good != self.link.chain.devices();
        self.tidy().await?;
        self.require_no_shutdown()?;
        self.all_did(RDCFGA, &health)?;

        (self.owed.settings, self.may_bleed) = (true, true);
        self.timer_restartable = timer.is_some_and(|timer| timer.restartable);
        for (image, inputs) in self.images.iter_mut().zip(inputs) {
            image.start_balancing(inputs as u16, timer);
        }
        // The duties go first, or the new timer would run on the old ones.
        let written = self.commit(&[WRPWMA, WRPWMB, WRCFGB]).await;
        self.require_no_shutdown().and(written)
    }
}
