//! How full a cell is.

use core::fmt;

/// How full a cell is, from 0 to 100 %.
///
/// Stored, and serialised, as a whole number of parts per million. Constructors stop at 100 %;
/// deserialising refuses more.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(transparent))]
pub struct StateOfCharge(u32);

impl StateOfCharge {
    /// 0 %.
    pub const EMPTY: Self = Self(0);
    /// 100 %.
    pub const FULL: Self = Self(1_000_000);

    /// From parts per million.
    pub const fn from_ppm(ppm: u32) -> Self {
        if ppm > Self::FULL.0 { Self::FULL } else { Self(ppm) }
    }

    /// From whole percent.
    pub const fn from_percent(percent: u8) -> Self {
        Self::from_ppm(percent as u32 * 10_000)
    }

    /// In parts per million, exactly.
    pub const fn as_ppm(self) -> u32 {
        self.0
    }

    /// In whole percent, rounded down.
    pub const fn as_percent(self) -> u8 {
        (self.0 / 10_000) as u8
    }
}

impl fmt::Display for StateOfCharge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        super::decimal::write(f, false, self.0.into(), 4, "%")
    }
}

impl fmt::Debug for StateOfCharge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for StateOfCharge {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u32::deserialize(deserializer)? {
            ppm if ppm <= Self::FULL.0 => Ok(Self(ppm)),
            _ => Err(serde::de::Error::custom("a state of charge is at most 1000000 ppm")),
        }
    }
}
