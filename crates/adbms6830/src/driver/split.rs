//! Conversions in two calls, for a control loop that has other things to do meanwhile.

use core::time::Duration;

use bms_core::isospi::{Health, PerDevice};

use super::{Adbms6830, DelayNs, SpiDevice, flavour};
use crate::job::{Job, WORDS, Words};
use crate::{Cells, Error, Gpios, Status};

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Adbms6830<SPI, D, N> {
    /// Starts converting every cell, and returns the time after which
    /// [`read_cells`](Self::read_cells) need not wait.
    ///
    /// Unlike [`measure_cells`](Self::measure_cells) it does not mute, or repeat a conversion that a
    /// reset has taken away. It interrupts continuous mode until the read. If the future is dropped,
    /// nothing counts as started.
    pub async fn start_cells(&mut self) -> Result<Duration, Error<SPI::Error>> {
        let health = self.begin_converting().await?;
        self.launch(Job::CELLS, health).await
    }

    /// Reads what [`start_cells`](Self::start_cells) started, waiting for it if need be.
    ///
    /// # Errors
    /// [`Error::NotStarted`] on a second read, also after a failed or cancelled one, and when
    /// another conversion has come between.
    pub async fn read_cells(&mut self) -> Result<Cells<N>, Error<SPI::Error>> {
        let mut cells = Cells::default();
        self.read_cells_in_place(&mut cells).await.map(|()| cells)
    }

    /// [`read_cells`](Self::read_cells) into an earlier result, which saves copying it on a small
    /// stack. After an error or cancellation every cell is invalid.
    pub async fn read_cells_in_place(
        &mut self,
        cells: &mut Cells<N>,
    ) -> Result<(), Error<SPI::Error>> {
        cells.reset(&self.link.chain.inputs);
        let mut health = self.land(Job::CELLS, &mut cells.codes).await?;
        if !self.may_bleed && self.link.chain.reversed {
            self.reject_bleeding(&mut health).await?;
        }
        self.resume_converters().await?;
        self.conclude().await?;
        cells.health = health;
        Ok(())
    }

    /// Starts converting every GPIO and the second reference, as [`start_cells`](Self::start_cells)
    /// does the cells. Continuous mode goes on.
    pub async fn start_gpios(&mut self) -> Result<Duration, Error<SPI::Error>> {
        let health = self.begin_converting().await?;
        self.launch(Job::AUX, health).await
    }

    /// Reads what [`start_gpios`](Self::start_gpios) started, as [`read_cells`](Self::read_cells)
    /// does. Unless the reference stays on, it waits the whole time again.
    pub async fn read_gpios(&mut self) -> Result<PerDevice<Gpios, N>, Error<SPI::Error>> {
        let mut codes = [[0; WORDS]; N];
        let mut health = self.land(Job::AUX, &mut codes).await?;
        self.vouch(&mut health).await?;
        Ok(self.gpios(Job::AUX, &health, &codes))
    }

    /// [`start_gpios`](Self::start_gpios), as one conversion covers the GPIOs and the status values.
    pub async fn start_status(&mut self) -> Result<Duration, Error<SPI::Error>> {
        self.start_gpios().await
    }

    /// Reads the status values of that, as [`read_gpios`](Self::read_gpios) does the GPIOs.
    pub async fn read_status(&mut self) -> Result<PerDevice<Status, N>, Error<SPI::Error>> {
        let mut codes = [[0; WORDS]; N];
        let health = self.land(Job::AUX, &mut codes).await?;
        Ok(self.complete_status(health, &codes).await?)
    }

    /// Whether no device is busy with the conversion that was started.
    ///
    /// A dead link reads as done, and the read then marks its devices. A line stuck low reads as
    /// busy for ever, so give up after the time that the start returned.
    pub async fn is_done(&mut self) -> Result<bool, Error<SPI::Error>> {
        self.begin().await?;
        let Some((job, _)) = self.started else { return Ok(true) };
        Ok(self.link.is_done(job.poll).await?)
    }

    async fn launch(
        &mut self,
        job: Job,
        mut health: Health<N>,
    ) -> Result<Duration, Error<SPI::Error>> {
        self.start(job, &mut health).await?;
        self.started = Some((job, health));
        Ok(Duration::from_micros(self.time_of(job.command).into()))
    }

    async fn land(
        &mut self,
        job: Job,
        codes: &mut [Words; N],
    ) -> Result<Health<N>, Error<SPI::Error>> {
        let started = self.started.take_if(|(started, _)| *started == job);
        let (_, mut health) = started.ok_or(Error::NotStarted)?;
        // Writing the settings anew runs conversions of its own.
        let is_replaced = self.owed.settings;
        self.begin().await?;
        if is_replaced {
            return Err(Error::NotStarted);
        }
        self.collect(job, true, &mut health, codes).await?;
        Ok(health)
    }
}
