//! Cells, pack voltage and temperatures.

use bms_core::{Invalid, Reading, Reason, Voltage};

use super::transport::LONGEST_READ;
use super::{Bq76940, DelayNs, I2c, flavour};
use crate::compact_error::Compact;
use crate::part::GROUP;
use crate::registers::sealed::Writable;
use crate::registers::{Bat, CcCfg, Register, Ts, UvTrip, Vc};
use crate::results::LEAST_CELL;
use crate::state::{Settings, Source};
use crate::{Cells, Error, Temperatures};

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76940<I2C, D> {
    /// The chip's latest cell voltages. It converts each every 250 ms, and a result of the top group
    /// can be 500 ms old.
    ///
    /// It waits only after DEVICE_XREADY was cleared or balancing has changed, for up to 1.2 s, until
    /// every result is newer than that.
    pub async fn measure_cells(&mut self) -> Result<Cells, Error<I2C::Error>> {
        self.settle().await?;
        self.read_cells().await
    }

    /// [`measure_cells`](Self::measure_cells) without waiting. The results may be from before the
    /// last change of balancing.
    pub async fn read_cells(&mut self) -> Result<Cells, Error<I2C::Error>> {
        let trim = self.begin().await?.protections.trim;
        let (mut counts, size) = ([0; 30], 2 * GROUP * self.circuit.chip().groups());
        let read =
            self.read_results(Vc::<1>::ADDRESS, counts.get_mut(..size).unwrap_or_default()).await;
        self.finish(read).await?;
        // DEVICE_XREADY latches, and so does a cleared ADC_EN, so a read afterwards covers the cells.
        self.verify().await?;
        let is_fresh = !self.frozen && self.waits.cells == 0;
        Ok(Cells::new(&counts, trim, self.circuit.inputs(), is_fresh))
    }

    /// The sum of the cells as the chip adds it, which can be 250 ms older than they are. It waits
    /// as [`measure_cells`](Self::measure_cells) does.
    ///
    /// It is marked if any cell is, for the sum then has the same fault.
    pub async fn measure_pack_voltage(&mut self) -> Result<Reading<Voltage>, Error<I2C::Error>> {
        self.settle().await?;
        self.read_pack_voltage().await
    }

    /// [`measure_pack_voltage`](Self::measure_pack_voltage) without waiting.
    pub async fn read_pack_voltage(&mut self) -> Result<Reading<Voltage>, Error<I2C::Error>> {
        let (trim, count) = (self.begin().await?.protections.trim, self.circuit.cell_count());
        let read = self.read_confirmed(Bat::ADDRESS).await;
        let quarter = u16::from_be_bytes(self.finish(read).await?);
        let cells = self.read_cells().await?;
        Ok(match cells.iter().find_map(Result::err) {
            Some(invalid) => Err(invalid),
            None if 4 * usize::from(quarter) < count * usize::from(LEAST_CELL) => {
                Err(Invalid::new(0, Reason::Implausible))
            }
            None => Ok(trim.pack_voltage(quarter, count as u8)),
        })
    }

    /// The thermistors of [`Circuit::with_thermistors`](crate::Circuit::with_thermistors). The chip
    /// converts them every 2 s.
    ///
    /// It has one set of registers for them and for the dies, and takes 2.5 s to change over, or to
    /// start. This call waits for what is left of that.
    pub async fn measure_temperatures(&mut self) -> Result<Temperatures, Error<I2C::Error>> {
        Ok(self.temperatures(Source::Thermistors, true).await?)
    }

    /// [`measure_temperatures`](Self::measure_temperatures) without waiting. It starts the change,
    /// and marks the readings as stale until the time has passed.
    pub async fn read_temperatures(&mut self) -> Result<Temperatures, Error<I2C::Error>> {
        Ok(self.temperatures(Source::Thermistors, false).await?)
    }

    /// The die of each group. It waits as [`measure_temperatures`](Self::measure_temperatures) does,
    /// and **the thermistors then take 2.5 s to come back**.
    pub async fn measure_die_temperatures(&mut self) -> Result<Temperatures, Error<I2C::Error>> {
        Ok(self.temperatures(Source::Die, true).await?)
    }

    /// [`measure_die_temperatures`](Self::measure_die_temperatures) without waiting.
    pub async fn read_die_temperatures(&mut self) -> Result<Temperatures, Error<I2C::Error>> {
        Ok(self.temperatures(Source::Die, false).await?)
    }

    async fn settle(&mut self) -> Result<(), Compact<I2C::Error>> {
        self.begin().await?;
        self.notice_thaw().await?;
        self.pass(self.waits.cells.max(self.waits.balancing)).await
    }

    /// The end of DEVICE_XREADY restarts the waits, so it must be seen before them.
    async fn notice_thaw(&mut self) -> Result<(), Compact<I2C::Error>> {
        if self.frozen {
            self.read_flags().await?;
        }
        Ok(())
    }

    /// Reads results from the register `first` on.
    ///
    /// No CRC covers the register's number, so the read starts at UV_TRIP. The known values of that
    /// and of CC_CFG show that the number arrived, that the line is not stuck, and that the chip was
    /// not reset.
    async fn read_results(
        &mut self,
        first: u8,
        data: &mut [u8],
    ) -> Result<(), Compact<I2C::Error>> {
        let known = [self.require_settings()?.protections.uv_trip, CcCfg::REQUIRED.into()];
        let (mut bytes, mut left) = ([0; LONGEST_READ], self.link.retries);
        let skipped = usize::from(first.wrapping_sub(UvTrip::ADDRESS));
        loop {
            let block = bytes.get_mut(..skipped + data.len()).unwrap_or_default();
            self.link.read(UvTrip::ADDRESS, block).await?;
            if [bytes[0], bytes[1] & CcCfg::DEFINED] == known {
                data.iter_mut()
                    .zip(bytes.iter().skip(skipped))
                    .for_each(|(slot, byte)| *slot = *byte);
                return Ok(());
            }
            self.compare().await?;
            let error = self.link.corrupt(first);
            if !self.link.consume_retry(&mut left) {
                return Err(error);
            }
        }
    }

    /// Reads `N` bytes of results. On a part without a CRC, two answers in a row must be equal.
    pub(super) async fn read_confirmed<const N: usize>(
        &mut self,
        first: u8,
    ) -> Result<[u8; N], Compact<I2C::Error>> {
        let (mut data, mut last) = ([0; N], None);
        let mut left = self.link.retries.saturating_add(2);
        loop {
            self.read_results(first, &mut data).await?;
            if self.link.interface.has_crc() || last == Some(data) {
                return Ok(data);
            }
            if last.replace(data).is_some() && !self.link.consume_retry(&mut left) {
                return Err(self.link.corrupt(first));
            }
        }
    }

    async fn temperatures(
        &mut self,
        source: Source,
        wait: bool,
    ) -> Result<Temperatures, Compact<I2C::Error>> {
        let settings = *self.begin().await?;
        if settings.source != source {
            self.change(Settings { source, ..settings }).await?;
        }
        if wait {
            self.notice_thaw().await?;
            self.pass(self.waits.temperatures).await?;
        }
        let read = self.read_confirmed(Ts::<1>::ADDRESS).await;
        let bytes = self.finish(read).await?;
        self.verify().await?;
        let is_fresh = !self.frozen && self.waits.temperatures == 0;
        Ok(Temperatures::new(&self.circuit, source, is_fresh.then_some(bytes)))
    }
}
