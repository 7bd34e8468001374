//! The limits of Linux hosts and USB adapters.

use core::time::Duration;

use embedded_hal::spi::Operation;

use super::{BusError, Cause, Gaps, is_on_stack};
use crate::clock::{MICROSECOND, Nanos};

/// The limits of the hardware and software behind an `SpiDevice`.
///
/// ```
/// use bms_sim::fault::Adapter;
/// use core::time::Duration;
///
/// // A busy Linux host: one transaction in four is up to 10 ms late.
/// let adapter = Adapter::spidev().gaps(1, 4, Duration::from_millis(10));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Adapter {
    gaps: Option<Gaps>,
    inner_gaps: Option<Gaps>,
    no_empty_pulse: bool,
    no_delays: bool,
    coarse_delays: bool,
    ram_only: bool,
    transfer_limit: Option<usize>,
    message_limit: Option<usize>,
}

impl Adapter {
    /// No limits: the SPI of a microcontroller. This is the default.
    pub fn ideal() -> Self {
        Self::default()
    }

    /// Linux's spidev through linux-embedded-hal: 4096 bytes each way in a message, and delays
    /// inside a transaction rounded down to between 1 and 65,535 whole microseconds.
    pub fn spidev() -> Self {
        Self { coarse_delays: true, ..Self::ideal() }.message_limit(4096)
    }

    /// A DLN-2 behind spidev, whose chip select moves only with data.
    pub fn dln2() -> Self {
        Self::spidev().no_empty_pulse()
    }

    /// A CH341A behind spidev, which cuts each transfer to 31 bytes without an error.
    pub fn ch341a() -> Self {
        Self::spidev().transfer_limit(31)
    }

    /// Delays one transaction in `one_in`, at random, by a random time up to `longest`.
    /// A `one_in` of 0 delays none.
    pub fn gaps(self, seed: u64, one_in: u32, longest: Duration) -> Self {
        Self { gaps: Gaps::new(seed, one_in, longest), ..self }
    }

    /// The same before each operation inside a transaction, while chip select is low, as with an
    /// FT232H.
    pub fn gaps_inside(self, seed: u64, one_in: u32, longest: Duration) -> Self {
        Self { inner_gaps: Gaps::new(seed, one_in, longest), ..self }
    }

    /// A transaction without data takes its time but does not move chip select.
    pub fn no_empty_pulse(self) -> Self {
        Self { no_empty_pulse: true, ..self }
    }

    /// A transaction that holds a `DelayNs` fails with [`Cause::DelayRefused`].
    pub fn no_delays(self) -> Self {
        Self { no_delays: true, ..self }
    }

    /// Each operation stops after `bytes` without an error. The rest of a read buffer is left as
    /// it was.
    pub fn transfer_limit(self, bytes: usize) -> Self {
        Self { transfer_limit: Some(bytes), ..self }
    }

    /// A transaction that sends or receives more than `bytes` fails with
    /// [`Cause::MessageTooLong`].
    pub fn message_limit(self, bytes: usize) -> Self {
        Self { message_limit: Some(bytes), ..self }
    }

    /// Refuses write buffers outside RAM with [`Cause::BufferNotInRam`], like a HAL whose DMA
    /// cannot read flash.
    ///
    /// Only a buffer within 2 MiB of the current stack frame counts as RAM. So constants are
    /// refused, but so are statics and buffers on the heap. Keep futures on the stack, with `pin!`
    /// and not `Box::pin`.
    pub fn ram_only(self) -> Self {
        Self { ram_only: true, ..self }
    }

    /// Refuses what the adapter cannot do, and otherwise tells whether chip select will move.
    pub(crate) fn admit(&self, operations: &[Operation<'_, u8>]) -> Result<bool, BusError> {
        let (mut sent, mut received) = (0, 0);
        for operation in operations {
            let (write, read) = match operation {
                Operation::Write(write) | Operation::Transfer(_, write)
                    if self.ram_only && !is_on_stack(write) =>
                {
                    return Err(BusError(Cause::BufferNotInRam));
                }
                Operation::Read(read) => (0, read.len()),
                Operation::Write(write) => (write.len(), 0),
                Operation::Transfer(read, write) => (write.len(), read.len()),
                Operation::TransferInPlace(both) => (both.len(), both.len()),
                Operation::DelayNs(_) if self.no_delays => {
                    return Err(BusError(Cause::DelayRefused));
                }
                Operation::DelayNs(_) => (0, 0),
            };
            sent += write;
            received += read;
        }
        if self.message_limit.is_some_and(|limit| sent.max(received) > limit) {
            return Err(BusError(Cause::MessageTooLong));
        }
        Ok(sent + received > 0 || !self.no_empty_pulse)
    }

    pub(crate) fn next_gap(&mut self) -> Nanos {
        self.gaps.as_mut().map_or(0, Gaps::next)
    }

    pub(crate) fn next_inner_gap(&mut self) -> Nanos {
        self.inner_gaps.as_mut().map_or(0, Gaps::next)
    }

    pub(crate) fn longest_transfer(&self) -> usize {
        self.transfer_limit.unwrap_or(usize::MAX)
    }

    /// How long a `DelayNs(asked)` really lasts.
    pub(crate) fn delay(&self, asked: u32) -> Nanos {
        match Nanos::from(asked) {
            asked if asked == 0 || !self.coarse_delays => asked,
            asked => (asked / MICROSECOND).clamp(1, 65_535) * MICROSECOND,
        }
    }
}
