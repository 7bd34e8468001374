//! The faults, and what they do to the FETs and ALERT.

use super::Chip;
use crate::Current;
use crate::bq76940::Defect;
use crate::bq76940::registers::*;
use crate::clock::{MICROSECOND, MILLISECOND, NEVER, Nanos};

/// In millivolts, by RSNS and code.
const SCD_THRESHOLDS: [[u8; 8]; 2] =
    [[22, 33, 44, 56, 67, 78, 89, 100], [44, 67, 89, 111, 133, 155, 178, 200]];
const OCD_THRESHOLDS: [[u8; 16]; 2] = [
    [8, 11, 14, 17, 19, 22, 25, 28, 31, 33, 36, 39, 42, 44, 47, 50],
    [17, 22, 28, 33, 39, 44, 50, 56, 61, 67, 72, 78, 83, 89, 94, 100],
];
const SCD_MICROSECONDS: [Nanos; 4] = [70, 100, 200, 400];
const OCD_MILLISECONDS: [Nanos; 8] = [8, 20, 40, 80, 160, 320, 640, 1_280];
const OV_SECONDS: [u8; 4] = [1, 2, 4, 8];
const UV_SECONDS: [u8; 4] = [1, 4, 8, 16];
const COMPARISONS_PER_SECOND: u8 = 8;
/// An input below this count is taken to have no cell.
const UV_MINQUAL: u16 = 0x0518;
/// This many bad transfers among the last eight raise DEVICE_XREADY.
const BAD_TRANSFERS: u32 = 5;

const STOPS_CHARGE: u8 = OV | OVRD_ALERT | DEVICE_XREADY;
const STOPS_DISCHARGE: u8 = UV | SCD | OCD | OVRD_ALERT | DEVICE_XREADY;

#[derive(Default)]
pub(super) struct Timers {
    /// How many comparisons in a row have found a cell too high, or too low.
    over: u8,
    under: u8,
    /// Since when the current has been above the SCD and the OCD threshold.
    excess: [Option<Nanos>; 2],
    /// A bit for each of the last transfers between the groups, set if it failed.
    transfers: u8,
}

impl Timers {
    /// Restarts the timers whose settings are in this register.
    pub fn restart(&mut self, register: usize) {
        match register {
            PROTECT1 => self.excess[0] = None,
            PROTECT2 => self.excess[1] = None,
            PROTECT3 => (self.over, self.under) = (0, 0),
            OV_TRIP => self.over = 0,
            UV_TRIP => self.under = 0,
            _ => {}
        }
    }
}

/// What the CHG pin can tell of the load.
#[derive(Default)]
pub(super) struct Load {
    /// A load holds the pack's negative terminal up against the open discharge FET.
    pulling: bool,
    /// When the terminal has sunk after the last load went.
    released: Nanos,
}

/// One of the two current comparators, as it is set.
struct Comparator {
    flag: u8,
    millivolts: u8,
    delay: Nanos,
}

impl Chip {
    pub(super) fn is_load_present(&self) -> bool {
        let sensing = self.is_running() && !self.is_set(SYS_CTRL2, CHG_ON);
        sensing && (self.load.pulling || self.now() < self.load.released)
    }

    pub(super) fn raise(&mut self, flag: u8) {
        self.core.control[SYS_STAT] |= flag;
    }

    pub(super) fn clear_flags(&mut self, mut flags: u8) {
        if !self.is_link_working() {
            flags &= !DEVICE_XREADY;
        }
        let cleared = self.core.control[SYS_STAT] & flags;
        self.core.control[SYS_STAT] &= !cleared;
        if self.options.clear_restarts_delay {
            for (flag, register) in [(OV, OV_TRIP), (UV, UV_TRIP)] {
                if cleared & flag != 0 {
                    self.core.timers.restart(register);
                }
            }
        }
        if cleared != 0 && !self.is_set(SYS_STAT, 0xFF) && self.has(Defect::SlowAlert) {
            self.raise(OVRD_ALERT);
        }
    }

    /// Takes back FET bits that the host has just set, on a chip where every fault blocks both.
    pub(super) fn refuse_fets(&mut self, newly_set: u8) {
        if self.options.faults_block_both && self.is_set(SYS_STAT, STOPS_CHARGE | STOPS_DISCHARGE) {
            self.core.control[SYS_CTRL2] &= !(newly_set & (CHG_ON | DSG_ON));
        }
    }

    /// Raises the faults that are due, and brings the FETs into line.
    pub(super) fn protect(&mut self) {
        if self.is_running() && self.alert_driven && !self.is_set(SYS_STAT, 0xFF) {
            self.raise(OVRD_ALERT);
        }
        self.switch_fets();
        if self.is_running() && self.compare_current() {
            // The trip ends the current, and with it the other comparator's timer.
            self.switch_fets();
            self.compare_current();
        }
    }

