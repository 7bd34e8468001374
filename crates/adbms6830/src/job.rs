//! A conversion: what starts it, and where its results are.

use crate::Gpio;
use crate::commands::opcode::*;
use crate::commands::{Channel, Command, Opcode, OpenWire, Pull, Run};

/// The results in the largest bank. The GPIOs' has the status values behind it.
pub(crate) const WORDS: usize = 18;
pub(crate) type Words = [i16; WORDS];

/// What a result holds after a reset, a clear or a new ADCV.
pub(crate) const CLEARED: i16 = i16::MIN;

pub(crate) const CELLS: &[Opcode] = &[RDCVA, RDCVB, RDCVC, RDCVD, RDCVE, RDCVF];
pub(crate) const AVERAGES: &[Opcode] = &[RDACA, RDACB, RDACC, RDACD, RDACE, RDACF];
pub(crate) const FILTERED: &[Opcode] = &[RDFCA, RDFCB, RDFCC, RDFCD, RDFCE, RDFCF];
pub(crate) const S_VOLTAGES: &[Opcode] = &[RDSVA, RDSVB, RDSVC, RDSVD, RDSVE, RDSVF];
const AUX: &[Opcode] = &[RDAUXA, RDAUXB, RDAUXC, RDAUXD, RDSTATA, RDSTATB];
const AUX2: &[Opcode] = &[RDRAXA, RDRAXB, RDRAXC, RDRAXD];

/// The places of the status values among the AUX ADC's words.
pub(crate) mod word {
    pub const VMV: usize = 10;
    pub const VPV: usize = 11;
    pub const VREF2: usize = 12;
    pub const ITMP: usize = 13;
    pub const VD: usize = 15;
    pub const VA: usize = 16;
    pub const VRES: usize = 17;
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Job {
    pub command: Command,
    pub poll: Opcode,
    pub reads: &'static [Opcode],
    /// A bit for each word that it converts.
    pub words: u32,
}

impl Job {
    pub const CELLS: Self = Self {
        command: Command::adcv(Run::Once, false, false, OpenWire::Off),
        poll: PLCADC,
        reads: CELLS,
        words: 0xFFFF,
    };
    /// Its S results and flags are read afterwards.
    pub const REDUNDANT: Self = Self {
        command: Command::adcv(Run::Once, true, false, OpenWire::Off),
        reads: AVERAGES,
        ..Self::CELLS
    };
    pub const AUX: Self = Self {
        command: Command::adax(Channel::All, Pull::Off),
        poll: PLAUX,
        reads: AUX,
        words: 0x3_BFFF,
    };
    pub const AUX2: Self =
        Self { command: Command::adax2(None), poll: PLAUX2, reads: AUX2, words: 0x3FF };

    pub const DIE: Self = Self {
        command: Command::adax(Channel::DieTemperature, Pull::Off),
        words: 1 << word::ITMP,
        ..Self::AUX
    };

    pub const fn loaded(open_wire: OpenWire) -> Self {
        let command = Command::adsv(Run::Once, open_wire);
        Self { command, poll: PLSADC, reads: S_VOLTAGES, words: 0xFFFF }
    }

    pub const fn gpio(gpio: Gpio, pull: Pull) -> Self {
        Self {
            command: Command::adax(Channel::Gpio(gpio), pull),
            words: 1 << gpio.word(),
            ..Self::AUX
        }
    }

    pub const fn resistor(pull: Pull) -> Self {
        Self {
            command: Command::adax(Channel::Resistor, pull),
            words: 1 << word::VRES,
            ..Self::AUX
        }
    }

    /// The AUX ADCs leave their old results in place, where the others reset theirs.
    pub const fn needs_clear(&self) -> bool {
        self.command.soaks != 0
    }

    /// Whether each of its words holds a result.
    #[inline(never)]
    pub fn is_complete(&self, words: &Words) -> bool {
        let mut converted = self.words;
        for &code in words {
            if code == CLEARED && converted & 1 != 0 {
                return false;
            }
            converted >>= 1;
        }
        true
    }
}
