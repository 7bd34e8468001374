//! The form that an error has inside the driver.

use bms_core::field_enum;
use embedded_hal::i2c::{self, NoAcknowledgeSource};

use crate::{Address, Error, Interface, fets::faults_of, registers::SysStat};

/// An [`Error`] of the bus or the chip, as one word and the bus's own error.
///
/// `Error` is as large as its largest variant, which describes a refused setting. Returning that through
/// every layer of the driver would take a fifth of its flash and much of its stack. This fits two registers,
/// and becomes an `Error` only in the public methods.
pub(crate) struct Compact<E> {
    /// The cause in the low byte, and its detail above.
    word: u32,
    bus: Option<E>,
}

/// The variants of [`Error`] that [`Compact`] can stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    Bus,
    NoResponse,
    Checksum,
    NotRecognised,
    WrongPart,
    TwoChips,
    NotVerified,
    ConfigLost,
    NotConfigured,
    Timeout,
    Faulted,
}

field_enum!(Cause: Bus NoResponse Checksum NotRecognised WrongPart TwoChips NotVerified ConfigLost NotConfigured Timeout; Faulted);

impl<E> Compact<E> {
    const fn new(cause: Cause, detail: u32) -> Self {
        Self { word: cause.into_bits() as u32 | detail << 8, bus: None }
    }

    pub const fn cause(&self) -> Cause {
        Cause::from_bits(self.word as u8)
    }

    /// Makes an error whose variant names the chip and a register.
    pub const fn at(cause: Cause, address: Address, register: u8) -> Self {
        Self::new(cause, address as u32 | (register as u32) << 8)
    }

    pub const fn wrong_part(found: Interface) -> Self {
        Self::at(Cause::WrongPart, found.address(), found.has_crc() as u8)
    }

    /// Makes the error for the faults that `flags` show.
    pub const fn faulted(flags: SysStat) -> Self {
        Self::new(Cause::Faulted, flags.into_bits() as u32)
    }

    /// The kind only chooses the words. Adapters differ in it, so the driver acts the same on each.
    pub fn on_bus(address: Address, register: u8, error: E) -> Self
    where
        E: i2c::Error,
    {
        let cause = match error.kind() {
            i2c::ErrorKind::NoAcknowledge(
                NoAcknowledgeSource::Address | NoAcknowledgeSource::Unknown,
            ) => Cause::NoResponse,
            _ => Cause::Bus,
        };
        Self { word: Self::at(cause, address, register).word, bus: Some(error) }
    }
}

impl<E> From<Cause> for Compact<E> {
    fn from(cause: Cause) -> Self {
        Self::new(cause, 0)
    }
}

impl<E> From<Compact<E>> for Error<E> {
    #[inline(never)]
    fn from(compact: Compact<E>) -> Self {
        let [_, low, register, _] = compact.word.to_le_bytes();
        let address = if low == Address::X18.get() { Address::X18 } else { Address::X08 };
        match (compact.cause(), compact.bus) {
            (Cause::Bus, Some(error)) => Self::Bus { address, register, error },
            (Cause::NoResponse, Some(error)) => Self::NoResponse { address, register, error },
            (Cause::Bus | Cause::NoResponse | Cause::Checksum, _) => {
                Self::Checksum { address, register }
            }
            (Cause::NotRecognised, _) => Self::NotRecognised { address },
            (Cause::WrongPart, _) => {
                Self::WrongPart { found: Interface::new(address, register != 0) }
            }
            (Cause::TwoChips, _) => Self::TwoChips,
            (Cause::NotVerified, _) => Self::NotVerified { address, register },
            (Cause::ConfigLost, _) => Self::ConfigLost,
            (Cause::NotConfigured, _) => Self::NotConfigured,
            (Cause::Timeout, _) => Self::Timeout,
            (Cause::Faulted, _) => Self::Faulted(faults_of(low.into())),
        }
    }
}
