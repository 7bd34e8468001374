//! How the host talks to the chip.

use core::fmt;

use bms_core::ErrorKind;

/// A bus and its framing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Interface {
    /// I2C at up to 400 kHz.
    I2c {
        /// The seven-bit address.
        address: u8,
        /// Whether a CRC follows each data byte.
        crc: bool,
    },
    /// SPI in mode 0 at up to 1.8 MHz.
    Spi {
        /// Whether a CRC ends each frame.
        crc: bool,
    },
}

impl Interface {
    /// Whether it has a CRC.
    pub const fn has_crc(self) -> bool {
        matches!(self, Self::I2c { crc: true, .. } | Self::Spi { crc: true })
    }

    pub(crate) const fn is_spi(self) -> bool {
        matches!(self, Self::Spi { .. })
    }

    pub(crate) const fn comm_type(self) -> u8 {
        match self {
            Self::I2c { crc: false, .. } => 0x08,
            Self::I2c { crc: true, .. } => 0x12,
            Self::Spi { crc: false } => 0x0F,
            Self::Spi { crc: true } => 0x10,
        }
    }
}

impl fmt::Display for Interface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::I2c { address, .. } => write!(f, "I2C {address:#04x}")?,
            Self::Spi { .. } => f.write_str("SPI")?,
        }
        f.write_str(if self.has_crc() { " with CRC" } else { " without CRC" })
    }
}

/// The driver's end of an I2C bus.
#[derive(Debug)]
pub struct OverI2c<I2C>(pub(crate) I2C);

/// The driver's end of an SPI bus.
#[derive(Debug)]
pub struct OverSpi<SPI> {
    pub(crate) spi: SPI,
    pub(crate) delays_inside: bool,
}

/// Why one access failed. It is not exported, which seals `Link`.
#[derive(Debug)]
pub enum Failure<E> {
    Bus(E),
    Silent(Option<E>),
    Checksum,
    /// On SPI, the write that starts a subcommand went out and its echo did not come.
    Unconfirmed,
}

impl<E> Failure<E> {
    /// Returns what the link's counters take it for.
    pub(crate) const fn kind(&self) -> ErrorKind {
        match self {
            Self::Bus(_) => ErrorKind::Bus,
            Self::Silent(_) | Self::Unconfirmed => ErrorKind::NoResponse,
            Self::Checksum => ErrorKind::Checksum,
        }
    }
}

/// Whether a subcommand may run twice when it is unknown whether it has run. It is not exported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeat {
    Allowed,
    Forbidden,
}
