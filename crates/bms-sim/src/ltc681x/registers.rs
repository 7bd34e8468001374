//! What a monitor stores, and how it is packed into register groups.

use super::Variant;

/// A register group of six bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Group {
    /// CFGA, or CFG on the parts with 12 cells.
    ConfigA,
    /// CFGB.
    ConfigB,
    /// Cells 1 to 3.
    CellA,
    /// Cells 4 to 6.
    CellB,
    /// Cells 7 to 9.
    CellC,
    /// Cells 10 to 12.
    CellD,
    /// Cells 13 to 15.
    CellE,
    /// Cells 16 to 18.
    CellF,
    /// GPIO1 to GPIO3.
    AuxA,
    /// GPIO4, GPIO5 and the second reference.
    AuxB,
    /// GPIO6 to GPIO8.
    AuxC,
    /// GPIO9, and the flags of cells 13 to 18.
    AuxD,
    /// The sum of cells, the die temperature and VA.
    StatusA,
    /// VD, the flags of cells 1 to 12, the revision, MUXFAIL and THSD.
    StatusB,
    /// The I2C and SPI master.
    Comm,
    /// S control of cells 1 to 12.
    SControl,
    /// PWM of cells 1 to 12.
    Pwm,
    /// PWM and S control of cells 13 to 18.
    PwmSControlB,
}

impl Group {
    pub(super) fn holds_results(self) -> bool {
        (Self::CellA as u8..=Self::StatusB as u8).contains(&(self as u8))
    }
}

// All results lie in one array: 18 cells, GPIO1-5, the reference, GPIO6-9, then SC, ITMP, VA, VD.
pub(super) const AUX: usize = 18;
pub(super) const REFERENCE: usize = AUX + 5;
pub(super) const STATUS: usize = AUX + 10;
pub(super) const RESULTS: usize = STATUS + 4;

/// The result slot of a GPIO, counted from 0.
pub(super) fn gpio_slot(gpio: usize) -> usize {
    AUX + gpio + usize::from(gpio >= 5)
}

/// The fields of CFGA and CFGB that are stored. All zero is their reset state.
#[derive(Clone, Copy, Default)]
pub(super) struct Config {
    /// Bit 0 is set while the pull-down of GPIO1 is on.
    pub pull_downs: u16,
    pub refon: bool,
    pub adcopt: bool,
    pub vuv: u16,
    pub vov: u16,
    /// Bit 0 is DCC1.
    pub dcc: u32,
    pub dcc0: bool,
    pub dtmen: bool,
    pub path: u8,
    pub fdrf: bool,
    pub muted: bool,
}

impl Config {
    /// Returns DCTO.
    pub fn write_a(&mut self, data: [u8; 6]) -> u8 {
        let [flags, b1, b2, b3, b4, b5] = data.map(u16::from);
        self.pull_downs = self.pull_downs & !0x1F | (!flags >> 3) & 0x1F;
        self.refon = flags & 4 != 0;
        self.adcopt = flags & 1 != 0;
        self.vuv = b1 | ((b2 & 0xF) << 8);
        self.vov = (b2 >> 4) | (b3 << 4);
        self.dcc = self.dcc & !0xFFF | u32::from(b4 | ((b5 & 0xF) << 8));
        data[5] >> 4
    }

    pub fn write_b(&mut self, [b0, b1, ..]: [u8; 6]) {
        self.pull_downs = self.pull_downs & 0x1F | (u16::from(!b0 & 0xF) << 5);
        self.dcc = self.dcc & 0xFFF | (u32::from((b0 >> 4) | ((b1 & 3) << 4)) << 12);
        self.dcc0 = b1 & 0x04 != 0;
        self.dtmen = b1 & 0x08 != 0;
        self.path = (b1 >> 4) & 3;
        self.fdrf = b1 & 0x40 != 0;
    }

