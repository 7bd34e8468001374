//! The four FETs. Any moment can turn one off, but only the firmware's beat turns one on.

use super::Chip;
use super::access::FET_EN;
use super::outside::SPECIAL;
use super::protect::GROUP_A;
use crate::ViolationKind;
use crate::bq769x2::codes::{ALL_FETS_OFF, ALL_FETS_ON, CHGTEST, DSGTEST, PCHGTEST};
use crate::bq769x2::settings::*;
use crate::bq769x2::{Mode, Pin};
use crate::clock::{MILLISECOND, NEVER, Nanos};

// As in FET_CONTROL.
pub const DSG: u8 = 0x01;
pub const PDSG: u8 = 0x02;
pub const CHG: u8 = 0x04;
pub const PCHG: u8 = 0x08;
const CHARGING: u8 = CHG | PCHG;
const DISCHARGING: u8 = DSG | PDSG;
const ALL_FOUR: u8 = CHARGING | DISCHARGING;

// FET Options.
pub(super) const SFET: i32 = 0x01;
const SLEEPCHG: i32 = 0x02;
const HOST_FET_EN: i32 = 0x04;
const FET_CTRL_EN: i32 = 0x08;
const PDSG_EN: i32 = 0x10;
const FET_INIT_OFF: i32 = 0x20;

const BOTHOFF: u8 = 0x40;
/// Each FET's bit for test mode in Manufacturing Status.
const TEST_BITS: [(u8, u16); 4] = [(PCHG, 0x01), (CHG, 0x02), (DSG, 0x04), (PDSG, 0x20)];

#[derive(Default)]
pub(in crate::bq769x2) struct Fets {
    pub blocks: u8,
    pub(super) precharging: bool,
    on: u8,
    /// The FET that is on only to spare its body diode.
    diode: u8,
    /// The FETs that faults held off at the last decision.
    faulted: u8,
    predischarge_until: Nanos,
    /// A partial reset is under way.
    held: bool,
}

impl Fets {
    pub(super) fn hold(&mut self, gates: u8) {
        (self.on, self.held) = (gates, true);
    }

    pub(super) fn open_all(&mut self) {
        (self.on, self.diode, self.held) = (0, 0, false);
    }
}

impl Chip {
    pub fn gates(&self) -> u8 {
        self.core.fets.on | self.core.fets.diode
    }

    pub(super) fn load_fet_blocks(&mut self) {
        self.core.fets.blocks = if self.is_set(FET_OPTIONS, FET_INIT_OFF) { ALL_FOUR } else { 0 };
    }

    pub(super) fn block_fets(&mut self, code: u16, blocks: u8) {
        if !self.is_set(FET_OPTIONS, HOST_FET_EN) {
            return self.refuse(code);
        }
        let pins = [Pin::Dchg, Pin::Ddsg].iter().any(|&pin| self.pin_function(pin) == SPECIAL);
        if pins && !matches!(code, ALL_FETS_OFF | ALL_FETS_ON) {
            self.context.violate(ViolationKind::Discouraged { code });
        }
        (self.core.fets.blocks, self.core.fets.held) = (blocks, self.core.fets.held && blocks == 0);
    }

    pub(super) fn toggle_test_fet(&mut self, code: u16) {
        if self.is_enabled(FET_EN) {
            return self.refuse(code);
        }
        let index = [PCHGTEST, CHGTEST, DSGTEST].iter().position(|&test| test == code).unwrap_or(3);
        self.core.access.manufacturing ^= TEST_BITS[index].1;
    }

    pub(super) fn next_fet_change(&self) -> Nanos {
        if self.is_predischarging() { self.core.fets.predischarge_until } else { NEVER }
    }

    /// Turns off what has to go off now.
    pub(super) fn drive_fets(&mut self) {
        // Only these masks let the comparators reach the gates without the firmware.
        let fast =
            |field, masks: [i32; 2], fets| if masks.contains(&self.get(field)) { fets } else { 0 };
        let fast = fast(CHG_FET_PROTECTIONS_A, [0x98, 0x18], CHARGING)
            | fast(DSG_FET_PROTECTIONS_A, [0xE4, 0x80], DISCHARGING);
        self.core.fets.faulted |= self.faulted_by(GROUP_A) & fast;

        if self.next_fet_change() <= self.now() {
            self.core.fets.on ^= DISCHARGING;
        }
        let permitted =
            if self.core.fets.held { !self.core.fets.faulted } else { self.permitted() };
        let fets = &mut self.core.fets;
        fets.on &= permitted;
        if fets.on & (CHG | DSG) == 0 {
            fets.diode = 0;
        }
        self.circuit.set_gates(self.gates() & CHARGING != 0, self.gates() & DSG != 0);
    }

