//! Start, poll and read as separate calls, for control loops.

use core::time::Duration;

use super::transport::Poll;
use super::{DelayNs, Monitor, SpiDevice, flavour};
use crate::blocks::{Blocks, Codes};
use crate::commands::{CellSelection, Command, Discharge, microseconds, opcode::PLADC};
use crate::error::BusFault;
use crate::job::{Bank, Job};
use crate::part::{Part, Polls};
use crate::{Cells, Error, Gpios, PerDevice, Status};
use bms_core::isospi::Health;

#[flavour]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// Starts converting every cell, and returns the time after which
    /// [`read_cells`](Self::read_cells) need not wait.
    ///
    /// Unlike [`measure_cells`](Self::measure_cells) it does not mute, wait for filters, or repeat
    /// a conversion that a device missed. If the future is dropped, nothing counts as started.
    pub async fn start_cells(&mut self) -> Result<Duration, Error<SPI::Error>> {
        let job = self.cells_job();
        self.begin_idle().await?;
        let mut health = self.everyone();
        self.clear(job, &mut health, &mut { Blocks::EMPTY }).await?;
        Ok(self.start(job, health).await?)
    }

    /// Reads what [`start_cells`](Self::start_cells) started, waiting for it if need be.
    ///
    /// # Errors
    /// [`Error::NotStarted`] on a second read, also after a failed or cancelled one, and when
    /// another conversion has come between.
    pub async fn read_cells(&mut self) -> Result<Cells<N>, Error<SPI::Error>> {
        let mut cells = Cells::default();
        self.read_cells_in_place(&mut cells).await?;
        Ok(cells)
    }

    /// [`read_cells`](Self::read_cells) into an earlier result, which saves copying it on a small
    /// stack. After an error or cancellation every cell is invalid.
    pub async fn read_cells_in_place(
        &mut self,
        cells: &mut Cells<N>,
    ) -> Result<(), Error<SPI::Error>> {
        cells.reset(&self.link.chain.inputs);
        let mut health = self.take_started(Bank::Cells).await?;
        self.collect(self.cells_job(), &mut health, &mut cells.codes).await?;
        if self.link.chain.reversed {
            self.reject_bleeding(&mut health).await?;
        }
        cells.health = health;
        Ok(())
    }

    /// Starts converting every GPIO and the second reference, as [`start_cells`](Self::start_cells)
    /// does the cells.
    pub async fn start_gpios(&mut self) -> Result<Duration, Error<SPI::Error>> {
        let job = Job::gpios(self.link.chain.mode);
        self.begin_idle().await?;
        let mut health = self.everyone();
        self.clear(job, &mut health, &mut { Blocks::EMPTY }).await?;
        Ok(self.start(job, health).await?)
    }

    /// Reads what [`start_gpios`](Self::start_gpios) started, as [`read_cells`](Self::read_cells)
    /// does.
    pub async fn read_gpios(&mut self) -> Result<PerDevice<Gpios<P>, N>, Error<SPI::Error>> {
        let (mut health, mut codes) = (self.take_started(Bank::Aux).await?, Codes::EMPTY);
        self.collect(Job::gpios(self.link.chain.mode), &mut health, &mut codes).await?;
        Ok(self.vouch_for_gpios(health, &codes, Gpios::<P>::ALL).await?)
    }

    /// Starts converting the status values, as [`start_cells`](Self::start_cells) does the cells.
    pub async fn start_status(&mut self) -> Result<Duration, Error<SPI::Error>> {
        let job = Job::status(self.link.chain.mode);
        self.begin_idle().await?;
        let mut health = self.everyone();
        self.clear_status(job, &mut health).await?;
        Ok(self.start(job, health).await?)
    }

    /// Reads what [`start_status`](Self::start_status) started, as
    /// [`read_cells`](Self::read_cells) does.
    pub async fn read_status(&mut self) -> Result<PerDevice<Status<P>, N>, Error<SPI::Error>> {
        let (mut health, mut codes) = (self.take_started(Bank::Status).await?, Codes::EMPTY);
        self.collect(Job::status(self.link.chain.mode), &mut health, &mut codes).await?;
        self.collect_status_b(&mut health, &mut codes).await?;
        let status = self.vouch_for_status(&health, &codes).await?;
        self.tidy_if_enabled().await?;
        Ok(status)
    }

    /// Tells the driver that `time` has passed since the start of a conversion.
    ///
    /// An LTC6804-1 cannot be asked whether it is done, so without this its read waits the whole
    /// time again. The other parts do not need it.
    pub fn note_elapsed(&mut self, time: Duration) {
        if !P::SPEC.polls {
            let us = if time.as_secs() == 0 { time.subsec_micros() } else { u32::MAX };
            self.busy_us = self.busy_us.saturating_sub(us);
        }
    }

    fn cells_job(&self) -> Job<P> {
        Job::cells(Command::adcv(self.link.chain.mode, Discharge::Paused, CellSelection::ALL))
    }

    async fn start(
        &mut self,
        job: Job<P>,
        health: Health<N>,
    ) -> Result<Duration, BusFault<SPI::Error>> {
        let us = self.launch(job.command).await?;
        (self.started, self.started_health) = (Some(job.bank), health);
        Ok(microseconds(us))
    }

    async fn take_started(&mut self, bank: Bank) -> Result<Health<N>, Error<SPI::Error>> {
        // Tidying can void a conversion, so it comes first.
        self.begin_idle().await?;
        if self.started != Some(bank) {
            return Err(Error::NotStarted);
        }
        self.started = None;
        Ok(self.started_health)
    }
}

#[flavour]
impl<P: Polls, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// Whether no device is converting.
    ///
    /// A dead link reads as done, and the read then marks its devices. A line stuck low reads as
    /// busy for ever, so give up after the time that the start returned.
    pub async fn is_done(&mut self) -> Result<bool, Error<SPI::Error>> {
        self.begin().await?;
        Ok(self.link.poll(PLADC).await? != Poll::Busy)
    }
}
