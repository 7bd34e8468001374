//! The three alarm registers, and the detector on the CHG pin.

use super::Chip;
use super::fets::{CHG, CHGDETEN, DSG};
use crate::Current;
use crate::bq76907::Mode;
use crate::bq76907::settings::{CHARGE_DETECTOR_TIME, FET_OPTIONS};
use crate::clock::{MILLISECOND, Nanos};
use crate::ti::{Timer, flags};

pub(super) const FULLSCAN: u16 = 0x80;
pub(super) const ADSCAN: u16 = 0x40;
pub(super) const WAKE: u16 = 0x20;
pub(super) const SLEEP: u16 = 0x10;
pub(super) const TIMER_ALARM: u16 = 0x08;
pub(super) const INITCOMP: u16 = 0x04;
/// CDRAW in the raw register.
const CDTOGGLE: u16 = 0x02;

#[derive(Default)]
pub(super) struct Alarms {
    pub status: u16,
    pub enable: u16,
    /// CHGDETFLAG, and the time until it follows the pin.
    pub detected: bool,
    pub detector: Timer,
}

impl Chip {
    /// An event, which is too brief to be seen in the raw register.
    pub(super) fn pulse(&mut self, event: u16) {
        self.core.alarms.status |= event & self.core.alarms.enable;
    }

    pub(super) fn raw_alarms(&self) -> u16 {
        let (status, alerts) = (self.core.safety.faults.status, self.alerts());
        let drivers = self.core.fets.drivers();
        flags([
            (15, status & 0xFF != 0),
            (14, status >> 8 != 0),
            (13, alerts & 0xFF != 0),
            (12, alerts >> 8 != 0),
            (11, drivers & CHG == 0),
            (10, drivers & DSG == 0),
            (9, self.core.power.exhausted),
            (8, self.is_balancing()),
            (1, self.is_charge_pin_high()),
            (0, self.core.power.reset),
        ])
    }

    /// A level latches again for as long as it lasts.
    pub(super) fn update_alarms(&mut self) {
        if self.mode() == Mode::Shutdown {
            return;
        }
        let differs = self.is_charge_pin_high() != self.core.alarms.detected;
        let (now, time) = (self.now(), self.get(CHARGE_DETECTOR_TIME) as Nanos * 100 * MILLISECOND);
        if self.core.alarms.detector.run(differs, now, time) {
            self.core.alarms.detected ^= true;
            self.pulse(CDTOGGLE);
        }
        self.pulse(self.raw_alarms() & !CDTOGGLE);
        self.restore_regout_on_alarm();
    }

    /// A load that the discharge FET has cut off pulls the pin up too.
    fn is_charge_pin_high(&self) -> bool {
        let pack = &self.circuit.pack;
        self.is_set(FET_OPTIONS, CHGDETEN)
            && (self.core.fets.drivers() & CHG != 0
                || pack.demand() < Current::ZERO && pack.current() == Current::ZERO)
    }
}
