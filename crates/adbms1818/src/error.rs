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
        /// What was being read.
        command: Opcode,
        /// The device.
        device: u8,
    },
    /// A device's answer failed its PEC at every try.
    #[error(
        "device {device} answers {command} with a bad PEC: check the SPI mode and speed, and the cable"
    )]
    Checksum {
        /// What was being read.
        command: Opcode,
        /// The device.
        device: u8,
    },
    /// A write did not read back at any try.
    #[error("device {device} did not take {command}")]
    NotVerified {
        /// What was being written.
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
    /// No conversion of this kind waits to be read.
    #[error("no such conversion was started, or it has been read or replaced")]
    NotStarted,
    /// The call writes the configuration, which would restart the discharge timer.
    #[error(
        "this would restart the discharge timer: stop balancing, or make the timer restartable"
    )]
    TimerRunning,
    /// The DTEN pin is low, so the discharge timer would not run.
    #[error("device {device} cannot run its discharge timer: its DTEN pin is low")]
    TimerDisabled {
        /// The device.
        device: u8,
    },
    /// A device has been in thermal shutdown.
    #[error("device {device} overheated: let it cool, then call `clear_thermal_shutdown`")]
    ThermalShutdown {
        /// The device.
        device: u8,
    },
    /// The discharge switches are held in a way that the call cannot work with.
    #[error("the discharge switches are in use: stop balancing and S control, and unmute")]
    SwitchesInUse,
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
    /// Part of an I2C read cannot be told from a lost frame. See `I2cMaster::repeatable`.
    #[error(
        "a run of 0xFF read behind device {device} cannot be told from a lost frame: see `I2cMaster::repeatable`"
    )]
    Unconfirmed {
        /// The device whose master was used.
        device: u8,
    },
}

impl<E> Error<E> {
    /// The device that the error is about, if it is about one.
    pub const fn device(&self) -> Option<usize> {
        match *self {
            Self::NoResponse { device, .. }
            | Self::Checksum { device, .. }
            | Self::NotVerified { device, .. }
            | Self::ConfigLost { device }
            | Self::TimerDisabled { device }
            | Self::ThermalShutdown { device }
            | Self::PinsInUse { device }
            | Self::AddressNack { device }
            | Self::DataNack { device }
            | Self::Unconfirmed { device } => Some(device as usize),
            Self::Reading(invalid) => Some(invalid.device()),
            _ => None,
        }
    }

    /// The chip-neutral kind.
    pub const fn kind(&self) -> ErrorKind {
        match self {
            Self::Bus { .. } => ErrorKind::Bus,
            Self::NoResponse { .. } | Self::AddressNack { .. } | Self::DataNack { .. } => {
                ErrorKind::NoResponse
            }
            Self::Checksum { .. } => ErrorKind::Checksum,
            Self::NotVerified { .. } | Self::Unconfirmed { .. } => ErrorKind::NotVerified,
            Self::ConfigLost { .. } => ErrorKind::ConfigLost,
            Self::Reading(invalid) => invalid.kind(),
            Self::NotConfigured
            | Self::NotStarted
            | Self::TimerRunning
            | Self::TimerDisabled { .. }
            | Self::ThermalShutdown { .. }
            | Self::SwitchesInUse
            | Self::PinsInUse { .. } => ErrorKind::InvalidState,
            Self::NoSuchDevice { .. } | Self::Count(_) | Self::I2cAddress(_) => {
                ErrorKind::InvalidInput
            }
        }
    }

    /// The error for a device that dropped out of a read of `command`.
    pub(crate) fn reading(command: Opcode, invalid: Invalid) -> Self {
        let device = invalid.device() as u8;
        match invalid.reason() {
            Reason::NoResponse => Self::NoResponse { command, device },
            Reason::Checksum => Self::Checksum { command, device },
            Reason::ConfigLost => Self::ConfigLost { device },
            _ => Self::Reading(invalid),
        }
    }

    /// The error for a device that dropped out of a verified write of `command`.
    pub(crate) fn writing(command: Opcode, invalid: Invalid) -> Self {
        match Self::reading(command, invalid) {
            Self::ConfigLost { device } => Self::NotVerified { command, device },
            other => other,
        }
    }
}

/// The only way in which most inner steps can fail. It is much smaller than [`Error`].
#[derive(Debug)]
pub(crate) struct BusFault<E> {
    pub command: Opcode,
    pub error: E,
}

impl<E> From<BusFault<E>> for Error<E> {
    fn from(BusFault { command, error }: BusFault<E>) -> Self {
        Self::Bus { command, error }
    }
}

bms_core::stack_error!();
