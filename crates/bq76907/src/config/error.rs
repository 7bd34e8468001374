//! Why settings are refused.

use core::time::Duration;

use bms_core::{Current, ErrorKind, OutOfRange, Temperature, Voltage};

use crate::memory::SettingError;

/// Why a [`Config`](crate::Config) or a setting is refused.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ConfigError {
    /// A voltage is out of range.
    #[error(transparent)]
    Voltage(#[from] OutOfRange<Voltage>),
    /// A current is outside the range of this shunt.
    #[error(transparent)]
    Current(#[from] OutOfRange<Current>),
    /// A temperature is outside the range of this thermistor, or of the die.
    #[error(transparent)]
    Temperature(#[from] OutOfRange<Temperature>),
    /// A time is out of range. For a delay that is counted in scans, the range depends on the loop.
    #[error(transparent)]
    Time(#[from] OutOfRange<Duration>),
    /// A count or an address is out of range.
    #[error(transparent)]
    Number(#[from] OutOfRange<u8>),
    /// A setting cannot hold the value.
    #[error(transparent)]
    Setting(#[from] SettingError),
    /// TI gives the value no meaning.
    #[error("this value of the setting at {address:#06x} has no defined meaning")]
    Undefined {
        /// The setting.
        address: u16,
    },
    /// Vcell Mode does not tell where the circuit's cells are. `init` sets it.
    #[error("Vcell Mode is {found}, but the circuit has {cells} cells")]
    VcellMode {
        /// Its value.
        found: u8,
        /// The right one.
        cells: u8,
    },
    /// A temperature limit needs a thermistor.
    #[error("a limit on the pack's temperature needs `Circuit::with_thermistor`")]
    NoSensor,
    /// The host could no longer keep a FET off.
    #[error("in FET Options, HOST_FETOFF_EN must stay set and FET_EN clear")]
    HostFets,
    /// A FET would be both forced on and held off.
    #[error("FET Control must not have both bits of one FET")]
    FetControl,
    /// ALERT would never be let go.
    #[error("XCHG and XDSG latch again while a FET is off; use SSA and SSB")]
    LevelAlarm,
    /// The limit would have no effect.
    #[error("a Latch Limit needs CURLATCH enabled")]
    LatchLimit,
    /// Every undervoltage would end in a shutdown.
    #[error("the cell's shutdown voltage must be below the undervoltage threshold")]
    Shutdown,
    /// A loose wire would go unnoticed.
    #[error("the open-wire check needs the overvoltage and undervoltage protections")]
    OpenWire,
    /// The value would seal or lock the chip.
    #[error("Security Settings can be set only by `lock`")]
    SecuritySettings,
    /// The chip might not tell these keys from other traffic.
    #[error("the two keys must differ, and be 0x0100 or more")]
    Keys,
    /// A raw setting would loosen or turn off a protection that the `Config` asks for.
    #[error(
        "the setting at {address:#06x} would loosen a protection that `Config` asks for: leave it out, or leave that protection out of `Config`"
    )]
    Loosened {
        /// The setting.
        address: u16,
    },
    /// Two settings contradict each other, such as an undervoltage threshold above that of overvoltage.
    #[error("the setting at {low:#06x} must stand for a lower value than the one at {high:#06x}")]
    Order {
        /// The setting that must have the lower voltage or temperature.
        low: u16,
        /// The setting that must have the higher one.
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
            Self::NoSensor => "a limit on the temperature without a thermistor",
            _ => "this configuration",
        }
    }
}

impl bms_core::Error for ConfigError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidInput
    }
}
