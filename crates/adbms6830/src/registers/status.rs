//! The groups that tell of the chip's state.

use bitfield_struct::bitfield;
use bms_core::Bits;

/// Bytes 4 and 5 of status group C. After a reset, all but `thsd` and `comp` are set.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct FaultFlags {
    /// The S-ADCs' trim has several errors.
    pub smed: bool,
    /// It has one, which is corrected.
    pub sed: bool,
    /// The C-ADCs' trim has several errors.
    pub cmed: bool,
    /// It has one, which is corrected.
    pub ced: bool,
    /// The digital supply was too low.
    pub vd_uv: bool,
    /// It was too high.
    pub vd_ov: bool,
    /// The analog supply was too low.
    pub va_uv: bool,
    /// It was too high.
    pub va_ov: bool,
    /// The oscillator's count was out of range.
    pub oscchk: bool,
    /// The chip entered a factory test mode.
    pub tmodchk: bool,
    /// There was a thermal shutdown.
    pub thsd: bool,
    /// The chip has slept or lost power, and so its settings.
    pub sleep: bool,
    /// The two internal read paths disagreed.
    pub spiflt: bool,
    /// No fault: C and S are being compared.
    pub comp: bool,
    /// An internal 5 V rail was off VREG.
    pub vde: bool,
    /// All of them were.
    pub vdel: bool,
}

impl FaultFlags {
    /// Whether none is set.
    pub const fn is_empty(self) -> bool {
        self.into_bits() == 0
    }
}

/// The datasheet's names of those that are set.
impl core::fmt::Display for FaultFlags {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        let names = "SMED SED CMED CED VD_UV VD_OV VA_UV VA_OV OSCCHK TMODCHK THSD SLEEP SPIFLT COMP VDE VDEL";
        let set = names.split(' ').zip(0..16).filter(|(_, bit)| self.into_bits() >> bit & 1 != 0);
        let mut separator = "";
        for (name, _) in set {
            write!(f, "{}{name}", core::mem::replace(&mut separator, ", "))?;
        }
        if self.is_empty() { f.write_str("none") } else { Ok(()) }
    }
}

/// Status group C, and the mask of CLRFLAG.
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct StatusC {
    /// The inputs on which C and S have differed, input 1 lowest.
    pub csflt: u16,
    /// The upper part of [`steps`](Self::steps).
    #[bits(5)]
    pub ct_high: Bits<5>,
    #[bits(3)]
    __: u64,
    /// Its lower part.
    pub ct_low: u8,
    /// The fault flags.
    #[bits(16)]
    pub flags: FaultFlags,
    #[bits(16)]
    __: u64,
}

impl StatusC {
    /// CT and CTS: four steps for each conversion of the C-ADCs, in 13 bits.
    pub const fn steps(self) -> u16 {
        self.ct_high().get() << 8 | self.ct_low() as u16
    }
}

/// Status group D, and the mask of CLOVUV.
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct StatusD {
    /// Two bits for each input from 1 on: undervoltage, then overvoltage.
    pub flags: u32,
    #[bits(8)]
    __: u64,
    /// The oscillator's count, which should be 52 to 71.
    pub oc_cntr: u8,
    #[bits(16)]
    __: u64,
}

/// Status group E.
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct StatusE {
    #[bits(32)]
    __: u64,
    /// The levels of the pins, GPIO1 lowest.
    #[bits(10)]
    pub gpi: Bits<10>,
    #[bits(2)]
    __: u64,
    /// The silicon's revision.
    #[bits(4)]
    pub rev: Bits<4>,
    #[bits(16)]
    __: u64,
}

/// The 48 bits that are unique to a chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct SerialId(pub u64);

impl SerialId {
    /// The device ID, which by the datasheet is 3.
    pub const fn device_id(self) -> u8 {
        (self.0 >> 9) as u8 & 0x3F
    }
}

impl From<u64> for SerialId {
    fn from(bits: u64) -> Self {
        Self(bits)
    }
}

/// Six bytes of the user's that outlast sleep.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Retention(pub [u8; 6]);

impl From<u64> for Retention {
    fn from(bits: u64) -> Self {
        let [bytes @ .., _, _] = bits.to_le_bytes();
        Self(bytes)
    }
}

impl From<Retention> for u64 {
    fn from(Retention([a, b, c, d, e, f]): Retention) -> Self {
        Self::from_le_bytes([a, b, c, d, e, f, 0, 0])
    }
}
