//! The balancing state as the chips report it.

use core::time::Duration;

use bms_core::isospi::wired;
use bms_core::string::InputMask;
use bms_core::{Invalid, Reading, Reason};

use crate::DischargeTimer;
use crate::registers::{ConfigA, ConfigB};

#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) struct Switches {
    on: InputMask,
    left: Duration,
    muted: bool,
}

impl Switches {
    pub fn new(a: ConfigA, b: ConfigB, pwm: u64) -> Self {
        let has_duty = |input: u32| u32::from(pwm >> (4 * input) & 0xF != 0 && b.dcto() != 0);
        let pulsed = (0..16).rev().fold(0, |inputs, input| inputs << 1 | has_duty(input));
        Self {
            on: InputMask::from_bits(pulsed | u32::from(b.dcc())),
            left: DischargeTimer::time_of(b.dcto().get() as u8, b.dtrng()),
            muted: a.mute_st(),
        }
    }
}

/// Which cells the chips say are set to bleed, all the time or by PWM.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Balancing<const N: usize> {
    pub(crate) wired: [InputMask; N],
    pub(crate) switches: [Reading<Switches>; N],
}

impl<const N: usize> Balancing<N> {
    /// Whether each cell is set to bleed, bottom first.
    pub fn iter(&self) -> impl Iterator<Item = Reading<bool>> + Clone {
        wired(&self.wired).map(|(device, input)| self.inputs(device).map(|on| on.contains(input)))
    }

    /// The inputs of `device` that are set to bleed.
    pub fn inputs(&self, device: usize) -> Reading<InputMask> {
        self.of(device).map(|switches| switches.on)
    }

    /// An upper bound on the time left on the discharge timer of `device`, in whole steps. Zero
    /// when it is off or has ended.
    pub fn time_left(&self, device: usize) -> Reading<Duration> {
        self.of(device).map(|switches| switches.left)
    }

    /// Whether `device` is muted, so that none of its cells bleeds.
    pub fn is_muted(&self, device: usize) -> Reading<bool> {
        self.of(device).map(|switches| switches.muted)
    }

    fn of(&self, device: usize) -> Reading<Switches> {
        *self.switches.get(device).ok_or(Invalid::new(device, Reason::NotMeasured))?
    }
}
