//! Passive balancing on any monitor.

use core::time::Duration;

use bms_core::Invalid;

use super::flavour;
use super::traits::{Balancer, TemperatureMonitor};
use crate::passive::{Error, Phase, Policy, Selector};
use crate::retain;

/// The shortest watchdog of the monitors takes 1.8 s.
const REFRESH: Duration = Duration::from_millis(500);

/// Balances up to `CELLS` cells by a [`Policy`], with up to `SENSORS` thermistors.
///
/// Each round stops all bleeding, lets the cells settle, measures, and bleeds the chosen ones. Call
/// [`poll`](Self::poll) **at least once a second**: it keeps the chips' timers and watchdogs from
/// running out. Voltages and temperatures are judged once a round.
///
/// It does not see the pack's current, and **under load a cell's resistance looks like imbalance**. So
/// poll it only at rest, or late in a charge.
#[derive(Clone, Debug)]
pub struct PassiveBalancer<const CELLS: usize, const SENSORS: usize> {
    selector: Selector<CELLS>,
    /// `None` while a call is under way, and after one that failed or was dropped.
    phase: Option<Phase>,
    in_phase: Duration,
    since_refresh: Duration,
}

fn part<T, E, const N: usize>(all: &mut [T; N], count: usize) -> Result<&mut [T], Error<E>> {
    all.get_mut(..count).ok_or(Error::NoRoom { room: N, count })
}

#[flavour]
impl<const CELLS: usize, const SENSORS: usize> PassiveBalancer<CELLS, SENSORS> {
    /// Does no I/O.
    pub const fn new(policy: Policy) -> Self {
        Self {
            selector: Selector::new(policy),
            phase: None,
            in_phase: Duration::ZERO,
            since_refresh: Duration::ZERO,
        }
    }

    /// Does what is due, `elapsed` after the last call.
    ///
    /// After an error it tries to stop all bleeding, and the next call begins a new round. So does the
    /// call after a dropped future. Putting back a monitor's lost configuration is left to you.
    pub async fn poll<M: Balancer + TemperatureMonitor>(
        &mut self,
        monitor: &mut M,
        elapsed: Duration,
    ) -> Result<Phase, Error<M::Error>> {
        self.in_phase = self.in_phase.saturating_add(elapsed);
        self.since_refresh = self.since_refresh.saturating_add(elapsed);
        let (phase, policy) = (self.phase.take(), self.selector.policy);
        let next = match phase {
            Some(Phase::Settling) if self.in_phase >= policy.settling => {
                self.begin_round(monitor).await
            }
            Some(phase) if phase == Phase::Settling || self.in_phase < policy.round => {
                if self.since_refresh >= REFRESH {
                    self.apply(monitor).await.map(|()| phase)
                } else {
                    Ok(phase)
                }
            }
            _ => return self.stop(monitor).await.map(|()| Phase::Settling),
        };
        match next {
            Ok(phase) => self.phase = Some(phase),
            // The first error says more.
            Err(_) => _ = self.stop(monitor).await,
        }
        next
    }

    /// Stops all bleeding. A later [`poll`](Self::poll) goes on with a new round.
    pub async fn stop<M: Balancer>(&mut self, monitor: &mut M) -> Result<(), Error<M::Error>> {
        (self.phase, self.selector.chosen) = (None, [false; CELLS]);
        self.apply(monitor).await?;
        (self.phase, self.in_phase) = (Some(Phase::Settling), Duration::ZERO);
        Ok(())
    }

    async fn apply<M: Balancer>(&mut self, monitor: &mut M) -> Result<(), Error<M::Error>> {
        self.since_refresh = Duration::ZERO;
        let chosen = part(&mut self.selector.chosen, monitor.cell_count())?;
        monitor.set_balancing(chosen).await.map_err(Error::Monitor)
    }

    async fn begin_round<M: Balancer + TemperatureMonitor>(
        &mut self,
        monitor: &mut M,
    ) -> Result<Phase, Error<M::Error>> {
        let (mut cells, mut sensors) =
            ([Err(Invalid::default()); CELLS], [Err(Invalid::default()); SENSORS]);
        let cells = part(&mut cells, monitor.cell_count())?;
        monitor.measure_cells_into(cells).await.map_err(Error::Monitor)?;
        let range = self.selector.policy.temperatures;
        let sensors =
            part(&mut sensors, if range.is_some() { monitor.temperature_count() } else { 0 })?;
        if !sensors.is_empty() {
            monitor.measure_temperatures_into(sensors).await.map_err(Error::Monitor)?;
        }
        let sensors = retain(sensors, |sensor| monitor.is_cell_temperature(sensor));

        let chosen = self
            .selector
            .choose(cells, sensors, |one, other| monitor.may_balance_together(one, other));
        let count = chosen.map_or(0, |chosen| chosen.iter().filter(|&&on| on).count());
        self.apply(monitor).await?;
        self.in_phase = Duration::ZERO;
        Ok(match count {
            0 if self.selector.is_balanced() => Phase::Balanced,
            0 => Phase::Barred,
            _ => Phase::Bleeding(count),
        })
    }
}
