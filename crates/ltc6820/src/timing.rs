//! SPI mode, clock and chip-select times for what is at the far end of the cable.

use bms_core::OutOfRange;
use embedded_hal::digital::PinState;
use embedded_hal::spi::{Mode, Phase, Polarity};

/// tREADY: the longest that one LTC6820 takes to wake.
pub(crate) const READY_NS: u32 = 8_000;

/// A delay can be short by one tick of a 32,768 Hz timer.
pub(crate) const TICK_NS: u32 = 31_000;

/// The SPI mode that the levels on the POL and PHA pins select.
pub const fn spi_mode(pol: PinState, pha: PinState) -> Mode {
    Mode {
        polarity: match pol {
            PinState::Low => Polarity::IdleLow,
            PinState::High => Polarity::IdleHigh,
        },
        phase: match pha {
            PinState::Low => Phase::CaptureOnFirstTransition,
            PinState::High => Phase::CaptureOnSecondTransition,
        },
    }
}

/// The levels that POL and PHA need, in that order, for a host that uses `mode`.
pub const fn straps(mode: Mode) -> (PinState, PinState) {
    let pol = match mode.polarity {
        Polarity::IdleLow => PinState::Low,
        Polarity::IdleHigh => PinState::High,
    };
    let pha = match mode.phase {
        Phase::CaptureOnFirstTransition => PinState::Low,
        Phase::CaptureOnSecondTransition => PinState::High,
    };
    (pol, pha)
}

/// The speed of an SPI slave behind a second LTC6820.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SlaveSpeed {
    /// The far LTC6820 has SLOW high: at most 200 kHz.
    Slow,
    /// A slave that takes 1 MHz.
    Mhz1,
    /// A slave that takes 2 MHz.
    Mhz2,
}

/// What is at the far end of the cable, and so which times the host must keep.
///
/// ```
/// use ltc6820::Link;
/// use ltc6820::bms_core::const_ok;
///
/// const LINK: Link = const_ok!(Link::monitors(12).with_cable(100));
/// assert_eq!(LINK.max_clock_hz(), 526_315);
/// assert!(Link::monitors(12).with_cable(101).is_err());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Link {
    period_ns: u16,
    setup_ns: u16,
    hold_ns: u16,
    gap_ns: u16,
    /// The round trip over the cable: no clock period, set-up or hold may be shorter.
    cable_ns: u16,
    pub(crate) second_bridge: bool,
}

impl Link {
    /// A daisy chain of `devices` LTC68xx or ADBMS monitors, on up to 10 m of cable.
    ///
    /// For addressed monitors in parallel, pass 1.
    pub const fn monitors(devices: u8) -> Self {
        // Each monitor delays the pulses by 70 ns. The LTC6813-1 asks for a 2 µs gap in any case.
        let chain_ns = 70 * devices as u16;
        Self {
            period_ns: 1_000,
            setup_ns: 1_000,
            hold_ns: longer(951 + chain_ns, 1_000),
            gap_ns: longer(901 + chain_ns, 2_000),
            cable_ns: 0,
            second_bridge: false,
        }
    }

    /// Any SPI slave behind a second LTC6820, on up to 10 m of cable.
    pub const fn slave(speed: SlaveSpeed) -> Self {
        let (period_ns, setup_ns, hold_ns, gap_ns) = match speed {
            // A whole clock period for each, to cover the far side's relaxed timing.
            SlaveSpeed::Slow => (5_000, 5_000, 5_000, 5_000),
            SlaveSpeed::Mhz1 => (1_000, 1_000, 1_000, 600),
            SlaveSpeed::Mhz2 => (500, 1_000, 500, 2_000),
        };
        Self { period_ns, setup_ns, hold_ns, gap_ns, cable_ns: 0, second_bridge: true }
    }

    /// The same over `metres` of cable, at most 100.
    pub const fn with_cable(self, metres: u32) -> Result<Self, OutOfRange<u32>> {
        let cable_ns = match metres {
            0..=10 => 0,
            11..=100 => 900 + 10 * metres as u16,
            _ => return Err(OutOfRange::new("the cable length in metres", metres, 0, 100)),
        };
        Ok(Self { cable_ns, ..self })
    }

    /// The highest SPI clock. The bus is yours to set: this crate cannot.
    pub const fn max_clock_hz(self) -> u32 {
        match 1_000_000_000u32.checked_div(longer(self.period_ns, self.cable_ns) as u32) {
            Some(hertz) => hertz,
            None => 0,
        }
    }

    /// t7, from chip select falling to the first clock.
    pub const fn setup_ns(self) -> u32 {
        longer(self.setup_ns, self.cable_ns) as u32
    }

    /// t6, from the last clock to chip select rising.
    pub const fn hold_ns(self) -> u32 {
        longer(self.hold_ns, self.cable_ns) as u32
    }

    /// t5, for which chip select stays high between two transactions.
    pub const fn gap_ns(self) -> u32 {
        self.gap_ns as u32
    }
}

const fn longer(a: u16, b: u16) -> u16 {
    if a > b { a } else { b }
}
