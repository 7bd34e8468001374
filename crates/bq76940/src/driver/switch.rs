//! The FETs, and the register that they share with the coulomb counter.

use bms_core::Faults;

use super::{Bq76940, DelayNs, I2c, flavour};
use crate::compact_error::{Cause, Compact};
use crate::fets::{control_of, faults_of, fets_of, tripped_by};
use crate::registers::{Register, SysCtrl2};
use crate::{Error, Fets};

/// What to change in SYS_CTRL2, beside turning off the FETs that must be off.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Change {
    Nothing,
    /// Like `Nothing`, but the register is written even if it seems right.
    TurnOff,
    TurnOn(Fets),
    Continuous(bool),
    SampleOnce,
}

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76940<I2C, D> {
    /// Sets both FETs, and verifies it. Turning off comes first and needs no configuration.
    ///
    /// Before it turns a FET on, it waits for valid cells and checks the configuration and
    /// [`read_faults`](Self::read_faults). A request to turn one off is always sent. If the chip can
    /// no longer be read, it is sent for both.
    ///
    /// **With one FET off, current through its body diode overheats it**, and this chip does not
    /// protect against that. Turn the FET back on, or the other off, while such a current flows.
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
        let read = self.read_controls().await;
        Ok(self.finish(read).await?.fets())
    }

    async fn switch(&mut self, which: Fets, on: Fets) -> Result<(), Error<I2C::Error>> {
        let (off, mut result) = (which.without(on), Ok(()));
        if off != Fets::OFF {
            (self.allowed, self.owed.fets_off) = (self.allowed.without(off), true);
            result = self.enforce_fets().await.map_err(Error::from);
        }
        if on != Fets::OFF && result.is_ok() {
            result = self.turn_on(on).await;
        }
        self.finish(result).await
    }

    /// Turns off the FETs that are not allowed.
    pub(super) async fn enforce_fets(&mut self) -> Result<(), Compact<I2C::Error>> {
        // This value needs no reading, and the chip may still hear what it is told.
        let both_off = [control_of(Fets::OFF, self.is_counting()).into()];
        self.connect_or_write(SysCtrl2::ADDRESS, &both_off).await?;
        let result = self.write_control(Change::TurnOff).await;
        if result.is_err() {
            _ = self.link.write(SysCtrl2::ADDRESS, &both_off).await;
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
    ) -> Result<(Fets, Faults), Compact<I2C::Error>> {
        let turning_on = if let Change::TurnOn(fets) = change { fets } else { Fets::OFF };
        let mut chip = self.read_controls().await?;
        let now = chip.control2();
        let continuous = if let Change::Continuous(on) = change { on } else { now.cc_en() };
        // A stray write of ones has also wiped the flags, so any FET that is on may have tripped.
        let is_stray = now.delay_dis() && now.cc_en();
        self.allowed = if is_stray { Fets::OFF } else { self.allowed.and(fets_of(now)) };
        let (mut left, mut last) = (self.link.retries, None::<Result<(), _>>);
        loop {
            let (now, faults) = (chip.control2(), faults_of(chip.flags()));
            if self.was_running && chip.is_reset() && fets_of(now).or(turning_on) != Fets::OFF {
                // After a reset and a boot, the FETs would be on with the wrong protections.
                (self.allowed, self.owed.fets_off, self.lost) = (Fets::OFF, true, true);
                if change != Change::TurnOff {
                    return Err(Cause::ConfigLost.into());
                }
            }
            let able = Fets::ON.without(tripped_by(faults));
            self.allowed = self.allowed.and(able);
            let aim = control_of(self.allowed.or(turning_on.and(able)), continuous);
            let once = change == Change::SampleOnce
                && !chip.is_sampling_once()
                && !chip.flags().cc_ready();
            let is_done = match &last {
                None => !once && change != Change::TurnOff,
                // A chip is reported to read CC_ONESHOT as 0 just after it was set (TI E2E thread
                // 689317). If the writes were lost after all, no sample comes.
                Some(sent) => !once || left == 0 && sent.is_ok(),
            };
            if now == aim && is_done {
                return Ok((fets_of(now), faults));
            }
            if let Some(sent) = last {
                self.audit(SysCtrl2::ADDRESS, turning_on, &sent).await?;
                let stayed_off = fets_of(aim).without(fets_of(now));
                // A FET that went off without a fault may mean a reset, so it is not revived.
                if stayed_off.and(self.allowed) != Fets::OFF || !self.link.consume_retry(&mut left)
                {
                    // A chip may keep both FETs off under any fault.
                    let is_blocked = !faults.is_empty() && stayed_off.and(turning_on) != Fets::OFF;
                    let unverified = self.link.not_verified(SysCtrl2::ADDRESS);
                    return sent.and(Err(if is_blocked {
                        Compact::faulted(chip.flags())
                    } else {
                        unverified
                    }));
                }
            }
            let value = aim.with_cc_oneshot(once);
            last = Some(self.link.write(SysCtrl2::ADDRESS, &[value.into()]).await);
            chip = self.read_controls().await?;
            if fets_of(aim).without(chip.fets()) != Fets::OFF {
                // The flags are read before the FETs, so a trip between the two shows only now.
                chip = self.read_controls().await?;
            }
        }
    }
}
