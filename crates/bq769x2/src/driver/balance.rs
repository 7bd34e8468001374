//! Balancing at the host's command.

use core::time::Duration;

use bms_core::string::{Balancing, CountError, InputMask};
use bms_core::ti::Target;
use bms_core::{Stepped, Voltage};

use super::{Bq769x2, DelayNs, Link, flavour};
use crate::commands::{CB_ACTIVE_CELLS, CB_SET_LVL, CBSTATUS2, CBSTATUS3, SET_CB_ACTIVE_CELLS};
use crate::compact_error::{Cause, Compact};
use crate::memory::BALANCING_CONFIGURATION;
use crate::state::Source;
use crate::{ConfigError, Error, Protection};

/// The chip acts within a second.
const POLLS: u32 = 13;
const POLL_US: u32 = 100_000;

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// Bleeds these cells and no others, and waits up to a second for the chip to do so.
    ///
    /// **The chip stops after 20 s**, or Cell Balance Interval, unless this is called again. It
    /// also stops for heat, cold, and any alert or fault of its comparators but a tripped
    /// overvoltage. It takes any number of cells, neighbours too, so limit the heat yourself.
    ///
    /// # Errors
    /// [`Error::Faulted`] or [`Error::BalancingBarred`] if the chip does not follow.
    pub async fn balance(
        &mut self,
        cells: impl IntoIterator<Item = usize>,
    ) -> Result<(), Error<L::Error>> {
        let inputs = Balancing::of_cells(self.circuit.inputs(), cells)?.inputs().bits() as u16;
        if inputs == 0 {
            return self.stop_balancing().await;
        }
        let started = self.start_balancing(SET_CB_ACTIVE_CELLS.code(), inputs, true).await;
        self.finish(started).await
    }

    /// Lets the chip pick the highest cells above `level`: no neighbours, and at most Cell Balance
    /// Max Cells. It stops as after [`balance`](Self::balance). To see its choice, call
    /// [`read_balancing`](Self::read_balancing) a second later.
    pub async fn balance_above(&mut self, level: Voltage) -> Result<(), Error<L::Error>> {
        let millivolts = level.steps_up("the level", Voltage::from_millivolts(1), 1..=5_500);
        let millivolts = millivolts.map_err(ConfigError::from)? as u16;
        let started = self.start_balancing(CB_SET_LVL.code(), millivolts, false).await;
        self.finish(started).await
    }

    /// Ends the host's balancing, and waits up to a second for the chip to do so. The chip's own
    /// goes on, if it is enabled. This needs no configuration.
    pub async fn stop_balancing(&mut self) -> Result<(), Error<L::Error>> {
        self.state.owed.balancing_off = true;
        Ok(self.make_safe().await?)
    }

    /// Asks the chip which cells it bleeds, for the host or by itself.
    pub async fn read_balancing(&mut self) -> Result<Balancing, Error<L::Error>> {
        self.make_safe().await?;
        let inputs = self.bus.query(CB_ACTIVE_CELLS).await?;
        Ok(Balancing::new(self.circuit.inputs(), InputMask::from_bits(inputs.into())))
    }

    /// For how long `cell` has been bled since the chip's last reset or CONFIG_UPDATE.
    pub async fn read_balancing_time(&mut self, cell: usize) -> Result<Duration, Error<L::Error>> {
        let (wired, count) = (self.circuit.inputs(), self.circuit.cell_count());
        let index = wired.input_of(cell).ok_or(CountError::NoSuchCell { cell, count })? - 1;
        self.begin().await?;
        let query = if index < 8 { CBSTATUS2 } else { CBSTATUS3 };
        let seconds = self.bus.query(query.at_least(4 * (index % 8 + 1))).await?;
        self.battery().await?;
        Ok(Duration::from_secs(seconds[usize::from(index % 8)].into()))
    }

    async fn start_balancing(
        &mut self,
        code: u16,
        value: u16,
        is_mask: bool,
    ) -> Result<(), Error<L::Error>> {
        // Whatever fails from here on, the cells that should stop must not go on.
        let begun = self.begin().await;
        self.state.owed.balancing_off = true;
        begun?;
        if self.state.image.get(BALANCING_CONFIGURATION).cb_no_cmd() {
            return Err(Error::Disabled { address: BALANCING_CONFIGURATION.address() });
        }
        self.require_unbarred().await?;
        self.bus.put_firmly(code, &value.to_le_bytes()).await?;
        let follows = !is_mask || self.await_balancing(value).await?;
        self.require_unbarred().await?;
        self.state.owed.balancing_off = !follows;
        follows.then_some(()).ok_or(Error::BalancingBarred)
    }

    async fn require_unbarred(&mut self) -> Result<(), Error<L::Error>> {
        let status = self.status().await?;
        let bars = |tripped| (tripped as u8) < 8 && tripped != Protection::Overvoltage;
        if status.control_status().deepsleep() {
            Err(Error::DeepSleep)
        } else if status.tripped().any(bars) || status.battery_status().pf() {
            Err(Error::Faulted(status.faults()))
        } else {
            Ok(())
        }
    }

    pub(super) async fn end_balancing(&mut self) -> Result<(), Compact<L::Error>> {
        let (options, code) =
            (self.state.image.get(BALANCING_CONFIGURATION), SET_CB_ACTIVE_CELLS.code());
        self.send_balancing_off().await?;
        let is_automatic = options.cb_chg() || options.cb_rlx();
        let has_ended = is_automatic || self.await_balancing(0).await?;
        // A chip that was not attached to may balance by itself, and would never confirm this.
        self.state.owed.balancing_off = !has_ended && self.state.source != Source::Nowhere;
        has_ended.then_some(()).ok_or(Compact::at(Cause::NotVerified, Target::Subcommand(code)))
    }

    pub(super) async fn send_balancing_off(&mut self) -> Result<(), Compact<L::Error>> {
        let (code, none) = (SET_CB_ACTIVE_CELLS.code(), [0; 2]);
        let sent = self.bus.put_firmly(code, &none).await;
        if sent.is_err() {
            // SPI stops at the first bad echo, though the chip may well hear.
            _ = self.bus.put_blind(code, &none).await;
        }
        sent
    }

    async fn await_balancing(&mut self, inputs: u16) -> Result<bool, Compact<L::Error>> {
        let mut polls = 0..POLLS;
        while self.bus.query(CB_ACTIVE_CELLS).await? != inputs {
            if polls.next().is_none() {
                return Ok(false);
            }
            self.bus.wait(POLL_US).await;
        }
        Ok(true)
    }
}
