//! The chip's I2C master as an embedded-hal `I2c`.

use bms_core::isospi::comm::Bus;
use bms_core::isospi::comm::i2c::{Failure, Pass, Plan};
use embedded_hal::i2c::{ErrorType, Operation};

use super::{Adbms6830, DelayNs, I2c, SpiDevice, flavour};
use crate::Error;

/// The I2C master of one device, from [`Adbms6830::i2c`]. Any `I2c` driver can sit on it.
///
/// It runs at half the SPI clock, with a short hold time: **a 400 kHz slave needs the host at
/// 750 kHz or less, and a 100 kHz one at 125 kHz**. Slaves must not stretch the clock. Bytes go out
/// three at a time, so up to two may follow one that was refused. The command counter proves that
/// no frame was lost or doubled.
///
/// If a transaction fails or its future is dropped, the transfer is ended with a START and a STOP,
/// at the latest by the next call.
#[derive(Debug)]
pub struct I2cMaster<'a, SPI, D, const N: usize> {
    pub(super) monitor: &'a mut Adbms6830<SPI, D, N>,
    pub(super) device: usize,
    pub(super) repeatable: bool,
}

impl<SPI, D, const N: usize> I2cMaster<'_, SPI, D, N> {
    /// Allows a transaction to be run again, as an EEPROM's addressed read can be.
    ///
    /// If the host stalls for 4 ms inside a frame, a read gets 0xFF for the bytes that were not
    /// clocked, and the rest comes shifted. With this, a read that looks so is repeated until two runs
    /// agree. Do not use it where reading has an effect, as on a FIFO.
    #[must_use]
    pub fn repeatable(self) -> Self {
        Self { repeatable: true, ..self }
    }
}

impl<SPI: SpiDevice, D, const N: usize> ErrorType for I2cMaster<'_, SPI, D, N> {
    type Error = Error<SPI::Error>;
}

#[flavour(AFIT)]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> I2c for I2cMaster<'_, SPI, D, N> {
    async fn transaction(
        &mut self,
        address: u8,
        operations: &mut [Operation<'_>],
    ) -> Result<(), Self::Error> {
        if address > 0x7F {
            return Err(Error::I2cAddress(address));
        }
        self.monitor.open_transfer(self.device, Bus::I2c).await?;
        let outcome = self.run_until_sure(address, operations).await;
        self.monitor.end_transfer(self.device, outcome).await
    }
}

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> I2cMaster<'_, SPI, D, N> {
    async fn run_until_sure(
        &mut self,
        address: u8,
        operations: &mut [Operation<'_>],
    ) -> Result<(), Error<SPI::Error>> {
        if !self.run(address, operations).await?.doubtful || !self.repeatable {
            return Ok(());
        }
        for _ in 0..self.monitor.link.chain.retries.max(1) {
            if !self.run(address, operations).await?.changed {
                return Ok(());
            }
        }
        Err(Error::of_i2c(Failure::NotRun, self.device as u8))
    }

    async fn run(
        &mut self,
        address: u8,
        operations: &mut [Operation<'_>],
    ) -> Result<Pass, Error<SPI::Error>> {
        let (device, mut plan, mut pass) = (self.device as u8, Plan::new(address), Pass::default());
        while let Some(round) = plan.next_round(operations) {
            let read = self.monitor.run_slots(self.device, round.slots()).await?;
            pass.add(&round, read, operations).map_err(|failure| Error::of_i2c(failure, device))?;
        }
        Ok(pass)
    }
}
