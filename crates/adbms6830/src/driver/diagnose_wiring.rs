//! The checks of the cells' wires and of the GPIOs.

use bms_core::Reason;
use bms_core::isospi::GpioSet;

use super::diagnose::Trial;
use super::{Adbms6830, DelayNs, SpiDevice, flavour};
use crate::Gpio;
use crate::commands::{OpenWire, Pull};
use crate::diagnostics::judge::{self, voltage};
use crate::diagnostics::{Finding, Limits};
use crate::error::BusFault;
use crate::job::{Job, WORDS, Words, word};

/// The GPIOs of `limits` on which two results are more than `most` apart.
fn apart(
    device: usize,
    [one, other]: [&Words; 2],
    limits: &Limits,
    most: bms_core::Voltage,
) -> bms_core::Reading<Option<GpioSet>> {
    let mut found = GpioSet(0);
    for gpio in Gpio::all().filter(|&gpio| limits.gpios.contains(gpio)) {
        let difference = voltage(device, one, gpio.word())? - voltage(device, other, gpio.word())?;
        found.set(gpio.number(), difference.abs() > most);
    }
    Ok(Some(found).filter(|found| !found.is_empty()))
}

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Adbms6830<SPI, D, N> {
    pub(super) async fn check_cell_wires(
        &mut self,
        limits: &Limits,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let (mut loaded, mut odd, health) = ([[0; WORDS]; N], [[0; WORDS]; N], &mut trial.health);
        self.convert(Job::CELLS, true, health, &mut trial.codes).await?;
        self.convert(Job::loaded(OpenWire::Even), true, health, &mut loaded).await?;
        self.convert(Job::loaded(OpenWire::Odd), true, health, &mut odd).await?;
        for (loaded, odd) in loaded.iter_mut().zip(odd) {
            loaded.iter_mut().zip(odd).step_by(2).for_each(|(slot, code)| *slot = code);
        }
        let mut after = odd;
        self.convert(Job::CELLS, true, health, &mut after).await?;
        trial.judge(|device, free| {
            let (Some(loaded), Some(after)) = (loaded.get(device), after.get(device)) else {
                return Ok(None);
            };
            let wired = self.link.chain.inputs(device);
            let step = judge::cell_wires(device, wired, [free, loaded], limits);
            judge::unless_load_changed(step, device, wired, [free, after])
        });
        Ok(())
    }

    pub(super) async fn check_test_current(
        &mut self,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let mut free = [[0; WORDS]; N];
        self.convert(Job::resistor(Pull::Off), false, &mut trial.health, &mut free).await?;
        for (pull, sign) in [(Pull::Up, 1), (Pull::Down, -1)] {
            self.convert(Job::resistor(pull), false, &mut trial.health, &mut trial.codes).await?;
            trial.judge(|device, pulled| {
                let free = voltage(device, free.get(device).unwrap_or(pulled), word::VRES)?;
                let shift = (voltage(device, pulled, word::VRES)? - free) * sign;
                Ok(judge::outside(shift, 350..=650, Finding::TestCurrent))
            });
        }
        Ok(())
    }

    pub(super) async fn check_gpio_converters(
        &mut self,
        limits: &Limits,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let mut second = [[0; WORDS]; N];
        self.convert(Job::AUX, false, &mut trial.health, &mut trial.codes).await?;
        self.convert(Job::AUX2, false, &mut trial.health, &mut second).await?;
        trial.judge(|device, first| {
            let both = [first, second.get(device).unwrap_or(first)];
            Ok(apart(device, both, limits, limits.gpio_mismatch)?.map(Finding::GpioMismatch))
        });
        Ok(())
    }

    /// Pin by pin, as a test current on all would reach the I2C master's bus too.
    pub(super) async fn check_gpio_wires(
        &mut self,
        limits: &Limits,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        // Without the current, an open pin stands as still as a sound one.
        self.check_test_current(trial).await?;
        let is_pulled =
            |_, image: &crate::image::Image| image.config().pulled_down().0 & limits.gpios.0 != 0;
        trial
            .health
            .fail_all(trial.health.good.filter(&self.images, is_pulled), Reason::NotMeasured);
        let mut both = [[[0; WORDS]; N]; 2];
        for gpio in Gpio::all().filter(|&gpio| limits.gpios.contains(gpio)) {
            for (pull, all) in [Pull::Up, Pull::Down].into_iter().zip(&mut both) {
                self.convert(Job::gpio(gpio, pull), false, &mut trial.health, &mut trial.codes)
                    .await?;
                all.iter_mut()
                    .zip(&trial.codes)
                    .for_each(|(all, new)| all[gpio.word()] = new[gpio.word()]);
            }
        }
        trial.judge(|device, _| {
            let (Some(up), Some(down)) = (both[0].get(device), both[1].get(device)) else {
                return Ok(None);
            };
            Ok(apart(device, [up, down], limits, limits.swing)?.map(Finding::OpenGpios))
        });
        Ok(())
    }
}
