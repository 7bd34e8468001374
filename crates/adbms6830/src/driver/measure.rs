//! Measuring cells and GPIOs in one call.

use bms_core::isospi::{Health, PerDevice};
use bms_core::string::InputMask;
use bms_core::{Reading, Voltage};

use super::flags::flag_mask;
use super::{Adbms6830, DelayNs, SpiDevice, flavour};
use crate::commands::Pull;
use crate::commands::opcode::*;
use crate::diagnostics::judge;
use crate::error::BusFault;
use crate::job::{self, Job, WORDS, Words};
use crate::registers::StatusD;
use crate::{Bank, Cells, Error, Flags, Gpio, Gpios, LatchedFlags, Redundant};

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Adbms6830<SPI, D, N> {
    /// Converts and reads every cell. It works without [`init`](Self::init), more slowly.
    ///
    /// While cells bleed, it mutes them for the measurement and lets the inputs settle. In
    /// [continuous mode](Self::start_continuous) it takes the next conversion of that.
    ///
    /// Before `init`, and on a [reversed](crate::Chain::reversed) chain, another driver may have left
    /// cells bleeding. That device is then marked as [`Reason::Bleeding`](crate::Reason::Bleeding) until
    /// [`stop_balancing`](Self::stop_balancing).
    ///
    /// # Errors
    /// Only the bus can fail the call. A device that fails has its cells marked.
    ///
    /// # Cancellation
    /// Balancing may stay muted until the next call.
    pub async fn measure_cells(&mut self) -> Result<Cells<N>, Error<SPI::Error>> {
        let mut cells = Cells::default();
        self.measure_cells_in_place(&mut cells).await.map(|()| cells)
    }

    /// [`measure_cells`](Self::measure_cells) into an earlier result, which saves copying it on a
    /// small stack. After an error or cancellation every cell is invalid.
    pub async fn measure_cells_in_place(
        &mut self,
        cells: &mut Cells<N>,
    ) -> Result<(), Error<SPI::Error>> {
        cells.reset(&self.link.chain.inputs);
        let mut health = self.begin_converting().await?;
        self.convert_cells(&mut health, cells).await?;
        if !self.may_bleed && (!self.configured || self.link.chain.reversed) {
            self.reject_bleeding(&mut health).await?;
        }
        self.conclude().await?;
        cells.health = health;
        Ok(())
    }

    /// Converts every cell with both of its ADCs, in 9 ms, and marks those on which they differ by
    /// more than the [mismatch](crate::Config::with_mismatch). Muting and cancellation are as for
    /// [`measure_cells`](Self::measure_cells).
    pub async fn measure_redundant(&mut self) -> Result<Redundant<N>, Error<SPI::Error>> {
        self.require_configured()?;
        let mut health = self.begin_converting().await?;
        let mut both = Redundant { cells: self.no_cells(), secondary: self.no_cells() };
        self.compare_converters(&mut health, &mut both).await?;
        self.resume_converters().await?;
        self.vouch(&mut health).await?;
        (both.cells.health, both.secondary.health) = (health, health);
        Ok(both)
    }

    /// Measures the cells, and compares them with the limits, in the chips and in the driver.
    /// Cancellation is as for [`measure_cells`](Self::measure_cells).
    pub async fn measure_flags(&mut self) -> Result<Flags<N>, Error<SPI::Error>> {
        self.require_configured()?;
        let (mut health, mut cells) = (self.begin_converting().await?, self.no_cells());
        self.gather_flags(&mut health).await?;
        self.convert_cells(&mut health, &mut cells).await?;
        cells.health = health;
        let status: [StatusD; N] = self.link.read(RDSTATD, &mut health).await?;
        self.vouch(&mut health).await?;
        let flags = core::array::from_fn(|device| {
            let (config, wired) = (self.images[device].config(), cells.inputs[device]);
            let mut flags =
                health.of(device).map(|()| LatchedFlags::new(status[device].flags(), wired))?;
            for input in wired.iter() {
                let Ok(voltage) = cells.input(device, input) else { continue };
                let add = |mask: InputMask, is| {
                    InputMask::from_bits(mask.bits() | u32::from(is) << ((input - 1) % 32))
                };
                flags.under = add(flags.under, voltage < config.undervoltage());
                flags.over = add(flags.over, voltage > config.overvoltage());
            }
            Ok(flags)
        });
        Ok(Flags { cells, flags })
    }

    /// The limits that any conversion has crossed since the last call, or since `init`. In
    /// continuous mode that is one every millisecond. It converts nothing itself.
    ///
    /// A device whose continuous conversion has stopped is marked, keeps its flags, and is started
    /// again by the next measurement.
    pub async fn take_flags(
        &mut self,
    ) -> Result<PerDevice<Reading<LatchedFlags>, N>, Error<SPI::Error>> {
        self.require_configured()?;
        let mut health = self.begin_converting().await?;
        self.gather_flags(&mut health).await?;
        self.confirm_running(&mut health).await?;
        self.vouch(&mut health).await?;
        let (images, chain) = (&mut self.images, &self.link.chain);
        Ok(PerDevice::from_fn(chain.device_count(), |device| {
            health.of(device)?;
            Ok(LatchedFlags::new(
                core::mem::take(&mut images[device].limit_flags),
                chain.inputs[device],
            ))
        }))
    }

    /// Converts and reads every GPIO and the second reference, in 20 ms and any soak.
    ///
    /// A reset releases the GPIOs, and so moves any multiplexer that they drive. A device that has
    /// lost its configuration is therefore marked until [`restore`](Self::restore).
    ///
    /// Unless every reference stays on, only a poll proves that the results are new. That is common to
    /// the chain, so one converter that hangs marks every device.
    pub async fn measure_gpios(&mut self) -> Result<PerDevice<Gpios, N>, Error<SPI::Error>> {
        self.convert_gpios(Job::AUX).await
    }

    /// The same by the second AUX ADC, in 91 ms and steps of 1.5 mV, and without the reference.
    pub async fn measure_gpios_secondary(
        &mut self,
    ) -> Result<PerDevice<Gpios, N>, Error<SPI::Error>> {
        self.convert_gpios(Job::AUX2).await
    }

    /// Converts and reads one GPIO of every device, in 1.1 ms and any soak.
    pub async fn measure_gpio(
        &mut self,
        gpio: Gpio,
    ) -> Result<PerDevice<Reading<Voltage>, N>, Error<SPI::Error>> {
        Ok(self.convert_gpios(Job::gpio(gpio, Pull::Off)).await?.map(|gpios| gpios.voltage(gpio)))
    }

    pub(super) fn no_cells(&self) -> Cells<N> {
        Cells { inputs: self.link.chain.inputs, ..Cells::default() }
    }

    async fn convert_cells(
        &mut self,
        health: &mut Health<N>,
        cells: &mut Cells<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        match self.continuous {
            None => self.convert(Job::CELLS, true, health, &mut cells.codes).await,
            Some(_) => {
                self.follow(&[Bank::Latest], true, health, core::slice::from_mut(cells)).await
            }
        }
    }

    pub(super) async fn compare_converters(
        &mut self,
        health: &mut Health<N>,
        Redundant { cells, secondary }: &mut Redundant<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        self.hush(health).await?;
        self.read_status_c(health).await?;
        self.link.apply(&[CLRFLAG], health, |_, _| flag_mask(u16::MAX, 0)).await?;
        self.convert(Job::REDUNDANT, true, health, &mut cells.codes).await?;
        self.read_bank(job::S_VOLTAGES, 0xFFFF, health, &mut secondary.codes).await?;
        let status = self.read_status_c(health).await?;
        for (device, image) in self.images.iter().enumerate() {
            let limit = image.config().mismatch_codes();
            let differing = judge::differing(&cells.codes[device], &secondary.codes[device], limit);
            cells.mismatched[device] =
                (status[device].csflt() | differing) & cells.inputs[device].bits() as u16;
        }
        Ok(())
    }

    async fn convert_gpios(&mut self, job: Job) -> Result<PerDevice<Gpios, N>, Error<SPI::Error>> {
        let (mut health, mut codes) = (self.begin_converting().await?, [[0; WORDS]; N]);
        self.convert(job, false, &mut health, &mut codes).await?;
        self.vouch(&mut health).await?;
        Ok(self.gpios(job, &health, &codes))
    }

    pub(super) fn gpios(
        &self,
        job: Job,
        health: &Health<N>,
        codes: &[Words; N],
    ) -> PerDevice<Gpios, N> {
        self.per_device(|device| Gpios {
            device: device as u8,
            codes: health.of(device).map(|()| codes[device]),
            converted: job.words,
        })
    }

    /// Ends a call whose results depend on the configuration: takes the devices that do not hold it
    /// out of `health`.
    pub(super) async fn vouch(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        if self.configured {
            health.merge(&self.audit().await?.health);
        }
        self.tidy().await
    }
}
