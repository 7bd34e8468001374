//! Why settings are refused.

use core::time::Duration;

use bms_core::{Current, ErrorKind, OutOfRange, Temperature, Voltage};

use crate::memory::SettingError;
use crate::{Pin, Role};

/// Why a [`Config`](crate::Config), a setting or a calibration is refused.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ConfigError {
    /// A voltage is out of range.
    #[error(transparent)]
    Voltage(#[from] OutOfRange<Voltage>),
    /// A current is outside the range of this chip and shunt.
    #[error(transparent)]
    Current(#[from] OutOfRange<Current>),
    /// A temperature is out of range.
    #[error(transparent)]
    Temperature(#[from] OutOfRange<Temperature>),
    /// A time is out of range.
    #[error(transparent)]
    Time(#[from] OutOfRange<Duration>),
    /// A count or an address is out of range.
    #[error(transparent)]
    Number(#[from] OutOfRange<u8>),
    /// A setting cannot hold the value.
    #[error(transparent)]
    Setting(#[from] SettingError),
    /// The setting belongs to an input that this chip lacks.
    #[error("this chip has no setting at {address:#06x}")]
    NoSuchSetting {
        /// Its address.
        address: u16,
    },
    /// Vcell Mode would leave a cell unprotected, or trip on a shorted input.
    #[error("Vcell Mode must be {wired:#06x}, the inputs that the circuit has cells on")]
    VcellMode {
        /// The right value.
        wired: u16,
    },
    /// A temperature protection would never trip.
    #[error("a temperature protection needs a thermistor with the role {0:?}")]
    NoSensor(Role),
    /// SPI needs the pin.
    #[error("SPI needs the pin {0}")]
    PinInUse(Pin),
    /// The host could no longer turn a FET off.
    #[error("HOST_FET_EN in FET Options must stay set, or the host cannot turn a FET off")]
    HostFets,
    /// A latch would trip at once.
    #[error("a latch that is enabled needs a Latch Limit above 0")]
    LatchLimit,
    /// A regulator would change its voltage while it runs.
    #[error("turn a regulator off before changing its voltage")]
    RegulatorRunning,
    /// The chip has no REG2.
    #[error("the BQ76922 has no REG2")]
    NoReg2,
    /// The value would seal or lock the chip.
    #[error("Security Settings can be set only by `write_otp`; until then use `seal`")]
    SecuritySettings,
    /// The chip holds Security Settings, which a burn would take along.
    #[error("the chip holds Security Settings: name those to burn with `with_security`")]
    UnconfirmedSecurity,
    /// The value of Comm Type is reserved.
    #[error("this value of Comm Type is reserved")]
    CommType,
    /// The chip might not tell these keys from other traffic.
    #[error("the two words of a key must differ, be 0x0100 or more, and be no subcommand")]
    Keys,
    /// The two points of a calibration are too close, or give a gain that is 20 % off or more.
    #[error("the calibration of the setting at {address:#06x} is implausible: check the stimulus")]
    Calibration {
        /// The gain.
        address: u16,
    },
    /// A raw setting would loosen or turn off a protection that the `Config` asks for.
    #[error(
        "the setting at {address:#06x} would loosen a protection that `Config` asks for: leave it out, or leave that protection out of `Config`"
    )]
    Loosened {
        /// The setting.
        address: u16,
    },
    /// Two settings contradict each other, such as an undervoltage threshold above that of overvoltage.
    #[error("the setting at {low:#06x} must be below the one at {high:#06x}")]
    Order {
        /// The setting that must have the lower value.
        low: u16,
        /// The setting that must have the higher value.
        high: u16,
    },
    /// A [`CompiledConfig`](crate::CompiledConfig) was made for another circuit than the driver's.
    #[error("the configuration was compiled for another circuit")]
    OtherCircuit,
}

impl ConfigError {
    /// Returns the name of the limit that is out of range, or else general words. Unlike `Display`, this
    /// works while compiling.
    pub const fn subject(&self) -> &'static str {
        match self {
            Self::Voltage(range) => range.setting(),
            Self::Current(range) => range.setting(),
            Self::Temperature(range) => range.setting(),
            Self::Time(range) => range.setting(),
            Self::Number(range) => range.setting(),
            _ => "this configuration",
        }
    }
}

impl bms_core::Error for ConfigError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidInput
    }
}
