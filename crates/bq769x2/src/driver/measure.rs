//! Voltages and temperatures.

use bms_core::ti::Target;
use bms_core::{Invalid, Reading, Reason, Voltage};

use super::{Bq769x2, DelayNs, Link, flavour};
use crate::compact_error::Compact;
use crate::memory::SLEEP_VOLTAGE_TIME;
use crate::registers::*;
use crate::results::word;
use crate::units::divider_voltage;
use crate::{Cells, Error, Temperatures, Voltages};

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// The cells of the chip's last loop, which takes at most 63 ms. In SLEEP they are those of its
    /// last burst; see [`Cells::is_from_sleep`].
    ///
    /// If the bottom cell jumps in SLEEP, this waits for the next burst to tell a misreading from
    /// the truth.
    pub async fn measure_cells(&mut self) -> Result<Cells, Error<L::Error>> {
        let mut cells = self.read_cells().await?;
        for _ in 0..2 {
            if !(cells.is_fresh && cells.is_first_wild) {
                break;
            }
            let (doubted, seconds) =
                (cells.millivolts[0], self.state.image.get(SLEEP_VOLTAGE_TIME));
            self.pause(u32::from(seconds) * 1_100_000).await?;
            cells = self.fetch_cells(Some(doubted)).await?;
        }
        Ok(cells)
    }

    /// The same without that wait: such a cell is marked.
    pub async fn read_cells(&mut self) -> Result<Cells, Error<L::Error>> {
        Ok(self.fetch_cells(self.state.first_cell).await?)
    }

    /// The top of the stack. It is new every third loop.
    pub async fn measure_pack_voltage(&mut self) -> Result<Reading<Voltage>, Error<L::Error>> {
        Ok(self.measure_voltages().await?.stack)
    }

    /// The stack, and the pins PACK and LD.
    pub async fn measure_voltages(&mut self) -> Result<Voltages, Error<L::Error>> {
        let is_scanned = self.begin_scanned().await?;
        let bytes = self.bus.read_steady::<6>(STACK_VOLTAGE.address(), 6).await?;
        let is_fresh = self.is_measuring().await? && is_scanned;
        let [stack, pack, load] = [0, 1, 2].map(|index| match is_fresh {
            true => divider_voltage(&self.state.image, word(&bytes, index)),
            false => Invalid::reading(Reason::Stale),
        });
        Ok(Voltages { stack, pack, load })
    }

    /// The thermistors, the die and the ADC inputs. They are new every 250 ms.
    pub async fn measure_temperatures(&mut self) -> Result<Temperatures, Error<L::Error>> {
        let is_scanned = self.begin_scanned().await?;
        let bytes = self.bus.read_steady::<20>(INT_TEMPERATURE.address(), 20).await?;
        let is_fresh = self.is_measuring().await? && is_scanned;
        let words = core::array::from_fn(|index| word(&bytes, index));
        Ok(Temperatures::new(words, is_fresh, &self.state.image, &self.circuit))
    }

    /// Battery Status lies just below the cells, so one read has both.
    async fn fetch_cells(&mut self, last: Option<i16>) -> Result<Cells, Compact<L::Error>> {
        self.begin_reading().await?;
        let (mut bytes, size) = ([0; 34], 2 + 2 * self.circuit.chip().top());
        let mut tries = self.bus.line.retries;
        let battery = loop {
            self.bus
                .read(BATTERY_STATUS.address(), bytes.get_mut(..size).unwrap_or_default())
                .await?;
            let battery = BatteryStatus::from(word(&bytes, 0) as u16);
            let is_reset = battery.por() && self.state.por_was_clear;
            let is_usual = !is_reset && !battery.cfgupdate() && battery.sec() != Security::Starting;
            // Without a CRC, bad news must be confirmed before the driver acts on it.
            if is_usual || self.bus.is_checked() || self.is_confirmed(battery).await? {
                break battery;
            }
            let error = self.bus.corrupt(Target::Register(BATTERY_STATUS.address()));
            self.bus.again(&mut tries, error)?;
        };
        self.note(battery);
        self.require_kept()?;

        let mut cells =
            Cells::new(core::array::from_fn(|input| word(&bytes, input + 1)), &self.circuit);
        if cells.has_zero() && !self.state.frozen {
            // After a reset the chip answers before it has measured.
            self.state.frozen = !self.bus.get(ALARM_RAW_STATUS).await?.fullscan();
        }
        cells.is_fresh = self.judge(battery).await?;
        if battery.sleep() {
            cells.doubt_first(last);
        }
        if cells.is_fresh && !cells.is_first_wild {
            self.state.first_cell = Some(cells.millivolts[0]);
        }
        Ok(cells)
    }

    async fn is_confirmed(&mut self, battery: BatteryStatus) -> Result<bool, Compact<L::Error>> {
        let now = self.battery().await?;
        Ok((now.por(), now.cfgupdate(), now.sec())
            == (battery.por(), battery.cfgupdate(), battery.sec()))
    }

    /// [`begin`](Self::begin), and the wait for new results if the chip has come back by itself.
    async fn begin_reading(&mut self) -> Result<(), Compact<L::Error>> {
        self.begin().await?;
        if self.state.frozen {
            let (battery, control) = (self.battery().await?, self.bus.get(CONTROL_STATUS).await?);
            if !control.deepsleep() && !battery.cfgupdate() {
                self.state.owe_scan(250_000);
                self.state.frozen = false;
                self.settle().await;
            }
        }
        Ok(())
    }

    /// The same, and whether everything has been measured since the chip started. That is asked
    /// before the results, and [`is_measuring`](Self::is_measuring) after them.
    pub(super) async fn begin_scanned(&mut self) -> Result<bool, Compact<L::Error>> {
        self.begin_reading().await?;
        if !self.bus.get(ALARM_RAW_STATUS).await?.fullscan() {
            self.battery().await?;
            self.state.owe_scan(0);
            self.begin_reading().await?;
            return Ok(self.bus.get(ALARM_RAW_STATUS).await?.fullscan());
        }
        Ok(true)
    }

    pub(super) async fn is_measuring(&mut self) -> Result<bool, Compact<L::Error>> {
        let battery = self.battery().await?;
        self.judge(battery).await
    }

    async fn judge(&mut self, battery: BatteryStatus) -> Result<bool, Compact<L::Error>> {
        // Nothing but a permanent fail leads to DEEPSLEEP behind the driver's back.
        if battery.pf() && !self.state.frozen {
            self.state.frozen = self.bus.get(CONTROL_STATUS).await?.deepsleep();
        }
        Ok(!self.state.frozen)
    }

    /// `value` if it was read between the two checks of a chip that measures.
    pub(super) async fn fresh<T>(
        &mut self,
        is_scanned: bool,
        value: T,
    ) -> Result<Reading<T>, Compact<L::Error>> {
        let is_fresh = self.is_measuring().await? && is_scanned;
        Ok(if is_fresh { Ok(value) } else { Invalid::reading(Reason::Stale) })
    }
}
