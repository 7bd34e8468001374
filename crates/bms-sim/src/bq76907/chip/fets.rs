//! The two FET drivers.

use super::Chip;
use super::protect::*;
use crate::ViolationKind;
use crate::bq76907::Mode;
use crate::bq76907::settings::*;
use crate::clock::{MILLISECOND, NEVER, Nanos};
use crate::ti::{Field, set_bits, set_byte};

// As in the ON bits of FET Control. The OFF bits are the next two.
pub const DSG: u8 = 0x01;
pub const CHG: u8 = 0x02;
const BOTH: u8 = DSG | CHG;

// FET Options.
pub(super) const PROTRCVR: i32 = 0x01;
const PWM_EN: i32 = 0x02;
const FET_EN: i32 = 0x04;
const SFET: i32 = 0x08;
const SLEEPCHG: i32 = 0x10;
const HOST_FETON_EN: i32 = 0x20;
const HOST_FETOFF_EN: i32 = 0x40;
pub(super) const CHGDETEN: i32 = 0x80;

/// Each mask, the FETs that it is for, and the fault that each of its bits stands for, from bit 0.
const MASKS: [(Field, u8, [u32; 8]); 3] = [
    (DSG_FET_PROTECTIONS_A, DSG, [OTINT, UTD, OTD, HWD, OCD2, OCD1, SCD, CUV]),
    (CHG_FET_PROTECTIONS_A, CHG, [OTINT, UTC, OTC, HWD, 0, OCC, SCD, COV]),
    (BOTH_FET_PROTECTIONS_B, BOTH, [REGOUT, VSS, VREF, 0, 0, 0, 0, 0]),
];

const DIODE_HOLD: Nanos = 240 * MILLISECOND;
const PWM_ON: u16 = 0x8000;
const PWM_ON_STEP: Nanos = 30_520;
/// For DSG and for CHG.
const PWM_OFF_STEPS: [Nanos; 2] = [122_100, 488_400];

#[derive(Default)]
pub(super) struct Fets {
    /// FET_EN in Battery Status.
    pub autonomous: bool,
    pub control: u8,
    /// For DSG and for CHG.
    pub pwm: [Pwm; 2],
    on: u8,
    /// The FET that is on only to spare its body diode, and until when it stays so at least.
    diode: u8,
    diode_until: Nanos,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Pwm {
    pub word: u16,
    /// A low byte that waits for its high byte.
    low: u8,
    since: Nanos,
}

impl Fets {
    pub fn open_all(&mut self) {
        (self.on, self.diode) = (0, 0);
    }

    pub fn hold_off(&mut self) {
        self.control |= BOTH << 2;
    }

    /// The drivers that are on, whatever PWM does to them.
    pub fn drivers(&self) -> u8 {
        self.on | self.diode
    }
}

impl Chip {
    pub fn gates(&self) -> u8 {
        let rests = |index| self.pwm_phase(index).is_some_and(|(high, _)| !high);
        self.core.fets.drivers() & !(u8::from(rests(0)) | u8::from(rests(1)) << 1)
    }

    pub(super) fn load_fet_enable(&mut self) {
        self.core.fets.autonomous = self.is_set(FET_OPTIONS, FET_EN);
    }

    pub(super) fn write_fet_control(&mut self, register: u8, byte: u8) {
        self.core.fets.control = byte & 0x0F;
        let (on, off) = self.host_wishes();
        if on | off << 2 != byte & 0x0F {
            self.refuse(register.into());
        }
    }

    pub(super) fn write_pwm(&mut self, index: usize, register: u8, byte: u8) {
        let (now, pwm) = (self.now(), &mut self.core.fets.pwm);
        if register & 1 == 0 {
            pwm[index].low = byte;
            return;
        }
        (pwm[index].word, pwm[index].since) =
            (set_byte(pwm[index].low.into(), register, byte), now);
        let (wanted, code) = (pwm.map(|pwm| pwm.word & PWM_ON != 0), u16::from(register & !1));
        if wanted[index] && !self.is_set(FET_OPTIONS, PWM_EN) {
            self.refuse(code);
        } else if wanted == [true; 2] {
            self.context.violate(ViolationKind::Discouraged { code });
        }
    }

