//! PWM, REGOUT and the timer.

use bms_core::Fets;
use bms_core::ti::Target;

use super::{Bq76907, DelayNs, I2c, flavour};
use crate::commands::{PROG_TIMER, SET_PROG_TIMER};
use crate::memory::FET_OPTIONS;
use crate::registers::{PwmControl, REGOUT_CONTROL, RegulatorVoltage, TimerControl};
use crate::{Error, Fet, Pwm, Timer};

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76907<I2C, D> {
    /// Makes a FET pulse whenever it is on. This turns none on: call it before
    /// [`set_fets`](Self::set_fets), and again after each change of the settings.
    ///
    /// # Errors
    /// [`Error::Disabled`] without [`Config::with_pwm`](crate::Config::with_pwm), and
    /// [`Error::PwmInUse`] while the other FET has PWM.
    pub async fn set_pwm(&mut self, pwm: Pwm) -> Result<(), Error<I2C::Error>> {
        self.begin().await?;
        if !self.state.image.get(FET_OPTIONS).pwm_en() {
            return Err(Error::Disabled { address: FET_OPTIONS.address() });
        }
        let other = if pwm.fet == Fet::Charge { Fet::Discharge } else { Fet::Charge };
        if self.bus.get(other.pwm_register()).await?.enable() {
            return Err(Error::PwmInUse);
        }
        self.write_pwm(pwm.fet, pwm.control).await
    }

    /// Ends a FET's PWM. **If it is on, it is then fully on.**
    pub async fn stop_pwm(&mut self, fet: Fet) -> Result<(), Error<I2C::Error>> {
        self.begin().await?;
        self.write_pwm(fet, PwmControl::new()).await
    }

    /// Turns REGOUT on or off at once, **even if it feeds the host**. A reset or a change of the
    /// settings puts back what [`Config::with_regulator`](crate::Config::with_regulator) gave.
    pub async fn set_regulator(
        &mut self,
        voltage: Option<RegulatorVoltage>,
    ) -> Result<(), Error<I2C::Error>> {
        self.begin().await?;
        let control = self.bus.get(REGOUT_CONTROL).await?.turned_to(voltage);
        self.bus.set(REGOUT_CONTROL, control).await?;
        Ok(self.battery().await.map(drop)?)
    }

    /// Starts the timer, or starts it anew. To hear of its end, have `timer_alarm` among
    /// [the alarms](crate::Config::with_alarms).
    pub async fn start_timer(&mut self, timer: Timer) -> Result<(), Error<I2C::Error>> {
        self.write_timer(timer.0).await
    }

    /// Stops the timer without an alarm, and brings REGOUT back if the timer has turned it off.
    pub async fn stop_timer(&mut self) -> Result<(), Error<I2C::Error>> {
        self.write_timer(TimerControl::new()).await
    }

    async fn write_pwm(&mut self, fet: Fet, control: PwmControl) -> Result<(), Error<I2C::Error>> {
        self.state.owe_off(fet.alone());
        let mut written = self.bus.set(fet.pwm_register(), control).await;
        written = self.battery().await.and(written);
        if written.is_ok() {
            self.state.owed.fets_off = Fets::OFF;
        }
        Ok(self.finish(written).await?)
    }

    async fn write_timer(&mut self, control: TimerControl) -> Result<(), Error<I2C::Error>> {
        self.begin().await?;
        self.bus.order(SET_PROG_TIMER, control).await?;
        let is_taken = self.bus.query(PROG_TIMER).await? == control;
        self.battery().await?;
        let target = Target::Subcommand(PROG_TIMER.code());
        is_taken.then_some(()).ok_or(Error::NotVerified { target })
    }
}
