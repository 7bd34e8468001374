//! Identity and self-checks.

use bms_core::{Invalid, Reading, Reason, Voltage};

use super::{Bq769x2, DelayNs, Link, flavour};
use crate::commands::{DASTATUS5, DROM_SIG, FW_VERSION, HW_VERSION, IROM_SIG, STATIC_CFG_SIG};
use crate::diagnostics::Report;
use crate::memory::{VSSF_FAIL_THRESHOLD, rules};
use crate::{Cells, Error, Identity, InputMask, Signatures};

/// The stack is measured in every third loop, and balancing can slow a loop of 63 ms eightfold.
const NEW_STACK_US: u32 = 1_600_000;

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// Which chip it is. This and the next need no configuration.
    pub async fn read_identity(&mut self) -> Result<Identity, Error<L::Error>> {
        self.make_safe().await?;
        let (firmware, hardware) =
            (self.bus.query(FW_VERSION).await?, self.bus.query(HW_VERSION).await?);
        Ok(Identity { firmware, hardware })
    }

    /// The checksums of the ROMs and the settings. The chip stops measuring for 9 to 18 ms.
    pub async fn read_signatures(&mut self) -> Result<Signatures, Error<L::Error>> {
        self.make_safe().await?;
        let (data, instructions) =
            (self.bus.query(DROM_SIG).await?, self.bus.query(IROM_SIG).await?);
        Ok(Signatures {
            instructions,
            data,
            settings: self.bus.query(STATIC_CFG_SIG).await? & 0x7FFF,
        })
    }

    /// Runs every [`Check`](crate::diagnostics::Check), by reads alone.
    ///
    /// A lost sense wire shows only after the chip's open-wire current has drained it, which takes
    /// several of its checks, 5 s apart by default. For the shunt's path see
    /// [`test_sense_path`](Self::test_sense_path).
    ///
    /// The chip measures the stack and the cells at different times, so a change of the load can part
    /// them. If they differ, this waits 1.6 s and compares them again before it fails the sum.
    pub async fn diagnose(&mut self) -> Result<Report, Error<L::Error>> {
        let (stack, cells) = (self.measure_pack_voltage().await?, self.measure_cells().await?);
        let mut sum = stack.and_then(|stack| self.adds_up(&cells, stack));
        if sum == Ok(false) {
            sum = self.confirm_wrong_sum(&cells).await?;
        }
        let sensors = self.measure_temperatures().await?;
        let overview = self.bus.query(DASTATUS5).await?;
        let overview = self.fresh(sensors.is_fresh, overview).await?;
        let status = self.status().await?;

        let image = &self.state.image;
        let ground = image.get(VSSF_FAIL_THRESHOLD).unsigned_abs();
        let has_failed = status.permanent_fails().chain(status.permanent_alerts()).next().is_some();
        let lacking = self.circuit.inputs().without_a_cell(cells.iter()).bits();
        let odd = cells.unexpected().map(|extra| InputMask::from_bits(extra.bits() | lacking));
        let thermistors = sensors.iter().try_fold(true, |all, sensor| match sensor {
            Err(why) if matches!(why.reason(), Reason::Stale | Reason::NotMeasured) => Err(why),
            _ => Ok(all && sensor.is_ok()),
        });
        let outcomes = [
            Some(overview.map(|overview| matches!(overview.reg18, 26_223..=32_051))),
            Some(overview.map(|overview| overview.vss.unsigned_abs() < ground)),
            Some(sum),
            Some(odd.map(InputMask::is_empty)),
            Some(Ok(rules::protects_all_cells(image, &self.circuit))),
            (sensors.count() != 0).then_some(thermistors),
            Some(Ok(!has_failed)),
        ];
        Ok(Report { outcomes, odd_inputs: odd.unwrap_or(InputMask::NONE) })
    }

    async fn confirm_wrong_sum(
        &mut self,
        before: &Cells,
    ) -> Result<Reading<bool>, Error<L::Error>> {
        self.pause(NEW_STACK_US).await?;
        let (stack, cells) = (self.measure_pack_voltage().await?, self.measure_cells().await?);
        Ok(stack.and_then(|stack| {
            let is_steady = self.adds_up(&cells, self.sum_of(before)?)?;
            match is_steady && !self.adds_up(&cells, stack)? {
                true => Ok(false),
                false => Invalid::reading(Reason::Disturbed),
            }
        }))
    }

    fn sum_of(&self, cells: &Cells) -> Reading<Voltage> {
        let mut inputs = self.circuit.chip().inputs().iter();
        inputs.try_fold(Voltage::ZERO, |sum, input| cells.input(input).map(|cell| sum + cell))
    }

    fn adds_up(&self, cells: &Cells, stack: Voltage) -> Reading<bool> {
        let sum = self.sum_of(cells)?;
        Ok((stack - sum).abs().as_microvolts() <= 500_000 + sum.as_microvolts() / 50)
    }
}
