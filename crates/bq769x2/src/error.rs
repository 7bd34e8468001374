//! The one error type.

use core::fmt::Debug;

use bms_core::string::CountError;
use bms_core::ti::Target;
use bms_core::{ErrorKind, Faults, Fets, Invalid};
use embedded_hal::digital;

use crate::commands::OtpResult;
use crate::registers::Security;
use crate::{ConfigError, Interface};

/// A call failed as a whole. `E` is the bus's error.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// The bus failed at every try. Some adapters report a chip that does not answer this way.
    #[error("bus error at {target}: {error:?}. Is the chip wired and awake?")]
    Bus {
        /// What the exchange was for.
        target: Target,
        /// The bus's error.
        error: E,
    },
    /// The chip did not acknowledge its address, or its SPI frames were empty.
    #[error(
        "no answer at {target}: wake the chip through TS2 or LD, and check which bus its order code has"
    )]
    NoResponse {
        /// What the exchange was for.
        target: Target,
        /// The I2C bus's error.
        error: Option<E>,
    },
    /// At every try an answer failed its CRC, echo, checksum or length, or differed from the last.
    #[error("corrupt data at {target}: check the wiring, the clock and the SPI mode")]
    Checksum {
        /// What the exchange was for.
        target: Target,
    },
    /// A subcommand gave no answer in time, or a value was not measured in time.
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
    /// The chip's CRC is not as the circuit insists. Nothing was written.
    #[error("the chip answers on {found}, which is not what was named")]
    WrongInterface {
        /// How it answers.
        found: Interface,
    },
    /// The chip is not the one that was named. Nothing was written.
    #[error("the chip's device number is {found:#06x}, so it is not the part that was named")]
    WrongPart {
        /// Its DEVICE_NUMBER.
        found: u16,
    },
    /// The chip was reset, something else changed its settings, or a change of them failed.
    #[error(
        "the chip has lost its configuration: call `restore`. After `attach_sealed`, call `init` if the chip has come back blank, and `attach_sealed` again if its OTP holds the settings"
    )]
    ConfigLost,
    /// The driver has not read the chip's settings. `attach_sealed` does not read them.
    #[error(
        "call `init` or `attach` first; a sealed chip needs `unseal` before that, as `attach_sealed` cannot read its settings"
    )]
    NotConfigured,
    /// The security state forbids the call, or the keys are wrong.
    #[error("the chip is {found:?}, and this needs {needed:?}: call `unseal` with its keys")]
    Access {
        /// The state that it is in.
        found: Security,
        /// The least that is needed.
        needed: Security,
    },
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
    /// These faults keep a FET or balancing off.
    #[error("recover from these faults first: {0}")]
    Faulted(Faults),
    /// A FET did not follow. The chip keeps one on to spare its body diode, and one off in SLEEP or
    /// for a CFETOFF or DFETOFF pin. Those that were being switched are held off.
    #[error("the FETs stay at {found}: check for current in a body diode, SLEEP and the off pins")]
    Fets {
        /// What the chip reports.
        found: Fets,
    },
    /// DCHG or DDSG has its special role, so the FETs switch only together, with `set_fets`.
    /// If one was to be turned off, both are.
    #[error("with the DCHG or DDSG pin in use the FETs switch only together")]
    FetsTied,
    /// The chip does not balance what was asked for. Balancing has been stopped.
    #[error("the chip does not balance: check the temperatures, the alerts and Vcell Mode")]
    BalancingBarred,
    /// OTP cannot be written, or the write failed.
    #[error(
        "OTP needs 10 to 12 V on BAT, at most 45 °C and free bits. The chip may judge the voltage from before CONFIG_UPDATE, so set it some seconds earlier: {0:?}"
    )]
    Otp(OtpResult),
    /// A flipped bit turned the check of OTP into a burn, which a CRC prevents. OTP now holds the
    /// present settings.
    #[error("noise turned the check of OTP into a burn of the present settings: use a CRC")]
    StrayBurn,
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
            Self::Checksum { .. } | Self::StrayBurn => ErrorKind::Checksum,
            Self::Timeout { .. } => ErrorKind::Timeout,
            Self::NotVerified { .. } | Self::Fets { .. } | Self::BalancingBarred => {
                ErrorKind::NotVerified
            }
            Self::ConfigLost => ErrorKind::ConfigLost,
            Self::Reading(invalid) => invalid.kind(),
            Self::NotConfigured
            | Self::Access { .. }
            | Self::DeepSleep
            | Self::Disabled { .. }
            | Self::Faulted(_)
            | Self::FetsTied
            | Self::Otp(_) => ErrorKind::InvalidState,
            Self::WrongInterface { .. }
            | Self::WrongPart { .. }
            | Self::Config(_)
            | Self::Count(_) => ErrorKind::InvalidInput,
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
