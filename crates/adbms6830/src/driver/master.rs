//! What the chip's I2C and SPI masters share: running up to three slots on one device.

use bms_core::isospi::comm::{self, Bus, Slots};
use bms_core::isospi::{DeviceSet, Health};
use bms_core::{Bits, Reason};
use embedded_hal::spi::Operation;

use super::{Adbms6830, DelayNs, I2cMaster, SpiDevice, SpiMaster, flavour};
use crate::Error;
use crate::commands::opcode::*;
use crate::error::BusFault;
use crate::registers::{Comm, Slot};

/// The group of a device that takes no part: "no transmit" in each slot.
const IDLE: u64 = 0xFF79_FF79_FF79;

fn pack(slots: Slots) -> u64 {
    let [a, b, c] = slots.all().map(|comm::Slot { icom, data, fcom }| {
        let slot = Slot::new().with_data(data).with_icom(Bits::from_bits(icom.into()));
        slot.with_fcom(Bits::from_bits(fcom.into()))
    });
    Comm::new().with_slot0(a).with_slot1(b).with_slot2(c).into()
}

fn unpack(group: Comm) -> [comm::Slot; 3] {
    [group.slot0(), group.slot1(), group.slot2()].map(|slot| {
        let [icom, fcom] = [slot.icom(), slot.fcom()].map(|code| code.get() as u8);
        comm::Slot { icom, data: slot.data(), fcom }
    })
}

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Adbms6830<SPI, D, N> {
    /// The I2C master of `device`, on GPIO4 (SDA) and GPIO5 (SCL). Does no I/O.
    pub fn i2c(&mut self, device: usize) -> Result<I2cMaster<'_, SPI, D, N>, Error<SPI::Error>> {
        self.require_device(device).map(|()| I2cMaster { monitor: self, device, repeatable: false })
    }

    /// The SPI master of `device`, on GPIO3 (chip select), GPIO4 (data) and GPIO5 (clock). Does no
    /// I/O.
    pub fn spi(&mut self, device: usize) -> Result<SpiMaster<'_, SPI, D, N>, Error<SPI::Error>> {
        self.require_device(device).map(|()| SpiMaster { monitor: self, device })
    }

    /// It needs no configuration, so that what hangs on the master can be made safe after a reset.
    pub(super) async fn open_transfer(
        &mut self,
        device: usize,
        bus: Bus,
    ) -> Result<(), Error<SPI::Error>> {
        if self.config(device).is_some_and(|config| config.pulled_down().0 & bus.pins() != 0) {
            return Err(Error::PinsInUse { device: device as u8 });
        }
        self.begin().await?;
        // A reset from before the transfer must not count against it.
        self.link.sync(&mut Health::new(DeviceSet::only(device))).await?;
        self.conclude().await?;
        self.owed.transfer = Some((device as u8, bus));
        Ok(())
    }

    /// Ends a call that has used [`open_transfer`](Self::open_transfer).
    pub(super) async fn end_transfer(
        &mut self,
        device: usize,
        outcome: Result<(), Error<SPI::Error>>,
    ) -> Result<(), Error<SPI::Error>> {
        let was_lost = self.lost.contains(device);
        if outcome.is_ok() {
            self.owed.transfer = None;
        }
        // The first error says more. If this fails too, the ending is still owed.
        let concluded = self.conclude().await;
        outcome.and(concluded.map_err(Error::from))?;
        // Under the timer the watchdog lets go of the pins, and leaves no trace in the counter.
        let is_broken = self.lost.contains(device) && !was_lost;
        if is_broken { Err(Error::ConfigLost { device: device as u8 }) } else { Ok(()) }
    }

    /// Clocks `slots` out of `device` exactly once, and returns them as they read back.
    pub(super) async fn run_slots(
        &mut self,
        device: usize,
        slots: Slots,
    ) -> Result<Slots, Error<SPI::Error>> {
        let mut retries = self.link.chain.retries;
        loop {
            self.load_slots(device, slots, &mut retries).await?;
            let mut health = Health::new(DeviceSet::only(device));
            let (has_run, groups) = self.step(device, None, &mut health).await?;
            if has_run {
                return Ok(
                    slots.read_as(groups.get(device).copied().map(unpack).unwrap_or(slots.all()))
                );
            }
            let error = Error::NotVerified { command: STCOMM, device: device as u8 };
            retries = retries.checked_sub(1).ok_or(error)?;
            self.link.prepare_retry().await?;
        }
    }

    /// Every device acts on STCOMM, so the others must be idle, unless they hear nothing.
    async fn load_slots(
        &mut self,
        device: usize,
        slots: Slots,
        retries: &mut u8,
    ) -> Result<(), Error<SPI::Error>> {
        loop {
            let mut health = self.everyone();
            self.step(device, Some(slots), &mut health).await?;
            let heard = self.link.chain.devices().without(health.failed_with(Reason::NoResponse));
            health.of_all(heard).map_err(|why| Error::at(WRCOMM, why))?;
            let Some(device) = self.link.slipped.first() else { return Ok(()) };
            *retries =
                retries.checked_sub(1).ok_or(Error::NotVerified { command: WRCOMM, device })?;
            self.link.prepare_retry().await?;
        }
    }

    /// Writes `slots`, or with none runs them, and reads them back. Returns whether `device` has
    /// counted the command. If its counter has done anything but that or stand still, it was reset,
    /// and the transfer is broken.
    async fn step(
        &mut self,
        device: usize,
        slots: Option<Slots>,
        health: &mut Health<N>,
    ) -> Result<(bool, [Comm; N]), Error<SPI::Error>> {
        let counter =
            |monitor: &Self| monitor.link.counters.get(device).map(|counter| counter.expected);
        let (before, command) = (counter(self), if slots.is_some() { WRCOMM } else { STCOMM });
        self.link.slipped = DeviceSet::NONE;
        match slots {
            Some(slots) => {
                self.link.send(WRCOMM, |at| if at == device { pack(slots) } else { IDLE }).await?
            }
            None => self.clock_slots().await?,
        }
        let groups = self.link.read(RDCOMM, health).await?;
        health.of(device).map_err(|why| Error::at(command, why))?;
        match self.link.slipped.contains(device) {
            true if counter(self) != before => {
                Err(Error::NotVerified { command, device: device as u8 })
            }
            has_slipped => Ok((!has_slipped, groups)),
        }
    }

    /// Ends a transfer that was left open. That may run twice, and is given up on a silent device.
    pub(super) async fn close_transfer(&mut self) -> Result<(), BusFault<SPI::Error>> {
        let Some((device, bus)) = self.owed.transfer else { return Ok(()) };
        for _ in 0..2 {
            match self.run_slots(device.into(), bus.closing()).await {
                Err(Error::Bus { command, error }) => return Err(BusFault(command, error)),
                Err(Error::NotVerified { .. }) => {}
                _ => break,
            }
        }
        self.owed.transfer = None;
        Ok(())
    }

    /// Each slot takes 24 clocks. Those that are not used transmit nothing.
    pub(super) async fn clock_slots(&mut self) -> Result<(), BusFault<SPI::Error>> {
        // A constant would be in flash, which DMA cannot always read.
        let clocks = [0; 9];
        self.link.counted(STCOMM, Some(Operation::Write(&clocks))).await
    }
}
