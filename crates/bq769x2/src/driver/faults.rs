//! Faults, alarms and ALERT.

use core::time::Duration;

use bms_core::ti::Target;
use bms_core::{Faults, Fets, Invalid, Reading, Reason};
use embedded_hal::digital::InputPin;

use super::{Bq769x2, DelayNs, Link, flavour};
use crate::commands::{COV_SNAPSHOT, CUV_SNAPSHOT, Command};
use crate::compact_error::Compact;
use crate::memory::ALERT_PIN_CONFIG;
use crate::registers::{ALARM_STATUS, Alarms, CONTROL_STATUS, FET_STATUS, PinFunction};
use crate::{Cells, Error, Protection, Status};

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// Faults, alerts, permanent fails and FETs. In DEEPSLEEP the chip watches for nothing.
    pub async fn read_status(&mut self) -> Result<Status, Error<L::Error>> {
        self.begin().await?;
        let status = self.status().await?;
        // RST_SHUT makes the chip forget the host's blocks, and leaves no sign of that.
        if status.fets().and(self.state.held) != Fets::OFF {
            self.send_blocks().await?;
        }
        Ok(status)
    }

    /// The faults that stand now.
    ///
    /// # Errors
    /// [`Error::DeepSleep`], or a stale [`Error::Reading`], while the chip is not protecting.
    pub async fn read_faults(&mut self) -> Result<Faults, Error<L::Error>> {
        let status = self.read_status().await?;
        let battery = status.battery_status();
        if !status.faults().is_empty() {
            Ok(status.faults())
        } else if status.control_status().deepsleep() {
            Err(Error::DeepSleep)
        } else if battery.cfgupdate() || battery.sec() == crate::registers::Security::Starting {
            Err(Invalid::new(0, Reason::Stale).into())
        } else {
            Ok(Faults::NONE)
        }
    }

    /// Releases the latch of overcurrent or short circuits, or the precharge time-out, and returns
    /// whether `protection` has ended after the chip's next check, a second later.
    ///
    /// The short-circuit latch only begins to count down. All others end by themselves, and for
    /// them this only waits. **A FET that is permitted comes back on.**
    pub async fn recover(&mut self, protection: Protection) -> Result<bool, Error<L::Error>> {
        self.begin().await?;
        match protection {
            Protection::OvercurrentLatch => self.bus.insist(Command::OcdlRecover).await?,
            Protection::ShortCircuitLatch => self.bus.insist(Command::ScdlRecover).await?,
            Protection::PrechargeTimeout => self.bus.insist(Command::PtoRecover).await?,
            _ => {}
        }
        let mut polls = 0..5;
        while self.status().await?.tripped().any(|tripped| tripped == protection) {
            if polls.next().is_none() {
                return Ok(false);
            }
            self.bus.wait(250_000).await;
        }
        Ok(true)
    }

    /// The cells just after the last overvoltage, if there has been one since the chip started.
    pub async fn read_overvoltage_snapshot(&mut self) -> Result<Reading<Cells>, Error<L::Error>> {
        self.snapshot(COV_SNAPSHOT).await
    }

    /// The same for undervoltage.
    pub async fn read_undervoltage_snapshot(&mut self) -> Result<Reading<Cells>, Error<L::Error>> {
        self.snapshot(CUV_SNAPSHOT).await
    }

    /// Returns the latched alarms and clears them, which lets ALERT go. One that latches meanwhile
    /// stays for the next call.
    ///
    /// An alarm latches on its edge only. So read the status too, after a start and whenever one
    /// fault may hide behind another.
    pub async fn take_alarms(&mut self) -> Result<Alarms, Error<L::Error>> {
        self.begin().await?;
        let (register, mut tries) = (ALARM_STATUS.address(), self.bus.line.retries);
        // The scans latch again at once, so they cannot show whether the write was taken.
        let scans = Alarms::new().with_adscan(true).with_fullscan(true).into_bits();
        let mut latched = self.bus.get(ALARM_STATUS).await?.into_bits();
        while latched != 0 {
            self.state.alarms |= latched;
            self.bus.write(register, &latched.to_le_bytes()).await?;
            latched &= self.bus.get(ALARM_STATUS).await?.into_bits() & !scans;
            if latched != 0 {
                self.bus
                    .again(&mut tries, Error::NotVerified { target: Target::Register(register) })?;
            }
        }
        self.battery().await?;
        Ok(core::mem::take(&mut self.state.alarms).into())
    }

    /// Looks at `alert` every millisecond until it is active or `timeout` has passed, and then
    /// [takes the alarms](Self::take_alarms). So a chip that was reset is noticed too.
    ///
    /// # Errors
    /// [`Error::Disabled`] unless ALERT is set up, as [`Config::with_alarms`](crate::Config::with_alarms) does.
    pub async fn poll_alert(
        &mut self,
        alert: &mut impl InputPin,
        timeout: Duration,
    ) -> Result<Alarms, Error<L::Error>> {
        let is_active_low = self.begin_alert().await?;
        let mut left = timeout.as_millis();
        while left > 0
            && self.state.alarms == 0
            && alert.is_high().map_err(Error::pin)? == is_active_low
        {
            // Now and then the watchdog must hear of the host.
            if left % 500 == 0 {
                self.pause(1_000).await?
            } else {
                self.bus.wait(1_000).await
            }
            left -= 1;
        }
        self.take_alarms().await
    }

    /// Returns whether ALERT is active low.
    pub(super) async fn begin_alert(&mut self) -> Result<bool, Error<L::Error>> {
        self.begin().await?;
        match self.state.image.get(ALERT_PIN_CONFIG) {
            pin if pin.pin_fxn() == PinFunction::Special => Ok(pin.opt5()),
            _ => Err(Error::Disabled { address: ALERT_PIN_CONFIG.address() }),
        }
    }

    pub(super) async fn status(&mut self) -> Result<Status, Compact<L::Error>> {
        let gates = self.bus.get(FET_STATUS).await?;
        let bytes = self.bus.read_steady(CONTROL_STATUS.address(), 20).await?;
        let status = Status { bytes, gates };
        self.note(status.battery_status());
        self.state.frozen |= status.control_status().deepsleep();
        self.require_kept().map(|()| status)
    }

    async fn snapshot(
        &mut self,
        query: crate::commands::Query<[i16; 16]>,
    ) -> Result<Reading<Cells>, Error<L::Error>> {
        self.begin().await?;
        let size = 2 * self.circuit.chip().top() as u8;
        let millivolts = self.bus.query(query.at_least(size)).await?;
        self.battery().await?;
        Ok(match millivolts == [0; 16] {
            true => Invalid::reading(Reason::NotMeasured),
            false => Ok(Cells::new(millivolts, &self.circuit)),
        })
    }
}
