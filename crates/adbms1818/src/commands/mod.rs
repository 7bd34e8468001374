//! The commands that carry no register group, with the time that each takes.
//!
//! Send them with [`Monitor::send`](crate::Monitor::send). Reads and writes are in
//! [`registers`](crate::registers).

mod fields;
pub(crate) mod opcode;

use core::marker::PhantomData;
use core::time::Duration;

pub use fields::{AdcMode, AuxSelection, CellSelection, Discharge, Pattern, Pull, StatusSelection};
pub use opcode::Opcode;

use crate::part::{Part, Since6811, Since6812};

/// tREFUP: the longest that the reference takes to start.
pub(crate) const REFERENCE_UP_US: u32 = 4_400;

/// The longest that any command takes: all GPIOs at 26 Hz, with the reference off.
pub(crate) const LONGEST_US: u32 = 372_000;

/// A command that the part `P` has.
///
/// ```
/// use adbms1818::commands::{AdcMode, CellSelection, Command, Discharge};
/// use adbms1818::part::Adbms1818;
///
/// let start = Command::<Adbms1818>::adcv(AdcMode::KHZ_7, Discharge::Paused, CellSelection::ALL);
/// assert_eq!(start.frame(), [0x03, 0x60, 0xF4, 0x6C]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Command<P> {
    pub(crate) opcode: Opcode,
    /// The number of conversions that the chip makes one after the other.
    steps: u8,
    pub(crate) mode: AdcMode<P>,
    part: PhantomData<P>,
}

impl<P: Part> Command<P> {
    /// Sets all cell results to 0xFFFF.
    pub const CLRCELL: Self = Self::plain(opcode::CLRCELL);
    /// Sets the GPIO and reference results to 0xFFFF.
    pub const CLRAUX: Self = Self::plain(opcode::CLRAUX);
    /// Sets the status results to 0xFFFF, and **sets** every flag, MUXFAIL and THSD.
    pub const CLRSTAT: Self = Self::plain(opcode::CLRSTAT);
    /// Checks the multiplexer, and clears MUXFAIL if it is good.
    // It typically takes 400 µs and has no stated maximum. Three 7 kHz steps allow 1.3 ms.
    pub const DIAGN: Self = Self { steps: 3, ..Self::plain(opcode::DIAGN) };
    /// Clocks the three slots of the COMM register out of the I2C or SPI master.
    pub const STCOMM: Self = Self::plain(opcode::STCOMM);

    /// Converts cells.
    pub const fn adcv(mode: AdcMode<P>, discharge: Discharge, cells: CellSelection<P>) -> Self {
        Self::convert(opcode::ADCV, mode, (discharge as u8) << 4 | cells.0, cells.steps())
    }

    /// Converts cells with the open-wire current on.
    pub const fn adow(
        mode: AdcMode<P>,
        pull: Pull,
        discharge: Discharge,
        cells: CellSelection<P>,
    ) -> Self {
        let fields = (pull as u8) << 6 | (discharge as u8) << 4 | cells.0;
        Self::convert(opcode::ADOW, mode, fields, cells.steps())
    }

    /// Puts a test pattern through the filters into the cell results.
    pub const fn cvst(mode: AdcMode<P>, pattern: Pattern) -> Self {
        Self::convert(opcode::CVST, mode, (pattern as u8) << 5, P::SPEC.steps)
    }

    /// Converts GPIOs and the second reference.
    pub const fn adax(mode: AdcMode<P>, inputs: AuxSelection<P>) -> Self {
        Self::convert(opcode::ADAX, mode, inputs.0, inputs.steps())
    }

    /// Puts a test pattern through the filters into the GPIO and reference results.
    pub const fn axst(mode: AdcMode<P>, pattern: Pattern) -> Self {
        Self::convert(opcode::AXST, mode, (pattern as u8) << 5, P::GPIOS + 1)
    }

    /// Converts the sum of cells, the die temperature and the supplies.
    pub const fn adstat(mode: AdcMode<P>, values: StatusSelection<P>) -> Self {
        Self::convert(opcode::ADSTAT, mode, values.0, values.steps())
    }

    /// Puts a test pattern through the filters into the status results.
    pub const fn statst(mode: AdcMode<P>, pattern: Pattern) -> Self {
        Self::convert(opcode::STATST, mode, (pattern as u8) << 5, 4)
    }

    /// Converts all cells, with GPIO1 and GPIO2 in their midst.
    pub const fn adcvax(mode: AdcMode<P>, discharge: Discharge) -> Self {
        Self::convert(opcode::ADCVAX, mode, (discharge as u8) << 4, P::SPEC.steps + 2)
    }

    /// The command's code.
    pub const fn opcode(self) -> Opcode {
        self.opcode
    }

