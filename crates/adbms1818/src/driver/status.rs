//! The status values, and thermal shutdown.

use bms_core::{Invalid, Reason, Temperature};

use super::{DelayNs, Monitor, SpiDevice, flavour};
use crate::blocks::{Blocks, Codes};
use crate::commands::opcode::{RDSTATA, RDSTATB};
use crate::error::BusFault;
use crate::job::Job;
use crate::part::Part;
use crate::registers::{StatusB, to_bits};
use crate::{DeviceSet, Error, PerDevice, Status};
use bms_core::isospi::Health;

/// The shutdown comes at about 150 °C, and the die's sensor is typically good to 5 °C.
const SHUTDOWN: Temperature = Temperature::from_celsius(145);

/// The top of the widest operating range in the family.
const COOLED: Temperature = Temperature::from_celsius(125);

#[flavour]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// Converts and reads the sum of cells, the die temperature and the supplies.
    ///
    /// A thermal shutdown, or a die at 145 °C, ends all balancing.
    pub async fn measure_status(&mut self) -> Result<PerDevice<Status<P>, N>, Error<SPI::Error>> {
        self.begin_idle().await?;
        let (mut health, mut codes) = (self.everyone(), Codes::EMPTY);
        self.convert(Job::status(self.link.chain.mode), &mut health, &mut codes).await?;
        let status = self.vouch_for_status(&health, &codes).await?;
        self.tidy_if_enabled().await?;
        Ok(status)
    }

    /// The devices that have been seen in thermal shutdown. While there is one, nothing may bleed.
    pub fn thermal_shutdowns(&self) -> DeviceSet {
        self.thermal.latched
    }

    /// Forgets the thermal shutdown of each device whose die has cooled to 125 °C. A shutdown
    /// resets the configuration, so [`restore`](Self::restore) is due as well.
    ///
    /// # Errors
    /// [`Error::ThermalShutdown`] for a device that is still hot, or whose die cannot be measured.
    pub async fn clear_thermal_shutdown(&mut self) -> Result<(), Error<SPI::Error>> {
        let status = self.measure_status().await?;
        for (device, status) in status.iter().enumerate() {
            if status.die_temperature().is_ok_and(|die| die <= COOLED) {
                self.thermal.latched.set(device, false);
            }
        }
        self.require_no_shutdown()
    }

    /// Measures the dies if only that can tell whether one has been in thermal shutdown.
    pub(super) async fn check_doubted_dies(&mut self) -> Result<(), Error<SPI::Error>> {
        let doubted = self.thermal.needs_die_check;
        if !doubted.is_empty() {
            for (device, status) in self.measure_status().await?.iter().enumerate() {
                if doubted.contains(device) {
                    status.die_temperature().map_err(|why| Error::reading(RDSTATA, why))?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn require_no_shutdown(&self) -> Result<(), Error<SPI::Error>> {
        self.thermal.latched.first().map_or(Ok(()), |device| Err(Error::ThermalShutdown { device }))
    }

    /// Reading this group clears THSD, so every read of it goes through here.
    pub(super) async fn read_status_b(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<[StatusB; N], BusFault<SPI::Error>> {
        // A device that answers this and not the next may have cleared its flag unheard.
        let mut awake = self.everyone();
        let mut groups = self.link.read(RDSTATA, &mut awake).await?;
        if awake.good.is_empty() {
            // The devices may hear the host although it does not hear them.
            health.merge(&awake);
            return Ok([StatusB::from(0); N]);
        }
        let (mut missing, mut retries) = (health.good, self.link.chain.retries);
        loop {
            // Every device that hears the command clears its flag, wanted or not.
            let (everyone, mut heard) = (self.link.chain.devices(), self.everyone());
            let mut answers = Blocks::EMPTY;
            let doubted = self.thermal.doubted;
            self.thermal.doubted = everyone;
            self.link.try_read(RDSTATB, &mut answers, &mut heard).await?;
            let (failed, reasons) = (everyone.without(heard.good), heard.reasons);
            let garbled = failed.filter(&reasons, |_, why| *why == Reason::Checksum);
            self.thermal.doubted = doubted.with(garbled).with(failed.within(awake.good));

            for device in 0..N {
                let answer = answers.group(device);
                if everyone.without(failed).contains(device) {
                    self.thermal.saw(device, StatusB::from(to_bits(answer)).thsd());
                }
                if missing.contains(device) {
                    (groups[device], health.reasons[device]) = (answer, reasons[device]);
                }
            }
            self.link.record_failure(missing, &heard);
            missing = missing.within(failed);
            if missing.is_empty() || retries == 0 {
                health.good = health.good.without(missing);
                return Ok(groups.map(|group| to_bits(group).into()));
            }
            retries -= 1;
            self.link.prepare_retry().await?;
        }
    }

    /// CLRSTAT sets THSD. The real flag is collected before it, and the false one after.
    pub(super) async fn clear_status(
        &mut self,
        job: Job<P>,
        health: &mut Health<N>,
    ) -> Result<[StatusB; N], BusFault<SPI::Error>> {
        self.read_status_b(health).await?;
        if health.good.is_empty() {
            return Ok([StatusB::from(0); N]);
        }
        self.thermal.forced = self.link.chain.devices();
        self.clear(job, health, &mut { Blocks::EMPTY }).await?;
        let doubted = self.thermal.doubted;
        let cleared = self.read_status_b(health).await?;
        // A shutdown in this short window shows in the die temperature instead.
        self.thermal.doubted = doubted;
        Ok(cleared)
    }

    pub(super) async fn collect_status_b(
        &mut self,
        health: &mut Health<N>,
        codes: &mut Codes<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let groups = self.read_status_b(health).await?;
        for (block, group) in codes.0[1].0.iter_mut().zip(groups) {
            *block = u64::from(group).to_le_bytes();
        }
        Ok(())
    }

    pub(super) async fn vouch_for_status(
        &mut self,
        health: &Health<N>,
        codes: &Codes<N>,
    ) -> Result<PerDevice<Status<P>, N>, BusFault<SPI::Error>> {
        if self.link.troubled || !self.thermal.doubted.is_empty() {
            self.audit().await?;
        }
        Ok(PerDevice::from_fn(self.link.chain.device_count(), |device| {
            let mut status = Status::new(device, health.of(device).map(|()| codes.of(device)));
            if let Ok(die) = status.die_temperature() {
                if die >= SHUTDOWN || die > COOLED && self.thermal.needs_die_check.contains(device)
                {
                    self.thermal.latched.set(device, true);
                }
                self.thermal.needs_die_check.set(device, false);
            }
            status.thermal_shutdown = match self.thermal.latched.contains(device) {
                true => Ok(true),
                false
                    if self.thermal.doubted.with(self.thermal.needs_die_check).contains(device) =>
                {
                    Err(Invalid::new(device, Reason::Checksum))
                }
                false => health.of(device).map(|()| false),
            };
            status
        }))
    }
}