    pub(super) fn next_fet_change(&self) -> Nanos {
        let fets = &self.core.fets;
        let edges = (0..2).filter_map(|index| self.pwm_phase(index)).map(|(_, end)| end);
        let holding = fets.diode != 0 && fets.diode_until > self.now();
        edges.chain(holding.then_some(fets.diode_until)).min().unwrap_or(NEVER)
    }

    pub(super) fn drive_fets(&mut self) {
        let (forced, held_off) = self.host_wishes();
        if self.mode().is_working() && self.core.scan.ready {
            let faulted = self.faulted();
            let dozing = self.mode() == Mode::Sleep && !self.is_set(FET_OPTIONS, SLEEPCHG);
            let own = if !self.core.fets.autonomous {
                0
            } else if dozing {
                DSG
            } else {
                BOTH
            };
            let forced = if self.options.forcing_beats_faults { forced } else { forced & !faulted };
            self.core.fets.on = (own & !faulted | forced) & !held_off;
            self.protect_body_diodes(faulted | held_off);
        } else {
            // Nothing is decided until a start-up burst has ended.
            (self.core.fets.on, self.core.fets.diode) = (self.core.fets.on & !held_off, 0);
        }
        let gates = self.gates();
        self.circuit.set_gates(gates & CHG != 0, gates & DSG != 0);
    }

    /// The FETs that FET Control forces on and holds off, as far as FET Options lets it.
    fn host_wishes(&self) -> (u8, u8) {
        let allowed = |option, bits| if self.is_set(FET_OPTIONS, option) { bits & BOTH } else { 0 };
        let control = self.core.fets.control;
        (allowed(HOST_FETON_EN, control), allowed(HOST_FETOFF_EN, control >> 2))
    }

    fn faulted(&self) -> u8 {
        let faults = &self.core.safety.faults;
        let selects = |mask: Field, bits: [u32; 8]| {
            faults.status != 0 && set_bits(self.get(mask) as u8).any(|bit| faults.has(bits[bit]))
        };
        MASKS.iter().filter(|mask| selects(mask.0, mask.2)).fold(0, |fets, mask| fets | mask.1)
    }

    /// The FETs in `urgent` go off again as soon as the current ends.
    fn protect_body_diodes(&mut self, urgent: u8) {
        let current = i32::from(self.core.counter.current);
        let direction = match self.measures_current() {
            true if current.abs() > self.get(BODY_DIODE_THRESHOLD) => current.signum(),
            false if self.is_wake_comparator_high() => self.circuit.sense.level.signum() as i32,
            _ => 0,
        };
        let (now, series) = (self.now(), self.is_set(FET_OPTIONS, SFET));
        let fets = &mut self.core.fets;
        let other = fets.on ^ BOTH;
        if series && matches!((fets.on, direction), (DSG, -1) | (CHG, 1)) {
            if fets.diode != other {
                (fets.diode, fets.diode_until) = (other, now + DIODE_HOLD);
            }
        } else if fets.diode != other || urgent & other != 0 || now >= fets.diode_until {
            fets.diode = 0;
        }
    }

    /// Whether a driver under PWM is high, and until when.
    fn pwm_phase(&self, index: usize) -> Option<(bool, Nanos)> {
        let Pwm { word, since, .. } = self.core.fets.pwm[index];
        let (high, low) = (Nanos::from(word >> 8 & 0x7F), Nanos::from(word & 0xFF));
        let runs = word & PWM_ON != 0 && high != 0 && low != 0;
        if !runs || !self.is_set(FET_OPTIONS, PWM_EN) || self.core.fets.drivers() & 1 << index == 0
        {
            return None;
        }
        let (now, high) = (self.now(), high * PWM_ON_STEP);
        let period = high + low * PWM_OFF_STEPS[index];
        let phase = (now - since) % period;
        Some((phase < high, now - phase + if phase < high { high } else { period }))
    }
}
