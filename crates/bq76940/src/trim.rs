//! The factory's gain and offset of the cell ADC.

use core::num::NonZeroU16;

use bms_core::Voltage;
use bms_core::string::Scale;

use crate::registers::{AdcGain1, AdcGain2, AdcOffset};

const LOWEST_GAIN: NonZeroU16 = NonZeroU16::new(365).unwrap();

/// The gain and offset that the factory measured for one chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Trim {
    gain_code: u8,
    offset_mv: i8,
}

impl Trim {
    pub(crate) const LOWEST: Self = Self { gain_code: 0, offset_mv: i8::MIN };
    pub(crate) const HIGHEST: Self = Self { gain_code: 31, offset_mv: i8::MAX };

    /// Decodes the three registers.
    pub const fn from_registers(high: AdcGain1, offset: AdcOffset, low: AdcGain2) -> Self {
        let gain_code = (high.gain().get() << 3 | low.gain().get()) as u8;
        Self { gain_code, offset_mv: offset.millivolts() }
    }

    /// The voltage of one count, from 365 to 396 µV.
    pub const fn gain(self) -> Voltage {
        self.scale().step()
    }

    /// The voltage of count 0, from −128 to 127 mV.
    pub const fn offset(self) -> Voltage {
        Voltage::from_millivolts(self.offset_mv as i32)
    }

    /// The voltage of a cell's count.
    pub const fn cell_voltage(self, count: u16) -> Voltage {
        // This cannot overflow, and `Scale`'s saturation costs a 64-bit product on a Cortex-M0.
        let scaled = count as i32 * self.gain().as_microvolts();
        Voltage::from_microvolts(scaled + self.offset().as_microvolts())
    }

    /// The voltage of BAT's count for a pack of `cells` cells, each of which adds the offset.
    pub const fn pack_voltage(self, count: u16, cells: u8) -> Voltage {
        let scaled = 4 * count as i32 * self.gain().as_microvolts();
        Voltage::from_microvolts(scaled + cells as i32 * self.offset().as_microvolts())
    }

    /// Returns the trim to use when `self` is read after a boot, and `earlier` was read before it.
    ///
    /// About one boot in 100 is reported to read ADCOFFSET as 0 (TI E2E thread 723065). So an offset
    /// of 0 does not replace another.
    pub(crate) const fn or_offset_of(self, earlier: Self) -> Self {
        if self.offset_mv == 0 && self.gain_code == earlier.gain_code { earlier } else { self }
    }

    pub(crate) const fn scale(self) -> Scale {
        Scale::new(LOWEST_GAIN.saturating_add(self.gain_code as u16)).with_offset(self.offset())
    }
}
