//! One frame on the bus. Nothing else in the crate touches the SPI device.

use bms_core::{ErrorKind, LinkStats, isospi};
use embedded_hal::spi::Operation;

use super::{DelayNs, SpiDevice, flavour};
use crate::commands::{Opcode, opcode::WAKE};
use crate::error::BusFault;

/// t7, from chip select falling to the first clock.
const SETUP_NS: u32 = 1_000;

#[derive(Debug)]
pub(super) struct Wire<SPI, D> {
    pub spi: SPI,
    pub delay: D,
    pub stats: LinkStats,
    /// Covers both t5 and t6.
    gap_ns: u32,
    delays_inside: bool,
}

impl<SPI, D> Wire<SPI, D> {
    pub const fn new(spi: SPI, delay: D, devices: usize, delays_inside: bool) -> Self {
        // Each device adds 70 ns to 0.95 µs, and the LTC6813-1 asks for 2 µs in any case. Linux
        // rounds down to microseconds, so these are whole ones.
        let gap_ns = match devices {
            0..=14 => 2_000,
            15..=29 => 3_000,
            _ => 4_000,
        };
        Self { spi, delay, stats: LinkStats::new(), gap_ns, delays_inside }
    }
}

#[flavour]
impl<SPI: SpiDevice, D: DelayNs> Wire<SPI, D> {
    /// Sends `command` and then does `data`, in one transaction. `address` is what an addressed
    /// command adds to the code.
    pub async fn exchange(
        &mut self,
        command: Opcode,
        address: u16,
        data: Option<Operation<'_, u8>>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let (head, count) = (isospi::command(command.0 | address), 3 + usize::from(data.is_some()));
        let data = data.unwrap_or(self.hold());
        let mut operations =
            [Operation::DelayNs(SETUP_NS), Operation::Write(&head), data, self.hold()];
        self.transact(command, &mut operations[..count]).await
    }

    /// Pulses chip select. Two bytes last longer than tREADY, which a coarse timer could not promise.
    /// Some adapters also move chip select only with data.
    pub async fn pulse(&mut self) -> Result<(), BusFault<SPI::Error>> {
        // A constant would be in flash, which DMA cannot always read.
        let bytes = [0xFF; 2];
        let mut operations = [Operation::DelayNs(SETUP_NS), Operation::Write(&bytes), self.hold()];
        self.transact(WAKE, &mut operations).await
    }

    fn hold(&self) -> Operation<'static, u8> {
        Operation::DelayNs(self.gap_ns)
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
        self.delay.delay_ns(self.gap_ns).await;
        sent.map_err(|error| {
            self.stats.record_error(ErrorKind::Bus);
            BusFault { command, error }
        })
    }
}
