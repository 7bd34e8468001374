//! CONFIG_UPDATE: entered once, verified, and always left.

use bms_core::Fets;
use bms_core::ti::{self, Target};

use super::configure::Compare;
use super::monitor::Codes;
use super::otp::BURN_US;
use super::{Bq769x2, DelayNs, Link, flavour};
use crate::Error;
use crate::commands::{Command, MANUFACTURING_STATUS, Request};
use crate::compact_error::{Cause, Compact};
use crate::memory::image::{Addresses, GAINS};
use crate::memory::{FET_OPTIONS, MFG_STATUS_INIT, SECURITY_SETTINGS};
use crate::registers::{BATTERY_STATUS, ManufacturingStatus, Security};

const CFGUPDATE: u16 = 0x0001;
/// In the low byte of Mfg Status Init.
const FET_EN: u8 = 0x10;

/// Why CONFIG_UPDATE is entered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// To write the settings that differ, if any do.
    Change,
    /// Like `Change`, but the FETs that an earlier run of the host left on do not come back.
    Start,
    /// To run a subcommand that needs it, once the settings are right.
    Subcommand,
}

/// A change of data memory that is under way.
pub(super) struct Update {
    /// The FETs that must come back afterwards.
    permitted: Fets,
    is_entered: bool,
}

