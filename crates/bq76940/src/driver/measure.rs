//! Cells, pack voltage and temperatures.

use bms_core::{Invalid, Reading, Reason, Voltage};

use super::transport::LONGEST_READ;
use super::{Bq76940, DelayNs, I2c, flavour};
use crate::part::GROUP;
use crate::registers::sealed::Writable;
use crate::registers::{Bat, CcCfg, Register, SysStat, Ts, UvTrip, Vc};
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
        let protections = self.begin().await?.protections;
        let mut bytes = [0; LONGEST_READ];
        let read =
            self.read_cell_block([protections.uv_trip, CcCfg::REQUIRED.into()], &mut bytes).await;
        if read.is_err() {
            self.finish(read).await?;
        }
        // The flag latches, so a read afterwards covers the cells. It is confirmed only when there is
        // a sign of it, to keep the bus short.
        let mut flags = [0];
        self.link.read(SysStat::ADDRESS, &mut flags).await?;
        let may_be_frozen = self.frozen || SysStat::from(flags[0]).device_xready();
        let is_frozen = may_be_frozen && self.is_frozen().await?;
        let [_, _, counts @ ..] = &bytes;
        let is_fresh = !is_frozen && self.waits.cells == 0;
        let cells = Cells::new(counts, protections.trim, self.circuit.inputs(), is_fresh);
        // After a reset, the cells read 0 at first.
        if self.link.suspect || cells.is_odd() {
            self.verify().await?;
        }
        Ok(cells)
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
        let Bat(quarter) = self.link.get().await?;
        let cells = self.read_cells().await?;
        self.verify().await?;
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
        self.temperatures(Source::Thermistors, true).await
    }

    /// [`measure_temperatures`](Self::measure_temperatures) without waiting. It starts the change,
    /// and marks the readings as stale until the time has passed.
    pub async fn read_temperatures(&mut self) -> Result<Temperatures, Error<I2C::Error>> {
        self.temperatures(Source::Thermistors, false).await
    }

    /// The die of each group. It waits as [`measure_temperatures`](Self::measure_temperatures) does,
    /// and **the thermistors then take 2.5 s to come back**.
    pub async fn measure_die_temperatures(&mut self) -> Result<Temperatures, Error<I2C::Error>> {
        self.temperatures(Source::Die, true).await
    }

    /// [`measure_die_temperatures`](Self::measure_die_temperatures) without waiting.
    pub async fn read_die_temperatures(&mut self) -> Result<Temperatures, Error<I2C::Error>> {
        self.temperatures(Source::Die, false).await
    }

    async fn settle(&mut self) -> Result<(), Error<I2C::Error>> {
        self.begin().await?;
        self.notice_thaw().await?;
        self.pass(self.waits.cells.max(self.waits.balancing)).await
    }

    /// The end of DEVICE_XREADY restarts the waits, so it must be seen before them.
    async fn notice_thaw(&mut self) -> Result<(), Error<I2C::Error>> {
        if self.frozen {
            self.read_flags().await?;
        }
        Ok(())
    }

    /// While DEVICE_XREADY is set, the voltage registers hold nothing valid.
    async fn is_frozen(&mut self) -> Result<bool, Error<I2C::Error>> {
        Ok(self.read_flags().await?.device_xready())
    }

    /// Reads the cells into `bytes` from its third byte on.
    ///
    /// No CRC covers the register's number, so on a part with a CRC the read starts two registers
    /// early. Their `known` values show that the number arrived and that the chip was not reset.
    async fn read_cell_block(
        &mut self,
        known: [u8; 2],
        bytes: &mut [u8; LONGEST_READ],
    ) -> Result<(), Error<I2C::Error>> {
        let end = 2 + 2 * GROUP * self.circuit.chip().groups();
        if !self.link.interface.has_crc() {
            return self
                .link
                .read(Vc::<1>::ADDRESS, bytes.get_mut(2..end).unwrap_or_default())
                .await;
        }
        for _ in 0..=self.link.retries {
            self.link.read(UvTrip::ADDRESS, bytes.get_mut(..end).unwrap_or_default()).await?;
            if [bytes[0], bytes[1] & CcCfg::DEFINED] == known {
                return Ok(());
            }
            self.verify().await?;
        }
        Err(self.link.corrupt(UvTrip::ADDRESS))
    }

    async fn temperatures(
        &mut self,
        source: Source,
        wait: bool,
    ) -> Result<Temperatures, Error<I2C::Error>> {
        let settings = self.begin().await?;
        if settings.source != source {
            self.change(Settings { source, ..settings }).await?;
        }
        if wait {
            self.notice_thaw().await?;
            self.pass(self.waits.temperatures).await?;
        }
        let (mut bytes, end) = ([0; 6], (2 * self.circuit.chip().groups()).min(6));
        let read = self.link.read_steady(Ts::<1>::ADDRESS, &mut bytes[..end]).await;
        self.finish(read).await?;
        let is_fresh = !self.is_frozen().await? && self.waits.temperatures == 0;
        self.verify().await?;
        Ok(Temperatures::new(&self.circuit, source, is_fresh.then_some(bytes)))
    }
}
