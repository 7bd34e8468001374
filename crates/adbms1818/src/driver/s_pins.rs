//! PWM and S control: a nibble for each cell.

use super::transport::Poll;
use super::{DelayNs, Monitor, SpiDevice, flavour};
use crate::CountError;
use crate::commands::{Opcode, opcode::*};
use crate::error::BusFault;
use crate::image::{Image, Nibbles};
use crate::part::{Part, Since6811};
use crate::registers::{arrived, to_bits};
use crate::results::wired;
use crate::{DeviceSet, Duty, Error, SPin};
use bms_core::isospi::Health;

/// Seven pulses of 155 µs, with room to spare.
const PULSES_US: u32 = 1_300;

/// The half of the PWM/S control group B that is S control.
const S_CONTROL_IN_PSB: u64 = 0xFFFF_FF00_0000;

#[flavour]
impl<P: Since6811, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// Sets each cell's duty for [`balance_timed`](Self::balance_timed).
    ///
    /// **It acts only once the watchdog has expired.** While the host talks, and after it wakes
    /// the chain, the cells bleed all the time. If the future is dropped, the next call either
    /// finds nothing changed, or completes the change and ends balancing.
    ///
    /// # Errors
    /// [`Error::SwitchesInUse`] under S control.
    pub async fn set_duties(&mut self, duties: &[Duty]) -> Result<(), Error<SPI::Error>> {
        CountError::check(duties, self.link.chain.cell_count())?;
        self.require_configured()?;
        self.begin_idle().await?;
        // One of the groups also holds S control, which a garbled write clears.
        if self.images.iter().any(Image::has_s_control) {
            return Err(Error::SwitchesInUse);
        }
        self.owe().settings = true;
        self.set_nibbles(duties.iter().map(|duty| duty.0), |image| &mut image.pwm);
        let mut health = self.everyone();
        self.write_nibbles(WRPWM, &mut health).await?;
        self.lose_failed(&health);
        let audit = self.audit().await?;
        self.owed.settings = false;
        self.all_took(WRPWM, &health)?;
        self.all_held(&audit.health)
    }

    /// Gives each cell's S pin a level or a train of pulses, and waits for their end.
    /// [`stop_balancing`](Self::stop_balancing) releases the pins.
    ///
    /// The settings are read back, but the command that applies them cannot be. Levels are applied
    /// three times. For pulses the driver sees that the chain got busy, which does not show a device
    /// beyond a disturbed link that missed them.
    ///
    /// # Errors
    /// [`Error::SwitchesInUse`] while [`balance`](Self::balance) is in force. The rest, and
    /// cancellation, are as for that.
    pub async fn set_s_pins(&mut self, pins: &[SPin]) -> Result<(), Error<SPI::Error>> {
        CountError::check(pins, self.link.chain.cell_count())?;
        if pins.iter().all(|&pin| pin == SPin::OFF) && self.images.iter().any(Image::has_s_control)
        {
            return self.stop_balancing().await;
        }
        self.prepare_to_bleed().await?;
        if self.images.iter().any(|image| !image.settings().dcc().is_empty()) {
            return Err(Error::SwitchesInUse);
        }
        self.owe().settings = true;
        self.may_bleed = true;
        self.set_nibbles(pins.iter().map(|pin| pin.0), |image| &mut image.s_control);
        let applied = self.apply_s_control().await;
        self.conclude(applied).await
    }

    async fn apply_s_control(&mut self) -> Result<(), Error<SPI::Error>> {
        let mut health = self.everyone();
        if P::SPEC.since_6812 && self.muted {
            self.send_mute(true, &mut health).await?;
            self.all_took(MUTE, &health)?;
        }
        self.write_nibbles(WRSCTRL, &mut health).await?;
        self.all_took(WRSCTRL, &health)?;

        self.busy_us = PULSES_US;
        let poll = self.link.poll(STSCTRL).await?;
        match self.images.iter().position(|image| image.s_control.has_pulses()) {
            // Sending it again could double the pulses, which an LT8584 would count.
            Some(device) if poll != Poll::Busy => {
                return Err(Error::NotVerified { command: STSCTRL, device: device as u8 });
            }
            Some(_) => self.link.pause(PULSES_US).await?,
            None => {
                // An answer before each copy keeps one outage from taking them all.
                for _ in 0..2 {
                    self.link.read(RDCFGA, &mut health).await?;
                    self.link.act(STSCTRL).await?;
                }
                self.all_read(RDCFGA, &health)?;
            }
        }
        self.finish_conversion().await?;
        let audit = self.audit().await?;
        self.all_held(&audit.health)
    }

    fn set_nibbles(
        &mut self,
        values: impl Iterator<Item = u8>,
        of: impl Fn(&mut Image) -> &mut Nibbles,
    ) {
        for ((device, input), value) in wired(&self.link.chain.inputs).zip(values) {
            if let Some(image) = self.images.get_mut(device) {
                of(image).set(input, value);
            }
        }
    }
}

#[flavour]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// Writes the PWM or the S control group, and with it the group that holds inputs 13 to 18.
    pub(super) async fn write_nibbles(
        &mut self,
        write: Opcode,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        // A garbled WRPSB clears the S control of all inputs, so that group is written first.
        let both = [WRPSB, write];
        let writes = if P::SPEC.since_6812 { &both[..] } else { &both[1..] };
        let images = &self.images;
        let group_of =
            |write, device: usize| images.get(device).unwrap_or(&Image::BLANK).group(write);
        self.link.write_verified(writes, health, group_of).await
    }

    /// The good devices that have an S control nibble set.
    pub(super) async fn read_s_control(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<DeviceSet, BusFault<SPI::Error>> {
        let low = self.link.read(RDSCTRL, health).await?;
        let mut set = health.good.filter(&low, |_, group| *group != [0; 3]);
        if P::SPEC.since_6812 {
            let high = self.link.read(RDPSB, health).await?;
            let is_set = |_, b: &_| !arrived::<P>(WRPSB, 0, to_bits(*b) & S_CONTROL_IN_PSB);
            set = set.with(health.good.filter(&high, is_set));
        }
        Ok(set)
    }

    /// Follows a write of the configuration, which hides a reset just before it. That reset has also
    /// taken the duties, which are written again, and S control, whose loss is reported.
    pub(super) async fn confirm_nibbles(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let devices = health.good;
        if self.images.iter().any(Image::has_s_control) {
            // The chip clears the nibbles of pulses as it sends them.
            let held = devices.filter(&self.images, |_, image| image.s_control.has_levels());
            let cleared = held.without(self.read_s_control(health).await?);
            self.lose_all(cleared);
        } else if !devices.filter(&self.images, |_, image| image.pwm != Nibbles::ONES).is_empty() {
            self.write_nibbles(WRPWM, health).await?;
        }
        Ok(())
    }

    pub(super) async fn clear_s_control(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        // Each check sends the command anew. That also covers pins that are on while their nibbles
        // are zero, where one lost command would not show.
        self.link.act_verified(CLRSCTRL, RDSCTRL, health, |bits| bits == 0).await?;
        if !P::SPEC.since_6812 {
            return self.link.act(CLRSCTRL).await;
        }
        let is_clear = |bits| arrived::<P>(WRPSB, 0, bits & S_CONTROL_IN_PSB);
        self.link.act_verified(CLRSCTRL, RDPSB, health, is_clear).await
    }
}
