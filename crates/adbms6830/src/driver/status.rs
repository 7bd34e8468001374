//! What the devices say of themselves.

use bms_core::isospi::{DeviceSet, Health, PerDevice};
use bms_core::{Invalid, Reading, Reason, Temperature};

use super::flags::flag_mask;
use super::{Adbms6830, DelayNs, SpiDevice, flavour};
use crate::commands::opcode::*;
use crate::error::BusFault;
use crate::image::FAULTS;
use crate::job::{Job, WORDS, Words};
use crate::registers::{FaultFlags, SerialId, StatusD, StatusE};
use crate::{Error, Gpios, Status};

/// The shutdown comes at about 150 °C, and the die's sensor is typically good to 5 °C.
const TOO_HOT: Temperature = Temperature::from_celsius(145);
const COOL_ENOUGH: Temperature = Temperature::from_celsius(125);

impl<SPI, D, const N: usize> Adbms6830<SPI, D, N> {
    /// The devices that have been seen in thermal shutdown. While there is one, nothing may bleed.
    pub const fn thermal_shutdowns(&self) -> DeviceSet {
        self.overheated
    }

    pub(super) fn require_no_shutdown<E>(&self) -> Result<(), Error<E>> {
        self.overheated.first().map_or(Ok(()), |device| Err(Error::ThermalShutdown { device }))
    }

    /// The flags that the driver has kept of `device`.
    pub(super) fn faults_of(&self, device: usize) -> FaultFlags {
        let faults = self.images.get(device).map_or(0, |image| image.faults);
        FaultFlags::from(faults).with_thsd(self.overheated.contains(device))
    }
}

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Adbms6830<SPI, D, N> {
    /// Converts and reads the module's voltage, the die temperature and the supplies, in 20 ms, and
    /// reads the fault flags.
    ///
    /// A thermal shutdown, or a die at 145 °C, ends all balancing.
    pub async fn measure_status(&mut self) -> Result<PerDevice<Status, N>, Error<SPI::Error>> {
        let (mut health, mut codes) = (self.begin_converting().await?, [[0; WORDS]; N]);
        self.convert(Job::AUX, false, &mut health, &mut codes).await?;
        Ok(self.complete_status(health, &codes).await?)
    }

    /// Clears the fault flags, in the chips and in the driver, but for a thermal shutdown. One whose
    /// cause remains is set again by the next conversion.
    pub async fn clear_faults(&mut self) -> Result<(), Error<SPI::Error>> {
        self.begin().await?;
        let mut health = self.everyone();
        self.link.apply(&[CLRFLAG], &mut health, |_, _| flag_mask(0, FAULTS)).await?;
        for device in (0..N).filter(|&device| health.good.contains(device)) {
            self.images[device].faults = 0;
        }
        self.conclude().await?;
        self.all_did(CLRFLAG, &health)
    }

    /// Forgets the thermal shutdown of each device whose die has cooled to 125 °C. A shutdown
    /// resets the configuration, so [`restore`](Self::restore) is due as well.
    ///
    /// # Errors
    /// [`Error::ThermalShutdown`] for a device that is still hot, or whose die cannot be measured.
    pub async fn clear_thermal_shutdown(&mut self) -> Result<(), Error<SPI::Error>> {
        let status = self.measure_status().await?;
        let is_cool =
            |_, status: &Status| status.die_temperature().is_ok_and(|die| die <= COOL_ENOUGH);
        let mut health = Health::new(self.overheated.filter(&status, is_cool));
        let (cooled, thsd) = (health.good, |is| FaultFlags::new().with_thsd(is).into_bits());
        self.link
            .apply(&[CLRFLAG], &mut health, |_, device| flag_mask(0, thsd(cooled.contains(device))))
            .await?;
        self.overheated = self.overheated.without(health.good);
        self.conclude().await?;
        self.require_no_shutdown()
    }

    /// Each device's unique number, which tells whether a module has been swapped.
    pub async fn read_serial_ids(
        &mut self,
    ) -> Result<PerDevice<Reading<SerialId>, N>, Error<SPI::Error>> {
        self.read_register().await
    }

    /// A die that has just been in thermal shutdown is still hot.
    pub(super) async fn settle_doubts(&mut self) -> Result<(), BusFault<SPI::Error>> {
        if !self.doubted.is_empty() {
            let (mut health, mut codes) = (Health::new(self.doubted), [[0; WORDS]; N]);
            self.convert(Job::DIE, false, &mut health, &mut codes).await?;
            let all = self.gpios(Job::DIE, &health, &codes);
            let is_hot =
                |_, aux: &Gpios| !aux.die_temperature().is_ok_and(|die| die <= COOL_ENOUGH);
            self.overheated = self.overheated.with(self.doubted.filter(&all, is_hot));
            self.doubted = DeviceSet::NONE;
        }
        Ok(())
    }

    pub(super) async fn complete_status(
        &mut self,
        converted: Health<N>,
        codes: &[Words; N],
    ) -> Result<PerDevice<Status, N>, BusFault<SPI::Error>> {
        let mut health = self.everyone();
        let d: [StatusD; N] = self.link.read(RDSTATD, &mut health).await?;
        let e: [StatusE; N] = self.link.read(RDSTATE, &mut health).await?;
        let c = self.read_status_c(&mut health).await?;
        let all = self.gpios(Job::AUX, &converted, codes).map(|aux| {
            let device = usize::from(aux.device) % N;
            let is_told = !c[device].flags().sleep() || self.overheated.contains(device);
            let faults = is_told
                .then(|| self.faults_of(device))
                .ok_or(Invalid::new(device, Reason::ConfigLost));
            Status {
                aux,
                faults: health.of(device).and(faults),
                oscillator: converted.of(device).and(health.of(device)).and_then(|()| {
                    match d[device].oc_cntr() {
                        0 if c[device].flags().sleep() => {
                            Err(Invalid::new(device, Reason::NotConverted))
                        }
                        count => Ok(count),
                    }
                }),
                revision: health.of(device).map(|()| e[device].rev().get() as u8),
            }
        });
        let is_hot =
            all.iter().any(|status| status.die_temperature().is_ok_and(|die| die >= TOO_HOT));
        self.owed.switch_off |= is_hot && self.may_bleed;
        self.conclude().await.map(|()| all)
    }
}
