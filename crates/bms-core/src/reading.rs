//! A value, or the reason why there is none.

use crate::ErrorKind;

/// A measured value that the driver can vouch for, or the reason why it cannot.
pub type Reading<T> = Result<T, Invalid>;

/// Stands in place of a value that must not be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[error("device {device}: {reason}")]
pub struct Invalid {
    device: u8,
    reason: Reason,
}

impl Invalid {
    /// Marks a value of `device`. Numbers above 255 are stored as 255.
    pub const fn new(device: usize, reason: Reason) -> Self {
        Self { device: if device > 255 { 255 } else { device as u8 }, reason }
    }

    /// The reading of a single monitor that has no value.
    pub const fn reading<T>(reason: Reason) -> Reading<T> {
        Err(Self::new(0, reason))
    }

    /// The device that the value belongs to, counted from 0 at the bottom of the string.
    pub const fn device(self) -> usize {
        self.device as usize
    }

    /// Why the value is missing.
    pub const fn reason(self) -> Reason {
        self.reason
    }

    /// The chip-neutral kind, for when a missing value becomes an error.
    pub const fn kind(self) -> ErrorKind {
        match self.reason {
            Reason::NoResponse => ErrorKind::NoResponse,
            Reason::Checksum => ErrorKind::Checksum,
            Reason::ConfigLost => ErrorKind::ConfigLost,
            _ => ErrorKind::InvalidReading,
        }
    }
}

/// [`Reason::NotMeasured`], to fill a buffer with before its first use.
impl Default for Invalid {
    fn default() -> Self {
        Self::new(0, Reason::NotMeasured)
    }
}

impl crate::Error for Invalid {
    fn kind(&self) -> ErrorKind {
        Invalid::kind(*self)
    }
}

/// Why a value is [`Invalid`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Reason {
    /// Nothing was measured: the call failed first, or did not cover this value.
    #[error("not measured")]
    NotMeasured,
    /// The device did not answer.
    #[error("no answer")]
    NoResponse,
    /// The answer failed its checksum.
    #[error("bad checksum")]
    Checksum,
    /// The device has no result for the conversion that was asked for.
    #[error("conversion missed")]
    NotConverted,
    /// The result may be left from an earlier conversion.
    #[error("possibly stale")]
    Stale,
    /// The chip's redundant measurement path disagrees.
    #[error("redundancy fault")]
    Redundancy,
    /// The value is one that a working chip and board cannot produce.
    #[error("implausible value")]
    Implausible,
    /// The value depends on a configuration that the device has lost.
    #[error("configuration lost")]
    ConfigLost,
    /// The sensor is disconnected.
    #[error("sensor open")]
    SensorOpen,
    /// The sensor is shorted.
    #[error("sensor shorted")]
    SensorShorted,
    /// The value is below what the sensor covers.
    #[error("below the sensor's range")]
    BelowRange,
    /// The value is above what the sensor covers.
    #[error("above the sensor's range")]
    AboveRange,
    /// The device has a discharge switch on that the driver did not set, so its cells read wrong.
    #[error("cells are bleeding")]
    Bleeding,
    /// The pack's current changed while a check compared two measurements.
    #[error("the load changed")]
    Disturbed,
}
