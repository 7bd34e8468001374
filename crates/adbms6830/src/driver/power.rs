//! Sleep, and low-power cell monitoring.

use bms_core::Reason;
use bms_core::isospi::{DeviceSet, Health};

use super::transport::Wake;
use super::{Adbms6830, DelayNs, SpiDevice, flavour};
use crate::Error;
use crate::commands::opcode::*;
use crate::error::BusFault;
use crate::image::{FAULTS, Image};
use crate::registers::MonitorFlags;

/// The datasheet gives no time for SRST.
const RESET_NS: u32 = 50_000_000;

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Adbms6830<SPI, D, N> {
    /// Resets the chips and puts them to sleep, where they take 4 µA. Balancing ends, and so does the
    /// supply of whatever hangs on VREG. Any call wakes them; then call [`restore`](Self::restore).
    ///
    /// It takes 50 ms. A sleeping chip cannot confirm it. One that has missed the command sleeps 2 s
    /// later.
    pub async fn sleep(&mut self) -> Result<(), Error<SPI::Error>> {
        if self.configured {
            self.stop_balancing().await?;
        }
        self.begin().await?;
        // Sleep erases the flags.
        self.keep_flags(&mut self.everyone()).await?;
        self.forget();
        self.link.wire.exchange(SRST, None).await?;
        self.link.wire.delay.delay_ns(RESET_NS).await;
        Ok(())
    }

    /// Ends balancing and all conversions, clears the flags, and lets the chips watch the cells by
    /// themselves. Write [`MonitorConfig`](crate::registers::MonitorConfig) and the two groups of limits
    /// first.
    ///
    /// The watchdog rests meanwhile. Registers can be read, [`MonitorFlags`] among them, and other
    /// calls give [`Error::LowPower`]. [`restore`](Self::restore) ends it. So does the next call, if
    /// this one fails or its future is dropped.
    pub async fn start_low_power_monitoring(&mut self) -> Result<(), Error<SPI::Error>> {
        self.require_configured()?;
        self.stop_balancing().await?;
        self.stop_continuous().await?;
        let mut health = self.audit().await?.health;
        self.all_did(CMEN, &health)?;
        self.owed.settings = true;
        self.clear_flags(FAULTS, &mut health).await?;
        self.link.act(&[CLRCMFLAG], &mut health).await?;
        self.all_did(CLRCMFLAG, &health)?;

        let mut retries = self.link.chain.retries;
        self.low_power = true;
        loop {
            // Nothing says how the chips count from here on.
            self.link.known = DeviceSet::NONE;
            self.link.wire.exchange(CMEN, None).await?;
            self.link.wake(Wake::FromSleep).await?;
            let flags: [MonitorFlags; N] = self.link.read(RDCMFLAG, &mut health).await?;
            let missing = health.good.filter(&flags, |_, flags| !flags.en());
            if missing.is_empty() || retries == 0 {
                health.fail_all(missing, Reason::NotConverted);
                break;
            }
            retries -= 1;
        }
        // A device that was reset on the way would watch with no limits.
        let status = self.read_status_c(&mut health).await?;
        health.fail_all(
            health.good.filter(&status, |_, status| status.flags().sleep()),
            Reason::ConfigLost,
        );
        self.all_did(CMEN, &health)?;
        self.owed.settings = false;
        Ok(())
    }

    pub(super) fn forget(&mut self) {
        let all = self.link.chain.devices();
        self.images.iter_mut().for_each(Image::end_balancing);
        self.lost = if self.configured { all } else { DeviceSet::NONE };
        (self.link.known, self.unsettled, self.started) = (DeviceSet::NONE, all, None);
        self.reference_on = false;
    }

    /// Ends low-power monitoring where it runs, also if an earlier host has started it.
    pub(super) async fn leave_low_power(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let mut retries = self.link.chain.retries.saturating_add(1);
        loop {
            let mut answered = *health;
            let flags: [MonitorFlags; N] = self.link.read(RDCMFLAG, &mut answered).await?;
            let running = answered.good.filter(&flags, |_, flags| flags.en());
            if running.is_empty() && !self.low_power || retries == 0 {
                answered.fail_all(running, Reason::NotConverted);
                *health = answered;
                return Ok(());
            }
            // A heartbeat that is under way can swallow some of these.
            self.link.known = DeviceSet::NONE;
            for _ in 0..self.link.chain.device_count() + 20 {
                self.link.pulse(Wake::FromSleep).await?;
                self.link.wire.exchange(CMDIS, None).await?;
            }
            self.link.wire.exchange(RSTCC, None).await?;
            (self.low_power, retries) = (false, retries - 1);
        }
    }
}
