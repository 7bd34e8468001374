//! The one error type.

use core::fmt::Debug;

use bms_core::string::CountError;
use bms_core::{ErrorKind, Invalid, Reason};
use embedded_hal::{i2c, spi};

use crate::commands::Opcode;
use crate::commands::opcode::STCOMM;

/// A call failed as a whole. `E` is the SPI error.
///
/// A measurement does not fail because of one bad device: its readings are marked instead. Where
/// several devices fail a step, the error names the lowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// The SPI device failed.
    #[error("SPI error during {command}: {error:?}")]
    Bus {
        /// What was being sent.
        command: Opcode,
        /// The SPI device's error.
        error: E,
    },
    /// A device did not answer, even after waking it.
    #[error(
        "device {device} does not answer {command}: check its supply, its link and the SPI mode"
    )]
    NoResponse {
        /// What was being done.
        command: Opcode,
        /// The device.
        device: u8,
    },
    /// A device's answer failed its PEC at every try.
    #[error(
        "device {device} answers {command} with a bad PEC: check the part, the SPI mode and speed, and the cable"
    )]
    Checksum {
        /// What was being done.
        command: Opcode,
        /// The device.
        device: u8,
    },
    /// At every try, a device did not count a command, or a write did not read back.
    #[error("device {device} did not take {command}")]
    NotVerified {
        /// What was being sent.
        command: Opcode,
        /// The device.
        device: u8,
    },
    /// A device was reset, or its watchdog expired.
    #[error("device {device} has lost its configuration: call `restore`")]
    ConfigLost {
        /// The device.
        device: u8,
    },
    /// A reading that the call depends on is not valid.
    #[error(transparent)]
    Reading(#[from] Invalid),
    /// The call needs the configuration that `init` writes.
    #[error("call `init` first")]
    NotConfigured,
    /// No conversion of this kind waits to be read, or none runs continuously.
    #[error("no such conversion was started, or it has been read or replaced")]
    NotStarted,
    /// The call writes the cells' limits, which would restart the discharge timer.
    #[error(
        "this would restart the discharge timer: stop balancing, or make the timer restartable"
    )]
    TimerRunning,
    /// The timer's monitor has no limit to compare with.
    #[error("device {device} has no undervoltage limit for the timer's monitor")]
    NoLimit {
        /// The device.
        device: u8,
    },
    /// A device has been in thermal shutdown.
    #[error("device {device} overheated: let it cool, then call `clear_thermal_shutdown`")]
    ThermalShutdown {
        /// The device.
        device: u8,
    },
    /// Bleeding cells and continuous S-ADCs exclude each other.
    #[error("cells cannot bleed while the S-ADCs run continuously: stop one of the two")]
    SwitchesInUse,
    /// The chips are in low-power monitoring, where they take no conversions or settings.
    #[error("the chain is in low-power monitoring: call `restore` to end it")]
    LowPower,
    /// Only a chain of one answers a read of whole banks.
    #[error("only a chain of one device can read whole banks: use `read_snapshot`")]
    NotAlone,
    /// The I2C or SPI master needs GPIOs that are pulled down.
    #[error("device {device} pulls down a GPIO that its I2C or SPI master needs")]
    PinsInUse {
        /// The device.
        device: u8,
    },
    /// There is no such device.
    #[error("there is no device {device}: the chain has {count}, numbered from 0")]
    NoSuchDevice {
        /// The index that was given.
        device: usize,
        /// The number of devices.
        count: u8,
    },
    /// An index or a slice does not fit the number of cells, sensors or devices.
    #[error(transparent)]
    Count(#[from] CountError),
    /// An I2C address does not fit seven bits.
    #[error("{0:#04x} is not a 7-bit I2C address")]
    I2cAddress(u8),
    /// An I2C slave did not acknowledge its address.
    #[error("no I2C slave behind device {device} acknowledges the address")]
    AddressNack {
        /// The device whose master was used.
        device: u8,
    },
    /// An I2C slave did not acknowledge a data byte.
    #[error("the I2C slave behind device {device} refused a byte")]
    DataNack {
        /// The device whose master was used.
        device: u8,
    },
}

impl<E> Error<E> {
    /// The device that the error is about, if it is about one.
    pub const fn device(&self) -> Option<usize> {
        use Error::*;
        match *self {
            NoResponse { device, .. } | Checksum { device, .. } | NotVerified { device, .. } => {
                Some(device as usize)
            }
            ConfigLost { device }
            | NoLimit { device }
            | ThermalShutdown { device }
            | PinsInUse { device }
            | AddressNack { device }
            | DataNack { device } => Some(device as usize),
            Reading(invalid) => Some(invalid.device()),
            _ => None,
        }
    }

    /// The chip-neutral kind.
    pub const fn kind(&self) -> ErrorKind {
        use Error::*;
        match self {
            Bus { .. } => ErrorKind::Bus,
            NoResponse { .. } | AddressNack { .. } | DataNack { .. } => ErrorKind::NoResponse,
            Checksum { .. } => ErrorKind::Checksum,
            NotVerified { .. } => ErrorKind::NotVerified,
            ConfigLost { .. } => ErrorKind::ConfigLost,
            Reading(invalid) => invalid.kind(),
            NoSuchDevice { .. } | Count(_) | I2cAddress(_) | NotAlone => ErrorKind::InvalidInput,
            NotConfigured | NotStarted | TimerRunning | SwitchesInUse | LowPower => {
                ErrorKind::InvalidState
            }
            NoLimit { .. } | ThermalShutdown { .. } | PinsInUse { .. } => ErrorKind::InvalidState,
        }
    }

    /// The error for a device that dropped out during `command`.
    pub(crate) fn at(command: Opcode, invalid: Invalid) -> Self {
        let device = invalid.device() as u8;
        match invalid.reason() {
            Reason::NoResponse => Self::NoResponse { command, device },
            Reason::Checksum => Self::Checksum { command, device },
            Reason::NotConverted => Self::NotVerified { command, device },
            Reason::ConfigLost => Self::ConfigLost { device },
            _ => Self::Reading(invalid),
        }
    }
}

/// The only way in which most inner steps can fail. It is much smaller than [`Error`].
#[derive(Debug)]
pub(crate) struct BusFault<E>(pub Opcode, pub E);

impl<E> From<BusFault<E>> for Error<E> {
    fn from(BusFault(command, error): BusFault<E>) -> Self {
        Self::Bus { command, error }
    }
}

bms_core::stack_error!();
