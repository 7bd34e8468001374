//! The parts of the family, and how they differ.

use super::{Group, ResetRules};

/// A part of the family.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// ADBMS1818: 18 cells.
    Adbms1818,
    /// LTC6813-1: 18 cells.
    Ltc6813,
    /// LTC6812-1: 15 cells.
    Ltc6812,
    /// LTC6811-1: 12 cells, in a daisy chain.
    Ltc6811_1,
    /// LTC6811-2: 12 cells, addressed.
    Ltc6811_2,
    /// LTC6804-1: 12 cells, in a daisy chain.
    Ltc6804_1,
    /// LTC6804-2: 12 cells, addressed.
    Ltc6804_2,
}

impl Variant {
    /// How many cell inputs it has.
    pub const fn inputs(self) -> usize {
        match self {
            Self::Adbms1818 | Self::Ltc6813 => 18,
            Self::Ltc6812 => 15,
            _ => 12,
        }
    }

    /// How many GPIOs it has.
    pub const fn gpios(self) -> usize {
        if self.has_three_adcs() { 9 } else { 5 }
    }

    /// Whether devices sit in parallel and answer to addresses.
    pub const fn is_addressed(self) -> bool {
        matches!(self, Self::Ltc6811_2 | Self::Ltc6804_2)
    }

    /// These parts also have CFGB, MUTE, AXOW, full redundancy and reversible isoSPI.
    pub(super) const fn has_three_adcs(self) -> bool {
        self.inputs() > 12
    }

    pub(super) const fn is_ltc6804(self) -> bool {
        matches!(self, Self::Ltc6804_1 | Self::Ltc6804_2)
    }

    pub(super) const fn inputs_per_adc(self) -> usize {
        if matches!(self, Self::Ltc6812) { 5 } else { 6 }
    }

    pub(super) const fn input_mask(self) -> u32 {
        (1 << self.inputs()) - 1
    }

    pub(super) fn has_group(self, group: Group) -> bool {
        match group {
            Group::CellF => self.inputs() == 18,
            Group::CellE | Group::AuxC | Group::AuxD | Group::ConfigB | Group::PwmSControlB => {
                self.has_three_adcs()
            }
            Group::Pwm | Group::SControl => !self.is_ltc6804(),
            _ => true,
        }
    }

    pub(super) fn reset_rules(self) -> ResetRules {
        match self {
            Self::Adbms1818 => ResetRules::Adbms1818,
            Self::Ltc6813 | Self::Ltc6812 => ResetRules::Ltc6813,
            _ => ResetRules::Ltc6804,
        }
    }
}
