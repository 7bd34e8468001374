//! Continuous conversion, and snapshots of it.

use bms_core::Reason;
use bms_core::isospi::{DeviceSet, Health};

use super::flags::flag_mask;
use super::{Adbms6830, DelayNs, SpiDevice, flavour};
use crate::commands::FAST_US;
use crate::commands::opcode::*;
use crate::error::BusFault;
use crate::job::{CLEARED, Job};
use crate::registers::StatusC;
use crate::{Bank, Cells, Continuous, Error, Filter, Snapshot};

/// The C-ADCs' counter takes a step at least this often.
const STEP_US: u32 = FAST_US / 4 + 20;

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Adbms6830<SPI, D, N> {
    /// Lets the cells convert without a break, resets the filter, and waits for the first results.
    /// The chips compare each conversion with the limits: see [`take_flags`](Self::take_flags).
    ///
    /// It lasts until [`stop_continuous`](Self::stop_continuous) or `init`, but does not feed the
    /// watchdog. Calls that need single conversions interrupt it. If the future is dropped, the next
    /// measurement starts it.
    ///
    /// # Errors
    /// [`Error::SwitchesInUse`] for [`Continuous::Redundant`] while cells may bleed.
    pub async fn start_continuous(&mut self, mode: Continuous) -> Result<(), Error<SPI::Error>> {
        self.require_configured()?;
        self.begin().await?;
        self.conclude().await?;
        if mode == Continuous::Redundant && self.may_bleed {
            return Err(Error::SwitchesInUse);
        }
        self.run_converters(Some(mode)).await
    }

    /// Ends that, also where an earlier host has started it.
    pub async fn stop_continuous(&mut self) -> Result<(), Error<SPI::Error>> {
        self.begin().await?;
        self.run_converters(None).await
    }

    /// One bank of the cells in continuous mode, all from one instant. It does not mute, so cells
    /// that bleed read a little low.
    ///
    /// A device whose converters have stopped is started again, and one that has lost its
    /// configuration is marked. Under [`Continuous::Redundant`], a cell whose converters have
    /// differed since the last read is marked once.
    ///
    /// # Errors
    /// [`Error::NotStarted`] outside continuous mode.
    pub async fn read_continuous(&mut self, bank: Bank) -> Result<Cells<N>, Error<SPI::Error>> {
        let mut cells = [self.no_cells()];
        self.read_banks(&[bank], &mut cells).await?;
        let [cells] = cells;
        Ok(cells)
    }

    /// The same for all four banks together.
    pub async fn read_snapshot(&mut self) -> Result<Snapshot<N>, Error<SPI::Error>> {
        let mut snapshot = Snapshot(core::array::from_fn(|_| self.no_cells()));
        self.read_banks(&Bank::ALL, &mut snapshot.0).await.map(|()| snapshot)
    }

    async fn run_converters(&mut self, mode: Option<Continuous>) -> Result<(), Error<SPI::Error>> {
        (self.continuous, self.unsettled) = (mode, self.link.chain.devices());
        self.images.iter_mut().for_each(|image| image.mismatches = 0);
        let mut health = self.everyone();
        self.settle_converters(&mut health).await?;
        if mode.is_some() {
            // The reference is up now, as a clear needs it.
            self.link.apply(&[CLRFLAG], &mut health, |_, _| flag_mask(u16::MAX, 0)).await?;
            self.link.pause(2 * FAST_US).await?;
        }
        self.conclude().await?;
        self.all_did(Job::CELLS.command.opcode, &health)
    }

    /// After single conversions, goes back to continuous mode.
    pub(super) async fn resume_converters(&mut self) -> Result<(), BusFault<SPI::Error>> {
        if self.continuous.is_some() && !self.unsettled.is_empty() {
            self.settle_converters(&mut self.everyone()).await?;
        }
        Ok(())
    }

    /// In continuous mode, takes the devices whose converters stand still out of `health`.
    pub(super) async fn confirm_running(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        if self.continuous.is_some() {
            let before = self.read_status_c(health).await?;
            self.link.pause(STEP_US).await?;
            let after = self.read_status_c(health).await?;
            let stopped = self.stopped(health, &before, &after);
            self.unsettled = self.unsettled.with(stopped);
            health.fail_all(stopped, Reason::Stale);
        }
        Ok(())
    }

    /// The watchdog can stop the converters and leave their results, so their counter must move.
    fn stopped(
        &self,
        health: &Health<N>,
        before: &[StatusC; N],
        after: &[StatusC; N],
    ) -> DeviceSet {
        let is_compared = self.continuous == Some(Continuous::Redundant);
        health.good.filter(after, |device, after| {
            before.get(device).is_none_or(|before| before.steps() == after.steps())
                || is_compared && !after.flags().comp()
        })
    }

    async fn read_banks(
        &mut self,
        banks: &[Bank],
        all: &mut [Cells<N>],
    ) -> Result<(), Error<SPI::Error>> {
        let is_redundant = self.continuous.ok_or(Error::NotStarted)? == Continuous::Redundant;
        let mut health = self.begin_converting().await?;
        self.follow(banks, false, &mut health, all).await?;
        self.conclude().await?;
        health.fail_all(self.lost, Reason::ConfigLost);
        let unfiltered = health.good.filter(&self.images, |_, image| image.a.fc() == Filter::Off);
        for (bank, cells) in banks.iter().zip(all) {
            cells.health = health;
            match bank {
                Bank::Filtered => cells.health.fail_all(unfiltered, Reason::NotMeasured),
                Bank::Secondary if !is_redundant => {
                    cells.health.fail_all(health.good, Reason::NotMeasured)
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Reads `banks` of converters that run, and starts those again that do not. With `quiet`, bleeding
    /// cells are muted for a whole new conversion, and the unmuting is left owed.
    pub(super) async fn follow(
        &mut self,
        banks: &[Bank],
        quiet: bool,
        health: &mut Health<N>,
        all: &mut [Cells<N>],
    ) -> Result<(), BusFault<SPI::Error>> {
        let (wanted, mut retries) = (health.good, self.link.chain.retries);
        loop {
            if quiet {
                self.hush(health).await?;
            }
            self.take_snapshot(banks, if quiet { 2 * FAST_US } else { STEP_US }, health, all)
                .await?;
            if quiet {
                self.confirm_hushed(health).await?;
            }
            let stopped = health.failed_with(Reason::Stale).within(wanted);
            if stopped.is_empty() || retries == 0 {
                return Ok(());
            }
            (health.good, retries, self.link.troubled) = (wanted, retries - 1, true);
            self.link.wire.stats.record_retry();
            self.settle_converters(health).await?;
        }
    }

    async fn take_snapshot(
        &mut self,
        banks: &[Bank],
        after_us: u32,
        health: &mut Health<N>,
        all: &mut [Cells<N>],
    ) -> Result<(), BusFault<SPI::Error>> {
        let before = self.read_status_c(health).await?;
        self.link.pause(after_us).await?;
        let unsettled = core::mem::replace(&mut self.unsettled, self.link.chain.devices());
        self.link.act(&[SNAP], health).await?;
        for (bank, cells) in banks.iter().zip(&mut *all) {
            self.read_bank(bank.reads(), 0xFFFF, health, &mut cells.codes).await?;
        }
        let after = self.read_status_c(health).await?;
        health
            .fail_all(self.stopped(health, &before, &after).with(self.link.slipped), Reason::Stale);
        let is_compared = self.continuous == Some(Continuous::Redundant);
        if is_compared {
            // An S-ADC that never ends leaves nothing to compare with, and so sets no flag.
            let first: [u64; N] = self.link.read(RDSVA, health).await?;
            let idle = health.good.filter(&first, |_, &codes| codes as i16 == CLEARED);
            health.fail_all(idle, Reason::Stale);
        }

        let seen = after.map(|status| status.csflt());
        let (mut thawed, good) = (self.everyone(), health.good);
        let mask_of =
            |_, at: usize| flag_mask(*seen.get(at).filter(|_| good.contains(at)).unwrap_or(&0), 0);
        let commands: &[_] = if is_compared { &[UNSNAP, CLRFLAG] } else { &[UNSNAP] };
        self.link.apply(commands, &mut thawed, mask_of).await?;
        self.unsettled = unsettled.with(self.link.chain.devices().without(thawed.good));
        for device in (0..N).filter(|&device| good.contains(device)) {
            let seen = core::mem::take(&mut self.images[device].mismatches);
            for cells in &mut *all {
                cells.mismatched[device] |= seen & cells.inputs[device].bits() as u16;
            }
        }
        Ok(())
    }
}
