//! Active balancing behind a monitor.

use core::time::Duration;

use bms_core::{Invalid, Reading, Temperature, Voltage};
use embedded_hal::i2c;

use super::behind::Behind;
use super::traits::{CellMonitor, FaultMonitor, I2cMasters, TemperatureMonitor};
use super::{DelayNs, Matrix, flavour};
use crate::active::{self, Action, Error, Phase, Planner, Policy, Record, Verdict};
use crate::retain;

/// Runs [active balancing](crate::active) through the I2C master of one device of a monitor that has up
/// to `CELLS` cells and `SENSORS` thermistors.
///
/// It rests, judges the cells, runs one burst, and rests again. Call [`poll`](Self::poll) **at least
/// once a second**: each call measures, which also feeds the monitor's watchdog. Keep passive balancing
/// off meanwhile, and [`stop`](Self::stop) before a monitor's diagnostics, which find open wires.
///
/// It does not see the pack's current, and **under load a cell's resistance looks like imbalance**. So
/// stop it, and do not poll, while the pack is charged or discharged at more than about C/20.
#[derive(Clone, Debug)]
pub struct ActiveBalancer<'a, const CELLS: usize, const SENSORS: usize> {
    planner: Planner<'a>,
    matrix: Matrix,
    device: usize,
    first_cell: usize,
    other_pack: Reading<Voltage>,
    record: Record,
    /// `None` while a call is under way, and after one that failed or was dropped.
    phase: Option<Phase>,
    in_phase: Duration,
}

#[flavour]
impl<'a, const CELLS: usize, const SENSORS: usize> ActiveBalancer<'a, CELLS, SENSORS> {
    /// The matrix hangs on `device`, and serves the monitor's 16 cells from `first_cell` on. Does no I/O.
    pub fn new(policy: Policy<'a>, matrix: Matrix, device: usize, first_cell: usize) -> Self {
        let (planner, other_pack, record) =
            (Planner::new(policy), Err(Invalid::default()), Record::default());
        Self {
            planner,
            matrix,
            device,
            first_cell,
            other_pack,
            record,
            phase: None,
            in_phase: Duration::ZERO,
        }
    }

    /// Goes on from a record that was [saved](super::Journal).
    #[must_use]
    pub fn with_record(self, record: Record) -> Self {
        Self { record, ..self }
    }

    /// What has been moved. Only the time between two confirmations of the pins counts.
    pub const fn record(&self) -> &Record {
        &self.record
    }

    /// Whether every switch was open when the pins were last read. If not after an error, **a converter
    /// may run**: go on polling, or cut the board's power.
    pub fn is_open(&self) -> bool {
        self.matrix.action() == Some(Action::Rest)
    }

    /// Gives the voltage of the [other pack](Policy::with_other_pack) for the next poll only, so that an
    /// old one is never acted on. The other pack must watch its own cells.
    pub const fn set_other_pack(&mut self, voltage: Reading<Voltage>) {
        self.other_pack = voltage;
    }

    /// Does what is due, `elapsed` after the last call.
    ///
    /// **Any error opens everything**, and so does the call after a dropped future. Balancing goes on
    /// after a rest once the cause is gone. Putting back a monitor's lost configuration is left to you.
    pub async fn poll<M>(
        &mut self,
        monitor: &mut M,
        delay: &mut impl DelayNs,
        elapsed: Duration,
    ) -> Result<Phase, Error<M::Error>>
    where
        M: CellMonitor + TemperatureMonitor + FaultMonitor + I2cMasters<Error: i2c::Error>,
    {
        let other_pack = core::mem::replace(&mut self.other_pack, Err(Invalid::default()));
        self.in_phase = self.in_phase.saturating_add(elapsed);
        let next = match self.phase.take() {
            Some(phase) => self.step(monitor, delay, phase, elapsed, other_pack).await,
            None => return self.stop(monitor, delay).await.map(|()| Phase::Resting),
        };
        match next {
            Ok(phase) => self.phase = Some(phase),
            // The first error says more, and `is_open` tells whether this has worked.
            Err(_) => _ = self.stop(monitor, delay).await,
        }
        next
    }

