//! The chip's SPI master as an embedded-hal `SpiDevice`.

use bms_core::isospi::comm::{Bus, spi};
use embedded_hal::spi::{ErrorType, Operation};

use super::{Adbms6830, DelayNs, SpiDevice, flavour};
use crate::Error;
use crate::commands::opcode::STCOMM;

/// The SPI master of one device, from [`Adbms6830::spi`]. Any `SpiDevice` driver can sit on it.
///
/// It works in mode 3 at half the host's clock. One open-drain line carries both directions, so
/// a byte is received as the AND of what both ends send, and reads send 0xFF. Chip select falls
/// with the first byte, after any delay that comes before it.
///
/// If a transaction fails or its future is dropped, chip select is raised, at the latest by the
/// next call.
#[derive(Debug)]
pub struct SpiMaster<'a, SPI, D, const N: usize> {
    pub(super) monitor: &'a mut Adbms6830<SPI, D, N>,
    pub(super) device: usize,
}

impl<SPI: SpiDevice, D, const N: usize> ErrorType for SpiMaster<'_, SPI, D, N> {
    type Error = Error<SPI::Error>;
}

#[flavour(AFIT)]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> SpiDevice for SpiMaster<'_, SPI, D, N> {
    async fn transaction(
        &mut self,
        operations: &mut [Operation<'_, u8>],
    ) -> Result<(), Self::Error> {
        self.monitor.open_transfer(self.device, Bus::Spi).await?;
        let outcome = self.run(operations).await;
        self.monitor.end_transfer(self.device, outcome).await
    }
}

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> SpiMaster<'_, SPI, D, N> {
    async fn run(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Error<SPI::Error>> {
        let (Self { monitor, device }, mut plan) = (self, spi::Plan::default());
        while let Some(step) = plan.next(operations) {
            match step {
                spi::Step::Delay(ns) => monitor.link.pause(ns.div_ceil(1_000)).await?,
                spi::Step::Deselect => _ = monitor.run_slots(*device, Bus::Spi.closing()).await?,
                spi::Step::Run(slots) => {
                    let read = monitor.run_slots(*device, slots).await?;
                    let not_run = Error::NotVerified { command: STCOMM, device: *device as u8 };
                    plan.store(operations, read).ok_or(not_run)?;
                }
            }
        }
        Ok(())
    }
}
