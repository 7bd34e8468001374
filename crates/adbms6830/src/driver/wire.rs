//! One frame on the bus. Nothing else in the crate touches the SPI device.

use bms_core::{ErrorKind, LinkStats, isospi};
use embedded_hal::spi::Operation::{self, Write};

use super::{DelayNs, SpiDevice, flavour};
use crate::commands::{Opcode, opcode::WAKE};
use crate::error::BusFault;

/// From chip select falling to the first clock, and from the last clock to its rise.
const SETUP: Operation<'static, u8> = Operation::DelayNs(1_000);
/// Between two frames.
const GAP_NS: u32 = 3_000;

#[derive(Debug)]
pub(super) struct Wire<SPI, D> {
    pub spi: SPI,
    pub delay: D,
    pub stats: LinkStats,
    delays_inside: bool,
}

impl<SPI, D> Wire<SPI, D> {
    pub const fn new(spi: SPI, delay: D, delays_inside: bool) -> Self {
        Self { spi, delay, stats: LinkStats::new(), delays_inside }
    }
}

#[flavour]
impl<SPI: SpiDevice, D: DelayNs> Wire<SPI, D> {
    /// Pulses chip select. Three bytes at 2 MHz last longer than tREADY, which a coarse timer could
    /// not promise. Some adapters also move chip select only with data.
    pub async fn pulse(&mut self) -> Result<(), BusFault<SPI::Error>> {
        // A constant would be in flash, which DMA cannot always read.
        let bytes = [0xFF; 3];
        self.transact(WAKE, &mut [SETUP, Write(&bytes), SETUP]).await
    }

    /// Sends `command` and then does `data`, in one transaction.
    pub async fn exchange(
        &mut self,
        command: Opcode,
        data: Option<Operation<'_, u8>>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let (head, count) = (isospi::command(command.0), 3 + usize::from(data.is_some()));
        self.transact(command, &mut [SETUP, Write(&head), data.unwrap_or(SETUP), SETUP][..count])
            .await
    }

    /// Runs one transaction. The first and the last of `operations` are the delays inside it.
    async fn transact(
        &mut self,
        command: Opcode,
        operations: &mut [Operation<'_, u8>],
    ) -> Result<(), BusFault<SPI::Error>> {
        let used = match operations {
            [_, bytes @ .., _] if !self.delays_inside => bytes,
            all => all,
        };
        let sent = self.spi.transaction(used).await;
        self.delay.delay_ns(GAP_NS).await;
        sent.map_err(|error| {
            self.stats.record_error(ErrorKind::Bus);
            BusFault(command, error)
        })
    }
}
