//! The discharge switches, with their timer, PWM, monitor and S control.

use super::Chip;
use super::convert::Job;
use crate::clock::{MICROSECOND, NEVER, Nanos, SECOND};
use crate::ltc681x::Defect;
use crate::ltc681x::command::Conversion;
use crate::ltc681x::registers::Nibbles;
use crate::ltc681x::timing::Mode;

/// The time-out of each DCTO code, in half minutes.
const TIMEOUTS: [u8; 16] = [0, 1, 2, 4, 6, 8, 10, 20, 30, 40, 60, 80, 120, 150, 180, 240];
const HALF_MINUTE: Nanos = 30 * SECOND;
const PWM_PERIOD: Nanos = 30 * SECOND;
const PWM_STEP: Nanos = 2 * SECOND;
const PWM_STAGGER: Nanos = 62_500 * MICROSECOND;
const MONITOR_PERIOD: Nanos = 30 * SECOND;
const S_PULSE_PERIOD: Nanos = 155 * MICROSECOND;
/// The longest that MUTE takes to act.
const MUTE_DELAY: Nanos = 100 * MICROSECOND;

pub(in crate::ltc681x) struct Discharge {
    timer_ends_at: Nanos,
    monitor_at: Nanos,
    pwm_edge_at: Nanos,
    /// The settings that the last STSCTRL carried out.
    sent: Nibbles,
    /// The pins that S control holds low.
    held_low: u32,
    pulsing_until: Nanos,
}

impl Default for Discharge {
    fn default() -> Self {
        Self {
            timer_ends_at: NEVER,
            monitor_at: NEVER,
            pwm_edge_at: NEVER,
            sent: Nibbles::ZEROS,
            held_low: 0,
            pulsing_until: 0,
        }
    }
}

impl Discharge {
    pub(super) fn next_event(&self) -> Nanos {
        self.timer_ends_at.min(self.monitor_at).min(self.pwm_edge_at)
    }

    pub(super) fn release_s_pins(&mut self) {
        (self.held_low, self.pulsing_until) = (0, 0);
    }

    pub fn s_pulses(&self, input: usize) -> u8 {
        match self.sent.get(input) {
            pulses @ 1..=7 => pulses,
            _ => 0,
        }
    }
}

impl Chip {
    /// It stops again at the next refresh if DTEN is low.
    pub(super) fn start_timer(&mut self, dcto: u8) {
        self.discharge.timer_ends_at = match TIMEOUTS[usize::from(dcto)] {
            0 => NEVER,
            time => self.now() + Nanos::from(time) * HALF_MINUTE,
        };
    }

    pub(super) fn stop_timer(&mut self) {
        self.discharge.timer_ends_at = NEVER;
    }

    pub fn timer_left(&self) -> Option<Nanos> {
        let end = self.discharge.timer_ends_at;
        (end != NEVER).then(|| end.saturating_sub(self.now()))
    }

    /// The smallest code whose time covers the time left.
    pub(super) fn dcto(&self) -> u8 {
        let left = self.timer_left().unwrap_or(0);
        TIMEOUTS.partition_point(|&time| Nanos::from(time) * HALF_MINUTE < left) as u8
    }

    pub(super) fn start_monitor(&mut self) {
        if self.config.dtmen {
            self.discharge.monitor_at = self.now() + MONITOR_PERIOD;
        }
    }

    pub(super) fn tick_discharge(&mut self) {
        if self.discharge.timer_ends_at <= self.now() {
            self.stop_timer();
            self.timer_ends();
        } else if self.discharge.monitor_at <= self.now() {
            self.discharge.monitor_at += MONITOR_PERIOD;
            self.run_monitor();
        }
    }

    fn run_monitor(&mut self) {
        let conversion = Conversion::Cells { select: 0, discharge: false, pull: None };
        let job = Job { conversion, mode: Mode::Khz7, config: self.config };
        let samples = self.sample(&job);
        self.finish(&job, &samples);
        for (input, code) in samples.iter() {
            if code >= 0xFF00 {
                self.config.dcc = 0;
            } else if (self.results.flags >> (2 * input)) & 1 == 1 {
                self.config.dcc &= !(1 << input);
            }
        }
    }

    pub(super) fn is_pulsing(&self) -> bool {
        self.now() < self.discharge.pulsing_until
    }

    pub(super) fn start_s_control(&mut self) {
        if self.is_pulsing() {
            return;
        }
        let (now, inputs) = (self.now(), 0..self.spec.variant.inputs());
        let state = &mut self.discharge;
        state.sent = self.s_control;
        let low = inputs.clone().filter(|&input| state.sent.get(input) != 0);
        state.held_low = low.fold(0, |mask, input| mask | (1 << input));
        let pulses = inputs.map(|input| state.s_pulses(input)).max().unwrap_or(0);
        state.pulsing_until = now + Nanos::from(pulses) * S_PULSE_PERIOD;
    }

    pub(super) fn clear_s_control(&mut self) {
        self.s_control = Nibbles::ZEROS;
        self.discharge.release_s_pins();
    }

    pub(super) fn refresh_switches(&mut self) {
        if self.timer_left().is_some() && !self.dten() {
            self.stop_timer();
        }
        let mut on = self.config.dcc;
        self.discharge.pwm_edge_at = NEVER;
        match self.power.balancing_since() {
            // Only DTEN falling can have stopped the timer, and that ends the balancing with it.
            Some(_) if self.timer_left().is_none() => {
                self.timer_ends();
                return self.refresh();
            }
            Some(since) => on = self.apply_pwm(on, since),
            None => self.discharge.monitor_at = NEVER,
        }
        on = if self.config.muted { 0 } else { on | self.discharge.held_low };
        for defect in &self.defects {
            match *defect {
                Defect::DeadSwitch { input } => on &= !(1 << (input - 1)),
                Defect::StuckSwitch { input } => on |= 1 << (input - 1),
                _ => {}
            }
        }
        let late = if self.config.muted { MUTE_DELAY } else { 0 };
        self.switches.set(&self.site, on & self.spec.variant.input_mask(), late);
    }

    /// Removes the switches that are in the off part of their period, and notes the next edge.
    fn apply_pwm(&mut self, enabled: u32, since: Nanos) -> u32 {
        let (now, mut on) = (self.now(), enabled);
        for input in (0..self.spec.variant.inputs()).filter(|input| enabled & (1 << input) != 0) {
            let on_time = Nanos::from(self.pwm.get(input)) * PWM_STEP;
            let phase = (now - since + PWM_PERIOD - input as Nanos * PWM_STAGGER) % PWM_PERIOD;
            if phase >= on_time {
                on &= !(1 << input);
            }
            if on_time % PWM_PERIOD != 0 {
                let edge = if phase < on_time { on_time } else { PWM_PERIOD };
                self.discharge.pwm_edge_at = self.discharge.pwm_edge_at.min(now + edge - phase);
            }
        }
        on
    }
}
