//! The chip's SPI master as an embedded-hal `SpiDevice`.

use embedded_hal::spi::{ErrorType, Operation};

use super::transport::Wake;
use super::{DelayNs, Monitor, SpiDevice, flavour};
use crate::Error;
use crate::commands::opcode::{RDCFGA, STCOMM};
use crate::part::Part;
use bms_core::isospi::Health;
use bms_core::isospi::comm::{Bus, spi};

/// The SPI master of one device, from [`Monitor::spi`]. Any `SpiDevice` driver can sit on it.
///
/// It works in mode 3 at half the host's clock. One open-drain line carries both directions, so
/// a byte is received as the AND of what both ends send, and reads send 0xFF. Chip select falls
/// with the first byte, after any delay that comes before it.
///
/// If a transaction fails or its future is dropped, chip select is raised, at the latest by the
/// next call.
#[derive(Debug)]
pub struct SpiMaster<'a, P: Part, SPI: ErrorType, D, const N: usize> {
    monitor: &'a mut Monitor<P, SPI, D, N>,
    device: usize,
}

impl<'a, P: Part, SPI: ErrorType, D, const N: usize> SpiMaster<'a, P, SPI, D, N> {
    pub(super) fn new(monitor: &'a mut Monitor<P, SPI, D, N>, device: usize) -> Self {
        Self { monitor, device }
    }
}

impl<P: Part, SPI: ErrorType, D, const N: usize> ErrorType for SpiMaster<'_, P, SPI, D, N> {
    type Error = Error<SPI::Error>;
}

#[flavour(AFIT)]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> SpiDevice
    for SpiMaster<'_, P, SPI, D, N>
{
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
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> SpiMaster<'_, P, SPI, D, N> {
    async fn run(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Error<SPI::Error>> {
        let mut plan = spi::Plan::default();
        while let Some(step) = plan.next(operations) {
            match step {
                spi::Step::Run(slots) => {
                    let read = self.monitor.run_slots(self.device, slots, true).await?;
                    let device = self.device as u8;
                    plan.store(operations, read)
                        .ok_or(Error::NotVerified { command: STCOMM, device })?;
                }
                spi::Step::Delay(ns) => self.delay(ns).await?,
                spi::Step::Deselect => self.monitor.close_transfer().await?,
            }
        }
        Ok(())
    }

    /// The longest delay is 4.3 s, so the watchdog needs feeding on the way.
    async fn delay(&mut self, mut ns: u32) -> Result<(), Error<SPI::Error>> {
        let link = &mut self.monitor.link;
        while ns != 0 {
            let slice = ns.min(500_000_000);
            link.wire.delay.delay_ns(slice).await;
            link.wake(Wake::FromIdle).await?;
            link.read(RDCFGA, &mut Health::new(link.chain.devices())).await?;
            ns -= slice;
        }
        Ok(())
    }
}
