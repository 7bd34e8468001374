//! Current and charge.

use core::time::Duration;

use bms_core::ti::{Accumulated, Target};
use bms_core::{Current, Invalid, Reading, Reason};

use super::{Bq76907, DelayNs, I2c, flavour};
use crate::commands::{Command, PASSQ};
use crate::compact_error::{Cause, Compact};
use crate::memory::image::Image;
use crate::registers::CURRENT;
use crate::state::State;
use crate::timing::{Mode, Timing};
use crate::units::Unit;
use crate::{Currents, Error};

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76907<I2C, D> {
    /// Waits for [`Timing::current_age`], and returns the current of one conversion. Positive current
    /// charges the pack. One beyond [`Protections::current_range`](crate::Protections::current_range)
    /// is marked.
    pub async fn measure_current(&mut self) -> Result<Reading<Current>, Error<I2C::Error>> {
        let is_new = self.await_scan(|timing| timing.current_age().unwrap_or_default()).await?;
        Ok(self.fetch_currents(is_new).await?.cc2)
    }

    /// The same without the wait.
    pub async fn read_current(&mut self) -> Result<Reading<Current>, Error<I2C::Error>> {
        let battery = self.begin().await?;
        Ok(self.fetch_currents(battery.is_working()).await?.cc2)
    }

    /// Waits for [`Timing::cc1_age`], half a second by default, and returns both filters. CC1 is
    /// stale where the chip does not run it, as in SLEEP.
    pub async fn measure_currents(&mut self) -> Result<Currents, Error<I2C::Error>> {
        let was_asleep = self.begin().await?.sleep();
        let may_balance = self.state.may_balance;
        let age = |timing: &Timing| timing.cc1_age().max(timing.current_age()).unwrap_or_default();
        let is_new = self.await_scan(age).await?;
        let mut currents = self.fetch_currents(is_new).await?;
        let has_cc1 = |mode| self.timing(mode).cc1_age().is_some();
        let runs = has_cc1(Mode::Normal) && (!may_balance || has_cc1(Mode::Balancing));
        if !runs || was_asleep || self.battery().await?.sleep() {
            currents.cc1 = Invalid::reading(Reason::Stale);
        }
        Ok(currents)
    }

    /// The charge since [`reset_accumulated`](Self::reset_accumulated), or since the chip was first
    /// configured. The driver carries the sum over its own changes of the settings.
    ///
    /// The chip counts only while [CC1 runs](Timing::cc1_age). To see whether it has missed any time,
    /// compare [`Accumulated::time`] with your own clock. Without a CRC one flipped bit can zero the
    /// sum, which is then [`Reason::Implausible`] until it is reset.
    pub async fn read_accumulated(&mut self) -> Result<Reading<Accumulated>, Error<I2C::Error>> {
        self.begin().await?;
        let total = self.total_charge(self.units()[1]).await?;
        self.battery().await?;
        Ok(match self.timing(Mode::Normal).cc1_age() {
            Some(_) if self.bus.has_wiped_charge => Invalid::reading(Reason::Implausible),
            Some(_) => Ok(total),
            None => Invalid::reading(Reason::NotMeasured),
        })
    }

    /// Starts the accumulated charge and its time from zero, and verifies it.
    pub async fn reset_accumulated(&mut self) -> Result<(), Error<I2C::Error>> {
        self.begin().await?;
        self.state.owed.charge = true;
        Ok(self.resume().await.map(drop)?)
    }

    pub(super) async fn restart_charge(&mut self) -> Result<(), Compact<I2C::Error>> {
        let (command, mut tries) = (Command::ResetPassq, self.bus.retries);
        loop {
            // On a slow bus the time has moved on before it is read, so the command goes twice.
            let before = self.bus.query(PASSQ).await?.time;
            let sent = self.command(command).await;
            let sent = self.command(command).await.or(sent);
            if self.bus.query(PASSQ).await?.time < before.max(16) && sent.is_ok() {
                (self.state.carried, self.state.owed.charge) = (State::NO_CHARGE, false);
                self.bus.has_wiped_charge = false;
                return Ok(());
            }
            // A sum that will not start anew must not keep the cells from being read.
            self.state.owed.charge = tries > 0;
            self.bus.has_wiped_charge |= tries == 0;
            let target = Target::Subcommand(command.code());
            self.bus
                .again(&mut tries, sent.err().unwrap_or(Compact::at(Cause::NotVerified, target)))?;
        }
    }

    /// `unit` is that in which the chip has been counting.
    pub(super) async fn total_charge(
        &mut self,
        unit: Unit,
    ) -> Result<Accumulated, Compact<I2C::Error>> {
        let (passed, carried) = (self.bus.query(PASSQ).await?, self.state.carried);
        let time = Duration::from_millis(250 * u64::from(passed.time));
        let charge = unit.charge(passed.charge);
        Ok(Accumulated::new(carried.charge() + charge, carried.time().saturating_add(time)))
    }

    fn units(&self) -> [Unit; 2] {
        self.units_of(&self.state.image)
    }

    pub(super) fn units_of(&self, image: &Image) -> [Unit; 2] {
        Unit::of(image, self.state.trim, self.circuit.shunt)
    }

    async fn fetch_currents(&mut self, is_new: bool) -> Result<Currents, Compact<I2C::Error>> {
        let [cc2, cc1, ..] = self.read_words(CURRENT.address(), 2).await?;
        let (fresh, [fast, slow]) = (self.fresh(is_new, ()).await?, self.units());
        let fresh = match self.timing(Mode::Normal).current_age() {
            Some(_) => fresh,
            None => Invalid::reading(Reason::NotMeasured),
        };
        Ok(Currents { cc1: fresh.and(slow.current(cc1)), cc2: fresh.and(fast.current(cc2)) })
    }
}
