//! The multifunction pins, and the sensors on them.

use core::fmt;

use crate::registers::{PinConfig, PinFunction};

/// A multifunction pin. The BQ76922 has only five of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Pin {
    /// CFETOFF, which SPI takes as its chip select.
    Cfetoff,
    /// DFETOFF.
    Dfetoff,
    /// ALERT.
    Alert,
    /// TS1.
    Ts1,
    /// TS2. A thermistor here keeps the chip from shutting down.
    Ts2,
    /// TS3.
    Ts3,
    /// HDQ, which SPI takes as MOSI.
    Hdq,
    /// DCHG.
    Dchg,
    /// DDSG.
    Ddsg,
}

impl Pin {
    /// All of them, in the order of their results.
    pub const ALL: [Self; 9] = {
        use Pin::*;
        [Cfetoff, Dfetoff, Alert, Ts1, Ts2, Ts3, Hdq, Dchg, Ddsg]
    };
}

impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = ["CFETOFF", "DFETOFF", "ALERT", "TS1", "TS2", "TS3", "HDQ", "DCHG", "DDSG"];
        f.pad(names[*self as usize])
    }
}

/// The pull-up and the curve with which the chip reads a thermistor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Ntc {
    /// 18 kΩ, and the curve of Semitec's 103AT.
    R10k = 0x00,
    /// 180 kΩ, and the curve of Semitec's 204AP-2.
    R200k = 0x50,
    /// 18 kΩ, and the `MODEL_CUSTOM` settings.
    Custom10k = 0x20,
    /// 180 kΩ, and the `MODEL_CUSTOM` settings.
    Custom200k = 0x60,
}

/// Which protections a thermistor feeds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Role {
    /// Those of the cells, and the limits of balancing.
    Cell = 0x04,
    /// None.
    Report = 0x08,
    /// That of the FETs.
    Fet = 0x0C,
}

impl Role {
    /// That of a pin which reports a temperature.
    pub(crate) fn of(config: PinConfig) -> Option<Self> {
        let is_raw = config.opt3() && config.opt2();
        match config.into_bits() & 0x0F {
            _ if is_raw => None,
            0x07 => Some(Self::Cell),
            0x0B => Some(Self::Report),
            0x0F => Some(Self::Fet),
            _ => None,
        }
    }
}

impl PinConfig {
    /// An input of up to 1.8 V, reported in millivolts.
    pub const ADC_INPUT: Self = Self::from_bits(0xB3);
    /// ALERT as an open drain that is low while an alarm is latched.
    pub const ALERT_OPEN_DRAIN: Self = Self::from_bits(0x82);

    /// A thermistor to VSS.
    pub const fn thermistor(ntc: Ntc, role: Role) -> Self {
        Self::from_bits(ntc as u8 | role as u8).with_pin_fxn(PinFunction::Analog)
    }

    pub(crate) fn is_adc_input(self) -> bool {
        self.into_bits() & 0x0F == 0x03
    }
}