    /// Every 250 ms, or every second in SLEEP.
    pub(super) fn decide_fets(&mut self) {
        (self.core.fets.faulted, self.core.fets.held) = (self.faulted_by(u32::MAX), false);
        if self.mode().is_working() {
            let (start, stop) =
                (self.get(PRECHARGE_START_VOLTAGE), self.get(PRECHARGE_STOP_VOLTAGE));
            let limit = if self.core.fets.precharging { stop } else { start };
            self.core.fets.precharging = start != 0 && stop != 0 && self.cell_range().0 < limit;
        }
        let mut on = self.permitted();
        if self.is_enabled(FET_EN) {
            on &= !if self.core.fets.precharging { CHG } else { PCHG };
            on &= !if self.needs_predischarge(on) { DSG } else { PDSG };
        }
        if on & PDSG != 0 && !self.is_predischarging() {
            self.core.fets.predischarge_until = match self.get(PREDISCHARGE_TIMEOUT) as Nanos {
                0 => NEVER,
                steps => self.now() + steps * 10 * MILLISECOND,
            };
        }
        let threshold = self.get(BODY_DIODE_THRESHOLD);
        self.core.fets.on = on;
        self.core.fets.diode = match on & (CHG | DSG) {
            _ if !self.is_set(FET_OPTIONS, SFET) => 0,
            DSG if self.current() < -threshold => CHG,
            CHG if self.current() > threshold => DSG,
            _ => 0,
        };
    }

    fn is_predischarging(&self) -> bool {
        self.is_enabled(FET_EN) && self.core.fets.on & DISCHARGING == PDSG
    }

    fn needs_predischarge(&self, permitted: u8) -> bool {
        let [stack, _, load] = self.core.adc.dividers.map(|divider| divider.millivolts);
        let delta = 10 * self.get(PREDISCHARGE_STOP_DELTA);
        let charged = self.is_predischarging() && delta != 0 && stack - load <= delta;
        self.is_set(FET_OPTIONS, PDSG_EN)
            && permitted & DISCHARGING == DISCHARGING
            && self.core.fets.on & DSG == 0
            && !charged
    }

    /// The FETs that the masks assign to the faults among `bits`.
    fn faulted_by(&self, bits: u32) -> u8 {
        let status = self.core.safety.faults.status & bits;
        let side = |masks, fets| if self.mask(masks, 3) & status != 0 { fets } else { 0 };
        side(CHG_FET_PROTECTIONS_A, CHARGING) | side(DSG_FET_PROTECTIONS_A, DISCHARGING)
    }

    /// The FETs that nothing forbids.
    fn permitted(&self) -> u8 {
        let both = self.pin_config(Pin::Dfetoff) & BOTHOFF != 0;
        let untested = TEST_BITS.iter().filter(|test| !self.is_enabled(FET_EN | test.1));
        let bars = [
            (ALL_FOUR, !self.mode().is_working() || !self.is_set(FET_OPTIONS, FET_CTRL_EN)),
            (ALL_FOUR, self.does_failure_stop_fets()),
            (ALL_FOUR, self.core.shutdown.holds_fets_off(self.now())),
            (CHARGING, self.mode() == Mode::Sleep && !self.is_set(FET_OPTIONS, SLEEPCHG)),
            (CHARGING, self.is_input_asserted(Pin::Cfetoff)),
            (if both { ALL_FOUR } else { DISCHARGING }, self.is_input_asserted(Pin::Dfetoff)),
        ];
        let barred = bars.iter().filter(|bar| bar.1).map(|bar| bar.0);
        let fets = &self.core.fets;
        let free = ALL_FOUR & !fets.blocks & !fets.faulted;
        barred.chain(untested.map(|test| test.0)).fold(free, |free, barred| free & !barred)
    }
}
