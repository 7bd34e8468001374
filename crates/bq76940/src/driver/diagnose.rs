//! Whether the chip and its wires work.

use bms_core::{Fault, Reason};

use super::{Bq76940, DelayNs, I2c, flavour};
use crate::diagnostics::Report;
use crate::{Error, InputMask};

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76940<I2C, D> {
    /// Runs every [`Check`](crate::diagnostics::Check). It waits as
    /// [`measure_temperatures`](Self::measure_temperatures) does, and clears no flag.
    ///
    /// A lost sense wire shows only once its filter has drained.
    pub async fn diagnose(&mut self) -> Result<Report, Error<I2C::Error>> {
        let (cells, sensors) = (self.measure_cells().await?, self.measure_temperatures().await?);
        let faults = self.read_faults().await?;
        let lacking = self.circuit.inputs().without_a_cell(cells.iter()).bits();
        let odd = cells
            .unexpected()
            .map(|extra| if extra.is_empty() { InputMask::from_bits(lacking) } else { extra });
        let thermistors = sensors.iter().try_fold(true, |all, sensor| match sensor {
            Err(why) if why.reason() == Reason::Stale => Err(why),
            Err(why) => {
                Ok(all && !matches!(why.reason(), Reason::SensorOpen | Reason::SensorShorted))
            }
            Ok(_) => Ok(all),
        });
        let outcomes = [
            Some(Ok(!faults.contains(Fault::Internal))),
            Some(Ok(!faults.contains(Fault::External))),
            Some(odd.map(InputMask::is_empty)),
            (sensors.count() != 0).then_some(thermistors),
        ];
        Ok(Report { outcomes, odd_inputs: odd.unwrap_or(InputMask::NONE) })
    }
}
