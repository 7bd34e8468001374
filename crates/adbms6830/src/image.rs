//! What the driver remembers of each device.

use bms_core::Bits;

use crate::commands::Opcode;
use crate::commands::opcode::*;
use crate::registers::{ConfigA, ConfigB, FaultFlags};
use crate::{Config, DischargeTimer};

/// The flags that are faults, and that the driver keeps until they are cleared.
pub(crate) const FAULTS: u16 =
    FaultFlags::from_bits(u16::MAX).with_sleep(false).with_comp(false).with_thsd(false).into_bits();

#[derive(Clone, Copy)]
pub(crate) struct Image {
    pub a: ConfigA,
    pub b: ConfigB,
    /// Four bits for each input: on the chip, and for the next timed round.
    pub pwm: u64,
    pub duties: u64,
    /// The inputs of the timed round.
    pub timed: u16,
    /// Flags that have been seen on the chip, and perhaps cleared there, but not yet by the user.
    pub faults: u16,
    pub limit_flags: u32,
    pub mismatches: u16,
}

impl Image {
    pub const fn new(config: &Config) -> Self {
        let b = ConfigB::new().with_vuv(config.vuv).with_vov(config.vov);
        let (faults, limit_flags, mismatches) = (0, 0, 0);
        Self { a: config.a, b, pwm: 0, duties: u64::MAX, timed: 0, faults, limit_flags, mismatches }
    }

    pub const fn config(&self) -> Config {
        Config::of(self.a, self.b)
    }

    pub fn apply(&mut self, config: &Config) {
        (self.a, self.b) = (config.a, self.b.with_vuv(config.vuv).with_vov(config.vov));
    }

    pub fn is_timed(&self) -> bool {
        self.b.dcto() != 0
    }

    pub fn is_discharging(&self) -> bool {
        self.b.dcc() != 0 || self.pwm != 0
    }

    pub fn end_balancing(&mut self) {
        self.b = ConfigB::new().with_vuv(self.b.vuv()).with_vov(self.b.vov());
        (self.pwm, self.timed) = (0, 0);
    }

    /// DCC stops with the host, and PWM with the timer.
    pub fn start_balancing(&mut self, inputs: u16, timer: Option<DischargeTimer>) {
        self.end_balancing();
        match timer.filter(|_| inputs != 0) {
            None => self.b.set_dcc(inputs),
            Some(DischargeTimer { steps, is_long, monitor, .. }) => {
                let b = self.b.with_dcto(Bits::from_bits(steps.into()));
                (self.b, self.timed) = (b.with_dtrng(is_long).with_dtmen(monitor), inputs);
                self.set_duties(self.duties);
            }
        }
    }

    pub fn set_duties(&mut self, duties: u64) {
        let nibble = |input: u32| 0xF * u64::from(self.timed >> input & 1);
        let mask = (0..16).rev().fold(0, |mask, input| mask << 4 | nibble(input));
        (self.duties, self.pwm) = (duties, duties & mask);
    }

    /// The data of a command that writes a setting.
    pub fn group(&self, write: Opcode) -> u64 {
        match write {
            WRCFGA => self.a.into(),
            WRCFGB => self.b.into(),
            WRPWMA => self.pwm,
            WRPWMB => self.pwm >> 48,
            _ => 0,
        }
    }

    /// Whether the chip's groups are these, but for what it changes by itself.
    pub fn is_held(&self, a: ConfigA, b: ConfigB) -> bool {
        let mut expected = self.b;
        if self.is_timed() && b.dcto() <= self.b.dcto() {
            // The end of the timer clears the switches, and can garble them for one read.
            let dcc = if b.dcto() == 0 { b.dcc() } else { self.b.dcc() };
            expected = expected.with_dcto(b.dcto()).with_dcc(dcc);
        }
        let mask = WRCFGA.read_back().map_or(0, |(_, mask)| mask);
        (a.into_bits() ^ self.a.into_bits()) & mask == 0 && b == expected
    }
}
