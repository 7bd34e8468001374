//! Decoding of command codes.

use super::{Group, Variant};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Command {
    Read(Group),
    Write(Group),
    /// With the two MD bits.
    Convert(Conversion, u8),
    ClearCells,
    ClearAux,
    ClearStatus,
    ClearSControl,
    StartSControl,
    StartComm,
    Poll,
    Mute(bool),
}

/// A `select` is the command's CH, CHG or CHST field: 0 for all channels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Conversion {
    /// ADCV, or ADOW with a `pull`.
    Cells { select: usize, discharge: bool, pull: Option<Pull> },
    /// ADCVAX.
    CellsAndGpios { discharge: bool },
    /// ADCVSC.
    CellsAndSum { discharge: bool },
    /// ADOL.
    Overlap { discharge: bool },
    /// ADAX, ADAXD, or AXOW with a `pull`.
    Aux { select: usize, redundant: bool, pull: Option<Pull> },
    /// ADSTAT or ADSTATD.
    Status { select: usize, redundant: bool },
    /// CVST, AXST or STATST.
    SelfTest { bank: Bank, second_pattern: bool },
    /// DIAGN.
    MuxCheck,
}

/// The direction of the open-wire test current.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pull {
    Down,
    Up,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bank {
    Cells,
    Aux,
    Status,
}

impl Command {
    /// The meaning of an eleven-bit code, if `variant` has that command.
    pub fn decode(code: u16, variant: Variant) -> Option<Self> {
        let command = Self::fixed(code).or_else(|| {
            let mode = ((code >> 7) & 3) as u8;
            let conversion = Conversion::decode(code & !0x180, variant)?;
            (mode != 0 || !variant.is_ltc6804()).then_some(Self::Convert(conversion, mode))
        })?;
        let exists = match command {
            Self::Read(group) | Self::Write(group) => variant.has_group(group),
            Self::ClearSControl | Self::StartSControl => !variant.is_ltc6804(),
            Self::Mute(_) => variant.has_three_adcs(),
            _ => true,
        };
        exists.then_some(command)
    }

    fn fixed(code: u16) -> Option<Self> {
        Some(match code {
            0x001 => Self::Write(Group::ConfigA),
            0x002 => Self::Read(Group::ConfigA),
            0x004 => Self::Read(Group::CellA),
            0x006 => Self::Read(Group::CellB),
            0x008 => Self::Read(Group::CellC),
            0x009 => Self::Read(Group::CellE),
            0x00A => Self::Read(Group::CellD),
            0x00B => Self::Read(Group::CellF),
            0x00C => Self::Read(Group::AuxA),
            0x00D => Self::Read(Group::AuxC),
            0x00E => Self::Read(Group::AuxB),
            0x00F => Self::Read(Group::AuxD),
            0x010 => Self::Read(Group::StatusA),
            0x012 => Self::Read(Group::StatusB),
            0x014 => Self::Write(Group::SControl),
            0x016 => Self::Read(Group::SControl),
            0x018 => Self::ClearSControl,
            0x019 => Self::StartSControl,
            0x01C => Self::Write(Group::PwmSControlB),
            0x01E => Self::Read(Group::PwmSControlB),
            0x020 => Self::Write(Group::Pwm),
            0x022 => Self::Read(Group::Pwm),
            0x024 => Self::Write(Group::ConfigB),
            0x026 => Self::Read(Group::ConfigB),
            0x028 => Self::Mute(true),
            0x029 => Self::Mute(false),
            0x711 => Self::ClearCells,
            0x712 => Self::ClearAux,
            0x713 => Self::ClearStatus,
            0x714 => Self::Poll,
            0x715 => Self::Convert(Conversion::MuxCheck, 0),
            0x721 => Self::Write(Group::Comm),
            0x722 => Self::Read(Group::Comm),
            0x723 => Self::StartComm,
            _ => return None,
        })
    }
}

impl Conversion {
    /// `code` has its MD bits cleared.
    fn decode(code: u16, variant: Variant) -> Option<Self> {
        const DCP: u16 = 0x10;
        const PUP: u16 = 0x40;
        const ST: u16 = 0x60;
        const SELECT: u16 = 0x07;

        let is = |base: u16, fields: u16| code & !fields == base;
        let newer = !variant.is_ltc6804();
        let discharge = code & DCP != 0;
        let pull = Some(if code & PUP != 0 { Pull::Up } else { Pull::Down });
        let select = usize::from(code & SELECT);
        let cells = select <= variant.inputs_per_adc();
        let pattern = matches!(code & ST, 0x20 | 0x40);
        let self_test = |bank| Self::SelfTest { bank, second_pattern: code & ST == 0x40 };

        Some(if is(0x46F, DCP) {
            Self::CellsAndGpios { discharge }
        } else if is(0x467, DCP) && newer {
            Self::CellsAndSum { discharge }
        } else if is(0x260, DCP | SELECT) && cells {
            Self::Cells { select, discharge, pull: None }
        } else if is(0x228, PUP | DCP | SELECT) && cells {
            Self::Cells { select, discharge, pull }
        } else if is(0x201, DCP) && newer {
            Self::Overlap { discharge }
        } else if is(0x207, ST) && pattern {
            self_test(Bank::Cells)
        } else if is(0x407, ST) && pattern {
            self_test(Bank::Aux)
        } else if is(0x40F, ST) && pattern {
            self_test(Bank::Status)
        } else if select == 7 {
            return None;
        } else if is(0x460, SELECT) || (is(0x468, SELECT) && select > 4 && !newer) {
            Self::Aux { select, redundant: false, pull: None }
        } else if is(0x400, SELECT) && newer {
            Self::Aux { select, redundant: true, pull: None }
        } else if is(0x410, PUP | SELECT) && variant.has_three_adcs() {
            Self::Aux { select, redundant: true, pull }
        } else if is(0x468, SELECT) && select <= 4 {
            Self::Status { select, redundant: false }
        } else if is(0x408, SELECT) && select <= 4 && newer {
            Self::Status { select, redundant: true }
        } else {
            return None;
        })
    }
}
