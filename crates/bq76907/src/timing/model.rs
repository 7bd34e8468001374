//! The times of the measurement loop. Inside, they are in microseconds.

use core::time::Duration;

use bms_core::OutOfRange;

use super::{CurrentMode, Scan, Settling, Speed};

/// What the loop is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Mode {
    /// NORMAL, with no cell bleeding.
    Normal,
    /// NORMAL, with any cell bleeding.
    Balancing,
    /// SLEEP.
    Sleep,
    /// The one burst after a reset, DEEPSLEEP or CONFIG_UPDATE.
    StartUp,
}

/// The nominal times of the loop in one [`Mode`]. Where they vary, it gives the longest.
///
/// A reading's age runs from the start of its conversion until the next result replaces it. So after
/// waiting that long, a register holds a value that was converted wholly after the wait began.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Timing {
    pub(crate) cells: u8,
    pub(crate) scan: Scan,
    pub(crate) mode: Mode,
}

const fn slot(speed: Speed) -> u32 {
    match speed {
        Speed::Us2930 => 2_930,
        Speed::Us1460 => 1_460,
        Speed::Us732 => 732,
        Speed::Us366 => 366,
    }
}

const fn pause(settling: Settling) -> u32 {
    (1 << settling as u32 >> 1) * 1_000
}

const fn time(micros: u32) -> Duration {
    Duration::from_micros(micros as u64)
}

const fn at_most(value: u32, most: u32) -> u32 {
    if value < most { value } else { most }
}

impl Timing {
    /// For 2 to 7 cells.
    pub const fn new(cells: usize, scan: Scan, mode: Mode) -> Result<Self, OutOfRange<usize>> {
        match cells {
            2..=7 => Ok(Self { cells: cells as u8, scan, mode }),
            _ => Err(OutOfRange::new("the number of cells", cells, 2, 7)),
        }
    }

    /// The same loop in another mode.
    #[must_use]
    pub const fn in_mode(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }

    /// Its settings.
    pub const fn scan(&self) -> Scan {
        self.scan
    }

    /// From one ADSCAN to the next, which is how often each cell is measured.
    pub const fn adscan(&self) -> Duration {
        time(self.scans(1))
    }

    /// From one FULLSCAN to the next, which is how often TS, the die and the stack are measured.
    pub const fn fullscan(&self) -> Duration {
        time(self.full())
    }

    /// The greatest age of a cell's voltage.
    pub const fn cell_age(&self) -> Duration {
        time(self.scans(1) + self.slot(self.scan.cell_speed))
    }

    /// The greatest age of TS, the die's temperature, the stack, REG18 and VSS.
    pub const fn shared_age(&self) -> Duration {
        time(self.full() + self.slot(self.scan.shared_speed))
    }

    /// The greatest age of the current, if it is measured.
    pub const fn current_age(&self) -> Option<Duration> {
        let one = slot(self.scan.current_speed);
        Some(time(match (self.scan.current_mode, self.mode) {
            (CurrentMode::Off, _) => return None,
            (_, Mode::Sleep) => self.scans(1) + one,
            (CurrentMode::LowPower, _) => 2 * 16 * one,
            _ => 2 * self.current_slowdown() * one,
        }))
    }

    /// The greatest age of CC1. There is none where it stands still, and then **no charge is
    /// counted** either.
    pub const fn cc1_age(&self) -> Option<Duration> {
        match (self.scan.current_mode, self.mode) {
            (CurrentMode::Off, _) | (_, Mode::Sleep) => None,
            (CurrentMode::LowPower, _) => Some(Duration::from_secs(8)),
            _ if self.current_slowdown() > 1 => None,
            _ => Some(Duration::from_millis(500)),
        }
    }

    /// The least share of the time in which the balancing switches are closed, in thousandths. They
    /// are open from one slot before the pause until the ADSCAN ends. It is 0 in the other modes.
    pub const fn balancing_permille(&self) -> u16 {
        let idle = self.active() * ((2 << self.scan.balancing_slowdown as u32) - 1);
        match ((idle - slot(self.scan.cell_speed)) * 1_000).checked_div(self.scans(1)) {
            Some(permille) if matches!(self.mode, Mode::Balancing) => permille as u16,
            _ => 0,
        }
    }

    /// The longest time from a cell crossing its limit to the fault, with a COV or CUV delay of
    /// `scans`. The alert ends balancing and SLEEP, so most scans take the time of NORMAL.
    pub const fn voltage_delay(&self, scans: u8) -> Duration {
        time(self.voltage_micros(scans))
    }

