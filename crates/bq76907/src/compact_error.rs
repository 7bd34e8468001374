//! The form that an error has inside the driver.

use bms_core::{Fets, field_enum, ti::Target};
use embedded_hal::i2c::{self, NoAcknowledgeSource};

use crate::Error;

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
    Timeout,
    NotVerified,
    WrongPart,
    ConfigLost,
    NotConfigured,
    Sealed,
    DeepSleep,
    Disabled,
    Fets,
}

field_enum!(Cause: Bus NoResponse Checksum Timeout NotVerified WrongPart ConfigLost NotConfigured Sealed DeepSleep Disabled; Fets);

impl<E> Compact<E> {
    const fn new(cause: Cause, detail: u32) -> Self {
        Self { word: cause.into_bits() as u32 | detail << 8, bus: None }
    }

    pub const fn cause(&self) -> Cause {
        Cause::from_bits(self.word as u8)
    }

    /// Makes an error whose variant has a target.
    pub const fn at(cause: Cause, target: Target) -> Self {
        match target {
            Target::Subcommand(code) => Self::new(cause, code as u32 | 1 << 16),
            Target::Register(register) => Self::new(cause, register as u32),
            _ => Self::new(cause, 0),
        }
    }

    pub const fn disabled(address: u16) -> Self {
        Self::new(Cause::Disabled, address as u32)
    }

    pub const fn wrong_part(found: u16) -> Self {
        Self::new(Cause::WrongPart, found as u32)
    }

    pub const fn fets(found: Fets) -> Self {
        Self::new(Cause::Fets, found.charge as u32 | (found.discharge as u32) << 8)
    }

    /// The kind only chooses the words. Adapters differ in it, so the driver acts the same on each.
    pub fn on_bus(target: Target, error: E) -> Self
    where
        E: i2c::Error,
    {
        let cause = match error.kind() {
            i2c::ErrorKind::NoAcknowledge(
                NoAcknowledgeSource::Address | NoAcknowledgeSource::Unknown,
            ) => Cause::NoResponse,
            _ => Cause::Bus,
        };
        Self { word: Self::at(cause, target).word, bus: Some(error) }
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
        let [_, low, high, is_code] = compact.word.to_le_bytes();
        let word = u16::from_le_bytes([low, high]);
        let target = if is_code != 0 { Target::Subcommand(word) } else { Target::Register(low) };
        match (compact.cause(), compact.bus) {
            (Cause::Bus, Some(error)) => Self::Bus { target, error },
            (Cause::NoResponse, Some(error)) => Self::NoResponse { target, error },
            (Cause::Bus | Cause::NoResponse | Cause::Checksum, _) => Self::Checksum { target },
            (Cause::Timeout, _) => Self::Timeout { target },
            (Cause::NotVerified, _) => Self::NotVerified { target },
            (Cause::WrongPart, _) => Self::WrongPart { found: word },
            (Cause::ConfigLost, _) => Self::ConfigLost,
            (Cause::NotConfigured, _) => Self::NotConfigured,
            (Cause::DeepSleep, _) => Self::DeepSleep,
            (Cause::Disabled, _) => Self::Disabled { address: word },
            (Cause::Fets, _) => {
                Self::Fets { found: Fets { charge: low != 0, discharge: high != 0 } }
            }
            (Cause::Sealed, _) => Self::Sealed,
        }
    }
}
