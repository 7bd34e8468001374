//! Command codes and their names.

use core::fmt;

/// An 11-bit command code. It prints as the datasheet's name for the command.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Opcode(pub(crate) u16);

/// Each row is a name, a code, and the bits that its fields may set. The first match names a code.
macro_rules! opcodes {
    ($($name:ident $code:literal $($fields:literal)?,)*) => {
        $(pub(crate) const $name: Opcode = Opcode($code);)*

        impl Opcode {
            /// The datasheet's name for the command, or "wake-up" for a wake pulse.
            pub const fn name(self) -> &'static str {
                $(if self.0 $(& !$fields)? == $name.0 { return stringify!($name); })*
                "wake-up"
            }
        }
    };
}

/// Not a command: stands for the wake pulses in an error.
pub(crate) const WAKE: Opcode = Opcode(0xFFFF);

opcodes! {
    WRCFGA 0x001, RDCFGA 0x002, WRCFGB 0x024, RDCFGB 0x026,
    RDCVA 0x004, RDCVB 0x006, RDCVC 0x008, RDCVD 0x00A, RDCVE 0x009, RDCVF 0x00B,
    RDAUXA 0x00C, RDAUXB 0x00E, RDAUXC 0x00D, RDAUXD 0x00F, RDSTATA 0x010, RDSTATB 0x012,
    WRSCTRL 0x014, RDSCTRL 0x016, WRPWM 0x020, RDPWM 0x022, WRPSB 0x01C, RDPSB 0x01E,
    CLRSCTRL 0x018, STSCTRL 0x019, MUTE 0x028, UNMUTE 0x029,
    CLRCELL 0x711, CLRAUX 0x712, CLRSTAT 0x713, PLADC 0x714, DIAGN 0x715,
    WRCOMM 0x721, RDCOMM 0x722, STCOMM 0x723,
    // These take up selector 7 of the commands after them, so they come first.
    ADCVAX 0x46F 0x190, ADCVSC 0x467 0x190, CVST 0x207 0x1E0, AXST 0x407 0x1E0, STATST 0x40F 0x1E0,
    ADCV 0x260 0x197, ADOW 0x228 0x1D7, ADOL 0x201 0x190,
    ADAX 0x460 0x187, ADAXD 0x400 0x187, AXOW 0x410 0x1C7, ADSTAT 0x468 0x187, ADSTATD 0x408 0x187,
}

impl Opcode {
    /// The code, fields included.
    pub const fn code(self) -> u16 {
        self.0
    }

    /// The command that reads the group which this one writes.
    pub(crate) const fn read_back(self) -> Self {
        match self {
            WRCFGA => RDCFGA,
            WRCFGB => RDCFGB,
            WRSCTRL => RDSCTRL,
            WRPWM => RDPWM,
            WRPSB => RDPSB,
            _ => RDCOMM,
        }
    }
}

impl fmt::Display for Opcode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Opcode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
