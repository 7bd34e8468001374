//! The meaning of command codes.

use super::results::Bank;
use super::{Adc, Group};

#[derive(Clone, Copy)]
pub(super) enum Command {
    Read(Group),
    /// RDSTATC with ERR.
    ReadWithError,
    /// Whole banks of cell results under one PEC.
    ReadBanks(&'static [Bank]),
    /// RDASALL.
    ReadAuxAndStatus,
    Write(Target),
    ConvertC {
        mode: CellMode,
        redundant: bool,
        reset_filter: bool,
    },
    ConvertS(CellMode),
    /// `pull_up` is the direction of the test current, if it is on.
    ConvertAux {
        adc: Adc,
        channel: u8,
        pull_up: Option<bool>,
    },
    Clear(Clear),
    Poll(&'static [Adc]),
    StartComm,
    Mute(bool),
    Snap(bool),
    Monitor(bool),
    Heartbeat,
    Unlock,
    ResetCounter,
    SoftReset,
}

/// Where the data of a command goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    Group(Group),
    /// CLRFLAG.
    Flags,
    /// CLOVUV.
    LimitFlags,
    /// CLRCMFLAG.
    MonitorFlags,
}

#[derive(Clone, Copy)]
pub(super) enum Clear {
    Cells,
    Filtered,
    SVoltages,
    Aux,
}

/// The options that ADCV and ADSV share.
#[derive(Clone, Copy)]
pub(super) struct CellMode {
    pub continuous: bool,
    /// DCP: PWM goes on during an S conversion.
    pub discharge: bool,
    /// The inputs whose open-wire switch is closed; bit 0 is input 1.
    pub loaded: u16,
}

impl Target {
    /// The length of one device's block, with its PEC.
    pub fn block(self) -> usize {
        if self == Self::MonitorFlags { 4 } else { 8 }
    }
}

impl CellMode {
    /// The chip rejects DCP together with CONT.
    fn decode(code: u16) -> Option<Self> {
        let (continuous, discharge) = (code & 0x80 != 0, code & 0x10 != 0);
        let loaded = [0, 0xAAAA, 0x5555, 0xFFFF][usize::from(code & 3)];
        (!continuous || !discharge).then_some(Self { continuous, discharge, loaded })
    }
}

impl Command {
    pub fn decode(code: u16) -> Option<Self> {
        let bit = |mask: u16| code & mask != 0;
        Some(match code {
            0x072 => Self::ReadWithError,
            0x00C => Self::ReadBanks(&[Bank::Cell]),
            0x04C => Self::ReadBanks(&[Bank::Average]),
            0x018 => Self::ReadBanks(&[Bank::Filtered]),
            0x010 => Self::ReadBanks(&[Bank::SVoltage]),
            0x011 => Self::ReadBanks(&[Bank::Cell, Bank::SVoltage]),
            0x051 => Self::ReadBanks(&[Bank::Average, Bank::SVoltage]),
            0x035 => Self::ReadAuxAndStatus,
            0x717 => Self::Write(Target::Flags),
            0x715 => Self::Write(Target::LimitFlags),
            0x05E => Self::Write(Target::MonitorFlags),
            0x711 => Self::Clear(Clear::Cells),
            0x714 => Self::Clear(Clear::Filtered),
            0x716 => Self::Clear(Clear::SVoltages),
            0x712 => Self::Clear(Clear::Aux),
            0x718 => Self::Poll(&[Adc::C, Adc::S, Adc::Aux, Adc::Aux2]),
            0x71C => Self::Poll(&[Adc::C]),
            0x71D => Self::Poll(&[Adc::S]),
            0x71E => Self::Poll(&[Adc::Aux]),
            0x71F => Self::Poll(&[Adc::Aux2]),
            0x723 => Self::StartComm,
            0x028 | 0x029 => Self::Mute(code == 0x028),
            0x02D | 0x02F => Self::Snap(code == 0x02D),
            0x041 | 0x040 => Self::Monitor(code == 0x041),
            0x043 => Self::Heartbeat,
            0x038 => Self::Unlock,
            0x02E => Self::ResetCounter,
            0x027 => Self::SoftReset,
            _ if code & !0x197 == 0x260 => Self::ConvertC {
                mode: CellMode::decode(code)?,
                redundant: bit(0x100),
                reset_filter: bit(0x004),
            },
            _ if code & !0x093 == 0x168 => Self::ConvertS(CellMode::decode(code)?),
            _ if code & !0x1CF == 0x410 => Self::ConvertAux {
                adc: Adc::Aux,
                channel: (((code & 0x40) >> 2) | (code & 0xF)) as u8,
                pull_up: bit(0x100).then_some(bit(0x080)),
            },
            0x400..=0x40F => {
                Self::ConvertAux { adc: Adc::Aux2, channel: (code & 0xF) as u8, pull_up: None }
            }
            _ => match Group::written_by(code) {
                Some(group) => Self::Write(Target::Group(group)),
                None => Self::Read(Group::read_by(code)?),
            },
        })
    }

    /// Whether it steps the command counter at once. One with data does so when that proves good.
    pub fn counts(self) -> bool {
        !matches!(
            self,
            Self::Read(_)
                | Self::ReadWithError
                | Self::ReadBanks(_)
                | Self::ReadAuxAndStatus
                | Self::Write(_)
                | Self::Heartbeat
                | Self::ResetCounter
                | Self::SoftReset
        )
    }
}
