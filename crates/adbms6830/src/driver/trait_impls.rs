//! The traits of `bms-core`.

use bms_core::isospi::{Flag, Supply};
use bms_core::string::CountError;
use bms_core::{ErrorType, Fault, Faults, Invalid, Reading, Reason, Temperature, Voltage};

use super::traits::{Balancer, CellMonitor, Devices, FaultMonitor, TemperatureMonitor};
use super::{Adbms6830, DelayNs, SpiDevice, flavour};
use crate::commands::opcode::RDSTATD;
use crate::job::word;
use crate::results::volts;
use crate::{Error, Gpio};

bms_core::stack_traits! {
    [SPI: SpiDevice, D: DelayNs, const N: usize] Adbms6830<SPI, D, N>,
    |invalid| Error::at(crate::commands::opcode::RDCFGB, invalid)
}

/// The sensors are those of [`Chain::with_thermistors`](crate::Chain::with_thermistors).
#[flavour(AFIT)]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> TemperatureMonitor for Adbms6830<SPI, D, N> {
    fn temperature_count(&self) -> usize {
        self.link.chain.thermistor_count()
    }

    async fn measure_temperatures_into(
        &mut self,
        temperatures: &mut [Reading<Temperature>],
    ) -> Result<(), Self::Error> {
        temperatures.fill(Err(Invalid::default()));
        CountError::check(temperatures, self.temperature_count())?;
        let Some((sensors, table, supply)) = self.link.chain.thermistors else { return Ok(()) };
        let all = self.measure_gpios().await?;
        let pins = Gpio::all().filter(|&gpio| sensors.contains(gpio));
        let each = all.iter().flat_map(|gpios| pins.clone().map(move |gpio| (gpios, gpio)));
        for (slot, (gpios, gpio)) in temperatures.iter_mut().zip(each) {
            let supply = match supply {
                Supply::Fixed(voltage) => Ok(voltage),
                Supply::Regulator => gpios.code(word::VA).map(volts),
                _ => gpios.reference(),
            };
            *slot = supply.and_then(|supply| gpios.temperature(gpio, table, supply));
        }
        Ok(())
    }
}

/// This measures the cells. The chip's own flags are [`Fault::Internal`] until
/// [`clear_faults`](Adbms6830::clear_faults), but for a trim error that it has corrected.
#[flavour(AFIT)]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> FaultMonitor for Adbms6830<SPI, D, N> {
    async fn read_faults(&mut self) -> Result<Faults, Self::Error> {
        let flags = self.measure_flags().await?;
        let is_faulty = |device| {
            !self.faults_of(device).with_thsd(false).with_ced(false).with_sed(false).is_empty()
        };
        let own = [
            (0..N).any(is_faulty).then_some(Fault::Internal),
            self.overheated.first().map(|_| Fault::DieOvertemperature),
        ];
        flags.iter().try_fold(
            own.into_iter().flatten().collect(),
            |faults: Faults, flag| match flag {
                Ok(Flag::Within) => Ok(faults),
                Ok(Flag::Under) => Ok(faults.with(Fault::Undervoltage)),
                Ok(Flag::Over) => Ok(faults.with(Fault::Overvoltage)),
                Err(why) if why.reason() == Reason::Redundancy => Ok(faults.with(Fault::Internal)),
                // The shutdown took the limits with it, and is the fault to report.
                Err(why)
                    if why.reason() == Reason::ConfigLost
                        && self.overheated.contains(why.device()) =>
                {
                    Ok(faults)
                }
                Err(why) => Err(Error::at(RDSTATD, why)),
            },
        )
    }
}
