//! Faults, alarms and ALERT.

use core::time::Duration;

use bms_core::ti::Target;
use bms_core::{Faults, Fets};
use embedded_hal::digital::InputPin;

use super::monitor::{FEED, require_working};
use super::{Bq76907, DelayNs, I2c, flavour};
use crate::commands::SET_PROT_RECOVERY;
use crate::compact_error::{Cause, Compact};
use crate::memory::FET_OPTIONS;
use crate::registers::*;
use crate::timing::Timing;
use crate::{Error, Protection, Status};

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76907<I2C, D> {
    /// Faults, alerts and FETs. In DEEPSLEEP the chip watches only REGOUT. The watchdog's fault never
    /// shows, as asking ends it: the alarm `ssb` remembers it.
    pub async fn read_status(&mut self) -> Result<Status, Error<I2C::Error>> {
        self.begin().await?;
        Ok(self.status().await?)
    }

    /// The faults that stand now.
    ///
    /// # Errors
    /// [`Error::DeepSleep`], or a stale [`Error::Reading`], while the chip is not protecting.
    pub async fn read_faults(&mut self) -> Result<Faults, Error<I2C::Error>> {
        let status = self.read_status().await?;
        if status.faults().is_empty() {
            require_working(status.battery_status())?;
            self.fresh(true, ()).await??;
        }
        Ok(status.faults())
    }

    /// Clears `protection`, and returns whether it stays away. The chip clears both voltages
    /// together, all temperatures, and both of its own checks.
    ///
    /// It does so even if the cause remains. So the driver holds the FETs concerned off, and waits
    /// for a new scan. **Those without an alert then come back on**; any other waits for
    /// [`set_fets`](Self::set_fets). An overcurrent shows only once its FET is on again, so for
    /// those the driver also waits for the delay.
    ///
    /// # Errors
    /// [`Error::Disabled`] if the chip cannot hold one FET off, as a blank one: turn both off first.
    pub async fn recover(&mut self, protection: Protection) -> Result<bool, Error<I2C::Error>> {
        let recovered = self.try_recovery(protection).await;
        self.finish(recovered).await
    }

    /// Returns the latched alarms and clears them. One that latches meanwhile stays for the next
    /// call. **A level latches again at once**, so ALERT stays low while a fault stands.
    pub async fn take_alarms(&mut self) -> Result<Alarms, Error<I2C::Error>> {
        self.begin().await?;
        let (register, mut tries) = (ALARM_STATUS.address(), self.bus.retries);
        // So do the scans, and neither can show whether the write was taken.
        let scans = Alarms::new().with_adscan(true).with_fullscan(true).into_bits();
        let mut latched = self.bus.get(ALARM_STATUS).await?.into_bits();
        while latched != 0 {
            self.state.alarms |= latched;
            self.bus.write(register, &latched.to_le_bytes()).await?;
            let [a, b, c, d] = self.bus.read_steady(register, 4).await?;
            let levels = Alarms::from(u16::from_le_bytes([c, d])).with_cdtoggle(false).into_bits();
            latched &= u16::from_le_bytes([a, b]) & !levels & !scans;
            if latched != 0 {
                let target = Target::Register(register);
                self.bus.again(&mut tries, Error::NotVerified { target })?;
            }
        }
        self.battery().await?;
        Ok(core::mem::take(&mut self.state.alarms).into())
    }

    /// Looks at `alert` every millisecond until it is low or `timeout` has passed, and then
    /// [takes the alarms](Self::take_alarms). Meanwhile it feeds the watchdog, and notices a reset.
    pub async fn poll_alert(
        &mut self,
        alert: &mut impl InputPin,
        timeout: Duration,
    ) -> Result<Alarms, Error<I2C::Error>> {
        self.begin().await?;
        let (mut left, mut until_feed) = (timeout.as_millis(), 0..FEED.subsec_millis());
        while left > 0 && self.state.alarms == 0 && alert.is_high().map_err(Error::pin)? {
            self.bus.wait(1_000).await;
            if until_feed.next().is_none() {
                self.battery().await?;
                until_feed = 0..FEED.subsec_millis();
            }
            left -= 1;
        }
        self.take_alarms().await
    }

    pub(super) async fn status(&mut self) -> Result<Status, Compact<I2C::Error>> {
        let bytes = self.bus.read_steady(SAFETY_ALERT_A.address(), 4).await;
        let battery = self.battery().await?;
        Ok(Status::new(bytes?, battery))
    }

    async fn try_recovery(&mut self, protection: Protection) -> Result<bool, Error<I2C::Error>> {
        let is_sealed = self.begin_working().await?.sec() == Security::Sealed;
        let (request, status) = (protection.recovery(), self.status().await?);
        let is_there = |status: Status| status.troubles().any(|each| each == protection);
        if request == Recovery::new() || !status.tripped().any(|each| each == protection) {
            return Ok(!is_there(status));
        } else if is_sealed && !self.state.image.get(FET_OPTIONS).protrcvr() {
            return Err(Error::Sealed);
        }

        let is_cleared = |each: &Protection| each.recovery().into_bits() & request.into_bits() != 0;
        let opened = |fets: Fets, each: Protection| fets.or(each.opens(&self.state.image));
        let opened = status.tripped().filter(is_cleared).fold(Fets::OFF, opened);
        let paused = self.permitted().await?.1.and(opened);
        if paused != Fets::OFF {
            if !self.state.image.get(FET_OPTIONS).host_fetoff_en() {
                return Err(Error::Disabled { address: FET_OPTIONS.address() });
            }
            self.state.owe_off(paused);
            // A FET that is on for its body diode is held as far as it can be.
            match self.enforce_fets().await {
                Err(error) if error.cause() != Cause::Fets => return Err(error.into()),
                _ => {}
            }
        }
        self.bus.order(SET_PROT_RECOVERY, request).await?;
        self.await_scan(Timing::shared_age).await?;
        self.release_unbarred(paused).await?;

        let currents = Protection::CurrentLatch.recovery().into_bits();
        if request.into_bits() & currents != 0 {
            let limits = self.applied();
            let delays =
                status.tripped().filter(is_cleared).filter_map(|each| limits.comparator(each));
            let delay = delays.map(|limit| limit.delay()).max().unwrap_or_default();
            self.pause(delay.saturating_add(Duration::from_millis(1))).await?;
            return Ok(!self.status().await?.troubles().any(|each| is_cleared(&each)));
        }
        Ok(!is_there(self.status().await?))
    }
}