    /// Opens everything. A later [`poll`](Self::poll) goes on after a rest.
    pub async fn stop<M>(
        &mut self,
        monitor: &mut M,
        delay: &mut impl DelayNs,
    ) -> Result<(), Error<M::Error>>
    where
        M: I2cMasters<Error: i2c::Error>,
    {
        self.phase = None;
        self.matrix.open(&mut Behind(monitor, self.device), delay).await.map_err(Error::Matrix)?;
        (self.phase, self.in_phase) = (Some(Phase::Resting), Duration::ZERO);
        Ok(())
    }

    async fn step<M>(
        &mut self,
        monitor: &mut M,
        delay: &mut impl DelayNs,
        phase: Phase,
        elapsed: Duration,
        other_pack: Reading<Voltage>,
    ) -> Result<Phase, Error<M::Error>>
    where
        M: CellMonitor + TemperatureMonitor + FaultMonitor + I2cMasters<Error: i2c::Error>,
    {
        let policy = self.planner.policy;
        let action = self
            .matrix
            .verify(&mut Behind(monitor, self.device), delay)
            .await
            .map_err(Error::Matrix)?;
        policy.account(&mut self.record, action, elapsed);
        let mut sensors = [Err(Invalid::default()); SENSORS];
        let (cells, sensors) = self.measure(monitor, &mut sensors).await?;

        if !matches!(phase, Phase::Running(_)) && self.in_phase < policy.rest {
            return Ok(phase);
        }
        let faults = monitor.read_faults().await.map_err(Error::Monitor)?;
        if !faults.is_empty() {
            return Err(Error::Faulted(faults));
        }

        if let Phase::Running(burst) = phase {
            let is_blind = matches!(action, Action::Pack(_)) && !policy.allows_other(other_pack);
            if self.in_phase < burst.time && policy.allows(&cells, sensors) && !is_blind {
                return Ok(phase);
            }
            return self.stop(monitor, delay).await.map(|()| Phase::Resting);
        }

        self.in_phase = Duration::ZERO;
        match self.planner.plan(&cells, sensors, other_pack) {
            Verdict::Balanced => Ok(Phase::Balanced),
            Verdict::Barred => Ok(Phase::Barred),
            Verdict::Run(burst) => {
                let bus = &mut Behind(monitor, self.device);
                self.matrix.set(bus, delay, burst.action).await.map_err(Error::Matrix)?;
                Ok(Phase::Running(burst))
            }
        }
    }

    async fn measure<'b, M: CellMonitor + TemperatureMonitor>(
        &self,
        monitor: &mut M,
        sensors: &'b mut [Reading<Temperature>],
    ) -> Result<([Voltage; active::CELLS], &'b [Reading<Temperature>]), Error<M::Error>> {
        let (count, wanted) = (monitor.cell_count(), self.planner.policy.temperatures.is_some());
        let needed = if wanted { monitor.temperature_count() } else { 0 };
        let no_room = || Error::NoRoom { cells: count, sensors: needed };
        let mut all = [Err(Invalid::default()); CELLS];
        let (all, sensors) = (
            all.get_mut(..count).ok_or_else(no_room)?,
            sensors.get_mut(..needed).ok_or_else(no_room)?,
        );
        monitor.measure_cells_into(all).await.map_err(Error::Monitor)?;
        let own = all
            .get(self.first_cell..)
            .and_then(<[_]>::first_chunk::<{ active::CELLS }>)
            .ok_or_else(no_room)?;
        let mut cells = [Voltage::ZERO; active::CELLS];
        for (cell, reading) in cells.iter_mut().zip(own) {
            *cell = reading.map_err(Error::Reading)?;
        }
        if needed != 0 {
            monitor.measure_temperatures_into(sensors).await.map_err(Error::Monitor)?;
        }
        Ok((cells, retain(sensors, |sensor| monitor.is_cell_temperature(sensor))))
    }
}
