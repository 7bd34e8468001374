//! The self-checks that look at the board around the chip.

use bms_core::string::InputMask;
use bms_core::{Invalid, Reason};

use super::diagnose::Trial;
use super::{DelayNs, Monitor, SpiDevice, flavour};
use crate::AdcMode;
use crate::commands::{AuxSelection, CellSelection, Command, Discharge, Pull};
use crate::diagnostics::{Finding, Limits, judge};
use crate::error::BusFault;
use crate::image::Overlay;
use crate::job::Job;
use crate::part::Part;

/// One run at 26 Hz takes as long as this many at 7 kHz.
const FILTERED_FROM_RUNS: u16 = 87;

#[flavour]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    pub(super) async fn check_cell_wires(
        &mut self,
        runs: u16,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let (mode, runs) =
            if runs < FILTERED_FROM_RUNS { (AdcMode::KHZ_7, runs) } else { (AdcMode::HZ_26, 2) };
        let mut up = trial.codes;
        for pull in [Pull::Up, Pull::Down] {
            up = trial.codes;
            let command = Command::adow(mode, pull, Discharge::Paused, CellSelection::ALL);
            // Every run is verified, for one that is lost could hide an open wire.
            for _ in 0..runs {
                self.sample(Job::cells(command), trial).await?;
            }
        }
        let chain = &self.link.chain;
        trial.judge(|device, down| {
            judge::cell_wires(device, &up.of(device), down, chain.inputs(device))
        });
        Ok(())
    }

    pub(super) async fn check_gpio_wires(
        &mut self,
        limits: &Limits<P>,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let Some((gpios, swing)) = limits.gpio_wires else { return Ok(()) };
        let mut up = trial.codes;
        for pull in [Pull::Up, Pull::Down] {
            up = trial.codes;
            // The filtered mode gives the test current the longest to move a capacitor.
            self.sample(
                Job::aux(Command::any_axow(AdcMode::HZ_26, pull, AuxSelection::ALL)),
                trial,
            )
            .await?;
        }
        trial.judge(|device, down| {
            // A pin that the chip pulls down does not move, connected or not.
            if self.config(device).is_some_and(|config| config.pulled_down().0 & gpios.0 != 0) {
                return Err(Invalid::new(device, Reason::NotMeasured));
            }
            judge::gpio_wires::<P>(device, &up.of(device), down, gpios, swing)
        });
        Ok(())
    }

    pub(super) async fn check_discharge_paths(
        &mut self,
        limits: &Limits<P>,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let Some(drop) = limits.discharge_drop else { return Ok(()) };
        self.sample(Self::plain_cells(Discharge::Paused), trial).await?;
        let rested = trial.codes;
        let mut dead = [0; N];
        for step in 0..P::SPEC.steps {
            self.read_status_b(&mut trial.health).await?;
            self.confirm_overlay(trial).await?;
            if self.thermal.forbids_bleeding() {
                // A write reaches every device, and nothing may bleed after a thermal shutdown.
                trial.health.fail_all(self.link.chain.devices(), Reason::NotMeasured);
                return Ok(());
            }
            let dcc =
                InputMask::from_bits((1 | 1 << P::SPEC.steps | 1 << (2 * P::SPEC.steps)) << step);
            // A device that has dropped out might not hear the write that turns them off again.
            let devices = trial.health.good;
            trial.switched = trial.switched.with(devices);
            self.set_overlay(
                Overlay { dcc, devices, adcopt: Some(false), redundancy: None },
                trial,
            )
            .await?;
            self.sample(Self::plain_cells(Discharge::Permitted), trial).await?;
            let chain = &self.link.chain;
            trial.judge(|device, bleeding| {
                let both = [&rested.of(device), bleeding];
                dead[device] |= judge::undropped(device, both, chain.inputs(device), dcc, drop)?;
                Ok(None)
            });
        }
        trial.judge(|device, _| {
            Ok((dead[device] != 0)
                .then_some(Finding::DischargePath(InputMask::from_bits(dead[device]))))
        });
        Ok(())
    }
}
