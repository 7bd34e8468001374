//! What closes the discharge switches: DCC, PWM, the timer and its monitor.

use super::Chip;
use super::power::Phase;
use crate::adbms6830::{Adc, Defect, INPUTS};
use crate::clock::{MICROSECOND, MILLISECOND, NEVER, Nanos, SECOND};
use crate::stack::SHUTDOWN;

const PWM_PERIOD: Nanos = 937 * MILLISECOND;
const CHECK_PERIOD: Nanos = 30 * SECOND;
/// The longest that MUTE takes to act.
const MUTE_DELAY: Nanos = 65 * MICROSECOND;

pub(super) struct Discharge {
    timer_ends_at: Nanos,
    /// When DTMEN next measures the cells.
    check_at: Nanos,
    /// The cells that it last found below VUV.
    too_low: u16,
    pwm_edge_at: Nanos,
}

impl Discharge {
    pub const RESET: Self =
        Self { timer_ends_at: NEVER, check_at: NEVER, too_low: 0, pwm_edge_at: NEVER };

    pub fn next_event(&self) -> Nanos {
        self.timer_ends_at.min(self.check_at).min(self.pwm_edge_at)
    }
}

impl Chip {
    /// A time of zero stops the timer.
    pub(super) fn start_timer(&mut self, time: Nanos) {
        self.discharge.timer_ends_at = if time == 0 { NEVER } else { self.now() + time };
    }

    pub fn timer_left(&self) -> Option<Nanos> {
        let end = self.discharge.timer_ends_at;
        (end != NEVER).then(|| end.saturating_sub(self.now()))
    }

    pub(super) fn start_extended_balancing(&mut self) {
        if self.config.dtmen() {
            self.discharge.check_at = self.now() + CHECK_PERIOD;
        }
    }

    pub(super) fn tick_discharge(&mut self) {
        if self.discharge.timer_ends_at <= self.now() {
            self.discharge.timer_ends_at = NEVER;
            self.config.timer_ends();
            if self.power.phase == Phase::Balancing {
                self.sleep();
            }
        } else if self.discharge.check_at <= self.now() {
            self.discharge.check_at += CHECK_PERIOD;
            if !self.has(Defect::StalledAdc(Adc::C)) {
                self.discharge.too_low = self.check_thresholds(&self.sample_cells(Adc::C));
            }
        }
    }

    pub(super) fn refresh_switches(&mut self) {
        let mut on = 0;
        if self.power.phase != Phase::Balancing {
            (self.discharge.check_at, self.discharge.too_low) = (NEVER, 0);
            on = self.config.dcc();
        }
        self.discharge.pwm_edge_at = NEVER;
        if self.timer_left().is_some() && !self.cell_adcs.pauses_pwm() {
            on |= self.apply_pwm() & !self.discharge.too_low;
        }
        if self.config.muted || self.die_temperature >= SHUTDOWN {
            on = 0;
        }
        for defect in &self.defects {
            match *defect {
                Defect::DeadSwitch { input } => on &= !(1 << (input - 1)),
                Defect::StuckSwitch { input } => on |= 1 << (input - 1),
                _ => {}
            }
        }
        let late = if self.config.muted { MUTE_DELAY } else { 0 };
        self.switches.set(&self.site, on.into(), late);
    }

    /// Returns the switches that are in the on part of their period, and notes the next edge.
    fn apply_pwm(&mut self) -> u16 {
        let (now, mut on) = (self.now(), 0);
        let phase = now % PWM_PERIOD;
        for input in 0..INPUTS {
            let on_time = Nanos::from(self.config.duty(input)) * PWM_PERIOD / 15;
            on |= u16::from(phase < on_time) << input;
            if on_time % PWM_PERIOD != 0 {
                let edge = if phase < on_time { on_time } else { PWM_PERIOD };
                self.discharge.pwm_edge_at = self.discharge.pwm_edge_at.min(now + edge - phase);
            }
        }
        on
    }
}
