//! What the chip is, and whether it and its wires work.

use bms_core::{Invalid, Reading, Reason, Voltage};

use super::{Bq76907, DelayNs, I2c, flavour};
use crate::commands::{FW_VERSION, HW_VERSION};
use crate::diagnostics::Report;
use crate::memory::{COV_THRESHOLD, CUV_THRESHOLD, OPEN_WIRE_NORMAL_CHECK_TIME, VCELL_MODE};
use crate::registers::REG18_VOLTAGE;
use crate::timing::{Mode, Timing};
use crate::{Cells, Error, Identity, InputMask, Protection};

/// The check draws 55 µA, so 2.93 ms of it take this from a filter of 2 µF.
const DROOP_MILLIVOLTS: i32 = 80;

/// The chip's own limits, in counts.
const REG18: core::ops::RangeInclusive<i16> = 14_592..=24_320;
const VSS: core::ops::RangeInclusive<i16> = -1_625..=1_625;

fn millivolts_of(cells: &Cells) -> i32 {
    cells.raw().iter().map(|&millivolts| i32::from(millivolts)).sum()
}

fn is_sum_of(stack: Voltage, cells: &Cells) -> bool {
    let sum = millivolts_of(cells);
    sum.abs_diff(stack.as_millivolts()) <= 500 + sum.unsigned_abs() / 50
}

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76907<I2C, D> {
    /// The chip's number and versions. This needs no configuration.
    pub async fn read_identity(&mut self) -> Result<Identity, Error<I2C::Error>> {
        self.make_safe().await?;
        self.peek().await?;
        let firmware = self.bus.query(FW_VERSION).await?;
        Ok(Identity { firmware, hardware: self.bus.query(HW_VERSION).await? })
    }

    /// Waits for a FULLSCAN, and runs every [`Check`](crate::diagnostics::Check). It changes nothing.
    ///
    /// The chip measures the stack and the cells at different times, so a change of the load can part
    /// them. If they differ, this waits for another FULLSCAN before it fails the sum.
    pub async fn diagnose(&mut self) -> Result<Report, Error<I2C::Error>> {
        let is_new = self.await_scan(Timing::shared_age).await?;
        let [reg18, vss, ..] = self.read_words(REG18_VOLTAGE.address(), 2).await?;
        let (cells, stack) = (self.fetch_cells(is_new).await?, self.fetch_stack(is_new).await?);
        let (sensors, status) = (self.fetch_temperatures(is_new).await?, self.status().await?);
        let fresh = self.fresh(is_new, ()).await?;

        let mut sum = fresh.map(|()| stack.is_ok_and(|stack| is_sum_of(stack, &cells)));
        if sum == Ok(false) && stack.is_ok() {
            sum = self.confirm_wrong_sum(&cells).await?;
        }

        let lacks = |protection| !status.troubles().any(|each| each == protection);
        let wired =
            self.circuit.chip().wiring(self.circuit.cell_count()).unwrap_or(InputMask::NONE);
        let odd_inputs = wired.without_a_cell(cells.iter());
        let thermistor = sensors.iter().try_fold(true, |_, sensor| match sensor {
            Err(why) if why.reason() == Reason::NotMeasured => Err(why),
            Err(why) => Ok(!matches!(why.reason(), Reason::SensorOpen | Reason::SensorShorted)),
            Ok(_) => Ok(true),
        });
        let mode = usize::from(self.state.image.get(VCELL_MODE));
        let all = self.circuit.chip().inputs().count();
        let has_regulator = self.applied().is_enabled(Protection::Regulator);
        let outcomes = [
            Some(fresh.map(|()| REG18.contains(&reg18) && lacks(Protection::Reference))),
            Some(fresh.map(|()| VSS.contains(&vss) && lacks(Protection::Multiplexer))),
            Some(sum),
            Some(
                fresh
                    .map(|()| self.circuit.chip().inputs().without_a_cell(cells.iter()).is_empty()),
            ),
            Some(Ok(self.circuit.cell_count() == if mode < 2 { all } else { mode })),
            (sensors.count() != 0).then_some(fresh.and(thermistor)),
            has_regulator.then(|| Ok(lacks(Protection::Regulator))),
        ];
        Ok(Report { outcomes, odd_inputs })
    }

    async fn confirm_wrong_sum(
        &mut self,
        before: &Cells,
    ) -> Result<Reading<bool>, Error<I2C::Error>> {
        let is_new = self.await_scan(Timing::shared_age).await?;
        let (cells, stack) = (self.fetch_cells(is_new).await?, self.fetch_stack(is_new).await?);
        let is_steady = is_sum_of(Voltage::from_millivolts(millivolts_of(before)), &cells);
        Ok(stack.and_then(|stack| match is_steady && !is_sum_of(stack, &cells) {
            true => Ok(false),
            false => Invalid::reading(Reason::Disturbed),
        }))
    }

    /// Watches the chip's open-wire check, and returns the lowest cell whose upper wire is loose.
    ///
    /// A loose wire sinks, so its cell falls and the next one rises. The driver keeps the chip awake
    /// for one [round](Timing::open_wire_round), or up to eight with a fast shared slot. That finds a
    /// wire whose filter has less than 2 µF. The bottom wire cannot be checked.
    ///
    /// # Errors
    /// [`Error::Disabled`] without [`Scan::with_open_wire_check`](crate::timing::Scan::with_open_wire_check).
    pub async fn find_open_wire(&mut self) -> Result<Option<usize>, Error<I2C::Error>> {
        self.begin_working().await?;
        let timing = self.timing(Mode::Normal);
        if timing.open_wire_round().is_none() {
            return Err(Error::Disabled { address: OPEN_WIRE_NORMAL_CHECK_TIME.address() });
        }
        let found = self.watch_wires(timing).await;
        let resumed = self.resume().await;
        let found = found?;
        resumed?;
        Ok(found)
    }

    async fn watch_wires(&mut self, timing: Timing) -> Result<Option<usize>, Error<I2C::Error>> {
        self.keep_awake().await?;
        let before = self.fetch_cells(true).await?;
        let pace = |time: &dyn Fn(&Timing) -> _| match self.state.may_balance {
            true => timing.awake(time),
            false => time(&timing),
        };
        let round = pace(&|timing| timing.open_wire_round().unwrap_or_default());
        let rounds = round.saturating_mul(1 << timing.scan.shared_speed as u32);
        self.pause(rounds.saturating_add(pace(&Timing::shared_age))).await?;
        let (after, stack) = (self.fetch_cells(true).await?, self.fetch_stack(true).await?);
        self.fresh(before.is_fresh && after.is_fresh, ()).await??;

        // A wire that has sunk all the way no longer moves, but has left its cells beyond the limits.
        let (low, high) =
            (self.state.image.get(CUV_THRESHOLD), self.state.image.get(COV_THRESHOLD));
        let cells = after.raw().iter().zip(before.raw());
        let cells = cells.map(|(&now, &then)| (now, i32::from(now) - i32::from(then)));
        let mut pairs = cells.clone().zip(cells.skip(1));
        let top = pairs.clone().next_back().is_some_and(|((_, below), (cell, change))| {
            let has_sunk = cell < low && !stack.is_ok_and(|stack| is_sum_of(stack, &after));
            has_sunk || change <= -DROOP_MILLIVOLTS && below - change >= DROOP_MILLIVOLTS
        });
        let inner = pairs.position(|((cell, change), (next, rise))| {
            cell < low && next > high || change <= -DROOP_MILLIVOLTS && rise >= DROOP_MILLIVOLTS
        });
        Ok(inner.or(top.then(|| after.count().saturating_sub(1))))
    }
}
