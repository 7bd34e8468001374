//! The traits of `bms-core`.

use bms_core::{ErrorType, Fault, Faults, Invalid, Reading, Reason, Temperature, Voltage};

use super::traits::{Balancer, CellMonitor, Devices, FaultMonitor, TemperatureMonitor};
use super::{DelayNs, Monitor, SpiDevice, flavour};
use crate::commands::opcode::{RDCFGA, RDSTATB};
use crate::part::Part;
use crate::{Error, Flag, Gpio, Supply};
use bms_core::string::CountError;

bms_core::stack_traits! {
    [P: Part, SPI: SpiDevice, D: DelayNs, const N: usize] Monitor<P, SPI, D, N>,
    |invalid| Error::reading(RDCFGA, invalid)
}

/// The sensors are those of [`Chain::with_thermistors`](crate::Chain::with_thermistors).
#[flavour(AFIT)]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> TemperatureMonitor
    for Monitor<P, SPI, D, N>
{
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
        let status = match supply {
            Supply::Regulator => Some(self.measure_status().await?),
            _ => None,
        };
        let mut slots = temperatures.iter_mut();
        for (device, gpios) in self.measure_gpios().await?.iter().enumerate() {
            let supply = match (supply, status.as_ref().and_then(|status| status.get(device))) {
                (Supply::Fixed(voltage), _) => Ok(voltage),
                (_, Some(status)) => status.analog_supply(),
                (_, None) => gpios.reference(),
            };
            for (gpio, slot) in Gpio::all().filter(|&gpio| sensors.contains(gpio)).zip(&mut slots) {
                *slot = supply.and_then(|supply| gpios.temperature(gpio, table, supply));
            }
        }
        Ok(())
    }
}

/// The chips compare cells with their limits only when they convert, so this measures the cells.
#[flavour(AFIT)]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> FaultMonitor for Monitor<P, SPI, D, N> {
    async fn read_faults(&mut self) -> Result<Faults, Self::Error> {
        let flags = self.measure_flags().await?;
        let overheated = self.thermal.latched;
        let mut faults = Faults::NONE;
        if !overheated.is_empty() {
            faults = faults.with(Fault::DieOvertemperature);
        }
        for flag in flags.iter() {
            faults = match flag.map_err(|invalid| (invalid.reason(), invalid)) {
                Ok(Flag::Within) => faults,
                Ok(Flag::Under) => faults.with(Fault::Undervoltage),
                Ok(Flag::Over) => faults.with(Fault::Overvoltage),
                Err((Reason::Redundancy, _)) => faults.with(Fault::Internal),
                // The shutdown took the limits with it, and is the fault to report.
                Err((Reason::ConfigLost, invalid)) if overheated.contains(invalid.device()) => {
                    faults
                }
                Err((_, invalid)) => return Err(Error::reading(RDSTATB, invalid)),
            };
        }
        Ok(faults)
    }
}
