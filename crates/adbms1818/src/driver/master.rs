//! What the chip's I2C and SPI masters share: running up to three slots on one device.

use bms_core::{Bits, Reason};
use embedded_hal::spi::Operation;

use super::{DelayNs, I2cMaster, Monitor, SpiDevice, SpiMaster, flavour};
use crate::Error;
use crate::commands::opcode::*;
use crate::error::BusFault;
use crate::part::Part;
use crate::registers::{Group, Slot};
use bms_core::isospi::comm::{self, Bus, Slots};
use bms_core::isospi::{DeviceSet, Health};

/// The group of a device that takes no part.
const IDLE: Group = [0xFFFF; 3];

fn pack(comm::Slot { icom, data, fcom }: comm::Slot) -> u16 {
    let [icom, fcom] = [icom, fcom].map(|code| Bits::from_bits(code.into()));
    Slot::new().with_icom(icom).with_data(data).with_fcom(fcom).into_bits()
}

fn unpack(word: u16) -> comm::Slot {
    let slot = Slot::from_bits(word);
    comm::Slot { icom: slot.icom().get() as u8, data: slot.data(), fcom: slot.fcom().get() as u8 }
}

#[flavour]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// The I2C master of `device`, on GPIO4 (SDA) and GPIO5 (SCL). Does no I/O.
    pub fn i2c(&mut self, device: usize) -> Result<I2cMaster<'_, P, SPI, D, N>, Error<SPI::Error>> {
        self.require_device(device)?;
        Ok(I2cMaster::new(self, device))
    }

    /// The SPI master of `device`, on GPIO3 (chip select), GPIO4 (data) and GPIO5 (clock). Does no
    /// I/O.
    pub fn spi(&mut self, device: usize) -> Result<SpiMaster<'_, P, SPI, D, N>, Error<SPI::Error>> {
        self.require_device(device)?;
        Ok(SpiMaster::new(self, device))
    }

    pub(super) async fn open_transfer(
        &mut self,
        device: usize,
        bus: Bus,
    ) -> Result<(), Error<SPI::Error>> {
        self.require_configured()?;
        self.begin_idle().await?;
        let pulled_down =
            self.config(device).map(|config| config.pulled_down()).unwrap_or_default();
        if pulled_down.0 & bus.pins() != 0 {
            return Err(Error::PinsInUse { device: device as u8 });
        }
        self.require_device_held(device).await?;
        self.owe().transfer = Some((device as u8, bus));
        Ok(())
    }

    /// Ends a call that has used [`open_transfer`](Self::open_transfer).
    pub(super) async fn end_transfer(
        &mut self,
        device: usize,
        outcome: Result<(), Error<SPI::Error>>,
    ) -> Result<(), Error<SPI::Error>> {
        if outcome.is_err() {
            // The first error says more. If this fails too, it is still owed.
            let _ = self.tidy().await;
            return outcome;
        }
        self.owed.transfer = None;
        // The watchdog resets the master, which breaks a transfer without a trace in its slots.
        self.require_device_held(device).await
    }

    async fn require_device_held(&mut self, device: usize) -> Result<(), Error<SPI::Error>> {
        let mut health = self.audit().await?.health;
        health.fail_all(self.lost, Reason::ConfigLost);
        health.of(device).map_err(|invalid| Error::reading(RDCFGA, invalid))
    }

    /// Clocks `slots` out of `device`, and returns them as they read back. If they come back
    /// unchanged and `must_change`, the command was lost and is sent again.
    pub(super) async fn run_slots(
        &mut self,
        device: usize,
        slots: Slots,
        must_change: bool,
    ) -> Result<Slots, Error<SPI::Error>> {
        let health = self.load_slots(device, slots).await?;
        // Every device acts on STCOMM, so the others must be idle, unless they hear nothing.
        let heard = self.link.chain.devices().without(health.failed_with(Reason::NoResponse));
        health
            .of_all(heard.with(DeviceSet::only(device)))
            .map_err(|why| Error::writing(WRCOMM, why))?;

        let mut retries = self.link.chain.retries;
        loop {
            self.clock_slots(slots.count()).await?;
            let mut health = Health::new(DeviceSet::only(device));
            let groups = self.link.read(RDCOMM, &mut health).await?;
            health.of(device).map_err(|why| Error::reading(RDCOMM, why))?;
            let read = slots.read_as(groups.get(device).copied().unwrap_or_default().map(unpack));
            if !must_change || read != slots || retries == 0 {
                return Ok(read);
            }
            retries -= 1;
            self.link.prepare_retry().await?;
        }
    }

    /// Ends a transfer that was left open.
    pub(super) async fn close_transfer(&mut self) -> Result<(), BusFault<SPI::Error>> {
        let Some((device, bus)) = self.owed.transfer else { return Ok(()) };
        // Nothing shows whether these ran, but running them twice is harmless.
        for _ in 0..2 {
            if self.load_slots(device.into(), bus.closing()).await?.good.contains(device.into()) {
                self.clock_slots(bus.closing().count()).await?;
            }
        }
        self.owed.transfer = None;
        Ok(())
    }

    async fn load_slots(
        &mut self,
        device: usize,
        slots: Slots,
    ) -> Result<Health<N>, BusFault<SPI::Error>> {
        let mut health = self.everyone();
        let group_of = |_, other| if other == device { slots.all().map(pack) } else { IDLE };
        self.link.write_verified(&[WRCOMM], &mut health, group_of).await?;
        Ok(health)
    }

    pub(super) async fn clock_slots(&mut self, count: usize) -> Result<(), BusFault<SPI::Error>> {
        // Each slot takes 24 clocks. A constant would be in flash, which DMA cannot always read.
        let room = [0xFF; 9];
        let filler = room.get(..3 * (count % 4)).unwrap_or_default();
        self.link.wire.exchange(STCOMM, 0, Some(Operation::Write(filler))).await
    }
}
