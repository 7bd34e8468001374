//! Balancing.

use bms_core::string::{Balancing, InputMask};
use bms_core::ti::Target;

use super::monitor::require_working;
use super::{Bq76907, DelayNs, I2c, flavour};
use crate::commands::{CB_ACTIVE_CELLS, SET_CB_ACTIVE_CELLS};
use crate::compact_error::{Cause, Compact};
use crate::memory::BALANCING_CONFIGURATION;
use crate::{Error, Protection, units};

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76907<I2C, D> {
    /// Bleeds these cells and no others, from the end of the running scan on.
    ///
    /// **The chip stops after 20 s** unless this is called again. It also stops for heat, cold and
    /// an alert of overvoltage or undervoltage. It takes any cells together, neighbours too, so limit
    /// the heat yourself. It pauses for each scan; see [`timing`](crate::timing).
    ///
    /// # Errors
    /// [`Error::Faulted`] or [`Error::BalancingBarred`] if the chip does not follow.
    pub async fn balance(
        &mut self,
        cells: impl IntoIterator<Item = usize>,
    ) -> Result<(), Error<I2C::Error>> {
        let all = InputMask::lowest(self.circuit.cell_count() as u8).unwrap_or_default();
        let cells = Balancing::of_cells(all, cells)?;
        if cells.inputs().is_empty() {
            return self.stop_balancing().await;
        }
        let started = self.start_balancing(cells).await;
        self.finish(started).await
    }

    /// Ends balancing. This needs no configuration.
    pub async fn stop_balancing(&mut self) -> Result<(), Error<I2C::Error>> {
        self.state.owed.balancing_off = true;
        Ok(self.make_safe().await?)
    }

    /// Asks the chip which cells it bleeds.
    pub async fn read_balancing(&mut self) -> Result<Balancing, Error<I2C::Error>> {
        self.begin().await?;
        let bits = self.bus.query(CB_ACTIVE_CELLS).await?;
        self.battery().await?;
        let on = Balancing::new(self.positions(), InputMask::from_bits((bits >> 1).into()));
        let wiring = self.circuit.chip().wiring(self.circuit.cell_count());
        Ok(Balancing::of_cells(wiring.unwrap_or(self.positions()), on.cells())?)
    }

    pub(super) fn positions(&self) -> InputMask {
        units::positions(&self.state.image, &self.circuit).unwrap_or_default()
    }

    async fn start_balancing(&mut self, cells: Balancing) -> Result<(), Error<I2C::Error>> {
        // Whatever fails from here on, the cells that should stop must not go on.
        let begun = self.catch_up().await;
        (self.state.owed.balancing_off, self.state.may_balance) = (true, true);
        begun?;
        require_working(self.resume().await?)?;
        if self.state.image.get(BALANCING_CONFIGURATION).cb_no_cmd() {
            return Err(Error::Disabled { address: BALANCING_CONFIGURATION.address() });
        }
        let bits =
            (Balancing::of_cells(self.positions(), cells.cells())?.inputs().bits() << 1) as u8;
        self.bus.order(SET_CB_ACTIVE_CELLS, bits).await?;
        let follows = self.bus.query(CB_ACTIVE_CELLS).await? == bits;
        let status = self.status().await?;
        let bars = |alert: &_| matches!(alert, Protection::Overvoltage | Protection::Undervoltage);
        match status.alerts().filter(bars).map(Protection::fault).collect() {
            bms_core::Faults::NONE if follows => self.state.owed.balancing_off = false,
            bms_core::Faults::NONE => return Err(Error::BalancingBarred),
            faults => return Err(Error::Faulted(faults)),
        }
        Ok(())
    }

    pub(super) async fn end_balancing(&mut self) -> Result<(), Compact<I2C::Error>> {
        // This follows a reset to its framing. If the chip cannot be read, it may still hear.
        _ = self.peek().await;
        let (target, mut tries) = (Target::Subcommand(CB_ACTIVE_CELLS.code()), self.bus.retries);
        loop {
            self.bus.order(SET_CB_ACTIVE_CELLS, 0).await?;
            if self.bus.query(CB_ACTIVE_CELLS).await? == 0 {
                self.state.owed.balancing_off = false;
                return Ok(());
            }
            self.bus.again(&mut tries, Compact::at(Cause::NotVerified, target))?;
        }
    }
}
