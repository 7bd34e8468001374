//! A conversion with the registers that it fills.

use crate::commands::{AuxSelection, Command, Opcode, StatusSelection, opcode::*};
use crate::part::Part;
use crate::{AdcMode, Gpio};

/// The second reference's place among the auxiliary results.
pub(crate) const REFERENCE: usize = 5;

// The codes are not in the order of the groups.
const CELL_READS: &[Opcode] = &[RDCVA, RDCVB, RDCVC, RDCVD, RDCVE, RDCVF];
const AUX_READS: &[Opcode] = &[RDAUXA, RDAUXB, RDAUXC, RDAUXD];

/// The results that one command clears.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Bank {
    Cells,
    Aux,
    Status,
}

impl Bank {
    pub const fn clear(self) -> Opcode {
        match self {
            Self::Cells => CLRCELL,
            Self::Aux => CLRAUX,
            Self::Status => CLRSTAT,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Job<P> {
    pub command: Command<P>,
    pub bank: Bank,
    /// Neighbouring groups, of which the first holds the witness.
    pub reads: &'static [Opcode],
    /// The place of the first of them in the bank.
    pub first_group: u8,
    /// The place in that group of a result that the command always writes.
    pub witness: u8,
}

impl<P: Part> Job<P> {
    pub fn cells(command: Command<P>) -> Self {
        Self::new(command, Bank::Cells, CELL_READS, 0, P::CELLS / 3)
    }

    /// ADOL fills the results of inputs 7 and 8, and with three ADCs those of 13 and 14.
    pub fn overlap(command: Command<P>) -> Self {
        Self::new(command, Bank::Cells, CELL_READS, 6, if P::SPEC.since_6812 { 3 } else { 1 })
    }

    pub fn aux(command: Command<P>) -> Self {
        Self::new(command, Bank::Aux, AUX_READS, 0, if P::SPEC.since_6812 { 4 } else { 2 })
    }

    pub fn gpios(mode: AdcMode<P>) -> Self {
        Self::aux(Command::best_adax(mode, AuxSelection::ALL))
    }

    pub fn gpio(mode: AdcMode<P>, gpio: Gpio<P>) -> Self {
        let command = Command::best_adax(mode, AuxSelection::gpio(gpio));
        Self::new(command, Bank::Aux, AUX_READS, gpio.word() as u8, 1)
    }

    pub fn reference(command: Command<P>) -> Self {
        Self::new(command, Bank::Aux, AUX_READS, REFERENCE as u8, 1)
    }

    /// Group B is left out, for reading it has a side effect.
    pub fn any_status(command: Command<P>) -> Self {
        Self::new(command, Bank::Status, &[RDSTATA], 0, 1)
    }

    pub fn status(mode: AdcMode<P>) -> Self {
        Self::any_status(Command::best_adstat(mode, StatusSelection::ALL))
    }

    pub fn first_read(&self) -> Opcode {
        self.reads.first().copied().unwrap_or(RDCVA)
    }

    #[inline]
    fn new(command: Command<P>, bank: Bank, all: &'static [Opcode], word: u8, groups: u8) -> Self {
        let first = usize::from(word / 3);
        let reads = all.get(first..first + usize::from(groups)).unwrap_or_default();
        Self { command, bank, reads, first_group: word / 3, witness: word % 3 }
    }
}