    /// Whether the charge and the discharge current can flow.
    pub(super) fn conducts(&self) -> (bool, bool) {
        let on =
            |bit, defect| !self.options.fets || self.is_set(SYS_CTRL2, bit) || self.has(defect);
        (on(CHG_ON, Defect::ShortedChargeFet), on(DSG_ON, Defect::ShortedDischargeFet))
    }

    fn switch_fets(&mut self) {
        for (flags, fet) in [(STOPS_CHARGE, CHG_ON), (STOPS_DISCHARGE, DSG_ON)] {
            if self.is_set(SYS_STAT, flags) {
                self.core.control[SYS_CTRL2] &= !fet;
            }
        }
        let (charge, discharge) = self.conducts();
        self.pack.set_fets(charge, discharge);

        let pulling = !discharge && self.pack.demand() < Current::ZERO;
        if discharge {
            self.load.released = 0;
        } else if self.load.pulling && !pulling {
            self.load.released = self.now() + self.options.load_release;
        }
        self.load.pulling = pulling;
    }

    fn comparators(&self) -> [Comparator; 2] {
        let [scd, ocd] = [PROTECT1, PROTECT2].map(|index| usize::from(self.core.control[index]));
        let range = usize::from(self.is_set(PROTECT1, RSNS));
        let delay = |time| if self.is_set(SYS_CTRL2, DELAY_DIS) { 0 } else { time };
        [
            Comparator {
                flag: SCD,
                millivolts: SCD_THRESHOLDS[range][scd & 7],
                delay: delay(SCD_MICROSECONDS[(scd >> 3) & 3] * MICROSECOND),
            },
            Comparator {
                flag: OCD,
                millivolts: OCD_THRESHOLDS[range][ocd & 15],
                delay: delay(OCD_MILLISECONDS[(ocd >> 4) & 7] * MILLISECOND),
            },
        ]
    }

    /// Runs the SCD and OCD timers, and returns whether one has expired.
    fn compare_current(&mut self) -> bool {
        let discharge = (-self.pack.current()).as_tenth_milliamps().max(0) as u64;
        // In steps of 100 pV.
        let voltage = discharge.saturating_mul(self.options.shunt.as_microohms());
        let (now, mut tripped) = (self.now(), 0);
        for (comparator, since) in self.comparators().iter().zip(&mut self.core.timers.excess) {
            let exceeds = voltage > u64::from(comparator.millivolts) * 10_000_000;
            *since = exceeds.then(|| since.unwrap_or(now));
            if since.is_some_and(|since| now >= since + comparator.delay) {
                tripped |= comparator.flag;
            }
        }
        self.raise(tripped);
        tripped != 0
    }

    pub(super) fn next_trip(&self) -> Nanos {
        let timers = self.comparators().into_iter().zip(self.core.timers.excess);
        let running = timers.filter(|(comparator, _)| !self.is_set(SYS_STAT, comparator.flag));
        let ends = running.filter_map(|(comparator, since)| Some(since? + comparator.delay));
        ends.min().unwrap_or(NEVER)
    }

    /// Compares the cell registers with OV_TRIP and UV_TRIP.
    pub(super) fn compare_cells(&mut self) {
        let control = self.core.control;
        let highest = 0x2008 + 16 * u16::from(control[OV_TRIP]);
        let lowest = 0x1000 + 16 * u16::from(control[UV_TRIP]);
        let cells = || self.core.adc.visible.iter().flat_map(|results| results.cells);
        let enabled = self.is_set(SYS_CTRL1, ADC_EN);
        let over = enabled && cells().any(|count| count > highest);
        let under = enabled && cells().any(|count| (UV_MINQUAL..lowest).contains(&count));

        let (delays, delayed) =
            (usize::from(control[PROTECT3]), control[SYS_CTRL2] & DELAY_DIS == 0);
        for (flag, found, run, seconds) in [
            (OV, over, &mut self.core.timers.over, OV_SECONDS[(delays >> 4) & 3]),
            (UV, under, &mut self.core.timers.under, UV_SECONDS[delays >> 6]),
        ] {
            *run = if found { run.saturating_add(1) } else { 0 };
            if *run >= if delayed { seconds * COMPARISONS_PER_SECOND } else { 1 } {
                self.core.control[SYS_STAT] |= flag;
            }
        }
    }

    pub(super) fn is_link_working(&self) -> bool {
        !self.has(Defect::InternalFault) && (1..self.groups()).all(|group| self.is_powered(group))
    }

    /// Makes one transfer between the groups.
    pub(super) fn check_link(&mut self) {
        let failed = !self.is_link_working();
        let transfers = &mut self.core.timers.transfers;
        *transfers = *transfers << 1 | u8::from(failed);
        if failed && transfers.count_ones() >= BAD_TRANSFERS {
            self.raise(DEVICE_XREADY);
        }
    }
}
