//! The chip's I2C master as an embedded-hal `I2c`.

use embedded_hal::i2c::{ErrorType, Operation};
use embedded_hal::spi;

use super::{DelayNs, I2c, Monitor, SpiDevice, flavour};
use crate::Error;
use crate::part::Part;
use bms_core::isospi::comm::Bus;
use bms_core::isospi::comm::i2c::{Pass, Plan};

/// The I2C master of one device, from [`Monitor::i2c`]. Any `I2c` driver can sit on it.
///
/// It runs at half the SPI clock, so a 400 kHz slave needs 800 kHz or less. Slaves must not
/// stretch the clock. Bytes go out three at a time, so up to two may follow one that was refused.
///
/// If a transaction fails or its future is dropped, the transfer is ended with a START and a STOP,
/// at the latest by the next call.
#[derive(Debug)]
pub struct I2cMaster<'a, P: Part, SPI: spi::ErrorType, D, const N: usize> {
    monitor: &'a mut Monitor<P, SPI, D, N>,
    device: usize,
    repeatable: bool,
}

impl<'a, P: Part, SPI: spi::ErrorType, D, const N: usize> I2cMaster<'a, P, SPI, D, N> {
    pub(super) fn new(monitor: &'a mut Monitor<P, SPI, D, N>, device: usize) -> Self {
        Self { monitor, device, repeatable: false }
    }

    /// Allows a transaction to be run again, as an EEPROM's addressed read can be.
    ///
    /// In the middle of a read, three bytes of 0xFF look just like a lost command. By default that
    /// is [`Error::Unconfirmed`]. With this, the transaction is repeated until three runs agree. Do
    /// not use it where reading has an effect, as on a FIFO.
    #[must_use]
    pub fn repeatable(self) -> Self {
        Self { repeatable: true, ..self }
    }
}

impl<P: Part, SPI: spi::ErrorType, D, const N: usize> ErrorType for I2cMaster<'_, P, SPI, D, N> {
    type Error = Error<SPI::Error>;
}

#[flavour(AFIT)]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> I2c for I2cMaster<'_, P, SPI, D, N> {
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
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> I2cMaster<'_, P, SPI, D, N> {
    async fn run_until_sure(
        &mut self,
        address: u8,
        operations: &mut [Operation<'_>],
    ) -> Result<(), Error<SPI::Error>> {
        let repeats =
            if self.repeatable { self.monitor.link.chain.retries.saturating_add(2) } else { 0 };
        let mut agreeing = 0;
        for run in 0..=repeats {
            let pass = self.run(address, operations).await?;
            // 0xFF at the end of a round is too like ordinary data to call an error, but worth
            // more runs where they are allowed.
            let is_doubtful = if self.repeatable { pass.doubtful } else { pass.blank };
            agreeing = if run > 0 && !pass.changed { agreeing + 1 } else { 1 };
            if !is_doubtful || agreeing == 3 {
                return Ok(());
            }
        }
        Err(Error::Unconfirmed { device: self.device as u8 })
    }

    async fn run(
        &mut self,
        address: u8,
        operations: &mut [Operation<'_>],
    ) -> Result<Pass, Error<SPI::Error>> {
        let (device, mut plan, mut pass) = (self.device as u8, Plan::new(address), Pass::default());
        while let Some(round) = plan.next_round(operations) {
            let read =
                self.monitor.run_slots(self.device, round.slots(), round.leaves_a_trace()).await?;
            pass.add(&round, read, operations).map_err(|failure| Error::of_i2c(failure, device))?;
        }
        Ok(pass)
    }
}
