//! The FETs, and the register that they share with the coulomb counter.

use bms_core::Faults;

use super::{Bq76940, DelayNs, I2c, flavour};
use crate::fets::{control_of, faults_of, fets_of, tripped_by};
use crate::registers::sealed::Writable;
use crate::registers::{CcCfg, Register, SysCtrl2, SysStat};
use crate::{Error, Fets};

/// What to change in SYS_CTRL2, beside turning off the FETs that must be off.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Change {
    Nothing,
    TurnOn(Fets),
    Continuous(bool),
    SampleOnce,
}

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76940<I2C, D> {
    /// Sets both FETs, and verifies it. Turning off comes first and needs no configuration.
    ///
    /// Before it turns a FET on, it waits for valid cells and checks the configuration and
    /// [`read_faults`](Self::read_faults). Turning both off is tried even if the chip can no longer
    /// be read.
    ///
    /// # Errors
    /// [`Error::Faulted`] if a fault stands against a FET. Then none is turned on.
    pub async fn set_fets(&mut self, fets: Fets) -> Result<(), Error<I2C::Error>> {
        self.switch(Fets::ON, fets).await
    }

    /// [`set_fets`](Self::set_fets) for CHG alone.
    pub async fn set_charge_fet(&mut self, on: bool) -> Result<(), Error<I2C::Error>> {
        self.switch(Fets::CHARGE, Fets { charge: on, discharge: false }).await
    }

    /// [`set_fets`](Self::set_fets) for DSG alone.
    pub async fn set_discharge_fet(&mut self, on: bool) -> Result<(), Error<I2C::Error>> {
        self.switch(Fets::DISCHARGE, Fets { charge: false, discharge: on }).await
    }

    /// Asks the chip which FETs it drives on. It cannot tell whether they obey.
    pub async fn read_fets(&mut self) -> Result<Fets, Error<I2C::Error>> {
        self.tidy().await?;
        Ok(fets_of(self.link.get().await?))
    }

    async fn switch(&mut self, which: Fets, on: Fets) -> Result<(), Error<I2C::Error>> {
        let (off, mut result) = (which.without(on), Ok(()));
        if off != Fets::OFF {
            (self.allowed, self.owed.fets_off) = (self.allowed.without(off), true);
            result = self.enforce_fets().await;
        }
        if on != Fets::OFF && result.is_ok() {
            result = self.turn_on(on).await;
        }
        self.finish(result).await
    }

    /// Turns off the FETs that are not allowed.
    pub(super) async fn enforce_fets(&mut self) -> Result<(), Error<I2C::Error>> {
        self.connect().await?;
        let result = self.write_control(Change::Nothing).await;
        if result.is_err() && self.allowed == Fets::OFF {
            // This value needs no reading, and the chip may still hear what it is told.
            let control = control_of(Fets::OFF, self.is_counting());
            let _ = self.link.write(SysCtrl2::ADDRESS, &[control.into()]).await;
        }
        self.owed.fets_off = result.is_err();
        result.map(drop)
    }

    async fn turn_on(&mut self, on: Fets) -> Result<(), Error<I2C::Error>> {
        self.begin().await?;
        self.pass(self.waits.cells).await?;
        self.unmask_alert().await?;
        let faults = self.read_faults().await?;
        if tripped_by(faults).and(on) != Fets::OFF {
            return Err(Error::Faulted(faults));
        }
        self.owed.fets_off = true;
        let (now, faults) = self.write_control(Change::TurnOn(on)).await?;
        if now.and(on) != on {
            return Err(Error::Faulted(faults));
        }
        (self.allowed, self.owed.fets_off) = (self.allowed.or(on), false);
        Ok(())
    }

    /// Brings SYS_CTRL2 into line, and returns the FETs and faults that it saw last.
    ///
    /// The chip changes this register too, so each try starts from a fresh reading. Only
    /// [`Change::TurnOn`] takes a FET from off to on, and a tripped FET's bit is never left set: a
    /// chip might act on it once the flag is cleared.
    pub(super) async fn write_control(
        &mut self,
        change: Change,
    ) -> Result<(Fets, Faults), Error<I2C::Error>> {
        let turning_on = if let Change::TurnOn(fets) = change { fets } else { Fets::OFF };
        let (mut now, mut flags) = self.read_control().await?;
        let continuous = if let Change::Continuous(on) = change { on } else { now.cc_en() };
        // A stray write of ones has also wiped the flags, so any FET that is on may have tripped.
        let is_stray = now.delay_dis() && now.cc_en();
        self.allowed = if is_stray { Fets::OFF } else { self.allowed.and(fets_of(now)) };
        let (mut left, mut last) = (self.link.retries, None);
        loop {
            let faults = faults_of(flags);
            let able = Fets::ON.without(tripped_by(faults));
            self.allowed = self.allowed.and(able);
            let aim = control_of(self.allowed.or(turning_on.and(able)), continuous);
            let once = change == Change::SampleOnce && !now.cc_oneshot() && !flags.cc_ready();
            if now.with_cc_oneshot(false) == aim && !once {
                if last.is_some() && fets_of(aim) != Fets::OFF {
                    self.rule_out_reset().await?;
                }
                return Ok((fets_of(now), faults));
            }
            if let Some(sent) = last {
                self.audit(SysCtrl2::ADDRESS, turning_on, &sent).await?;
                let stayed_off = fets_of(aim).without(fets_of(now));
                // A FET that went off without a fault may mean a reset, so it is not revived.
                if left == 0 || stayed_off.and(self.allowed) != Fets::OFF {
                    // A chip may keep both FETs off under any fault.
                    let is_blocked = !faults.is_empty() && stayed_off.and(turning_on) != Fets::OFF;
                    let unverified = self.link.not_verified(SysCtrl2::ADDRESS);
                    return sent.and(Err(if is_blocked {
                        Error::Faulted(faults)
                    } else {
                        unverified
                    }));
                }
                left -= 1;
            }
            let value = aim.with_cc_oneshot(once);
            last = Some(self.link.write(SysCtrl2::ADDRESS, &[value.into()]).await);
            (now, flags) = self.read_control().await?;
        }
    }

    /// After a reset and a boot just before a write, FETs would be on with the wrong protections.
    async fn rule_out_reset(&mut self) -> Result<(), Error<I2C::Error>> {
        let is_set = |now: CcCfg| now.cc_cfg() == CcCfg::REQUIRED.cc_cfg();
        if self.was_running && !is_set(self.link.get().await?) {
            (self.allowed, self.owed.fets_off, self.lost) = (Fets::OFF, true, true);
            return Err(Error::ConfigLost);
        }
        Ok(())
    }

    /// The flags come second, so that they explain any FET that has tripped.
    async fn read_control(&mut self) -> Result<(SysCtrl2, SysStat), Error<I2C::Error>> {
        let control: SysCtrl2 = self.link.get().await?;
        Ok(((control.into_bits() & SysCtrl2::DEFINED).into(), self.read_flags().await?))
    }
}
