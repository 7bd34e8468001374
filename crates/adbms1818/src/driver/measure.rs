//! Measuring cells and GPIOs in one call.

use bms_core::{Reading, Reason, Voltage};

use super::{DelayNs, Monitor, SpiDevice, flavour};
use crate::blocks::{Blocks, Codes};
use crate::commands::{CellSelection, Command, Discharge, opcode::*};
use crate::error::BusFault;
use crate::job::Job;
use crate::part::{Part, Since6811};
use crate::registers::{AuxD, ConfigB, to_bits};
use crate::{Cells, DeviceSet, Error, Flags, Gpio, Gpios, PerDevice, Status};
use bms_core::isospi::Health;

#[flavour]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// Converts and reads every cell. It works without [`init`](Self::init), more slowly.
    ///
    /// While cells bleed, a part that can mute does so for the measurement and lets the inputs
    /// settle. The LTC6811 and LTC6804 only pause each switch while its own cell is sampled, so
    /// slow filters read low: on those, stop balancing first.
    ///
    /// Before `init`, and on a [reversed](crate::Chain::reversed) chain, another driver may have left
    /// cells bleeding. A part that can mute then has that device marked as [`Reason::Bleeding`] until
    /// [`stop_balancing`](Self::stop_balancing).
    ///
    /// # Errors
    /// Only the bus can fail the call. A device that fails has its cells marked.
    ///
    /// # Cancellation
    /// Balancing may stay muted until the next call.
    pub async fn measure_cells(&mut self) -> Result<Cells<N>, Error<SPI::Error>> {
        let mut cells = Cells::default();
        self.measure_cells_in_place(&mut cells).await?;
        Ok(cells)
    }

    /// [`measure_cells`](Self::measure_cells) into an earlier result, which saves copying it on a
    /// small stack. After an error or cancellation every cell is invalid.
    pub async fn measure_cells_in_place(
        &mut self,
        cells: &mut Cells<N>,
    ) -> Result<(), Error<SPI::Error>> {
        let command = Command::adcv(self.link.chain.mode, Discharge::Paused, CellSelection::ALL);
        self.convert_cells(command, cells).await?;
        Ok(())
    }

    /// Measures the cells, and reads the chips' own comparison of them with the limits.
    ///
    /// Cancellation is as for [`measure_cells`](Self::measure_cells).
    pub async fn measure_flags(&mut self) -> Result<Flags<N>, Error<SPI::Error>> {
        self.require_configured()?;
        let cells = self.measure_cells().await?;
        let mut health = cells.health;
        let low = self.read_status_b(&mut health).await?;
        let high = match P::SPEC.since_6812 {
            true => self.link.read(RDAUXD, &mut health).await?,
            false => [[0; 3]; N],
        };
        self.require_held(&mut health).await?;
        let flags = core::array::from_fn(|device| {
            let high = AuxD::from(to_bits(high[device])).flags();
            health.of(device).map(|()| u64::from(low[device].flags()) | u64::from(high) << 24)
        });
        Ok(Flags { cells, flags })
    }

    /// Converts and reads every GPIO and the second reference.
    ///
    /// A reset releases the GPIOs, and so moves any multiplexer that they drive. A device that has
    /// lost its configuration is therefore marked until [`restore`](Self::restore).
    pub async fn measure_gpios(&mut self) -> Result<PerDevice<Gpios<P>, N>, Error<SPI::Error>> {
        self.convert_gpios(Job::gpios(self.link.chain.mode), Gpios::<P>::ALL).await
    }

    /// Converts and reads one GPIO of every device, in a fifth of the time of all.
    pub async fn measure_gpio(
        &mut self,
        gpio: Gpio<P>,
    ) -> Result<PerDevice<Reading<Voltage>, N>, Error<SPI::Error>> {
        let gpios =
            self.convert_gpios(Job::gpio(self.link.chain.mode, gpio), 1 << gpio.word()).await?;
        Ok(gpios.map(|gpios| gpios.voltage(gpio)))
    }

    /// Measures the cells, with GPIO1 and GPIO2 sampled in their midst, as for a current sensor.
    ///
    /// Cancellation is as for [`measure_cells`](Self::measure_cells).
    pub async fn measure_cells_and_gpios(
        &mut self,
    ) -> Result<(Cells<N>, PerDevice<Gpios<P>, N>), Error<SPI::Error>> {
        let mut cells = Cells::default();
        self.convert_cells(Command::adcvax(self.link.chain.mode, Discharge::Paused), &mut cells)
            .await?;
        // The cells have shown that the command ran.
        let (mut health, mut codes) = (cells.health, Codes::EMPTY);
        self.link.fetch(RDAUXA, None, &mut codes.0[0], &mut health).await?;
        let gpios = self.vouch_for_gpios(health, &codes, 0b11).await?;
        Ok((cells, gpios))
    }

    async fn convert_cells(
        &mut self,
        command: Command<P>,
        cells: &mut Cells<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        cells.reset(&self.link.chain.inputs);
        self.begin_idle().await?;
        let mut health = self.everyone();
        let converted = self.convert_quietly(command, &mut health, &mut cells.codes).await;
        let unmuted = self.tidy_if_enabled().await;
        converted.and(unmuted)?;
        if !self.configured || self.link.chain.reversed || self.link.troubled {
            self.reject_bleeding(&mut health).await?;
        }
        if self.link.troubled {
            self.look_for_resets().await?;
        }
        cells.health = health;
        Ok(())
    }

    /// Takes the devices out of `health` whose cells bleed although this driver has not switched them on.
    #[inline(never)]
    pub(super) async fn reject_bleeding(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        if !P::SPEC.since_6812 || self.may_bleed {
            return Ok(());
        }
        let (mut blocks, mut bleeding) = (Blocks::EMPTY, DeviceSet::NONE);
        // The bits that turn a switch on, without the LTC6812's reserved ones. CFGB is last, for MUTE.
        let (psb, cfgb) = if P::CELLS == 15 { (0x000F, 0x0070) } else { (0xFFFF, 0x03F0) };
        for (read, masks) in [
            (RDCFGA, [0, 0, 0x0FFF]),
            (RDSCTRL, [0xFFFF; 3]),
            (RDPSB, [0, 0xFF00, psb]),
            (RDCFGB, [cfgb, 0, 0]),
        ] {
            self.link.fetch(read, None, &mut blocks, health).await?;
            for device in 0..N {
                if (0..3).any(|word| blocks.word(device, word) & masks[word] != 0) {
                    bleeding.set(device, true);
                }
            }
        }
        for device in 0..N {
            if bleeding.contains(device) && !ConfigB::from(u64::from(blocks.word(device, 0))).mute()
            {
                health.fail(device, Reason::Bleeding);
            }
        }
        Ok(())
    }

    /// Leaves the unmuting owed.
    async fn convert_quietly(
        &mut self,
        command: Command<P>,
        health: &mut Health<N>,
        codes: &mut Codes<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        if P::SPEC.since_6812 && self.may_bleed {
            // Not through `owe`, which would link the tidying into firmware that only measures.
            self.owed.mute_state = true;
            self.send_mute(true, health).await?;
            self.let_bleed_settle().await?;
        }
        if self.link.chain.filter_settling_us != 0 {
            self.run(Command::adcv(command.mode, Discharge::Paused, CellSelection::FIRST)).await?;
            self.link.pause(self.link.chain.filter_settling_us).await?;
        }
        self.convert(Job::cells(command), health, codes).await
    }

    async fn convert_gpios(
        &mut self,
        job: Job<P>,
        converted: u16,
    ) -> Result<PerDevice<Gpios<P>, N>, Error<SPI::Error>> {
        self.begin_idle().await?;
        let (mut health, mut codes) = (self.everyone(), Codes::EMPTY);
        self.convert(job, &mut health, &mut codes).await?;
        Ok(self.vouch_for_gpios(health, &codes, converted).await?)
    }

    pub(super) async fn vouch_for_gpios(
        &mut self,
        mut health: Health<N>,
        codes: &Codes<N>,
        converted: u16,
    ) -> Result<PerDevice<Gpios<P>, N>, BusFault<SPI::Error>> {
        if self.configured {
            self.require_held(&mut health).await?;
        }
        Ok(PerDevice::from_fn(self.link.chain.device_count(), |device| {
            Gpios::new(device, health.of(device).map(|()| codes.of(device)), converted)
        }))
    }

    /// Takes the devices that do not hold their configuration out of `health`.
    async fn require_held(&mut self, health: &mut Health<N>) -> Result<(), BusFault<SPI::Error>> {
        let audit = self.audit().await?;
        health.merge(&audit.health);
        health.fail_all(self.lost, Reason::ConfigLost);
        Ok(())
    }
}

#[flavour]
impl<P: Since6811, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// Measures the cells, with each device's sum sampled in their midst.
    ///
    /// Cancellation is as for [`measure_cells`](Self::measure_cells).
    pub async fn measure_cells_and_sum(
        &mut self,
    ) -> Result<(Cells<N>, PerDevice<Reading<Voltage>, N>), Error<SPI::Error>> {
        let mut cells = Cells::default();
        self.convert_cells(Command::adcvsc(self.link.chain.mode, Discharge::Paused), &mut cells)
            .await?;
        let mut health = cells.health;
        let groups = self.link.read(RDSTATA, &mut health).await?;
        let sums = PerDevice::from_fn(self.link.chain.device_count(), |device| {
            health.of(device).and_then(|()| Status::<P>::sum_from(device, groups[device][0]))
        });
        Ok((cells, sums))
    }
}
