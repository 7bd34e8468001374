//! The chips that `--chip` names.

use std::fmt;

use clap::ValueEnum;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[value(rename_all = "lower")]
pub enum Chip {
    Adbms1818,
    Ltc6813,
    Ltc6812,
    Ltc6811,
    Ltc6804,
    #[value(alias = "adbms6830b")]
    Adbms6830,
    Bq76920,
    Bq76930,
    Bq76940,
    Bq76922,
    Bq76942,
    Bq769142,
    Bq76952,
    Bq76972,
    Bq76905,
    Bq76907,
}

/// The driver of a chip, with that driver's name for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// A daisy chain of devices with so many inputs and GPIOs.
    Stack {
        inputs: u8,
        gpios: u8,
    },
    Bq76940(bq76940::Chip),
    Bq769x2(bq769x2::Chip),
    Bq76907(bq76907::Chip),
}

impl Chip {
    pub fn family(self) -> Family {
        match self {
            Self::Adbms1818 | Self::Ltc6813 => Family::Stack { inputs: 18, gpios: 9 },
            Self::Ltc6812 => Family::Stack { inputs: 15, gpios: 9 },
            Self::Ltc6811 | Self::Ltc6804 => Family::Stack { inputs: 12, gpios: 5 },
            Self::Adbms6830 => Family::Stack { inputs: 16, gpios: 10 },
            Self::Bq76920 => Family::Bq76940(bq76940::Chip::Bq76920),
            Self::Bq76930 => Family::Bq76940(bq76940::Chip::Bq76930),
            Self::Bq76940 => Family::Bq76940(bq76940::Chip::Bq76940),
            Self::Bq76922 => Family::Bq769x2(bq769x2::Chip::Bq76922),
            Self::Bq76942 => Family::Bq769x2(bq769x2::Chip::Bq76942),
            Self::Bq769142 => Family::Bq769x2(bq769x2::Chip::Bq769142),
            Self::Bq76952 => Family::Bq769x2(bq769x2::Chip::Bq76952),
            Self::Bq76972 => Family::Bq769x2(bq769x2::Chip::Bq76972),
            Self::Bq76905 => Family::Bq76907(bq76907::Chip::Bq76905),
            Self::Bq76907 => Family::Bq76907(bq76907::Chip::Bq76907),
        }
    }
}

impl fmt::Display for Chip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_uppercase())
    }
}
