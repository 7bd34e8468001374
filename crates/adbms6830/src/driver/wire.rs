//! One frame on the bus. Nothing else in the crate touches the SPI device.

use bms_core::{ErrorKind, LinkStats, isospi};
use embedded_hal::spi::Operation::{self, Write};

use super::{DelayNs, SpiDevice, flavour};
use crate::commands::{Opcode, opcode::WAKE};
use crate::error::BusFault;

/// From chip select falling to the first clock, and between two frames.
const SETUP_NS: u32 = 1_000;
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
        self.transact(WAKE, &bytes, None).await
    }

    /// Sends `command` and then does `data`, in one transaction.
    pub async fn exchange(
        &mut self,
        command: Opcode,
        data: Option<Operation<'_, u8>>,
    ) -> Result<(), BusFault<SPI::Error>> {
        self.transact(command, &isospi::command(command.0), data).await
    }

    async fn transact(
        &mut self,
        command: Opcode,
        head: &[u8],
        data: Option<Operation<'_, u8>>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let last = 1 + usize::from(data.is_some());
        let [before, after] = [SETUP_NS; 2].map(Operation::DelayNs);
        let mut all = [before, Write(head), data.unwrap_or(Operation::DelayNs(SETUP_NS)), after];
        let used =
            if self.delays_inside { all.get_mut(..=last + 1) } else { all.get_mut(1..=last) };
        let sent = self.spi.transaction(used.unwrap_or_default()).await;
        self.delay.delay_ns(GAP_NS).await;
        sent.map_err(|error| {
            self.stats.record_error(ErrorKind::Bus);
            BusFault(command, error)
        })
    }
}
