//! Noticing a lost configuration, putting it back, and tidying after an interrupted call.

use core::time::Duration;

use bms_core::Reason;

use super::transport::Wake;
use super::{DelayNs, Monitor, SpiDevice, flavour};
use crate::commands::opcode::*;
use crate::error::BusFault;
use crate::image::Settings;
use crate::part::Part;
use crate::registers::is_power_on_config;
use crate::state::Owed;
use crate::{DeviceSet, Error};
use bms_core::isospi::Health;

/// Three of these fit in the watchdog's 1.8 s, so one may be lost.
const FEED_INTERVAL_NS: u128 = 500_000_000;

/// The configuration as the chips report it. A device that differs from the host's copy is not good.
pub(super) struct Audit<const N: usize> {
    pub health: Health<N>,
    /// The devices whose entry in `chips` is valid.
    pub answered: Health<N>,
    pub chips: [Settings; N],
}

#[flavour]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// The devices that are known to have lost their configuration, or to have missed a write.
    ///
    /// This does no I/O. Measurements check the configuration whenever they depend on it or meet
    /// a sign of a reset; [`check_config`](Self::check_config) checks it now.
    pub fn needs_restore(&self) -> DeviceSet {
        self.lost
    }

    /// Reads the configuration back and compares it. This also feeds the watchdog.
    ///
    /// # Errors
    /// [`Error::ConfigLost`] from a reset, a watchdog expiry or a thermal shutdown until
    /// [`restore`](Self::restore). The end of the discharge timer is a loss only where it takes
    /// other settings with it: a fixed redundancy path, and the limits under the timer's monitor.
    pub async fn check_config(&mut self) -> Result<(), Error<SPI::Error>> {
        self.require_configured()?;
        self.begin().await?;
        let audit = self.audit().await?;
        self.all_held(&audit.health)
    }

    /// Writes every setting again and verifies it. **Balancing ends**, since the cells may have
    /// changed while the host was not looking.
    ///
    /// A device that fails does not keep the others from being restored. If the future is
    /// dropped, the next call starts over.
    pub async fn restore(&mut self) -> Result<(), Error<SPI::Error>> {
        self.require_configured()?;
        self.wake_and_rewrite().await
    }

    pub(super) async fn wake_and_rewrite(&mut self) -> Result<(), Error<SPI::Error>> {
        self.owe().settings = true;
        self.link.wake(Wake::FromSleep).await?;
        self.finish_conversion().await?;
        self.rewrite().await?
    }

    /// Feeds the watchdog, which needs it every 1.8 s. Every other call that does I/O feeds it too.
    ///
    /// # Errors
    /// A device that does not answer may not have been fed.
    pub async fn keep_alive(&mut self) -> Result<(), Error<SPI::Error>> {
        self.begin().await?;
        let answered = self.audit().await?.answered;
        self.all_read(RDCFGA, &answered)
    }

    /// Lets `time` pass while feeding the watchdog. The bus traffic makes it a little longer.
    ///
    /// # Errors
    /// A bus error ends the wait. A device that did not answer is reported at its end.
    pub async fn wait(&mut self, time: Duration) -> Result<(), Error<SPI::Error>> {
        // Arithmetic on `Duration` has panics that the optimiser cannot remove.
        let (mut fed, mut left_ns) = (self.everyone(), time.as_nanos());
        while left_ns != 0 {
            self.begin().await?;
            fed.merge(&self.audit().await?.answered);
            let slice_ns = left_ns.min(FEED_INTERVAL_NS) as u32;
            self.link.wire.delay.delay_ns(slice_ns).await;
            self.note_elapsed(Duration::from_nanos(slice_ns.into()));
            left_ns -= u128::from(slice_ns);
        }
        self.all_read(RDCFGA, &fed)
    }

    /// The devices that answer. In a daisy chain, the link is cut next to the last of them.
    pub async fn probe(&mut self) -> Result<DeviceSet, Error<SPI::Error>> {
        self.begin().await?;
        Ok(self.audit().await?.answered.good)
    }

    /// How many devices answer. To learn the length of a chain, describe a longer one.
    pub async fn count_devices(&mut self) -> Result<usize, Error<SPI::Error>> {
        Ok(self.probe().await?.count())
    }

    pub(super) fn all_held(&self, health: &Health<N>) -> Result<(), Error<SPI::Error>> {
        self.all_read(RDCFGA, health)?;
        self.lost.first().map_or(Ok(()), |device| Err(Error::ConfigLost { device }))
    }

    // Apart, so that a scan which needs no audit does not pay for its stack.
    #[inline(never)]
    pub(super) async fn look_for_resets(&mut self) -> Result<(), BusFault<SPI::Error>> {
        self.audit().await.map(|_| ())
    }

    pub(super) async fn audit(&mut self) -> Result<Audit<N>, BusFault<SPI::Error>> {
        let mut answered = self.everyone();
        let b = match P::SPEC.since_6812 {
            true => self.link.read(RDCFGB, &mut answered).await?,
            false => [[0; 3]; N],
        };
        // A comes last because every reset shows in it.
        let a = self.link.read(RDCFGA, &mut answered).await?;
        self.link.troubled = false;

        let chips = core::array::from_fn(|device| Settings::from_groups(a[device], b[device]));
        let mut health = answered;
        for (device, chip) in
            chips.iter().enumerate().filter(|(device, _)| answered.good.contains(*device))
        {
            if self.configured && !self.follow(device, chip) {
                self.lose(device);
                health.fail(device, Reason::ConfigLost);
                // Every call feeds the watchdog, so only a timer would ever stop these cells.
                self.owed.switch_off |= chip.bleeds_without_end::<P>();
            }
        }
        let reset = answered.good.without(health.good).filter(&a, |_, a| is_power_on_config(*a));
        self.thermal.reset = self.thermal.reset.with(reset);
        self.thermal.resolve(answered.good, self.lost);
        // A faulty LTC6813 has been seen to answer with all ones and a valid PEC.
        let all_ones = answered.good.filter(&a, |_, a| *a == [0xFFFF; 3]);
        answered.fail_all(all_ones, Reason::Implausible);
        Ok(Audit { health, answered, chips })
    }

    fn follow(&mut self, device: usize, chip: &Settings) -> bool {
        let Some(image) = self.images.get_mut(device) else { return false };
        match self.overlay {
            Some(overlay) => overlay
                .over(image.settings(), device, self.link.chain.inputs(device))
                .held_by::<P>(chip),
            None => image.follow::<P>(*chip),
        }
    }

    /// No later write may turn this device's switches back on, for it may have overheated.
    pub(super) fn lose(&mut self, device: usize) {
        self.lost.set(device, true);
        self.reference_on = false;
        if let Some(image) = self.images.get_mut(device) {
            image.end_balancing();
        }
    }

    /// A device that missed a write may still hold its switches, and come back with them on.
    pub(super) fn lose_failed(&mut self, health: &Health<N>) {
        self.lose_all(self.link.chain.devices().without(health.good));
    }

    pub(super) fn lose_all(&mut self, devices: DeviceSet) {
        for device in devices.iter() {
            self.lose(device);
            self.owed.switch_off |= self.may_bleed;
        }
    }

    /// Records, before a step is taken, what the next call must do if this one is interrupted.
    pub(super) fn owe(&mut self) -> &mut Owed {
        self.enable_tidy();
        &mut self.owed
    }

    /// Does what is owed. A device that fails is marked as lost.
    pub(super) async fn tidy(&mut self) -> Result<(), BusFault<SPI::Error>> {
        self.owed.switch_off |= self.bleeds_overheated();
        if self.owed == Owed::NOTHING {
            return Ok(());
        }
        self.link.wake(Wake::FromIdle).await?;
        self.finish_conversion().await?;
        if self.owed.settings {
            // The interrupted call has reported its failure, and `needs_restore` tells the rest.
            let _ = self.rewrite().await?;
        } else if self.owed.switch_off {
            let _ = self.switch_off().await?;
        }
        if self.owed.mute_state {
            let mut health = self.everyone();
            self.send_mute(self.muted, &mut health).await?;
            self.lose_failed(&health);
            self.owed.mute_state = false;
        }
        self.close_transfer().await
    }

    /// The outer result is the bus's, the inner one the devices'.
    async fn rewrite(&mut self) -> Result<Result<(), Error<SPI::Error>>, BusFault<SPI::Error>> {
        (self.overlay, self.started, self.reference_on) = (None, None, false);
        self.read_status_b(&mut self.everyone()).await?;
        if !self.thermal.doubted.is_empty() {
            self.audit().await?;
        }
        self.images.iter_mut().for_each(|image| image.end_balancing());
        self.owed.switch_off = false;

        let mut health = self.everyone();
        self.write_settings(&mut health).await?;
        let mut outcome = self.all_took(WRCFGA, &health);
        if P::SPEC.since_6811 {
            self.clear_s_control(&mut health).await?;
            outcome = outcome.and(self.all_took(CLRSCTRL, &health));
            self.write_nibbles(WRPWM, &mut health).await?;
            outcome = outcome.and(self.all_took(WRPWM, &health));
        }
        if P::SPEC.since_6812 {
            self.send_mute(self.muted, &mut health).await?;
            outcome = outcome.and(self.all_took(if self.muted { MUTE } else { UNMUTE }, &health));
        }
        self.let_bleed_settle().await?;

        // A reset during the later steps shows only here.
        self.lost = DeviceSet::NONE;
        self.lose_failed(&health);
        let audit = self.audit().await?;
        self.lose_failed(&audit.health);
        self.may_bleed = !self.lost.is_empty();
        (self.owed.settings, self.owed.mute_state) = (false, false);
        Ok(outcome.and(self.all_held(&audit.health)))
    }
}