impl Update {
    pub const NEW: Self = Self { permitted: Fets::OFF, is_entered: false };
}

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// Makes the chip's data memory equal to the image.
    pub(super) async fn update(&mut self, purpose: Purpose) -> Result<(), Compact<L::Error>> {
        let mut update = Update::NEW;
        let written = self.enter_update(purpose, &mut update).await;
        self.end_update(update, written).await
    }

    /// Leaves CONFIG_UPDATE and brings the FETs back. `done` is what came of the work in it.
    pub(super) async fn end_update(
        &mut self,
        Update { permitted, is_entered }: Update,
        mut done: Result<(), Compact<L::Error>>,
    ) -> Result<(), Compact<L::Error>> {
        if is_entered && done.is_ok() {
            done = self.exit_update().await;
        }
        (self.state.owed.settings, self.state.lost) = (false, done.is_err());
        self.finish(done).await?;

        let mut resumed = Ok(());
        if permitted != self.state.permitted {
            resumed = self.release_fets(permitted, permitted).await;
        }
        if resumed.is_ok() {
            resumed = self.resume().await;
        }
        let resumed = resumed.and(self.battery().await);
        self.distrust_fets();
        self.finish(resumed.map(drop)).await
    }

    /// Ends an update in which a subcommand has run, and returns its `answer`.
    pub(super) async fn end_subcommand(
        &mut self,
        update: Update,
        answer: Result<[u8; 32], Error<L::Error>>,
    ) -> Result<[u8; 32], Error<L::Error>> {
        // After an error the same steps make safe, and that error is the one that explains.
        let done = if answer.is_ok() { Ok(()) } else { Err(Cause::ConfigLost.into()) };
        let ended = self.end_update(update, done).await;
        answer.and_then(|answer| Ok(ended.map(|()| answer)?))
    }

    /// Enters CONFIG_UPDATE if `purpose` needs it, and writes the settings. Call
    /// [`end_update`](Self::end_update) next, whatever comes of this.
    ///
    /// What runs between the two is up to the caller, so that only firmware which burns OTP links that code.
    pub(super) async fn enter_update(
        &mut self,
        purpose: Purpose,
        update: &mut Update,
    ) -> Result<(), Compact<L::Error>> {
        update.permitted = if self.state.lost { Fets::OFF } else { self.state.permitted };
        self.state.owed.settings = true;
        self.state.restarted = false;
        if self.peek().await?.cfgupdate() {
            // Another run of the host left it there. The gains can be judged only from outside.
            self.expect_update();
            self.leave().await?;
        }
        let mut dirty = self.differences(Compare::Outside).await?;
        let battery = self.peek().await?;
        self.require_no_restart()?;
        let is_due = battery.por() || self.state.lost || self.state.owed.gains;
        if dirty.is_empty() && !is_due && purpose != Purpose::Subcommand {
            return Ok(());
        }
        // A gain that reads as anything out here may hold 0, or a calibration.
        let defined = Addresses::of(self.circuit.chip());
        for address in GAINS.filter(|&address| self.state.image.is_trimmed(address)) {
            dirty.set(address, defined.contains(address));
        }
        if purpose != Purpose::Start && !self.state.lost {
            update.permitted = update.permitted.or(self.find_permitted_fets().await?);
        }
        self.state.owed.charge |= battery.por();
        update.is_entered = true;
        self.expect_update();
        let register = BATTERY_STATUS.address();
        self.drive(Codes::One(Command::SetCfgUpdate), register, CFGUPDATE, CFGUPDATE).await?;

        // Should this be cut short, the chip itself then keeps the FETs off for half the settings.
        let options = self.state.image.get(FET_OPTIONS);
        self.write_byte(FET_OPTIONS.address(), options.with_fet_init_off(true).into()).await?;
        self.write_all(&dirty).await?;
        if !options.fet_init_off() {
            self.write_byte(FET_OPTIONS.address(), options.into()).await?;
        }
        // After a reset the voltage gains are missing, as they cannot be compared in here.
        self.require_no_restart()
    }

    async fn exit_update(&mut self) -> Result<(), Compact<L::Error>> {
        let options = self.state.image.get(FET_OPTIONS);
        // The exit lifts the host's blocks, and the next frame may be late. A seal would be too soon
        // for FET_EN to be put back.
        if !options.fet_init_off() && !self.state.image.get(SECURITY_SETTINGS).seal() {
            self.toggle(Command::FetEnable, false).await?;
        }
        self.leave().await?;
        (self.state.por_was_clear, self.state.owed.gains) = (true, false);
        self.peek().await?;
        self.require_no_restart()
    }

    fn require_no_restart(&self) -> Result<(), Compact<L::Error>> {
        if self.state.restarted { Err(Cause::ConfigLost.into()) } else { Ok(()) }
    }

    /// Records all that CONFIG_UPDATE will undo.
    fn expect_update(&mut self) {
        self.state.hold(Fets::ON);
        self.state.owe_scan(0);
        let owed = &mut self.state.owed;
        (owed.leave, owed.enables, owed.sleep) = (true, true, true);
    }

    pub(super) async fn leave(&mut self) -> Result<(), Compact<L::Error>> {
        // A burn or a SET_CFGUPDATE may still be on its way.
        let entry_us = 2 * Command::SetCfgUpdate.micros();
        self.bus.wait(if self.bus.line.may_burn { BURN_US } else { entry_us }).await;
        if self.state.owed.security {
            if self.peek().await?.cfgupdate() {
                let security = self.state.image.get(SECURITY_SETTINGS);
                self.write_byte(SECURITY_SETTINGS.address(), security.into()).await?;
            } else {
                // A partial reset ends CONFIG_UPDATE and keeps them.
                self.state.restarted = true;
            }
        }
        // TI does not say whether the host's blocks outlast the exit, so they go before and after.
        let blocked = self.send_blocks().await;
        self.state.owed.fets_off = true;
        let exit = Command::ExitCfgUpdate;
        if let Err(error) =
            self.drive(Codes::One(exit), BATTERY_STATUS.address(), CFGUPDATE, 0).await
        {
            // The chip may hear although it cannot be read.
            _ = self.bus.write_blind(ti::CODE, &exit.code().to_le_bytes()).await;
            return Err(error);
        }
        self.state.owe_scan(0);
        (self.state.owed.leave, self.state.owed.security, self.state.frozen) =
            (false, false, false);
        self.enforce_fets().await.and(blocked)
    }

    /// Writes the settings `dirty`, and whatever else turns out to differ, until all read back.
    async fn write_all(&mut self, dirty: &Addresses) -> Result<(), Compact<L::Error>> {
        let (mut left, mut tries) = (*dirty, self.bus.line.retries);
        loop {
            left.set(FET_OPTIONS.address(), false);
            let mut from = 0;
            while let Some(address) = left.next(from) {
                let size = left.run(address);
                self.bus.put(address, self.state.image.bytes(address, size.into())).await?;
                from = address + size;
            }
            left = self.differences(Compare::Inside(dirty)).await?;
            left.set(FET_OPTIONS.address(), false);
            let Some(address) = left.next(0) else { return Ok(()) };
            self.bus
                .again(&mut tries, Compact::at(Cause::NotVerified, Target::Subcommand(address)))?;
        }
    }

    /// Writes one byte that the image does not hold, and verifies it.
    pub(super) async fn write_byte(
        &mut self,
        address: u16,
        byte: u8,
    ) -> Result<(), Compact<L::Error>> {
        let (mut tries, mut last) = (self.bus.line.retries, None);
        while self.bus.request(Request::memory(address)).await?[0] != byte {
            self.bus.attempt(&mut tries, last.replace(Ok(())), Target::Subcommand(address))?;
            self.bus.put(address, &[byte]).await?;
        }
        Ok(())
    }

    /// The settings in which the chip differs from the image.
    pub(super) async fn differences(
        &mut self,
        purpose: Compare<'_>,
    ) -> Result<Addresses, Compact<L::Error>> {
        let (defined, mut differing) = (Addresses::of(self.circuit.chip()), Addresses::NONE);
        let mut from = 0;
        while let Some(first) = defined.next(from) {
            let block = self.bus.request(Request::memory(first)).await?;
            from = first + 32;
            for (address, byte) in (first..from).zip(block) {
                let counts = match purpose {
                    Compare::Outside => !self.state.image.is_trimmed(address),
                    Compare::Inside(dirty) => !GAINS.contains(&address) || dirty.contains(address),
                };
                let mut changed = byte ^ self.state.image.byte(address);
                if address == MFG_STATUS_INIT.address() && !self.state.owed.settings {
                    // FET_ENABLE may toggle its bit in this setting too.
                    changed &= !FET_EN;
                }
                if counts && defined.contains(address) && changed != 0 {
                    differing.add_setting(address);
                }
            }
        }
        Ok(differing)
    }

    /// Makes FET_EN and PF_EN as in Mfg Status Init. A chip that has sealed itself keeps its own.
    pub(super) async fn restore_enables(&mut self) -> Result<(), Compact<L::Error>> {
        if self.battery().await?.sec().grants(Security::Unsealed) {
            let aim = self.state.image.get(MFG_STATUS_INIT);
            self.toggle(Command::FetEnable, aim.fet_en()).await?;
            self.toggle(Command::PfEnable, aim.pf_en()).await?;
        }
        self.state.owed.enables = false;
        Ok(())
    }

    /// Sends FET_ENABLE or PF_ENABLE, which toggle, until Manufacturing Status shows the bit as `on`.
    pub(super) async fn toggle(
        &mut self,
        command: Command,
        on: bool,
    ) -> Result<(), Compact<L::Error>> {
        let (mut tries, mut sent) = (self.bus.line.retries, None);
        let bit = |now: ManufacturingStatus| {
            if command == Command::FetEnable { now.fet_en() } else { now.pf_en() }
        };
        while bit(self.bus.query(MANUFACTURING_STATUS).await?) != on {
            self.bus.attempt(&mut tries, sent, Target::Subcommand(command.code()))?;
            self.require(command.access()).await?;
            // A chip that has just been reset must not be given its FETs.
            if self.state.lost && !self.state.owed.settings {
                return Err(Cause::ConfigLost.into());
            }
            sent = Some(self.bus.send(command).await);
        }
        Ok(())
    }
}
