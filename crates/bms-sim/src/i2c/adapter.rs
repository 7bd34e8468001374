//! The limits of Linux hosts and USB adapters on I2C.

use alloc::vec::Vec;
use core::ops::Range;
use core::time::Duration;

use embedded_hal::i2c::{ErrorKind, NoAcknowledgeSource, Operation};

use super::{Cause, Error};
use crate::clock::{Nanos, nanos};
use crate::fault::{Gaps, is_on_stack};

/// The limits of the hardware and software behind an [`I2c`](super::I2c).
///
/// A message is one address byte and the data after it. A transaction that breaks a limit fails
/// before anything is sent. The presets follow the drivers of Linux 6.12 and the crates they name,
/// not measurements.
///
/// ```
/// use bms_sim::i2c::Adapter;
/// use core::time::Duration;
///
/// // A busy Linux host: one transaction in four is up to 10 ms late.
/// let adapter = Adapter::strictest().gaps(1, 4, Duration::from_millis(10));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Adapter {
    gaps: Option<Gaps>,
    inner_gaps: Option<Gaps>,
    latency: Nanos,
    shapes: Shapes,
    nack: Nack,
    write_limit: Option<usize>,
    read_limit: Option<usize>,
    prefix_limit: Option<usize>,
    no_merging: bool,
    no_empty_reads: bool,
    no_empty_writes: bool,
    ram_only: bool,
    pub(super) no_repeated_start: bool,
    pub(super) no_stretching: bool,
    pub(super) no_data_nack: bool,
    pub(super) no_stop_after_nack: bool,
}

/// The sequences of messages that an [`Adapter`] can make in one transaction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shapes {
    /// All of them.
    #[default]
    Any,
    /// Those in which no write follows a read.
    WritesFirst,
    /// A single message, or one write and then one read.
    WriteThenRead,
}

/// The embedded-hal kind under which an [`Adapter`] reports a missing acknowledge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Nack {
    /// `NoAcknowledge`, with its true source.
    #[default]
    Exact,
    /// `NoAcknowledge` of the address, even for a data byte.
    Address,
    /// `Bus`.
    Bus,
    /// `Other`.
    Other,
    /// `Other`, `Bus` and `NoAcknowledge` of the address by turns.
    Varying,
}

/// One message: the operations that share an address byte.
pub(super) struct Message {
    pub read: bool,
    pub operations: Range<usize>,
    bytes: usize,
}

/// Presets.
impl Adapter {
    /// No limits: the I2C of a microcontroller. This is the default.
    pub fn ideal() -> Self {
        Self::default()
    }

    /// Linux's i2c-dev through linux-embedded-hal, which makes a message of each operation.
    pub fn i2c_dev() -> Self {
        Self::ideal().no_merging()
    }

    /// A Raspberry Pi's own controller behind i2c-dev, whose NACK has the kind `Other`.
    pub fn raspberry_pi() -> Self {
        Self::i2c_dev().nack(Nack::Other)
    }

    /// A CP2112 behind i2c-dev: writes of 61 bytes, reads of 1 to 512, and 16 bytes before a read.
    /// For its first revision, add [`no_repeated_start`](Self::no_repeated_start).
    pub fn cp2112() -> Self {
        let simple = Self::i2c_dev().shapes(Shapes::WriteThenRead).nack(Nack::Other);
        simple.write_limit(61).read_limit(512).write_before_read_limit(16).no_empty_reads()
    }

    /// An MCP2221 behind i2c-dev: one message or a write and a read, each 1 ms late.
    pub fn mcp2221() -> Self {
        let simple = Self::i2c_dev().shapes(Shapes::WriteThenRead);
        simple.nack(Nack::Address).latency(Duration::from_millis(1))
    }

    /// An MCP2221 through mcp2221-hal: writes before reads, each of 1 to 65,535 bytes.
    pub fn mcp2221_hal() -> Self {
        let ordered = Self::ideal().shapes(Shapes::WritesFirst).nack(Nack::Address);
        ordered.write_limit(65_535).read_limit(65_535).no_empty_transfers()
    }

    /// A DLN-2 behind i2c-dev: messages of 256 bytes, presumed to end in a STOP each.
    pub fn dln2() -> Self {
        Self::i2c_dev().write_limit(256).read_limit(256).no_repeated_start().nack(Nack::Other)
    }

    /// An i2c-tiny-usb behind i2c-dev: no empty reads, and only the address's NACK is noticed.
    pub fn tiny_usb() -> Self {
        Self::i2c_dev().no_empty_reads().no_data_nack()
    }

    /// An FT260 behind i2c-dev: two bytes before a read.
    pub fn ft260() -> Self {
        Self::i2c_dev().write_before_read_limit(2)
    }

    /// An FT232H through ftdi-embedded-hal: no clock stretching, and no STOP after a NACK.
    pub fn ft232h() -> Self {
        Self { no_stop_after_nack: true, ..Self::ideal() }.no_stretching()
    }

    /// The shapes and lengths that every preset accepts, with [`Nack::Varying`].
    pub fn strictest() -> Self {
        let narrow = Self::cp2112().read_limit(256).write_before_read_limit(2);
        narrow.no_empty_transfers().nack(Nack::Varying)
    }
}

/// Single limits.
impl Adapter {
    /// Delays one transaction in `one_in`, at random, by a random time up to `longest`.
    /// A `one_in` of 0 delays none.
    pub fn gaps(self, seed: u64, one_in: u32, longest: Duration) -> Self {
        Self { gaps: Gaps::new(seed, one_in, longest), ..self }
    }

