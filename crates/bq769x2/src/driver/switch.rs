//! The FETs. The host can only hold one off or permit it; the chip decides the rest.

use bms_core::Fets;

use super::{Bq769x2, DelayNs, Link, flavour};
use crate::Error;
use crate::commands::{Command, DASTATUS5, FET_CONTROL};
use crate::compact_error::Compact;
use crate::memory::FET_OPTIONS;
use crate::registers::{FET_STATUS, FetControl};
use crate::state::Source;

/// The chip decides every 250 ms, and every second in SLEEP.
const POLLS: u32 = 52;
const POLL_US: u32 = 25_000;
/// Two periods of CC1 and one of the FETs' logic, with a tenth more for the chip's clock.
const DIODE_RELEASE_US: u32 = 825_000;

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// Turns the FETs on or off, and waits until they are: up to 250 ms, or 1 s in SLEEP. A side
    /// counts as on when its precharge or predischarge FET is.
    ///
    /// **A FET that is turned on here comes back by itself after each fault that recovers.** One
    /// that is turned off stays off, but for the chip's protection of its body diode. Turning off
    /// comes first, needs no configuration, and is tried even if the chip can no longer be read.
    ///
    /// # Errors
    /// [`Error::Faulted`] if a fault keeps one off that should come on, and [`Error::Fets`] if one
    /// does not follow for another reason. Those that were not on before are then held off.
    pub async fn set_fets(&mut self, fets: Fets) -> Result<(), Error<L::Error>> {
        let switched = self.switch(Fets::ON, fets, true).await;
        self.finish(switched).await
    }

    /// [`set_fets`](Self::set_fets) for the charge FET alone.
    ///
    /// The chip cannot be asked what an earlier host held off. So if this driver has not switched
    /// the other FET yet and finds it off, turning this one on holds that one off.
    pub async fn set_charge_fet(&mut self, on: bool) -> Result<(), Error<L::Error>> {
        let switched = self.switch(Fets::CHARGE, Fets { charge: on, discharge: false }, true).await;
        self.finish(switched).await
    }

    /// The same for the discharge FET.
    pub async fn set_discharge_fet(&mut self, on: bool) -> Result<(), Error<L::Error>> {
        let switched =
            self.switch(Fets::DISCHARGE, Fets { charge: false, discharge: on }, true).await;
        self.finish(switched).await
    }

    /// Lets these FETs come on whenever no fault forbids it, and turns the others off. Unlike
    /// [`set_fets`](Self::set_fets) it accepts a standing fault, and does not wait for them.
    pub async fn permit_fets(&mut self, fets: Fets) -> Result<(), Error<L::Error>> {
        let switched = self.switch(Fets::ON, fets, false).await;
        self.finish(switched).await
    }

    /// Asks the chip which sides conduct.
    pub async fn read_fets(&mut self) -> Result<Fets, Error<L::Error>> {
        self.make_safe().await?;
        Ok(self.bus.get(FET_STATUS).await?.fets())
    }

    /// Of the FETs `which`, turns those in `on` on and the others off.
    async fn switch(&mut self, which: Fets, on: Fets, verify: bool) -> Result<(), Error<L::Error>> {
        let off = which.without(on);
        if off != Fets::OFF {
            let also = if self.state.image.ties_fets() { Fets::ON.without(off) } else { Fets::OFF };
            let is_split =
                also != Fets::OFF && (on != Fets::OFF || also.without(self.state.held) == also);
            self.state.hold(off.or(also));
            self.state.owed.fets_off = true;
            self.connect().await?;
            self.enforce_fets().await?;
            self.make_safe().await?;
            if is_split {
                return Err(Error::FetsTied);
            }
        }
        if !self.obeys_host() {
            return Err(Error::Disabled { address: FET_OPTIONS.address() });
        } else if on == Fets::OFF {
            return Ok(());
        }

        self.begin().await?;
        let status = self.status().await?;
        if status.control_status().deepsleep() {
            return Err(Error::DeepSleep);
        } else if verify && status.barred(&self.state.image).and(on) != Fets::OFF {
            return Err(Error::Faulted(status.faults()));
        }
        // What an earlier host had on stays on, unless it may be on for its body diode alone.
        let found = status.fets().without(which).without(self.state.held.or(self.state.permitted));
        if found != Fets::OFF && status.fets() == Fets::ON && self.diode_side().await? == found {
            // Then this one is on in its own right, and nothing needs to be sent.
            (self.state.permitted, self.state.held) =
                (self.state.permitted.or(on), self.state.held.without(on));
            return Ok(self.battery().await.map(drop)?);
        }
        self.state.permitted = self.state.permitted.or(found);
        let all = self.state.permitted.or(on);
        if self.state.image.ties_fets() && all != Fets::ON {
            return Err(Error::FetsTied);
        }
        let turned_on = self.turn_on(all, if verify { on } else { Fets::OFF }).await;
        self.distrust_fets();
        turned_on
    }

    /// Permits `all`, and waits for those of them in `awaited`.
    async fn turn_on(&mut self, all: Fets, awaited: Fets) -> Result<(), Error<L::Error>> {
        self.release_fets(all, all.without(awaited).or(self.state.permitted)).await?;
        let found = self.await_fets(awaited, awaited).await?;
        let status = self.status().await?;
        if found.and(awaited) == awaited {
            self.keep_fets(all);
            Ok(())
        } else if status.barred(&self.state.image).and(awaited) != Fets::OFF {
            Err(Error::Faulted(status.faults()))
        } else {
            Err(Error::Fets { found })
        }
    }

    /// After permitting FETs: if the chip was reset meanwhile, they are on without their limits.
    pub(super) fn distrust_fets(&mut self) {
        if self.state.lost {
            self.state.hold(Fets::ON);
            self.state.owed.fets_off = true;
        }
    }

    /// The FET whose body diode the current would flow through, by the measure that the chip uses.
    async fn diode_side(&mut self) -> Result<Fets, Compact<L::Error>> {
        Ok(match self.bus.query(DASTATUS5).await?.cc1 {
            ..0 => Fets::CHARGE,
            0 => Fets::OFF,
            1.. => Fets::DISCHARGE,
        })
    }

    /// Finds out which FETs an earlier run of the host has left on, before CONFIG_UPDATE opens them.
    ///
    /// The chip cannot be asked for the host's blocks, and a FET may be on only to protect its body
    /// diode. So the other one is opened first, which ends that current.
    pub(super) async fn find_permitted_fets(&mut self) -> Result<Fets, Compact<L::Error>> {
        let (known, on) = (self.state.held.or(self.state.permitted), self.status().await?.fets());
        let mut found = on.without(known);
        let in_series = self.state.image.get(FET_OPTIONS).sfet() && !self.state.image.ties_fets();
        if found != Fets::OFF && on == Fets::ON && in_series {
            let doubtful = self.diode_side().await?.and(found);
            if doubtful != Fets::OFF {
                self.state.hold(Fets::ON.without(doubtful));
                self.state.owed.fets_off = true;
                self.send_blocks().await?;
                self.pause(DIODE_RELEASE_US).await?;
                found = found.without(doubtful.without(self.bus.get(FET_STATUS).await?.fets()));
            }
        }
        Ok(found)
    }

    fn obeys_host(&self) -> bool {
        self.state.source == Source::Nowhere || self.state.image.get(FET_OPTIONS).host_fet_en()
    }

    fn keep_fets(&mut self, permitted: Fets) {
        (self.state.permitted, self.state.held) = (permitted, Fets::ON.without(permitted));
        self.state.owed.fets_off = false;
    }

    /// Lifts the blocks of `fets` and sets the others. Those that are not in `kept` remain owed off.
    pub(super) async fn release_fets(
        &mut self,
        fets: Fets,
        kept: Fets,
    ) -> Result<(), Compact<L::Error>> {
        let fets = if self.state.image.ties_fets() && fets != Fets::ON { Fets::OFF } else { fets };
        self.state.hold(Fets::ON.without(self.state.permitted.and(fets)));
        self.state.owed.fets_off = true;
        if fets == Fets::ON && self.obeys_host() {
            self.bus.insist(Command::AllFetsOn).await?;
        } else if fets != Fets::OFF && self.obeys_host() {
            let charge = FetControl::new().with_chg_off(!fets.charge).with_pchg_off(!fets.charge);
            let both = charge.with_dsg_off(!fets.discharge).with_pdsg_off(!fets.discharge);
            self.bus.put_firmly(FET_CONTROL.code(), &[both.into()]).await?;
        }
        if self.state.owed.enables {
            self.restore_enables().await?;
        }
        if fets != Fets::OFF {
            self.toggle(Command::FetEnable, true).await?;
        }
        self.keep_fets(kept.and(fets));
        self.state.owed.fets_off = kept.and(fets) != fets;
        Ok(())
    }

    /// Sends the blocks of the FETs that the host holds off. It lifts none.
    pub(super) async fn send_blocks(&mut self) -> Result<(), Compact<L::Error>> {
        let command = match self.state.held {
            Fets::OFF => return Ok(()),
            Fets::CHARGE if !self.state.image.ties_fets() => Command::ChgPchgOff,
            Fets::DISCHARGE if !self.state.image.ties_fets() => Command::DsgPdsgOff,
            _ => Command::AllFetsOff,
        };
        let sent = self.bus.insist(command).await;
        if sent.is_err() {
            // SPI stops at the first bad echo, though the chip may well hear.
            _ = self.bus.write_blind(bms_core::ti::CODE, &command.code().to_le_bytes()).await;
        }
        sent
    }

    pub(super) async fn enforce_fets(&mut self) -> Result<(), Compact<L::Error>> {
        let held = if self.obeys_host() { self.state.held } else { Fets::OFF };
        self.send_blocks().await?;
        let found = self.await_fets(held, Fets::OFF).await?;
        // The chip has the blocks, so trying again would not help against a body diode's current.
        self.state.owed.fets_off = false;
        if found.and(held) == Fets::OFF { Ok(()) } else { Err(Compact::fets(found)) }
    }

    /// Returns the FETs when those in `which` are as in `aim`, or when the time is up.
    async fn await_fets(&mut self, which: Fets, aim: Fets) -> Result<Fets, Compact<L::Error>> {
        let mut polls = 0..POLLS;
        loop {
            let found = self.bus.get(FET_STATUS).await?.fets();
            if found.and(which) == aim || polls.next().is_none() {
                return Ok(found);
            }
            self.bus.wait(POLL_US).await;
        }
    }
}
