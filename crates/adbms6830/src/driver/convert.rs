//! Running one conversion to its results.

use bms_core::Reason;
use bms_core::isospi::{DeviceSet, Health};

use super::transport::Blocks;
use super::{Adbms6830, DelayNs, SpiDevice, flavour};
use crate::commands::opcode::*;
use crate::commands::{Command, Opcode, OpenWire, REFERENCE_UP_US, Run, SLOW_US};
use crate::error::BusFault;
use crate::job::{CLEARED, Job, WORDS, Words};
use crate::registers::ConfigA;
use crate::{Continuous, Error};

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Adbms6830<SPI, D, N> {
    /// [`begin`](Self::begin), and the converters run as they should. Returns the devices where that
    /// is sure.
    pub(super) async fn begin_converting(&mut self) -> Result<Health<N>, Error<SPI::Error>> {
        self.begin().await?;
        let mut health = self.everyone();
        if !self.unsettled.is_empty() {
            // The others need not start anew for a device that stays silent.
            self.link.sync(&mut health).await?;
            if !self.unsettled.within(health.good).is_empty() {
                self.settle_converters(&mut health).await?;
            }
        }
        Ok(health)
    }

    /// Ends a snapshot, and starts or stops the converters of the cells as `continuous` says.
    pub(super) async fn settle_converters(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        // One last conversion is the only way to stop a converter. This one does not hold up PWM.
        let stop_s = Command::adsv(Run::OnceDischarging, OpenWire::Off);
        let run = if self.continuous.is_some() { Run::Continuous } else { Run::Once };
        let is_compared = self.continuous == Some(Continuous::Redundant);
        // The filter holds whatever it saw before the break.
        let c = Command::adcv(run, is_compared, self.continuous.is_some(), OpenWire::Off);
        (self.started, self.unsettled) = (None, self.link.chain.devices());
        self.link.act(&[UNSNAP, stop_s.opcode, c.opcode], health).await?;
        self.link.pause(SLOW_US + REFERENCE_UP_US).await?;
        self.unsettled = self.unsettled.without(health.good);
        Ok(())
    }

    /// The longest that `command` takes.
    pub(super) fn time_of(&self, command: Command) -> u32 {
        let soaks = match command.soaks {
            0 => 0,
            soaks => {
                let soak =
                    self.images.iter().map(|image| image.config().soak_us()).max().unwrap_or(0);
                // The chip's clock times the soak too.
                u32::from(soaks) * (soak + soak / 8)
            }
        };
        command.micros + soaks + if self.reference_on { 0 } else { REFERENCE_UP_US }
    }

    /// Starts `job` on every good device, as their counters prove.
    pub(super) async fn start(
        &mut self,
        job: Job,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        self.started = None;
        if !job.needs_clear() && self.continuous.is_some() {
            self.unsettled = self.link.chain.devices();
        }
        if job.needs_clear() && self.reference_on {
            // CLRAUX needs the reference, which a reset or the watchdog has turned off.
            let groups: [ConfigA; N] = self.link.read(RDCFGA, health).await?;
            self.reference_on = health.good.filter(&groups, |_, a| !a.refon()).is_empty();
        }
        let commands = [CLRAUX, job.command.opcode];
        let clears = job.needs_clear() && self.reference_on;
        self.link.act(if clears { &commands } else { &commands[1..] }, health).await
    }

    /// Waits for `job` unless it `may_be_done` and is, and reads its results. A device that lacks one
    /// is taken out of `health`.
    pub(super) async fn collect(
        &mut self,
        job: Job,
        may_be_done: bool,
        health: &mut Health<N>,
        codes: &mut [Words; N],
    ) -> Result<(), BusFault<SPI::Error>> {
        // CLRAUX needs the reference, and a poll has no PEC: without a clear, only time is proof.
        let is_cleared = !job.needs_clear() || self.reference_on && !self.link.troubled;
        let (time, mut has_waited) = (self.time_of(job.command), false);
        if !(may_be_done && is_cleared && self.link.is_done(job.poll).await?) {
            self.link.pause(time).await?;
            has_waited = self.link.is_done(job.poll).await? && !self.link.troubled;
            if !has_waited {
                // After a reset or the watchdog, the reference has to start first.
                self.link.pause(REFERENCE_UP_US).await?;
                if !is_cleared
                    && !self.link.is_done(job.poll).await?
                    && !self.link.is_done(job.poll).await?
                {
                    health.fail_all(health.good, Reason::Stale);
                }
            }
        }
        loop {
            if self.read_bank(job.reads, job.words, health, codes).await? {
                return Ok(());
            }
            let missing = health.good.filter(codes, |_, words| !job.is_complete(words));
            if missing.is_empty() {
                return Ok(());
            } else if has_waited {
                health.fail_all(missing, Reason::NotConverted);
                return Ok(());
            }
            self.link.pause(time).await?;
            has_waited = true;
        }
    }

    /// Reads those of `reads` that hold any of `words`, and returns whether no word of them was cleared.
    pub(super) async fn read_bank(
        &mut self,
        reads: &[Opcode],
        mut words: u32,
        health: &mut Health<N>,
        codes: &mut [Words; N],
    ) -> Result<bool, BusFault<SPI::Error>> {
        let (mut blocks, mut is_complete) = (Blocks([[0; 8]; N]), true);
        for (group, &read) in reads.iter().enumerate() {
            if words & 0b111 != 0 {
                self.link.fetch(read, &mut blocks, health).await?;
                is_complete &= unpack(&blocks, 3 * group, codes);
            }
            words >>= 3;
        }
        Ok(is_complete)
    }

    /// Runs `job`, and repeats it while a device lacks a result. With `quiet`, bleeding cells are
    /// muted for it, and the unmuting is left owed.
    pub(super) async fn convert(
        &mut self,
        job: Job,
        quiet: bool,
        health: &mut Health<N>,
        codes: &mut [Words; N],
    ) -> Result<(), BusFault<SPI::Error>> {
        let (wanted, mut retries) = (health.good, self.link.chain.retries);
        loop {
            if quiet {
                self.hush(health).await?;
            }
            self.start(job, health).await?;
            self.collect(job, false, health, codes).await?;
            if quiet {
                self.confirm_hushed(health).await?;
            }
            if health.good == wanted {
                return Ok(());
            }
            let missed =
                health.failed_with(Reason::NotConverted).with(health.failed_with(Reason::Stale));
            if missed.within(wanted).is_empty() || retries == 0 {
                return Ok(());
            }
            (health.good, retries) = (wanted, retries - 1);
            self.link.wire.stats.record_retry();
        }
    }

    /// Mutes any cells that bleed, and leaves the unmuting owed.
    pub(super) async fn hush(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        if self.may_bleed {
            self.owed.mute_state = true;
            self.link.act(&[MUTE], health).await?;
            self.let_bleed_settle().await?;
        }
        Ok(())
    }

    /// The watchdog cancels a mute, and leaves the counter as it is.
    pub(super) async fn confirm_hushed(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        if self.may_bleed {
            let groups: [ConfigA; N] = self.link.read(RDCFGA, health).await?;
            let unmuted: DeviceSet = health.good.filter(&groups, |_, a| !a.mute_st());
            health.fail_all(unmuted, Reason::Stale);
        }
        Ok(())
    }
}

/// Copies the three words of each block to `first` and on, and returns whether none was cleared.
#[inline(never)]
fn unpack<const N: usize>(blocks: &Blocks<N>, first: usize, codes: &mut [Words; N]) -> bool {
    // Its top bit is set only for a cleared word. That takes half the steps of a comparison.
    let mark = |code: i16| u32::from((code ^ CLEARED) as u16).wrapping_sub(1);
    let (first, mut marks) = (first.min(WORDS - 3), 0);
    for (block, words) in blocks.0.iter().zip(codes) {
        let word = |at: usize| i16::from_le_bytes([block[2 * at], block[2 * at + 1]]);
        let (x, y, z) = (word(0), word(1), word(2));
        (words[first], words[first + 1], words[first + 2]) = (x, y, z);
        marks |= mark(x) | mark(y) | mark(z);
    }
    marks >> 31 == 0
}
