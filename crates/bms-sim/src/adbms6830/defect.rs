//! Hardware faults in and around one monitor.

use super::{GPIOS, INPUTS};
use crate::{Voltage, index};

/// One of the four kinds of converter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Adc {
    /// The C-ADCs, which measure the cells.
    C,
    /// The S-ADCs, which measure them again at the discharge pins.
    S,
    /// The AUX ADC, for the GPIOs and the chip's own voltages.
    Aux,
    /// The AUX2 ADC, which measures the GPIOs again.
    Aux2,
}

/// A fault flag in bytes 4 and 5 of status group C.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flag {
    /// OSCCHK: the oscillator's count is out of range.
    Oscillator = 0,
    /// TMODCHK: the chip entered a factory test mode.
    TestMode = 1,
    /// THSD: there was a thermal shutdown.
    ThermalShutdown = 2,
    /// SLEEP: the registers were reset.
    Sleep = 3,
    /// SPIFLT: the two internal read paths disagreed.
    Spi = 4,
    /// VDE: an internal 5 V rail is off VREG.
    SupplyDelta = 6,
    /// VDEL: all of them are.
    SupplyDeltaLatent = 7,
    /// SMED: the S-ADCs' trim memory has several errors.
    STrimMultiple = 8,
    /// SED: it has one.
    STrim = 9,
    /// CMED: the C-ADCs' trim memory has several errors.
    CTrimMultiple = 10,
    /// CED: it has one.
    CTrim = 11,
    /// VD_UV: the digital supply is too low.
    DigitalUndervoltage = 12,
    /// VD_OV: it is too high.
    DigitalOvervoltage = 13,
    /// VA_UV: the analogue supply is too low.
    AnalogUndervoltage = 14,
    /// VA_OV: it is too high.
    AnalogOvervoltage = 15,
}

impl Flag {
    /// Its bit, with byte 4 as the high byte.
    pub(super) const fn mask(self) -> u16 {
        1 << self as u16
    }
}

/// A hardware fault of one device. It lasts through resets, until it is repaired.
///
/// For a bad reference or supply, set the rail itself: [`vref2`](super::Device::vref2),
/// [`vreg`](super::Device::vreg) or [`vregd`](super::Device::vregd).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Defect {
    /// One converter reads one input this much too high, which its redundant partner reveals.
    AdcOffset {
        /// The converter.
        adc: Adc,
        /// The cell input or GPIO, from 1.
        input: usize,
        /// Its error.
        offset: Voltage,
    },
    /// A converter starts but never gives a result.
    StalledAdc(Adc),
    /// VPV, the voltage of the whole module, reads this much too high.
    SumOffset(Voltage),
    /// VMV reads this instead of 0 V, as with resistance in the wire to V−.
    NegativeSupplyDrop(Voltage),
    /// Conversions find this oscillator count instead of 61. Outside 52 to 71 it sets OSCCHK.
    OscillatorCount(u8),
    /// The fault behind a flag is always there, so clearing the flag does not help.
    StuckFlag(Flag),
    /// Nothing but a reset sets a flag: not its fault, and not FLAG_D or ERR.
    DeadFlag(Flag),
    /// The comparison of C and S never sets CSxFLT for this input.
    DeadComparison {
        /// The cell input, from 1.
        input: usize,
    },
    /// The thresholds never set CxOV or CxUV for this input.
    DeadThresholds {
        /// The cell input, from 1.
        input: usize,
    },
    /// A discharge switch never conducts.
    DeadSwitch {
        /// The cell input, from 1.
        input: usize,
    },
    /// A discharge switch always conducts.
    StuckSwitch {
        /// The cell input, from 1.
        input: usize,
    },
    /// A sense wire is broken. The filter capacitors hold the pin, so only an open-wire switch
    /// shows it. Pins that are tied together across unused inputs share one wire.
    OpenWire {
        /// The wire, from 0 at the bottom. Wire n is at the top of input n.
        wire: usize,
    },
    /// The open-wire switches of an input never close, so its reading does not fall.
    DeadOpenWireSwitch {
        /// The cell input, from 1.
        input: usize,
    },
    /// A GPIO is cut off from its circuit. It reads 0 V, and follows the test current to the rails.
    OpenGpio {
        /// The pin, from 1.
        gpio: usize,
    },
    /// The test current of ADAX never flows, which VRES reveals.
    DeadCurrentSource,
}

impl Defect {
    /// Panics if the part lacks what the defect names.
    #[track_caller]
    pub(super) fn check(self) {
        match self {
            Self::AdcOffset { adc: Adc::C | Adc::S, input, .. }
            | Self::DeadComparison { input }
            | Self::DeadThresholds { input }
            | Self::DeadSwitch { input }
            | Self::StuckSwitch { input }
            | Self::DeadOpenWireSwitch { input } => index::from_one("cell input", input, INPUTS),
            Self::AdcOffset { input: gpio, .. } | Self::OpenGpio { gpio } => {
                index::from_one("GPIO", gpio, GPIOS)
            }
            Self::OpenWire { wire } => index::from_zero("sense wire", wire, INPUTS + 1),
            _ => 0,
        };
    }
}
