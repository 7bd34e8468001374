//! The record of what a real chip would suffer in silence.

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::fmt;
use core::time::Duration;

use crate::Clock;

/// Something the host did that the datasheet forbids or leaves undefined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// When it happened, on the [`Clock`].
    pub time: Duration,
    /// The device that suffered it, or `None` if it concerns the whole bus.
    pub device: Option<usize>,
    /// What happened.
    pub kind: ViolationKind,
}

/// The kinds of [`Violation`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ViolationKind {
    /// Chip select was high for too short a time before a frame (t5).
    ChipSelectGap,
    /// Chip select rose too soon after the last clock edge (t6).
    ChipSelectHold,
    /// The first clock edge came too soon after chip select fell (t7).
    ChipSelectSetup,
    /// The bus clock is too fast for the chips or the cable.
    ClockTooFast,
    /// A frame arrived at one port while the other was in use, or within tBLOCK of that.
    PortBlocked,
    /// A command with a good checksum that this part does not have.
    UndefinedCommand {
        /// Its two bytes.
        code: u16,
    },
    /// A read was broadcast to addressed devices, which all answer at once.
    BroadcastRead,
    /// The configuration was written during a conversion.
    WriteDuringConversion,
    /// Results were read during a conversion.
    ReadDuringConversion,
    /// Results were cleared during a conversion.
    ClearDuringConversion,
    /// A conversion was started before the previous one had ended.
    ConversionInterrupted,
    /// A read-all command was sent to a chain of more than one device.
    ReadAllInChain,
    /// A write ended in the middle of a block.
    PartialBlock,
    /// A write to the locked retention register, or a write or conversion during low-power
    /// monitoring, was ignored.
    CommandRefused {
        /// Its two bytes.
        code: u16,
    },
    /// Results were to be cleared while the reference was not up, and stayed.
    ClearWithoutReference,
    /// The host polled a converter that runs continuously, or polled under a snapshot.
    EndlessPoll,
    /// A comparison of C and S, or an open-wire test, ran with a DCC bit set and no MUTE.
    DischargeDuringCheck,
    /// Low-power monitoring was turned on during a conversion, or with a DCC bit set.
    MonitoringWhileBusy,
    /// A GPIO's pull-down was turned on against a source of under 1 kΩ.
    GpioContention {
        /// The pin's number in the datasheet.
        gpio: u8,
    },
    /// The I2C or SPI master was given a control code that this part does not have.
    UndefinedSlot,
    /// The I2C master ran faster than an attached peripheral allows.
    PeripheralClockTooFast,
    /// The host went on clocking while an I2C target held the clock low.
    StretchIgnored,
    /// Two neighbouring cells were set to balance at once.
    AdjacentBalancing {
        /// The lower one's input, from 1.
        lower: u8,
        /// The upper one's input.
        upper: u8,
    },
    /// An input without a cell was set to balance.
    UnusedInputBalancing {
        /// The input, from 1.
        input: u8,
    },
    /// A reserved bit was set.
    ReservedBits {
        /// The register's address.
        register: u8,
    },
    /// A register that is read-only, or that this part lacks, was written.
    ReadOnlyWrite {
        /// The register's address.
        register: u8,
    },
    /// A write ended without the CRC that this part needs, and was dropped.
    MissingCrc,
    /// An SPI frame had the wrong number of clocks, and was dropped.
    FrameLength,
    /// The chip's security state, mode or settings made it ignore a request.
    Refused {
        /// The subcommand, data-memory address or register.
        code: u16,
    },
    /// A subcommand or register was used in a way that the manual warns against.
    Discouraged {
        /// Its number.
        code: u16,
    },
    /// A write was dropped for its checksum or length, or for the way they were sent.
    BadChecksumOrLength {
        /// The subcommand or data-memory address.
        code: u16,
    },
    /// A byte was written where this part's data memory has no setting.
    NoSuchSetting {
        /// Its address.
        address: u16,
    },
    /// A setting is out of its range, has a reserved bit set, or conflicts with another.
    BadSetting {
        /// Its address.
        address: u16,
    },
    /// The protection delays were turned off, which is meant for production tests.
    DelaysDisabled,
    /// The coulomb counter took a sample without its prescribed configuration.
    CounterNotConfigured,
    /// A single current sample was asked for while the chip could not take one.
    OneShotIgnored,
    /// A boot pulse ended before it was sure to work.
    BootPulseTooShort,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} at {:?}", self.kind, self.time)?;
        match self.device {
            Some(device) => write!(f, " on device {device}"),
            None => Ok(()),
        }
    }
}

/// How many violations are kept. The first ones explain the rest, and firmware has little RAM.
const KEPT: usize = 32;

#[derive(Clone, Default)]
pub(crate) struct ViolationLog(Rc<RefCell<Vec<Violation>>>);

impl ViolationLog {
    pub(crate) fn record(&self, clock: &Clock, device: Option<usize>, kind: ViolationKind) {
        let mut log = self.0.borrow_mut();
        if log.len() < KEPT {
            log.push(Violation { time: clock.now(), device, kind });
        }
    }

    pub(crate) fn to_vec(&self) -> Vec<Violation> {
        self.0.borrow().clone()
    }

    pub(crate) fn take(&self) -> Vec<Violation> {
        self.0.take()
    }
}
