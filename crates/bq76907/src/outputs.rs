//! PWM and the timer, from times to codes.

use core::time::Duration;

use bms_core::{Bits, Fets, OutOfRange, Stepped};

use crate::registers::{CHG_PWM_CONTROL, DSG_PWM_CONTROL, PwmControl, Register, TimerControl};

const ON_STEP: Duration = Duration::from_nanos(30_520);
const QUARTER: Duration = Duration::from_millis(250);
const SECOND: Duration = Duration::from_secs(1);

/// One of the two FETs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Fet {
    /// CHG.
    Charge,
    /// DSG.
    Discharge,
}

impl Fet {
    pub(crate) const BOTH: [Self; 2] = [Self::Charge, Self::Discharge];

    pub(crate) const fn alone(self) -> Fets {
        if matches!(self, Self::Charge) { Fets::CHARGE } else { Fets::DISCHARGE }
    }

    pub(crate) const fn pwm_register(self) -> Register<PwmControl, true> {
        if matches!(self, Self::Charge) { CHG_PWM_CONTROL } else { DSG_PWM_CONTROL }
    }

    const fn off_step(self) -> Duration {
        Duration::from_nanos(if matches!(self, Self::Charge) { 488_400 } else { 122_100 })
    }
}

/// The pulses of one FET, for a gentle start into a capacitor or into empty cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Pwm {
    pub(crate) fet: Fet,
    pub(crate) control: PwmControl,
}

impl Pwm {
    /// `on` rounds down, from 30.52 µs to 3.876 ms. `off` rounds up, from 122.1 µs to 31.1 ms for
    /// the discharge FET and from 488.4 µs to 124.5 ms for the charge FET.
    pub fn new(fet: Fet, on: Duration, off: Duration) -> Result<Self, OutOfRange<Duration>> {
        let on = Bits::from_bits(on.steps_down("the on-time", ON_STEP, 1..=127)? as u16);
        let off = off.steps_up("the off-time", fet.off_step(), 1..=255)? as u8;
        let control = PwmControl::new().with_enable(true).with_on_time(on).with_off_time(off);
        Ok(Self { fet, control })
    }

    /// The on-time after rounding.
    pub fn on_time(&self) -> Duration {
        ON_STEP.times(self.control.on_time().get().into())
    }

    /// The off-time after rounding.
    pub fn off_time(&self) -> Duration {
        self.fet.off_step().times(self.control.off_time().into())
    }
}

/// A time after which the chip raises `timer_alarm`. It also runs in DEEPSLEEP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Timer(pub(crate) TimerControl);

impl Timer {
    /// From 0.25 to 243 s. It rounds down: to quarters up to 4 s, and then to whole seconds.
    pub fn new(time: Duration) -> Result<Self, OutOfRange<Duration>> {
        let quarters = time.steps_down("the timer's time", QUARTER, 1..=4 * 243)?;
        let code = if quarters <= 16 { quarters } else { quarters / 4 + 12 };
        Ok(Self(TimerControl::new().with_prog_tmr(code as u8)))
    }

    /// Turns REGOUT off until the time is up, so that **a host fed by it loses power**. That begins
    /// after `delay`, which rounds up to 0, 0.25, 1 or 4 s and must be less than the time. With
    /// `until_alarm`, any latched alarm brings REGOUT back early.
    pub fn with_regulator_off(
        self,
        delay: Duration,
        until_alarm: bool,
    ) -> Result<Self, OutOfRange<Duration>> {
        let delays = [(0, 0), (1, 1), (4, 2), (16, 3)]
            .iter()
            .map(|&(quarters, code)| (QUARTER.times(quarters), code));
        let mut usable = delays.filter(|(step, _)| *step < self.time());
        let most = usable.clone().next_back().map_or(Duration::ZERO, |(step, _)| step);
        let refusal = OutOfRange::new("REGOUT's delay", delay, Duration::ZERO, most);
        let (_, code) = usable.find(|(step, _)| *step >= delay).ok_or(refusal)?;
        let control = self.0.with_regout_sd(true).with_regout_sd_dly(Bits::from_bits(code));
        Ok(Self(control.with_regout_alarm_wk(until_alarm)))
    }

    /// The time after rounding.
    pub fn time(&self) -> Duration {
        match i32::from(self.0.prog_tmr()) {
            code @ ..=16 => QUARTER.times(code),
            code => SECOND.times(code - 12),
        }
    }
}
