//! The commands without data, for [`send`](crate::Adbms6830::send), and those that read a whole bank.

pub(crate) mod opcode;

pub use opcode::Opcode;

use crate::Gpio;

/// With the slowest clock: one conversion of the C-ADCs or the AUX ADC, and one of the S-ADCs or AUX2.
pub(crate) const FAST_US: u32 = 1_120;
pub(crate) const SLOW_US: u32 = 9_100;
/// tREFUP.
pub(crate) const REFERENCE_UP_US: u32 = 4_400;

/// How the converters of the cells run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Run {
    /// Once. PWM pauses while the S-ADCs work.
    Once = 0x00,
    /// Once, and PWM goes on.
    OnceDischarging = 0x10,
    /// Until told otherwise. **PWM is off while the S-ADCs work.**
    Continuous = 0x80,
}

/// The inputs that the open-wire switches load.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum OpenWire {
    /// None.
    Off = 0,
    /// The even ones.
    Even = 1,
    /// The odd ones.
    Odd = 2,
    /// All, which can hide a break between two cells.
    All = 3,
}

/// The test current of 200 µA on an AUX channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Pull {
    /// None.
    Off = 0x000,
    /// Downwards.
    Down = 0x100,
    /// Upwards.
    Up = 0x180,
}

/// What the AUX ADC converts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Channel {
    /// Everything below.
    All,
    /// One GPIO.
    Gpio(Gpio),
    /// VREF2.
    Reference,
    /// VD.
    DigitalSupply,
    /// VA.
    AnalogSupply,
    /// ITMP.
    DieTemperature,
    /// VPV, the whole module.
    Module,
    /// VMV, from the lowest cell to V−.
    NegativeSupply,
    /// VRES, the reference behind 2.5 kΩ.
    Resistor,
}

/// A command without data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Command {
    pub(crate) opcode: Opcode,
    /// How long its conversion takes, and how many soaks come on top.
    pub(crate) micros: u32,
    pub(crate) soaks: u8,
}

macro_rules! plain {
    ($($name:ident $doc:literal;)*) => {$(
        #[doc = $doc]
        pub const $name: Self = Self::plain(opcode::$name);
    )*};
}

impl Command {
    plain! {
        CLRCELL "Clears the C-ADCs' results and averages, if the reference is up.";
        CLRFC "The same for the filtered results, and resets the filter.";
        CLRSPIN "The same for the S-ADCs' results.";
        CLRAUX "The same for the GPIOs and the chip's own voltages.";
        PLADC "Polls all converters. [`send`](crate::Adbms6830::send) does not look at the answer.";
        PLCADC "The same for the C-ADCs.";
        PLSADC "The same for the S-ADCs.";
        PLAUX "The same for the AUX ADC.";
        PLAUX2 "The same for AUX2.";
        STCOMM "Runs the three slots of COMM on every device.";
        MUTE "Opens all discharge switches, until UNMUTE or the watchdog.";
        UNMUTE "Lets them work again.";
        SNAP "Freezes the cells' results. A second one does not renew them.";
        UNSNAP "Lets them follow again.";
        CMEN "Starts low-power monitoring.";
        CMDIS "Ends it.";
        CMHB "The heartbeat of low-power monitoring.";
        RSTCC "Zeroes the command counter.";
        SRST "Resets the chips and puts them to sleep.";
    }

    const fn plain(opcode: Opcode) -> Self {
        Self { opcode, micros: 0, soaks: 0 }
    }

    /// Starts the C-ADCs. With `redundant` the S-ADCs run too and are compared with them, and the
    /// open-wire switches stay off.
    pub const fn adcv(run: Run, redundant: bool, reset_filter: bool, open_wire: OpenWire) -> Self {
        let options = (redundant as u16) << 8 | run as u16 | (reset_filter as u16) << 2;
        let micros = if redundant { SLOW_US } else { FAST_US };
        Self { opcode: Opcode(0x260 | options | open_wire as u16), micros, soaks: 0 }
    }

    /// Starts the S-ADCs. If both kinds run continuously, they are compared.
    pub const fn adsv(run: Run, open_wire: OpenWire) -> Self {
        let micros = if matches!(run, Run::Continuous) { 2 * SLOW_US } else { SLOW_US };
        Self { opcode: Opcode(0x168 | run as u16 | open_wire as u16), micros, soaks: 0 }
    }

    /// Starts the AUX ADC. A test current on all channels can upset the I2C master's bus.
    pub const fn adax(channel: Channel, pull: Pull) -> Self {
        // The fifth bit of the channel lies apart from the others.
        let code = match channel {
            Channel::All => 0,
            Channel::Gpio(gpio) => gpio.number() as u16,
            Channel::Reference => 0x40,
            Channel::DigitalSupply => 0x41,
            Channel::AnalogSupply => 0x42,
            Channel::DieTemperature => 0x43,
            Channel::Module => 0x44,
            Channel::NegativeSupply => 0x45,
            Channel::Resistor => 0x46,
        };
        let slots = if code == 0 { 18 } else { 1 };
        Self {
            opcode: Opcode(0x410 | pull as u16 | code),
            micros: FAST_US * slots as u32,
            soaks: slots,
        }
    }

    /// Starts AUX2, on one GPIO or on all.
    pub const fn adax2(gpio: Option<Gpio>) -> Self {
        let (code, slots) = if let Some(gpio) = gpio { (gpio.number(), 1) } else { (0, 10) };
        Self { opcode: Opcode(0x400 | code as u16), micros: SLOW_US * slots as u32, soaks: slots }
    }

    /// Its code.
    pub const fn opcode(self) -> Opcode {
        self.opcode
    }
}

/// A read of whole banks in one frame, which only a chain of one can answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ReadAll {
    /// RDCVALL: the C-ADCs' 16 latest codes.
    Cells,
    /// RDACALL: their 16 averages.
    Averages,
    /// RDFCALL: their 16 filtered codes.
    Filtered,
    /// RDSALL: the S-ADCs' 16 codes.
    SVoltages,
    /// RDCSALL: the latest codes, then those of the S-ADCs.
    CellsAndS,
    /// RDACSALL: the averages, then the S-ADCs' codes.
    AveragesAndS,
    /// RDASALL: 10 GPIOs, VMV, VPV, 10 GPIOs by AUX2, status groups A and B, the first and last word
    /// of C, all of D, and the last word of E.
    AuxAndStatus,
}

impl ReadAll {
    /// Its code and its number of words.
    pub(crate) const fn shape(self) -> (Opcode, usize) {
        match self {
            Self::Cells => (opcode::RDCVALL, 16),
            Self::Averages => (opcode::RDACALL, 16),
            Self::Filtered => (opcode::RDFCALL, 16),
            Self::SVoltages => (opcode::RDSALL, 16),
            Self::CellsAndS => (opcode::RDCSALL, 32),
            Self::AveragesAndS => (opcode::RDACSALL, 32),
            Self::AuxAndStatus => (opcode::RDASALL, 34),
        }
    }
}