    /// The four bytes on the wire, as a broadcast.
    pub const fn frame(self) -> [u8; 4] {
        bms_core::isospi::command(self.opcode.0)
    }

    /// A time after which the command is over, if the reference was on. Otherwise add 4.4 ms.
    pub const fn max_duration(self) -> Duration {
        microseconds(self.max_us())
    }

    pub(crate) const fn max_us(self) -> u32 {
        self.max_us_in(self.mode)
    }

    /// Steps × step time + 60 µs follows every typical time in the datasheets. Their maxima are
    /// at most 7 % above the typical; this adds 9 %.
    pub(crate) const fn max_us_in(self, mode: AdcMode<P>) -> u32 {
        let typical = self.steps as u32 * mode.step_us() + 60;
        if self.steps == 0 { 0 } else { typical * 35 / 32 }
    }

    /// ADAXD where the part has it, and otherwise ADAX.
    pub(crate) const fn best_adax(mode: AdcMode<P>, inputs: AuxSelection<P>) -> Self {
        let base = if P::SPEC.since_6811 { opcode::ADAXD } else { opcode::ADAX };
        Self::convert(base, mode, inputs.0, inputs.steps())
    }

    /// ADSTATD where the part has it, and otherwise ADSTAT.
    pub(crate) const fn best_adstat(mode: AdcMode<P>, values: StatusSelection<P>) -> Self {
        let base = if P::SPEC.since_6811 { opcode::ADSTATD } else { opcode::ADSTAT };
        Self::convert(base, mode, values.0, values.steps())
    }

    // For code that serves every part and has checked `P::SPEC` itself.

    pub(crate) const fn any_adol(mode: AdcMode<P>, discharge: Discharge) -> Self {
        Self::convert(opcode::ADOL, mode, (discharge as u8) << 4, 2)
    }

    pub(crate) const fn any_adcvsc(mode: AdcMode<P>, discharge: Discharge) -> Self {
        Self::convert(opcode::ADCVSC, mode, (discharge as u8) << 4, P::SPEC.steps + 1)
    }

    pub(crate) const fn any_axow(mode: AdcMode<P>, pull: Pull, inputs: AuxSelection<P>) -> Self {
        Self::convert(opcode::AXOW, mode, (pull as u8) << 6 | inputs.0, inputs.steps())
    }

    const fn plain(opcode: Opcode) -> Self {
        Self { opcode, steps: 0, mode: AdcMode::KHZ_7, part: PhantomData }
    }

    const fn convert(base: Opcode, mode: AdcMode<P>, fields: u8, steps: u8) -> Self {
        Self {
            opcode: Opcode(base.0 | mode.field() | fields as u16),
            steps,
            mode,
            part: PhantomData,
        }
    }
}

impl<P: Since6811> Command<P> {
    /// Starts the pulses and levels of the S control registers.
    // Seven pulses take 1.1 ms.
    pub const STSCTRL: Self = Self { steps: 3, ..Self::plain(opcode::STSCTRL) };
    /// Clears the S control registers and releases the S pins.
    pub const CLRSCTRL: Self = Self::plain(opcode::CLRSCTRL);

    /// Converts the cells that two ADCs share, each on both.
    pub const fn adol(mode: AdcMode<P>, discharge: Discharge) -> Self {
        Self::any_adol(mode, discharge)
    }

    /// Converts all cells, with their sum in their midst.
    pub const fn adcvsc(mode: AdcMode<P>, discharge: Discharge) -> Self {
        Self::any_adcvsc(mode, discharge)
    }

    /// [`adax`](Self::adax) with digital redundancy.
    pub const fn adaxd(mode: AdcMode<P>, inputs: AuxSelection<P>) -> Self {
        Self::best_adax(mode, inputs)
    }

    /// [`adstat`](Self::adstat) with digital redundancy.
    pub const fn adstatd(mode: AdcMode<P>, values: StatusSelection<P>) -> Self {
        Self::best_adstat(mode, values)
    }
}

impl<P: Since6812> Command<P> {
    /// Turns all S pins off and leaves the DCC bits alone.
    pub const MUTE: Self = Self::plain(opcode::MUTE);
    /// Ends [`MUTE`](Self::MUTE).
    pub const UNMUTE: Self = Self::plain(opcode::UNMUTE);

    /// Converts GPIOs with the open-wire current on.
    pub const fn axow(mode: AdcMode<P>, pull: Pull, inputs: AuxSelection<P>) -> Self {
        Self::any_axow(mode, pull, inputs)
    }
}

/// A time under one second, without the 64-bit division of `Duration::from_micros`.
#[inline]
pub(crate) const fn microseconds(us: u32) -> Duration {
    Duration::new(0, if us < 1_000_000 { us * 1_000 } else { 999_999_999 })
}
