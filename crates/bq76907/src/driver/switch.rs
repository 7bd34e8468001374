//! The FETs. The host holds one off or permits it; the chip decides the rest.

use bms_core::Fets;

use super::{Bq76907, DelayNs, I2c, flavour};
use crate::commands::Command;
use crate::compact_error::Compact;
use crate::memory::FET_OPTIONS;
use crate::registers::{FET_CONTROL, FetControl, FetOptions, Security};
use crate::{Error, Fet};

/// Longer than the 240 ms for which the chip may spare a body diode.
const POLLS: u32 = 60;
const POLL_US: u32 = 5_000;

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76907<I2C, D> {
    /// Turns the FETs on or off, and waits until they are.
    ///
    /// **A FET that is turned on here comes back by itself after each fault that recovers.** One
    /// that is turned off stays off, but for the chip's protection of its body diode. Turning off
    /// comes first, needs no configuration, and is tried even if the chip can no longer be read.
    ///
    /// # Errors
    /// [`Error::Faulted`] if a fault or an alert concerns one that should come on, and
    /// [`Error::Fets`] if one does not follow for another reason. Those that were not permitted
    /// before are then held off.
    ///
    /// [`Error::Disabled`] if the chip lacks HOST_FETOFF_EN, as a blank one does, and the FETs would
    /// have to differ. They then switch only together, so if one was to be turned off, both are.
    pub async fn set_fets(&mut self, fets: Fets) -> Result<(), Error<I2C::Error>> {
        let switched = self.switch(Fets::ON, fets, true).await;
        self.finish(switched).await
    }

    /// [`set_fets`](Self::set_fets) for the charge FET alone.
    pub async fn set_charge_fet(&mut self, on: bool) -> Result<(), Error<I2C::Error>> {
        let switched = self.switch(Fets::CHARGE, Fets { charge: on, discharge: false }, true).await;
        self.finish(switched).await
    }

    /// The same for the discharge FET.
    pub async fn set_discharge_fet(&mut self, on: bool) -> Result<(), Error<I2C::Error>> {
        let switched =
            self.switch(Fets::DISCHARGE, Fets { charge: false, discharge: on }, true).await;
        self.finish(switched).await
    }

    /// Lets these FETs come on whenever no fault forbids it, and turns the others off. Unlike
    /// [`set_fets`](Self::set_fets) it accepts a standing fault or alert, and does not wait for them.
    pub async fn permit_fets(&mut self, fets: Fets) -> Result<(), Error<I2C::Error>> {
        let switched = self.switch(Fets::ON, fets, false).await;
        self.finish(switched).await
    }

    /// Asks the chip which drivers are on. This needs no configuration.
    pub async fn read_fets(&mut self) -> Result<Fets, Error<I2C::Error>> {
        self.make_safe().await?;
        Ok(self.peek().await?.fets())
    }

    /// Of the FETs `which`, turns those in `on` on and the others off.
    async fn switch(
        &mut self,
        which: Fets,
        on: Fets,
        verify: bool,
    ) -> Result<(), Error<I2C::Error>> {
        let off = which.without(on);
        if off != Fets::OFF {
            self.state.owe_off(off);
            self.bus.connect().await?;
            let is_alone = self.hold_fets().await?;
            self.await_off().await?;
            self.make_safe().await?;
            if !is_alone && off != Fets::ON {
                return Err(Error::Disabled { address: FET_OPTIONS.address() });
            }
        }
        if on == Fets::OFF {
            return Ok(());
        }

        self.begin_working().await?;
        if verify {
            self.require_unbarred(on).await?;
        }
        self.permit(on).await?;
        let found = self.await_fets(if verify { on } else { Fets::OFF }, true).await?;
        self.trust_fets().await?;
        if verify && on.without(found) != Fets::OFF {
            self.require_unbarred(on).await?;
            return Err(Error::Fets { found });
        }
        self.state.owed.fets_off = Fets::OFF;
        Ok(())
    }

    async fn require_unbarred(&mut self, fets: Fets) -> Result<(), Error<I2C::Error>> {
        let status = self.status().await?;
        match status.barred(&self.state.image).and(fets) {
            Fets::OFF => Ok(()),
            _ => Err(Error::Faulted(status.troubles().map(|each| each.fault()).collect())),
        }
    }

    /// FET Control, and the FETs that the chip turns on whenever it can.
    pub(super) async fn permitted(&mut self) -> Result<(FetControl, Fets), Compact<I2C::Error>> {
        let (control, battery) = (self.bus.get(FET_CONTROL).await?, self.battery().await?);
        let permitted = match self.state.image.get(FET_OPTIONS).host_fetoff_en() {
            _ if !battery.fet_en() => Fets::OFF,
            true => Fets::ON.without(control.held()),
            false => Fets::ON,
        };
        Ok((control, permitted))
    }

    /// Permits `fets` as well. Those that are new stay owed off until the caller is content.
    async fn permit(&mut self, fets: Fets) -> Result<(), Compact<I2C::Error>> {
        let (control, before) = self.permitted().await?;
        let (held, obeys) =
            (Fets::ON.without(before.or(fets)), self.state.image.get(FET_OPTIONS).host_fetoff_en());
        if fets.without(before) == Fets::OFF {
            return Ok(());
        } else if !obeys && held != Fets::OFF {
            return Err(Compact::disabled(FET_OPTIONS.address()));
        }
        self.state.owe_off(fets.without(before));
        let forced = control.forced().without(control.held());
        self.bus.set(FET_CONTROL, FetControl::of(held.without(forced), forced)).await?;
        self.hand_over().await
    }

    /// Sets FET_EN, which only an unsealed chip allows.
    pub(super) async fn hand_over(&mut self) -> Result<(), Compact<I2C::Error>> {
        if !self.battery().await?.fet_en() {
            self.require_unsealed().await?;
            self.drive(&[Command::FetEnable.code()], |now| now.fet_en()).await?;
        }
        Ok(())
    }

    /// After permitting FETs: if the chip was reset meanwhile, they may be on without their limits.
    pub(super) async fn trust_fets(&mut self) -> Result<(), Compact<I2C::Error>> {
        let kept = self.battery().await.map(drop);
        if self.state.lost {
            self.state.owe_off(Fets::ON);
        }
        kept
    }

    /// The FETs that are on in their own right, and for the whole time.
    pub(super) async fn fets_to_keep(&mut self) -> Result<Fets, Compact<I2C::Error>> {
        let ((_, permitted), status) = (self.permitted().await?, self.status().await?);
        let mut fets = permitted.and(status.fets()).without(status.barred(&self.state.image));
        if self.state.image.get(FET_OPTIONS).pwm_en() {
            for fet in Fet::BOTH {
                if self.bus.get(fet.pwm_register()).await?.enable() {
                    fets = fets.without(fet.alone());
                }
            }
        }
        Ok(fets)
    }

    /// Permits those of `fets` again that no fault or alert concerns.
    pub(super) async fn release_unbarred(&mut self, fets: Fets) -> Result<(), Compact<I2C::Error>> {
        if fets == Fets::OFF {
            return Ok(());
        }
        let fets = fets.without(self.status().await?.barred(&self.state.image));
        if fets == Fets::ON || self.state.image.get(FET_OPTIONS).host_fetoff_en() {
            self.permit(fets).await?;
            self.trust_fets().await?;
            self.state.owed.fets_off = Fets::OFF;
        }
        Ok(())
    }

    /// Turns off the FETs that are owed off.
    pub(super) async fn enforce_fets(&mut self) -> Result<(), Compact<I2C::Error>> {
        self.hold_fets().await?;
        self.await_off().await
    }

    /// Returns whether the other FET could be left as it was.
    async fn hold_fets(&mut self) -> Result<bool, Compact<I2C::Error>> {
        let held = self.try_holding().await;
        if held.is_err() {
            // The chip may hear although it cannot be read. The other FET's bit is then unknown.
            _ = self.bus.set(FET_CONTROL, FetControl::of(Fets::ON, Fets::OFF)).await;
        }
        held
    }

    async fn try_holding(&mut self) -> Result<bool, Compact<I2C::Error>> {
        let (off, battery) = (self.state.owed.fets_off, self.peek().await?);
        let options = match battery.sec() {
            _ if self.state.is_sure() => self.state.image.get(FET_OPTIONS),
            Security::FullAccess => self.bus.request(FET_OPTIONS.address(), 1).await?[0].into(),
            _ => FetOptions::new().with_host_fetoff_en(true),
        };
        let old = self.bus.get(FET_CONTROL).await?;
        let held = if options.host_fetoff_en() { old.held().or(off) } else { old.held() };
        let new = FetControl::of(held, old.forced().without(off));
        self.bus.set(FET_CONTROL, new).await?;
        if options.host_fetoff_en() || !battery.fet_en() {
            return Ok(true);
        }
        self.require_unsealed().await?;
        self.drive(&[Command::FetEnable.code()], |now| !now.fet_en()).await.map(|()| false)
    }

    async fn await_off(&mut self) -> Result<(), Compact<I2C::Error>> {
        let off = self.state.owed.fets_off;
        let found = self.await_fets(off, false).await?;
        // The chip has its orders, so trying again would not help against a body diode's current.
        self.state.owed.fets_off = Fets::OFF;
        if found.and(off) == Fets::OFF { Ok(()) } else { Err(Compact::fets(found)) }
    }

    /// Returns the FETs when those in `which` are all on or all off, or when the time is up.
    async fn await_fets(&mut self, which: Fets, on: bool) -> Result<Fets, Compact<I2C::Error>> {
        let (aim, mut polls) = (if on { which } else { Fets::OFF }, 0..POLLS);
        loop {
            let found = self.peek().await?.fets();
            if found.and(which) == aim || polls.next().is_none() {
                return Ok(found);
            }
            self.bus.wait(POLL_US).await;
        }
    }
}
