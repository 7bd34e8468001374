//! Passive balancing.

use bms_core::Reason;
use bms_core::string::InputMask;

use super::recover::Audit;
use super::transport::Wake;
use super::{DelayNs, Monitor, SpiDevice, flavour};
use crate::commands::opcode::*;
use crate::error::BusFault;
use crate::image::Image;
use crate::part::{Part, Since6812};
use crate::registers::{ConfigB, to_bits};
use crate::state::Owed;
use crate::{Balancing, Config, DischargeTimer, Error};
use bms_core::isospi::Health;

/// The longest from MUTE until the S pins are off.
const MUTE_US: u32 = 100;

#[flavour]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// Bleeds `cells`, counted from 0 at the bottom, and no others.
    ///
    /// They bleed **for as long as the watchdog is fed**, and stop 2 s after the last call. Any
    /// pattern is allowed. With the internal switches, watch the die temperature: they take
    /// 200 mA, but 80 mA above 85 °C.
    ///
    /// # Errors
    /// Every device must answer, hold its configuration and have had no thermal shutdown.
    /// Otherwise no cell starts, and all balancing ends. If a write fails, now or
    /// later in the round, or a device overheats, it ends too.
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

    /// Bleeds `cells` until `timer` ends, whether or not the host goes on talking.
    ///
    /// If the watchdog expires meanwhile, PWM and the timer's monitor take over, and the rest of
    /// the configuration is lost until [`restore`](Self::restore).
    ///
    /// # Errors
    /// [`Error::TimerDisabled`] if the DTEN pin of a device with cells to bleed is low. The rest,
    /// and cancellation, are as for [`balance`](Self::balance).
    pub async fn balance_timed(
        &mut self,
        cells: impl IntoIterator<Item = usize>,
        timer: DischargeTimer<P>,
    ) -> Result<(), Error<SPI::Error>> {
        let inputs = self.link.chain.inputs_of(cells)?;
        self.balance_inputs(inputs, Some(timer)).await
    }

    /// Turns every discharge switch off, S control included, and lets the inputs settle.
    ///
    /// It works on every device that answers, whatever the others do. If one does not, or the
    /// future is dropped, each later call tries again first.
    ///
    /// It also works before [`init`](Self::init). The switches share their registers with the limits
    /// and the GPIOs, so it then leaves those at their defaults.
    pub async fn stop_balancing(&mut self) -> Result<(), Error<SPI::Error>> {
        if !self.configured {
            let idle = Image::new(&Config::new().with_reference_on(false), self.link.chain.mode);
            (self.images, self.may_bleed) = ([idle; N], true);
        }
        self.owe().switch_off = true;
        if self.owed != (Owed { switch_off: true, ..Owed::NOTHING }) {
            return self.wake_and_rewrite().await;
        }
        self.link.wake(Wake::FromIdle).await?;
        self.finish_conversion().await?;
        self.switch_off().await?
    }

    /// The outer result is the bus's, the inner one the devices'.
    pub(super) async fn switch_off(
        &mut self,
    ) -> Result<Result<(), Error<SPI::Error>>, BusFault<SPI::Error>> {
        // The write would hide a reset.
        self.audit().await?;
        self.owed.settings = true;
        self.images.iter_mut().for_each(Image::end_balancing);

        let mut health = self.everyone();
        self.write_settings(&mut health).await?;
        let mut outcome = self.all_took(WRCFGA, &health);
        if P::SPEC.since_6811 {
            // The pins can be on while their nibbles, and the host's copy, are zero.
            self.clear_s_control(&mut health).await?;
            self.lose_failed(&health);
            outcome = outcome.and(self.all_took(CLRSCTRL, &health));
        }
        self.let_bleed_settle().await?;
        self.may_bleed &= outcome.is_err();
        (self.owed.settings, self.owed.switch_off) = (false, self.may_bleed);
        Ok(outcome)
    }

    /// Nothing may bleed after a thermal shutdown.
    pub(super) fn bleeds_overheated(&self) -> bool {
        self.thermal.forbids_bleeding() && self.images.iter().any(Image::is_discharging)
    }

    /// Follows a write that has turned switches on. A thermal shutdown or a reset just before it
    /// would be hidden by it, and leave cells bleeding on a hot or unmuted device.
    pub(super) async fn confirm_bleeding(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        self.read_status_b(health).await?;
        health.fail_all(self.thermal.latched, Reason::ConfigLost);
        if P::SPEC.since_6812 && self.muted {
            let groups = self.link.read(RDCFGB, health).await?;
            let unmuted = health.good.filter(&groups, |_, b| !ConfigB::from(to_bits(*b)).mute());
            health.fail_all(unmuted, Reason::ConfigLost);
        }
        Ok(())
    }

    /// Asks the chips which cells are set to bleed, and for how much longer.
    pub async fn read_balancing(&mut self) -> Result<Balancing<N>, Error<SPI::Error>> {
        self.begin().await?;
        let Audit { answered, chips, .. } = self.audit().await?;
        Ok(Balancing::new(self.link.chain.inputs, |device| {
            let chip = answered.of(device).map(|()| chips[device])?;
            let dcc = chip.dcc_of::<P>();
            Ok((dcc, DischargeTimer::<P>::time_of(chip.a.dcto().get() as u8), chip.b.mute()))
        }))
    }

    async fn balance_inputs(
        &mut self,
        inputs: [u32; N],
        timer: Option<DischargeTimer<P>>,
    ) -> Result<(), Error<SPI::Error>> {
        if inputs.iter().all(|&inputs| inputs == 0) {
            return self.stop_balancing().await;
        }
        let chips = self.prepare_to_bleed().await?.chips;
        if self.images.iter().any(Image::has_s_control) {
            return Err(Error::SwitchesInUse);
        }
        let disabled = (0..N).find(|&device| inputs[device] != 0 && !chips[device].a.dten());
        if let (Some(device), Some(_)) = (disabled, timer) {
            return Err(Error::TimerDisabled { device: device as u8 });
        }

        self.owe().settings = true;
        self.may_bleed = true;
        self.timer_restartable = timer.is_some_and(|timer| timer.restartable);
        for (image, inputs) in self.images.iter_mut().zip(inputs) {
            image.update(|settings| settings.start_balancing(InputMask::from_bits(inputs), timer));
        }
        let written = self.write_balancing().await;
        self.conclude(written).await
    }

    async fn write_balancing(&mut self) -> Result<(), Error<SPI::Error>> {
        let mut health = self.everyone();
        // The end of an earlier timer may have reset the mute.
        if P::SPEC.since_6812 && self.muted {
            self.send_mute(true, &mut health).await?;
            self.all_took(MUTE, &health)?;
        }
        self.write_settings(&mut health).await?;
        self.all_took(WRCFGA, &health)?;
        // A reset since the first step would have unmuted, or taken the switches back.
        let audit = self.audit().await?;
        self.all_held(&audit.health)?;
        let unmuted = audit.health.good.filter(&audit.chips, |_, chip| chip.b.mute() != self.muted);
        unmuted.first().map_or(Ok(()), |device| Err(Error::NotVerified { command: MUTE, device }))
    }

    /// Checks everything that must hold before a switch is turned on. If that fails, the switches that the
    /// call would have turned off must not stay on, so all balancing ends.
    pub(super) async fn prepare_to_bleed(&mut self) -> Result<Audit<N>, Error<SPI::Error>> {
        let checked = self.check_fit_to_bleed().await;
        if checked.is_err() && self.may_bleed {
            self.owe().switch_off = true;
            // The first error says more, and the next call tries again.
            _ = self.tidy().await;
        }
        checked
    }

    async fn check_fit_to_bleed(&mut self) -> Result<Audit<N>, Error<SPI::Error>> {
        self.require_configured()?;
        self.begin_idle().await?;
        let mut health = self.everyone();
        self.read_status_b(&mut health).await?;
        let audit = self.audit().await?;
        self.check_doubted_dies().await?;
        self.require_no_shutdown()?;
        self.all_read(RDSTATB, &health)?;
        self.all_held(&audit.health)?;
        Ok(audit)
    }

    /// Ends a call that owes the settings. After a failure it turns everything off at once.
    pub(super) async fn conclude<T>(
        &mut self,
        outcome: Result<T, Error<SPI::Error>>,
    ) -> Result<T, Error<SPI::Error>> {
        if outcome.is_ok() {
            self.owed.settings = false;
        } else {
            // The first error says more. If this fails too, it is still owed.
            let _ = self.tidy().await;
        }
        outcome
    }

    #[inline(never)]
    pub(super) async fn send_mute(
        &mut self,
        muted: bool,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let command = if muted { MUTE } else { UNMUTE };
        self.link
            .act_verified(command, RDCFGB, health, |bits| ConfigB::from(bits).mute() == muted)
            .await
    }

    pub(super) async fn let_bleed_settle(&mut self) -> Result<(), BusFault<SPI::Error>> {
        self.link.pause(MUTE_US + self.link.chain.bleed_settling_us).await
    }
}

#[flavour]
impl<P: Since6812, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// Turns all discharge switches off, or lets them work again. The timer runs on.
    ///
    /// Muting waits until the inputs have settled. [`measure_cells`](Self::measure_cells) mutes by
    /// itself; use this around [`start_cells`](Self::start_cells). If the future is dropped, the
    /// next call finds nothing changed or completes the change.
    pub async fn set_muted(&mut self, muted: bool) -> Result<(), Error<SPI::Error>> {
        self.begin().await?;
        self.muted = muted;
        self.owe().mute_state = true;
        let mut health = self.everyone();
        self.send_mute(muted, &mut health).await?;
        self.lose_failed(&health);
        if muted {
            self.let_bleed_settle().await?;
        }
        self.owed.mute_state = false;
        self.all_took(if muted { MUTE } else { UNMUTE }, &health)
    }
}
