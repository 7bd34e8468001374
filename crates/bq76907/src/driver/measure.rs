//! Voltages and temperatures.

use core::time::Duration;

use bms_core::{Invalid, Reading, Reason, Voltage};

use super::{Bq76907, DelayNs, I2c, flavour};
use crate::commands::CB_ACTIVE_CELLS;
use crate::compact_error::Compact;
use crate::memory::{DA_CONFIG, SHUTDOWN_CELL_VOLTAGE, SHUTDOWN_STACK_VOLTAGE};
use crate::registers::*;
use crate::timing::{Mode, Timing};
use crate::{Cells, Error, Temperatures};

const FIRST_CELL: Register<i16> = bms_core::const_ok!(cell_voltage(1));

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76907<I2C, D> {
    /// Waits for [`Timing::cell_age`], and returns the cells. With a blank chip's loop and 7 cells
    /// that takes 29 ms, or **5.5 s in SLEEP**.
    pub async fn measure_cells(&mut self) -> Result<Cells, Error<I2C::Error>> {
        let is_new = self.await_scan(Timing::cell_age).await?;
        Ok(self.fetch_cells(is_new).await?)
    }

    /// The cells of the last scan, which are up to that old.
    pub async fn read_cells(&mut self) -> Result<Cells, Error<I2C::Error>> {
        let battery = self.begin().await?;
        Ok(self.fetch_cells(battery.is_working()).await?)
    }

    /// Waits for [`Timing::shared_age`], and returns the top of the stack.
    pub async fn measure_pack_voltage(&mut self) -> Result<Reading<Voltage>, Error<I2C::Error>> {
        let is_new = self.await_scan(Timing::shared_age).await?;
        Ok(self.fetch_stack(is_new).await?)
    }

    /// The same without the wait.
    pub async fn read_pack_voltage(&mut self) -> Result<Reading<Voltage>, Error<I2C::Error>> {
        let battery = self.begin().await?;
        Ok(self.fetch_stack(battery.is_working()).await?)
    }

    /// Waits for [`Timing::shared_age`], and returns TS and the die.
    pub async fn measure_temperatures(&mut self) -> Result<Temperatures, Error<I2C::Error>> {
        let is_new = self.await_scan(Timing::shared_age).await?;
        Ok(self.fetch_temperatures(is_new).await?)
    }

    /// The same without the wait.
    pub async fn read_temperatures(&mut self) -> Result<Temperatures, Error<I2C::Error>> {
        let battery = self.begin().await?;
        Ok(self.fetch_temperatures(battery.is_working()).await?)
    }

    pub(super) async fn fetch_cells(&mut self, is_new: bool) -> Result<Cells, Compact<I2C::Error>> {
        let positions = self.positions();
        let registers =
            self.read_words(FIRST_CELL.address(), positions.highest().unwrap_or(1).into()).await?;
        let mut cells = Cells::new(registers, positions, &self.circuit);
        let battery = self.battery().await?;
        (cells.is_fresh, cells.is_asleep) = (self.is_live().await? && is_new, battery.sleep());
        Ok(cells)
    }

    pub(super) async fn fetch_stack(
        &mut self,
        is_new: bool,
    ) -> Result<Reading<Voltage>, Compact<I2C::Error>> {
        let millivolts = self.bus.get(STACK_VOLTAGE).await?;
        let most = 6_000 * self.circuit.cell_count();
        Ok(self.fresh(is_new, millivolts).await?.and_then(|millivolts| match millivolts {
            _ if usize::from(millivolts) > most => Invalid::reading(Reason::AboveRange),
            _ => Ok(Voltage::from_millivolts(millivolts.into())),
        }))
    }

    pub(super) async fn fetch_temperatures(
        &mut self,
        is_new: bool,
    ) -> Result<Temperatures, Compact<I2C::Error>> {
        let [die, ts, ..] = self.read_words(INT_TEMPERATURE.address(), 2).await?;
        let registers = self.fresh(is_new, [die, ts]).await?;
        let is_plain = self.state.image.get(DA_CONFIG).tsmode();
        Ok(Temperatures::new(registers, self.circuit.thermistor, is_plain))
    }

    /// Up to seven results in a row.
    pub(super) async fn read_words(
        &mut self,
        register: u8,
        count: usize,
    ) -> Result<[i16; 7], Compact<I2C::Error>> {
        let bytes = self.bus.read::<14>(register, 2 * count).await;
        if bytes.is_err() {
            // A reset explains more.
            self.battery().await?;
        }
        let bytes = bytes?;
        Ok(core::array::from_fn(|at| i16::from_le_bytes([bytes[2 * at], bytes[2 * at + 1]])))
    }

    /// [`begin`](Self::begin), and a wait for `age` in whatever mode the chip is. Returns whether it
    /// has been measuring.
    pub(super) async fn await_scan(
        &mut self,
        age: impl Fn(&Timing) -> Duration,
    ) -> Result<bool, Compact<I2C::Error>> {
        let battery = self.begin().await?;
        if !battery.is_working() {
            return Ok(false);
        }
        let (normal, asleep) = (self.timing(Mode::Normal), age(&self.timing(Mode::Sleep)));
        if battery.sleep() {
            // A wake cuts the rest short, but the current then needs its time of NORMAL.
            return self.pause(asleep.max(age(&normal))).await.map(|()| true);
        }
        // Idle slots that have begun run out, so the pace changes only a scan after balancing ends.
        let (time, still_balances) = match self.state.may_balance {
            true => (normal.awake(&age), self.bus.query(CB_ACTIVE_CELLS).await? != 0),
            false => (age(&normal), false),
        };
        // The burst that ends SLEEP has four more shared slots than a scan.
        let extra = if battery.sleep_en() { normal.shared_slots(4) } else { Duration::ZERO };
        self.pause(time.saturating_add(extra)).await?;
        if time >= self.timing(Mode::Balancing).adscan() {
            self.state.may_balance = still_balances;
        }
        // Falling asleep drops the scan that runs.
        if battery.sleep_en() && self.battery().await?.sleep() {
            self.pause(asleep).await?;
        }
        Ok(true)
    }

    /// Whether the chip has measured all along, as far as the last look at Battery Status tells.
    async fn is_live(&mut self) -> Result<bool, Compact<I2C::Error>> {
        // A chip that a wake level keeps from shutting down answers with its last results.
        let image = &self.state.image;
        let may_stop =
            image.get(SHUTDOWN_CELL_VOLTAGE) != 0 || image.get(SHUTDOWN_STACK_VOLTAGE) != 0;
        Ok(!(self.state.frozen || may_stop && self.bus.get(ALARM_RAW_STATUS).await?.shutv()))
    }

    /// `value` if it was read between two looks at a chip that measures.
    pub(super) async fn fresh<T>(
        &mut self,
        is_new: bool,
        value: T,
    ) -> Result<Reading<T>, Compact<I2C::Error>> {
        self.battery().await?;
        Ok(if self.is_live().await? && is_new {
            Ok(value)
        } else {
            Invalid::reading(Reason::Stale)
        })
    }
}
