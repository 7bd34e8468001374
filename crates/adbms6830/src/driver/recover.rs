//! Noticing that a device has lost its configuration, and putting things right.

use core::time::Duration;

use bms_core::Reason;
use bms_core::isospi::{DeviceSet, Health};

use super::transport::Wake;
use super::{Adbms6830, DelayNs, SpiDevice, flavour};
use crate::Error;
use crate::commands::opcode::*;
use crate::commands::{Opcode, REFERENCE_UP_US};
use crate::error::BusFault;
use crate::image::{FAULTS, Image};
use crate::registers::{ConfigA, ConfigB, FaultFlags};
use crate::state::Owed;

const HALF_SECOND_NS: u32 = 500_000_000;

/// The configuration as the chips report it.
pub(super) struct Audit<const N: usize> {
    /// The devices whose entries are valid.
    pub answered: Health<N>,
    /// Those of them that hold the host's settings.
    pub health: Health<N>,
    pub a: [ConfigA; N],
    pub b: [ConfigB; N],
}

impl<SPI, D, const N: usize> Adbms6830<SPI, D, N> {
    /// The devices that are known to have lost their configuration, or to have missed a write.
    ///
    /// This does no I/O. Measurements check the configuration whenever they depend on it or meet
    /// a sign of a reset; [`check_config`](Self::check_config) checks it now.
    pub const fn needs_restore(&self) -> DeviceSet {
        self.lost
    }