    /// The same before each byte inside a transaction.
    pub fn gaps_inside(self, seed: u64, one_in: u32, longest: Duration) -> Self {
        Self { inner_gaps: Gaps::new(seed, one_in, longest), ..self }
    }

    /// Each message starts this late.
    pub fn latency(self, latency: Duration) -> Self {
        Self { latency: nanos(latency), ..self }
    }

    /// Other sequences of messages fail with [`Cause::UnsupportedShape`].
    pub fn shapes(self, shapes: Shapes) -> Self {
        Self { shapes, ..self }
    }

    /// Sets how a missing acknowledge is reported.
    pub fn nack(self, nack: Nack) -> Self {
        Self { nack, ..self }
    }

    /// A write of more than `bytes` fails with [`Cause::MessageTooLong`].
    pub fn write_limit(self, bytes: usize) -> Self {
        Self { write_limit: Some(bytes), ..self }
    }

    /// The same for a read.
    pub fn read_limit(self, bytes: usize) -> Self {
        Self { read_limit: Some(bytes), ..self }
    }

    /// The same for a write that a read follows.
    pub fn write_before_read_limit(self, bytes: usize) -> Self {
        Self { prefix_limit: Some(bytes), ..self }
    }

    /// Neighbouring operations in one direction are separate messages, although the `I2c` trait
    /// promises to join them.
    pub fn no_merging(self) -> Self {
        Self { no_merging: true, ..self }
    }

    /// A read of no bytes fails with [`Cause::EmptyMessage`].
    pub fn no_empty_reads(self) -> Self {
        Self { no_empty_reads: true, ..self }
    }

    /// The same for reads and writes.
    pub fn no_empty_transfers(self) -> Self {
        Self { no_empty_writes: true, ..self.no_empty_reads() }
    }

    /// A STOP and a START replace each repeated START.
    pub fn no_repeated_start(self) -> Self {
        Self { no_repeated_start: true, ..self }
    }

    /// The host does not wait for a target that holds the clock low.
    pub fn no_stretching(self) -> Self {
        Self { no_stretching: true, ..self }
    }

    /// A written byte that is not acknowledged goes unnoticed.
    pub fn no_data_nack(self) -> Self {
        Self { no_data_nack: true, ..self }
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
}

impl Adapter {
    /// Splits a transaction into messages, or refuses it.
    pub(super) fn admit(&self, operations: &[Operation<'_>]) -> Result<Vec<Message>, Cause> {
        let mut messages: Vec<Message> = Vec::new();
        for (index, operation) in operations.iter().enumerate() {
            let (read, bytes) = match operation {
                Operation::Read(buffer) => (true, buffer.len()),
                Operation::Write(data) if self.ram_only && !is_on_stack(data) => {
                    return Err(Cause::BufferNotInRam);
                }
                Operation::Write(data) => (false, data.len()),
            };
            match messages.last_mut() {
                Some(last) if last.read == read && !self.no_merging => {
                    last.operations.end += 1;
                    last.bytes += bytes;
                }
                _ => messages.push(Message { read, operations: index..index + 1, bytes }),
            }
        }

        let possible = match (self.shapes, &messages[..]) {
            (Shapes::Any, _) | (_, [] | [_]) => true,
            (Shapes::WritesFirst, all) => all.is_sorted_by_key(|message| message.read),
            (Shapes::WriteThenRead, [first, second]) => !first.read && second.read,
            (Shapes::WriteThenRead, _) => false,
        };
        if !possible {
            return Err(Cause::UnsupportedShape);
        }
        for (index, message) in messages.iter().enumerate() {
            let exceeds = |limit: Option<usize>| limit.is_some_and(|limit| message.bytes > limit);
            let (limit, no_empty) = match message.read {
                true => (self.read_limit, self.no_empty_reads),
                false => (self.write_limit, self.no_empty_writes),
            };
            let prefix = !message.read && messages.get(index + 1).is_some_and(|next| next.read);
            if exceeds(limit) || prefix && exceeds(self.prefix_limit) {
                return Err(Cause::MessageTooLong);
            }
            if no_empty && message.bytes == 0 {
                return Err(Cause::EmptyMessage);
            }
        }
        Ok(messages)
    }

    /// The error that the host sees when the transaction with this number fails.
    pub(super) fn report(&self, cause: Cause, transaction: u64) -> Error {
        let address = ErrorKind::NoAcknowledge(NoAcknowledgeSource::Address);
        let kind = match (cause, self.nack) {
            (Cause::DataNack, Nack::Exact) => ErrorKind::NoAcknowledge(NoAcknowledgeSource::Data),
            (Cause::AddressNack | Cause::DataNack, nack) => match nack {
                Nack::Exact | Nack::Address => address,
                Nack::Bus => ErrorKind::Bus,
                Nack::Other => ErrorKind::Other,
                Nack::Varying => {
                    [ErrorKind::Other, ErrorKind::Bus, address][(transaction % 3) as usize]
                }
            },
            _ => ErrorKind::Other,
        };
        Error { cause, kind }
    }

    pub(super) fn next_gap(&mut self) -> Nanos {
        self.gaps.as_mut().map_or(0, Gaps::next)
    }

    pub(super) fn next_inner_gap(&mut self) -> Nanos {
        self.inner_gaps.as_mut().map_or(0, Gaps::next)
    }

    pub(super) fn message_delay(&self) -> Nanos {
        self.latency
    }
}