    /// `levels` are those of the GPIO pins, and `dcto` is the code of the time left.
    pub fn read_a(&self, levels: u16, dten: bool, dcto: u8) -> [u8; 6] {
        let flags = (u8::from(self.refon) << 2) | (u8::from(dten) << 1) | u8::from(self.adcopt);
        [
            (levels << 3) as u8 | flags,
            self.vuv as u8,
            ((self.vov << 4) | (self.vuv >> 8)) as u8,
            (self.vov >> 4) as u8,
            self.dcc as u8,
            (dcto << 4) | (self.dcc >> 8) as u8 & 0xF,
        ]
    }

    pub fn read_b(&self, levels: u16, variant: Variant) -> [u8; 6] {
        let upper = ((self.dcc | !variant.input_mask()) >> 12) as u8;
        let b1 = (u8::from(self.muted) << 7)
            | (u8::from(self.fdrf) << 6)
            | (self.path << 4)
            | (u8::from(self.dtmen) << 3)
            | (u8::from(self.dcc0) << 2)
            | (upper >> 4) & 3;
        [(upper << 4) | (levels >> 5) as u8 & 0xF, b1, 0, 0, 0, 0]
    }
}

/// What conversions leave behind.
pub(super) struct Results {
    pub codes: [u16; RESULTS],
    /// Two bits for each cell from bit 0 up: undervoltage, then overvoltage.
    pub flags: u64,
    pub muxfail: bool,
    pub thsd: bool,
}

impl Results {
    pub const POWER_UP: Self =
        Self { codes: [0xFFFF; RESULTS], flags: u64::MAX, muxfail: true, thsd: false };

    /// Stores a code, and for a cell compares it with the thresholds of `config`.
    pub fn store(&mut self, slot: usize, code: u16, config: &Config) {
        self.codes[slot] = code;
        if slot < AUX {
            let under = u32::from(code) < (u32::from(config.vuv) + 1) * 16;
            let over = code > config.vov * 16;
            let pair = u64::from(under) | (u64::from(over) << 1);
            self.flags = self.flags & !(3 << (2 * slot)) | (pair << (2 * slot));
        }
    }

    /// `group` must hold results.
    pub fn read(&self, group: Group, revision: u8) -> [u8; 6] {
        let word = |slot: usize| self.codes[slot].to_le_bytes();
        let flags = self.flags.to_le_bytes();
        let status = (revision << 4) | (u8::from(self.muxfail) << 1) | u8::from(self.thsd);
        let three = |slot: usize| [word(slot), word(slot + 1), word(slot + 2)];
        let [[a, b], [c, d], [e, f]] = match group {
            Group::AuxD => [word(STATUS - 1), [0xFF; 2], [flags[3], flags[4] | 0xF0]],
            Group::StatusA => three(STATUS),
            Group::StatusB => [word(STATUS + 3), [flags[0], flags[1]], [flags[2], status]],
            _ => three(3 * (group as usize - Group::CellA as usize)),
        };
        [a, b, c, d, e, f]
    }
}

/// Four bits for each of 18 cells, packed as in the PWM and S control groups.
#[derive(Clone, Copy)]
pub(super) struct Nibbles(pub [u8; 9]);

impl Nibbles {
    pub const ZEROS: Self = Self([0; 9]);
    pub const ONES: Self = Self([0xFF; 9]);

    pub fn get(&self, input: usize) -> u8 {
        (self.0[input / 2] >> (4 * (input % 2))) & 0xF
    }

    /// Cells 1 to 12.
    pub fn lower(&self) -> [u8; 6] {
        core::array::from_fn(|i| self.0[i])
    }

    /// Cells 13 to 18. Those that an LTC6812 lacks read as ones.
    pub fn upper(&self, variant: Variant) -> [u8; 3] {
        let [.., a, b, c] = self.0;
        if variant == Variant::Ltc6812 { [a, b | 0xF0, 0xFF] } else { [a, b, c] }
    }
}