    pub(crate) const fn voltage_micros(&self, scans: u8) -> u32 {
        let scans = if scans == 0 { 1 } else { scans as u32 };
        let own = match self.mode {
            Mode::Normal => scans,
            // The idle slots after the first bad scan may have begun before balancing stops.
            Mode::Balancing => at_most(scans, 2),
            Mode::Sleep | Mode::StartUp => 1,
        };
        // SLEEP ends with one more burst.
        let bursts = (matches!(self.mode, Mode::Sleep) && scans > 1) as u32;
        let rest = self.in_mode(Mode::Normal).scans(scans - own - bursts);
        self.scans(own) + rest + self.active() * (1 + bursts)
    }

    /// The shortest time for the same: a dip that is briefer never trips.
    pub const fn shortest_voltage_delay(&self, scans: u8) -> Duration {
        let normal = self.in_mode(Mode::Normal);
        let period = match self.mode {
            Mode::Normal => normal.period(),
            _ => normal.active(),
        };
        time(scans.saturating_sub(1) as u32 * period)
    }

    /// The longest time from a temperature crossing its limit to the fault, with a delay of
    /// `measurements`. TI leaves open whether the first bad one counts, so this allows one more.
    pub const fn temperature_delay(&self, measurements: u8) -> Duration {
        time(self.temperature_micros(measurements))
    }

    pub(crate) const fn temperature_micros(&self, measurements: u8) -> u32 {
        let first = self.full() + self.slot(self.scan.shared_speed);
        let later = match self.mode {
            Mode::Normal | Mode::Balancing => self.full(),
            Mode::Sleep | Mode::StartUp => self.in_mode(Mode::Normal).full() + self.active(),
        };
        first + measurements as u32 * later
    }

    /// How long the open-wire check takes to come back to a wire, if it is on.
    pub const fn open_wire_round(&self) -> Option<Duration> {
        // The stack's slot checks none, so a FULLSCAN has room for four.
        let fullscans = self.scan.open_wire_rest as u32 + (self.cells as u32).div_ceil(4);
        match self.mode {
            _ if self.scan.open_wire_rest == 0 => None,
            Mode::Normal | Mode::Balancing => Some(time(self.full() * fullscans)),
            Mode::Sleep => Some(self.adscan()),
            Mode::StartUp => None,
        }
    }

    /// The slot that comes on top of a period. The start-up burst has no period.
    const fn slot(&self, speed: Speed) -> u32 {
        if matches!(self.mode, Mode::StartUp) { 0 } else { slot(speed) }
    }

    /// The time in which the ADC works.
    const fn active(&self) -> u32 {
        let (cells, shared) = (self.cells as u32, slot(self.scan.shared_speed));
        match self.mode {
            Mode::Normal | Mode::Balancing => cells * slot(self.scan.cell_speed) + shared,
            Mode::Sleep => cells * slot(self.scan.cell_speed) + 5 * shared,
            Mode::StartUp => (cells + 3) * slot(Speed::Us366) + 2 * slot(Speed::Us1460),
        }
    }

    /// An ADSCAN that checks no wire.
    const fn period(&self) -> u32 {
        let Scan { slowdown, balancing_slowdown, balancing_delay, sleep_seconds, .. } = self.scan;
        match self.mode {
            Mode::Normal => self.active() << slowdown as u32,
            Mode::Balancing => {
                (self.active() << (balancing_slowdown as u32 + 1)) + pause(balancing_delay)
            }
            Mode::Sleep if sleep_seconds == 0 => 250_000 + self.active(),
            Mode::Sleep => sleep_seconds as u32 * 1_000_000 + self.active(),
            Mode::StartUp => self.active(),
        }
    }

    /// So many ADSCANs in a row, with as many checks of a wire as can fall into them.
    const fn scans(&self, count: u32) -> u32 {
        let (cells, rest) = (self.cells as u32, self.scan.open_wire_rest as u32);
        let checks = match (self.mode, count.checked_div(cells + 5 * rest)) {
            (Mode::Normal | Mode::Balancing, Some(rounds)) if rest != 0 => {
                at_most(count - count / 5, (rounds + 1) * cells)
            }
            _ => 0,
        };
        count * self.period() + checks * pause(self.scan.open_wire_delay)
    }

    const fn full(&self) -> u32 {
        self.scans(if matches!(self.mode, Mode::Normal | Mode::Balancing) { 5 } else { 1 })
    }

    const fn current_slowdown(&self) -> u32 {
        match (self.scan.current_mode, self.mode) {
            (CurrentMode::Slowed, Mode::Balancing) => 1 << self.scan.balancing_slowdown as u32,
            (CurrentMode::Slowed, _) => 1 << self.scan.slowdown as u32,
            _ => 1,
        }
    }

    pub(crate) const fn shared_slots(&self, count: u8) -> Duration {
        time(count as u32 * slot(self.scan.shared_speed))
    }

    /// The longer of a time in NORMAL and while balancing: what holds whenever the chip is awake.
    pub(crate) fn awake(&self, time: impl Fn(&Self) -> Duration) -> Duration {
        time(&self.in_mode(Mode::Normal)).max(time(&self.in_mode(Mode::Balancing)))
    }
}