    /// A device that missed a write may still hold its switches, and come back with them on.
    pub(super) fn lose_failed(&mut self, health: &Health<N>) {
        let failed = self.link.chain.devices().without(health.good);
        if self.configured && !failed.is_empty() {
            self.lost = self.lost.with(failed);
            self.owed.switch_off |= self.may_bleed;
        }
    }
}

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Adbms6830<SPI, D, N> {
    /// Reads the configuration back and compares it. This also feeds the watchdog.
    ///
    /// # Errors
    /// [`Error::ConfigLost`] from a reset, a watchdog expiry or a thermal shutdown until
    /// [`restore`](Self::restore). The end of the discharge timer is no loss.
    pub async fn check_config(&mut self) -> Result<(), Error<SPI::Error>> {
        self.require_configured()?;
        self.begin().await?;
        let mut health = self.audit().await?.health;
        let pwm = self.read_pwm(&mut health).await?;
        let differs = |device, image: &Image| pwm.get(device) != Some(&image.pwm);
        let changed = health.good.filter(&self.images, differs);
        self.lost = self.lost.with(changed);
        self.owed.switch_off |= !changed.is_empty();
        health.fail_all(changed, Reason::ConfigLost);
        self.tidy().await?;
        self.all_did(RDCFGA, &health)
    }

    /// Writes every setting again and verifies it. **Balancing ends**, since the cells may have
    /// changed while the host was not looking, and so does low-power monitoring. Continuous mode
    /// resumes.
    ///
    /// A device that fails does not keep the others from being restored.
    pub async fn restore(&mut self) -> Result<(), Error<SPI::Error>> {
        self.require_configured()?;
        self.owed.settings = true;
        self.link.wake(Wake::FromSleep).await?;
        let outcome = self.rewrite().await?;
        self.close_transfer().await?;
        outcome
    }

    /// Feeds the watchdog, which needs it every 1.8 s. Every other call that does I/O feeds it too.
    ///
    /// # Errors
    /// A device that does not answer may not have been fed.
    pub async fn keep_alive(&mut self) -> Result<(), Error<SPI::Error>> {
        let health = self.listen().await?;
        self.all_did(RDCFGA, &health)
    }

    /// Lets `time` pass while feeding the watchdog. The bus traffic makes it a little longer.
    ///
    /// # Errors
    /// A bus error ends the wait. A device that did not answer is reported at its end.
    pub async fn wait(&mut self, time: Duration) -> Result<(), Error<SPI::Error>> {
        let mut health = self.listen().await?;
        let (mut halves, mut ns) = (time.as_secs().saturating_mul(2), time.subsec_nanos());
        while halves != 0 || ns != 0 {
            let slice = if halves != 0 { HALF_SECOND_NS } else { ns.min(HALF_SECOND_NS) };
            (halves, ns) = if halves != 0 { (halves - 1, ns) } else { (0, ns - slice) };
            self.link.wire.delay.delay_ns(slice).await;
            health.merge(&self.listen().await?);
        }
        self.all_did(RDCFGA, &health)
    }

    /// The devices that answer. The link is cut next to the last of them.
    pub async fn probe(&mut self) -> Result<DeviceSet, Error<SPI::Error>> {
        Ok(self.listen().await?.good)
    }

    /// How many devices answer. To learn the length of a chain, describe a longer one.
    pub async fn count_devices(&mut self) -> Result<usize, Error<SPI::Error>> {
        Ok(self.probe().await?.count())
    }

    async fn listen(&mut self) -> Result<Health<N>, BusFault<SPI::Error>> {
        self.connect().await?;
        let mut health = self.everyone();
        self.link.sync(&mut health).await?;
        self.conclude().await.map(|()| health)
    }

    /// The end of most calls: looks for a reset if there was a sign of one, and does what is owed.
    pub(super) async fn conclude(&mut self) -> Result<(), BusFault<SPI::Error>> {
        // The end of the timer gives no sign.
        let is_due =
            self.link.troubled || self.may_bleed && self.images.iter().any(Image::is_timed);
        if is_due && self.configured && !self.low_power {
            self.audit().await?;
        }
        self.tidy().await
    }

    /// Compares the chips with the host's copy, and notes who has lost it.
    pub(super) async fn audit(&mut self) -> Result<Audit<N>, BusFault<SPI::Error>> {
        let mut answered = self.everyone();
        let a: [ConfigA; N] = self.link.read(RDCFGA, &mut answered).await?;
        let b: [ConfigB; N] = self.link.read(RDCFGB, &mut answered).await?;
        let status = self.read_status_c(&mut answered).await?;
        self.link.troubled = false;
        for device in (0..N).filter(|&device| self.configured && answered.good.contains(device)) {
            let (image, a, b) = (&mut self.images[device], a[device], b[device]);
            let has_ended = image.is_timed() && b.dcto() == 0;
            // The watchdog and the timer's end both cancel a mute.
            let is_muted_right = a.mute_st() == self.muted || self.owed.mute_state;
            let is_held = image.is_held(a, b) && !status[device].flags().sleep();
            if !is_held || !is_muted_right && !has_ended {
                self.lost.set(device, true);
                (self.reference_on, self.unsettled) =
                    (false, self.unsettled.with(DeviceSet::only(device)));
                let is_rogue = b.dcc() & !image.b.dcc() != 0 || b.dcto() != 0 && !image.is_timed();
                self.owed.switch_off |= is_rogue || self.muted && self.may_bleed;
            } else if has_ended {
                self.owed.mute_state |= !is_muted_right;
                image.b.set_dcto(bms_core::Bits::ZERO);
                image.b.set_dcc(0);
                // The datasheet leaves open whether PWM needs the timer while the host talks.
                self.owed.switch_off = true;
            }
        }
        let mut health = answered;
        health.fail_all(self.lost, Reason::ConfigLost);
        Ok(Audit { answered, health, a, b })
    }

    pub(super) async fn read_pwm(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<[u64; N], BusFault<SPI::Error>> {
        let low: [u64; N] = self.link.read(RDPWMA, health).await?;
        let high: [u64; N] = self.link.read(RDPWMB, health).await?;
        Ok(core::array::from_fn(|device| high[device] << 48 | low[device]))
    }

    /// Does what is owed. A device that fails is marked as lost.
    pub(super) async fn tidy(&mut self) -> Result<(), BusFault<SPI::Error>> {
        if self.owed == Owed::NOTHING {
            return Ok(());
        } else if self.owed.settings {
            _ = self.rewrite().await?;
        }
        if self.owed.switch_off {
            _ = self.switch_off().await?;
        }
        if self.owed.mute_state {
            let mut health = self.everyone();
            self.link.act(&[if self.muted { MUTE } else { UNMUTE }], &mut health).await?;
            self.owed.mute_state = false;
            self.lose_failed(&health);
        }
        self.close_transfer().await
    }

    /// Writes the host's copy of `groups`, and marks the devices that fail as lost.
    pub(super) async fn write_groups(
        &mut self,
        groups: &[Opcode],
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let images = &self.images;
        let group_of =
            |write, device: usize| images.get(device).map_or(0, |image| image.group(write));
        self.link.apply(groups, health, group_of).await?;
        self.lose_failed(health);
        Ok(())
    }

    /// The outer result is the bus's, the inner one the devices'.
    async fn rewrite(&mut self) -> Result<Result<(), Error<SPI::Error>>, BusFault<SPI::Error>> {
        self.images.iter_mut().for_each(Image::end_balancing);
        (self.started, self.reference_on) = (None, false);
        let (mut retries, all) = (self.link.chain.retries, self.link.chain.devices());
        let health = loop {
            let mut health = self.everyone();
            // Firmware that is known to work begins with the configuration and never reads CMFLAG. So
            // that read decides nothing here: a device that stays in low power fails the writes.
            self.link.sync(&mut health).await?;
            self.leave_low_power(&mut { health }).await?;
            // SLEEP goes before the writes, so that it shows any reset from here on.
            self.clear_flags(FaultFlags::from(FAULTS).with_sleep(true).into(), &mut health).await?;
            let mute = if self.muted { MUTE } else { UNMUTE };
            self.write_groups(&[WRCFGB, WRPWMA, WRPWMB, WRCFGA, mute], &mut health).await?;
            self.link.pause(REFERENCE_UP_US).await?;
            self.unsettled = all;
            self.settle_converters(&mut health).await?;
            self.clear_flags(FAULTS, &mut health).await?;
            (self.lost, self.owed.mute_state) = (all.without(health.good), false);
            for set in [&mut self.forced, &mut self.tested, &mut self.outdated] {
                *set = set.without(health.good);
            }
            let audited = self.audit().await?.health;
            let has_reset = !health.good.within(self.lost).is_empty();
            health.merge(&audited);
            if !has_reset || retries == 0 {
                break health;
            }
            retries -= 1;
        };
        self.lost = all.without(health.good);
        self.reference_on = self.lost.is_empty() && self.wants_reference();
        self.may_bleed &= !self.lost.is_empty();
        (self.owed.settings, self.owed.switch_off) = (false, self.may_bleed);
        Ok(self.all_did(WRCFGA, &health))
    }

    pub(super) fn wants_reference(&self) -> bool {
        self.images.iter().take(self.link.chain.device_count()).all(|image| image.a.refon())
    }
}
