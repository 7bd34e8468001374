//! The code of every command.

use core::fmt;

/// A command's code. It prints under the datasheet's name.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Opcode(pub(crate) u16);

macro_rules! opcodes {
    ($($name:ident $code:literal)*) => {
        $(pub(crate) const $name: Opcode = Opcode($code);)*

        const fn name(code: u16) -> &'static str {
            match code {
                $($code => stringify!($name),)*
                _ if code & 0x668 == 0x260 => "ADCV",
                _ if code & 0x76C == 0x168 => "ADSV",
                _ if code & 0x630 == 0x410 => "ADAX",
                _ if code & 0x7F0 == 0x400 => "ADAX2",
                _ => "the wake-up",
            }
        }
    };
}

opcodes! {
    RDCVA 0x004 RDCVB 0x006 RDCVC 0x008 RDCVD 0x00A RDCVE 0x009 RDCVF 0x00B
    RDACA 0x044 RDACB 0x046 RDACC 0x048 RDACD 0x04A RDACE 0x049 RDACF 0x04B
    RDFCA 0x012 RDFCB 0x013 RDFCC 0x014 RDFCD 0x015 RDFCE 0x016 RDFCF 0x017
    RDSVA 0x003 RDSVB 0x005 RDSVC 0x007 RDSVD 0x00D RDSVE 0x00E RDSVF 0x00F
    RDAUXA 0x019 RDAUXB 0x01A RDAUXC 0x01B RDAUXD 0x01F
    RDRAXA 0x01C RDRAXB 0x01D RDRAXC 0x01E RDRAXD 0x025
    RDSTATA 0x030 RDSTATB 0x031 RDSTATC 0x032 RDSTATD 0x033 RDSTATE 0x034 RDSTATC_ERR 0x072
    WRCFGA 0x001 RDCFGA 0x002 WRCFGB 0x024 RDCFGB 0x026
    WRPWMA 0x020 RDPWMA 0x022 WRPWMB 0x021 RDPWMB 0x023
    WRCOMM 0x721 RDCOMM 0x722 STCOMM 0x723 ULRR 0x038 WRRR 0x039 RDRR 0x03A RDSID 0x02C
    WRCMCFG 0x058 RDCMCFG 0x059 WRCMCELLT 0x05A RDCMCELLT 0x05B WRCMGPIOT 0x05C RDCMGPIOT 0x05D
    CLRCMFLAG 0x05E RDCMFLAG 0x05F CMEN 0x041 CMDIS 0x040 CMHB 0x043
    CLRCELL 0x711 CLRAUX 0x712 CLRFC 0x714 CLOVUV 0x715 CLRSPIN 0x716 CLRFLAG 0x717
    PLADC 0x718 PLCADC 0x71C PLSADC 0x71D PLAUX 0x71E PLAUX2 0x71F
    MUTE 0x028 UNMUTE 0x029 SNAP 0x02D UNSNAP 0x02F RSTCC 0x02E SRST 0x027
    RDCVALL 0x00C RDACALL 0x04C RDFCALL 0x018 RDSALL 0x010 RDCSALL 0x011 RDACSALL 0x051 RDASALL 0x035
}

/// No command, but a name for the pulses in an error.
pub(crate) const WAKE: Opcode = Opcode(0xFFFF);

impl Opcode {
    /// The code.
    pub const fn code(self) -> u16 {
        self.0
    }

    /// Whether it carries a block for each device.
    pub(crate) const fn has_data(self) -> bool {
        self.read_back().is_some() || matches!(self, CLRFLAG | CLOVUV | CLRCMFLAG)
    }

    /// The read of the group that it writes, and the bits that come back as written.
    pub(crate) const fn read_back(self) -> Option<(Self, u64)> {
        const ALL: u64 = 0xFFFF_FFFF_FFFF;
        Some(match self {
            WRCFGA => (RDCFGA, 0x0F03_FFF8_FF87),
            WRCFGB => (RDCFGB, ALL),
            WRPWMA => (RDPWMA, ALL),
            WRPWMB => (RDPWMB, 0xFFFF),
            // The datasheet says only how it reads after STCOMM.
            WRCOMM => (RDCOMM, 0),
            WRRR => (RDRR, ALL),
            WRCMCFG => (RDCMCFG, ALL),
            WRCMCELLT => (RDCMCELLT, 0xF_FFFF_FFFF),
            WRCMGPIOT => (RDCMGPIOT, 0xF_FFFF_FFFF),
            _ => return None,
        })
    }
}

impl fmt::Display for Opcode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(name(self.0))
    }
}

impl fmt::Debug for Opcode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} ({:#05x})", self.0)
    }
}
