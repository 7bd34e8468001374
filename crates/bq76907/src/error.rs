//! The one error type.

use core::fmt::Debug;

use bms_core::string::CountError;
use bms_core::ti::Target;
use bms_core::{ErrorKind, Faults, Fets, Invalid};
use embedded_hal::digital;

use crate::ConfigError;

/// A call failed as a whole. `E` is the bus's error.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// The bus failed at every try. Some adapters report a chip that does not answer this way.
    #[error(
        "bus error at {target}: {error:?}. Is the chip wired? If it is shut down, raise TS or VC0"
    )]
    Bus {
        /// What the exchange was for.
        target: Target,
        /// The bus's error.
        error: E,
    },
    /// The chip did not acknowledge its address.
    #[error("no answer at {target}: I2C cannot wake the chip, so raise TS or VC0")]
    NoResponse {
        /// What the exchange was for.
        target: Target,
        /// The bus's error.
        error: E,
    },
    /// At every try an answer failed its CRC, checksum or length, or differed from the last.
    #[error("corrupt data at {target}: check the wiring, and that the clock can be stretched")]
    Checksum {
        /// What the exchange was for.
        target: Target,
    },
    /// The chip did not start, or a subcommand gave no answer, in time.
    #[error("{target} gives no result in time")]
    Timeout {
        /// What the exchange was for.
        target: Target,
    },
    /// A write did not read back, or a command did not have its effect.
    #[error("the chip did not take {target}")]
    NotVerified {
        /// The setting or the command.
        target: Target,
    },
    /// The chip is not the one that was named. Nothing was written.
    #[error(
        "the chip's device number is {found:#06x}: name that part, or give `with_device_number`"
    )]
    WrongPart {
        /// Its DEVICE_NUMBER.
        found: u16,
    },
    /// The chip was reset, something else changed its settings, or a change of them failed.
    #[error("the chip has lost its configuration: call `restore`, or `init` after `attach_sealed`")]
    ConfigLost,
    /// The driver does not know the chip's settings.
    #[error(
        "call `init` or `attach` first; a sealed chip needs `unseal` before that, as `attach_sealed` cannot read its settings"
    )]
    NotConfigured,
    /// The call needs an unsealed chip, or the keys are wrong.
    #[error("the chip is sealed: call `unseal` with its keys")]
    Sealed,
    /// The chip is in DEEPSLEEP.
    #[error("the chip is in DEEPSLEEP: call `wake`")]
    DeepSleep,
    /// A setting forbids the call.
    #[error("the setting at {address:#06x} forbids this")]
    Disabled {
        /// The setting.
        address: u16,
    },
    /// A reading that the call depends on is not valid.
    #[error(transparent)]
    Reading(#[from] Invalid),
    /// These faults, which have tripped or are about to, keep a FET or balancing off.
    #[error("recover from these faults first: {0}")]
    Faulted(Faults),
    /// A FET did not follow. The chip keeps one on to spare its body diode. Those that were being
    /// switched are held off.
    #[error("the FETs stay at {found}: check for current in a body diode")]
    Fets {
        /// What the chip reports.
        found: Fets,
    },
    /// Only one FET can have PWM.
    #[error("stop the other FET's PWM first")]
    PwmInUse,
    /// The chip does not balance what was asked for. Balancing has been stopped.
    #[error(
        "the chip does not balance: check the temperatures, the alerts, and that TS is not grounded"
    )]
    BalancingBarred,
    /// A pin of the host failed.
    #[error("a pin failed: {0:?}")]
    Pin(#[cfg_attr(feature = "defmt", defmt(Debug2Format))] digital::ErrorKind),
    /// A setting is refused. Nothing was written.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// An index or a slice does not fit the number of cells or sensors.
    #[error(transparent)]
    Count(#[from] CountError),
}

impl<E> Error<E> {
    /// The chip-neutral kind.
    pub const fn kind(&self) -> ErrorKind {
        match self {
            Self::Bus { .. } | Self::Pin(_) => ErrorKind::Bus,
            Self::NoResponse { .. } => ErrorKind::NoResponse,
            Self::Checksum { .. } => ErrorKind::Checksum,
            Self::Timeout { .. } => ErrorKind::Timeout,
            Self::NotVerified { .. } | Self::Fets { .. } | Self::BalancingBarred => {
                ErrorKind::NotVerified
            }
            Self::ConfigLost => ErrorKind::ConfigLost,
            Self::Reading(invalid) => invalid.kind(),
            Self::NotConfigured
            | Self::Sealed
            | Self::DeepSleep
            | Self::Disabled { .. }
            | Self::Faulted(_)
            | Self::PwmInUse => ErrorKind::InvalidState,
            Self::WrongPart { .. } | Self::Config(_) | Self::Count(_) => ErrorKind::InvalidInput,
        }
    }

    pub(crate) fn pin(error: impl digital::Error) -> Self {
        Self::Pin(error.kind())
    }
}

impl<E: Debug> bms_core::Error for Error<E> {
    fn kind(&self) -> ErrorKind {
        Error::kind(self)
    }
}
