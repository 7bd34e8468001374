//! CONFIG_UPDATE: entered once, verified, and always left.

use bms_core::Fets;
use bms_core::ti::{self, Target};

use super::configure::Compare;
use super::monitor::Codes;
use super::otp::BURN_US;
use super::{Bq769x2, DelayNs, Link, flavour};
use crate::Error;
use crate::commands::{Command, MANUFACTURING_STATUS, Query, Request};
use crate::memory::image::{Addresses, GAINS};
use crate::memory::{FET_OPTIONS, MFG_STATUS_INIT, SECURITY_SETTINGS};
use crate::registers::{BATTERY_STATUS, ManufacturingStatus, Security, SecuritySettings};

const CFGUPDATE: u16 = 0x0001;
/// In the low byte of Mfg Status Init.
const FET_EN: u8 = 0x10;

/// What else is done in CONFIG_UPDATE, once the settings are right.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Job {
    None,
    /// Nothing else, and the FETs that an earlier run of the host left on do not come back.
    Start,
    CheckOtp,
    Calibrate(Query<u16>),
    Burn(Option<SecuritySettings>),
}

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// Makes the chip's data memory equal to the image, and returns the answer of `job`.
    pub(super) async fn update(&mut self, job: Job) -> Result<[u8; 32], Error<L::Error>> {
        let mut permitted = if self.state.lost { Fets::OFF } else { self.state.permitted };
        self.state.owed.settings = true;
        let updated = self.reconcile(job, &mut permitted).await;
        (self.state.owed.settings, self.state.lost) = (false, updated.is_err());
        let answer = self.finish(updated).await?;

        let mut resumed = Ok(());
        if permitted != self.state.permitted {
            resumed = self.release_fets(permitted, permitted).await;
        }
        if resumed.is_ok() {
            resumed = self.resume().await;
        }
        let resumed = resumed.and(self.battery().await);
        self.distrust_fets();
        self.finish(resumed).await.map(|_| answer)
    }

    /// `permitted` gains the FETs that must come back afterwards.
    async fn reconcile(
        &mut self,
        job: Job,
        permitted: &mut Fets,
    ) -> Result<[u8; 32], Error<L::Error>> {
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
        if dirty.is_empty() && !is_due && matches!(job, Job::None | Job::Start) {
            return Ok([0; 32]);
        }
        // A gain that reads as anything out here may hold 0, or a calibration.
        let defined = Addresses::of(self.circuit.chip());
        for address in GAINS.filter(|&address| self.state.image.is_trimmed(address)) {
            dirty.set(address, defined.contains(address));
        }
        if job != Job::Start && !self.state.lost {
            *permitted = permitted.or(self.find_permitted_fets().await?);
        }
        self.state.owed.charge |= battery.por();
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
        self.require_no_restart()?;
        let answer = match job {
            Job::None | Job::Start => [0; 32],
            Job::CheckOtp => self.ask_otp().await?,
            Job::Burn(security) => self.burn(security).await?,
            Job::Calibrate(query) => self.calibrate_threshold(query.request).await?,
        };
        // The exit lifts the host's blocks, and the next frame may be late. A seal would be too soon
        // for FET_EN to be put back.
        if !options.fet_init_off() && !self.state.image.get(SECURITY_SETTINGS).seal() {
            self.toggle(Command::FetEnable, |now| !now.fet_en()).await?;
        }
        self.leave().await?;
        (self.state.por_was_clear, self.state.owed.gains) = (true, false);
        self.peek().await?;
        self.require_no_restart().map(|()| answer)
    }

    fn require_no_restart(&self) -> Result<(), Error<L::Error>> {
        if self.state.restarted { Err(Error::ConfigLost) } else { Ok(()) }
    }

    /// Records all that CONFIG_UPDATE will undo.
    fn expect_update(&mut self) {
        self.state.hold(Fets::ON);
        self.state.owe_scan(0);
        let owed = &mut self.state.owed;
        (owed.leave, owed.enables, owed.sleep) = (true, true, true);
    }

    pub(super) async fn leave(&mut self) -> Result<(), Error<L::Error>> {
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
    async fn write_all(&mut self, dirty: &Addresses) -> Result<(), Error<L::Error>> {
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
                .again(&mut tries, Error::NotVerified { target: Target::Subcommand(address) })?;
        }
    }

    /// Writes one byte that the image does not hold, and verifies it.
    pub(super) async fn write_byte(
        &mut self,
        address: u16,
        byte: u8,
    ) -> Result<(), Error<L::Error>> {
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
    ) -> Result<Addresses, Error<L::Error>> {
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
    pub(super) async fn restore_enables(&mut self) -> Result<(), Error<L::Error>> {
        if self.battery().await?.sec().grants(Security::Unsealed) {
            let aim = self.state.image.get(MFG_STATUS_INIT);
            self.toggle(Command::FetEnable, |now| now.fet_en() == aim.fet_en()).await?;
            self.toggle(Command::PfEnable, |now| now.pf_en() == aim.pf_en()).await?;
        }
        self.state.owed.enables = false;
        Ok(())
    }

    /// Sends a toggle only while Manufacturing Status shows that it is needed.
    pub(super) async fn toggle(
        &mut self,
        command: Command,
        is_right: impl Fn(ManufacturingStatus) -> bool,
    ) -> Result<(), Error<L::Error>> {
        let (mut tries, mut sent) = (self.bus.line.retries, None);
        while !is_right(self.bus.query(MANUFACTURING_STATUS).await?) {
            self.bus.attempt(&mut tries, sent, Target::Subcommand(command.code()))?;
            self.require(command.access()).await?;
            // A chip that has just been reset must not be given its FETs.
            if self.state.lost && !self.state.owed.settings {
                return Err(Error::ConfigLost);
            }
            sent = Some(self.bus.send(command).await);
        }
        Ok(())
    }
}
