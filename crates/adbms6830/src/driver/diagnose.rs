//! Running the self-checks.

use bms_core::isospi::{Health, PerDevice, needs_second_run, verdict_of_both};
use bms_core::string::InputMask;

use super::flags::flag_mask;
use super::{Adbms6830, DelayNs, SpiDevice, flavour};
use crate::commands::opcode::*;
use crate::diagnostics::judge::{self, Step};
use crate::diagnostics::{Check, Finding, Limits, Report, Verdict};
use crate::error::BusFault;
use crate::image::{FAULTS, Image};
use crate::job::{Job, WORDS, Words, word};
use crate::registers::{Injection, StatusC, StatusD};
use crate::{Bits, Error, LatchedFlags, Redundant};

/// One check on its way.
pub(super) struct Trial<const N: usize> {
    pub health: Health<N>,
    pub codes: [Words; N],
    verdicts: [Verdict; N],
}

impl<const N: usize> Trial<N> {
    /// Adds a step to the verdict of each device, given its latest results.
    pub fn judge(&mut self, step: impl Fn(usize, &Words) -> Step) {
        for (device, verdict) in self.verdicts.iter_mut().enumerate() {
            verdict.add(self.health.of(device).and_then(|()| step(device, &self.codes[device])));
        }
    }
}

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Adbms6830<SPI, D, N> {
    /// Runs every check on every device, in about a quarter of a second and the soaks.
    ///
    /// Balancing and continuous mode pause meanwhile and go on afterwards. A device that fails, or
    /// does not answer, does not keep the others from being checked. The flags that were set before
    /// are kept, and those that the checks set are not.
    ///
    /// A change of the pack's current can look like a fault where two measurements are compared. Those
    /// checks run again before they fail, and give [`Reason::Disturbed`](crate::Reason::Disturbed) if
    /// the load was not steady.
    ///
    /// # Cancellation
    /// Test settings stay until the next call or the watchdog. That call puts the configuration back
    /// and ends balancing.
    pub async fn diagnose(&mut self, limits: &Limits) -> Result<Report<N>, Error<SPI::Error>> {
        let skipped = self.per_device(|_| Verdict::Skipped);
        let mut report = Report { verdicts: [skipped; Check::ALL.len()] };
        self.run_checks(Check::ALL, limits, &mut report.verdicts).await.map(|()| report)
    }

    /// Runs one check. Cancellation is as for [`diagnose`](Self::diagnose).
    pub async fn check(
        &mut self,
        check: Check,
        limits: &Limits,
    ) -> Result<PerDevice<Verdict, N>, Error<SPI::Error>> {
        let mut verdicts = [self.per_device(|_| Verdict::Skipped)];
        self.run_checks(&[check], limits, &mut verdicts).await.map(|()| verdicts[0])
    }

    async fn run_checks(
        &mut self,
        checks: &[Check],
        limits: &Limits,
        verdicts: &mut [PerDevice<Verdict, N>],
    ) -> Result<(), Error<SPI::Error>> {
        self.require_configured()?;
        let mut health = self.begin_converting().await?;
        self.gather_flags(&mut health).await?;
        let held = self.audit().await?.health;
        self.owed.switch_off |= self.may_bleed && held.good != self.link.chain.devices();
        self.tidy().await?;
        health.merge(&held);

        (self.owed.settings, self.tested) = (true, self.link.chain.devices());
        for (&check, verdicts) in checks.iter().zip(verdicts) {
            let is_skipped = match check {
                Check::GpioRedundancy | Check::GpioWires => limits.gpios.is_empty(),
                Check::Thresholds => {
                    self.images.iter().any(Image::is_timed) && !self.timer_restartable
                }
                _ => false,
            };
            if is_skipped {
                continue;
            }
            *verdicts = self.try_check(check, limits, &mut health).await?;
            if check.depends_on_load() && verdicts.iter().any(needs_second_run) {
                let second = self.try_check(check, limits, &mut health).await?;
                for (verdict, &second) in verdicts.iter_mut().zip(&second) {
                    *verdict = verdict_of_both(*verdict, second);
                }
            }
        }
        // The test load moves the cells' readings beyond their limits.
        self.resume_converters().await?;
        let all =
            |command, _| if command == CLOVUV { u32::MAX.into() } else { flag_mask(u16::MAX, 0) };
        let mut cleared = self.everyone();
        self.link.apply(&[CLOVUV, CLRFLAG], &mut cleared, all).await?;
        self.lose_failed(&cleared);
        // A lost device may have missed an earlier clear.
        self.tested = self.tested.without(cleared.good.without(self.lost));
        self.owed.settings = false;
        Ok(self.conclude().await?)
    }

    /// Runs `check` once. A device that loses its configuration is taken out of `health`.
    async fn try_check(
        &mut self,
        check: Check,
        limits: &Limits,
        health: &mut Health<N>,
    ) -> Result<PerDevice<Verdict, N>, BusFault<SPI::Error>> {
        let mut trial =
            Trial { health: *health, codes: [[0; WORDS]; N], verdicts: [Verdict::Pass; N] };
        self.run_check(check, limits, &mut trial).await?;
        // What a reset has spoilt is no finding.
        let audit = self.audit().await?;
        trial.health.merge(&audit.health);
        health.merge(&audit.health);
        Ok(self.per_device(|device| match trial.health.of(device) {
            _ if check == Check::Supplies && self.overheated.contains(device) => {
                Verdict::Fail(Finding::ThermalShutdown)
            }
            Ok(()) => trial.verdicts[device],
            Err(why) => Verdict::Unreadable(why.reason()),
        }))
    }

    async fn run_check(
        &mut self,
        check: Check,
        limits: &Limits,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        match check {
            Check::Flags => self.check_flags(trial).await,
            Check::SelfTest => self.check_injection(trial).await,
            Check::Reference | Check::Supplies => self.check_voltages(check, trial).await,
            Check::Sum => self.check_sum(limits, trial).await,
            Check::Redundancy => {
                let mut both = Redundant { cells: self.no_cells(), secondary: self.no_cells() };
                self.compare_converters(&mut trial.health, &mut both).await?;
                let inputs = |device: usize| {
                    both.cells.mismatched.get(device).map_or(0, |&bits| bits.into())
                };
                trial.judge(|device, _| Ok(some(inputs(device), Finding::RedundancyFault)));
                Ok(())
            }
            Check::Thresholds => self.check_thresholds(trial).await,
            Check::CellWires => self.check_cell_wires(limits, trial).await,
            Check::TestCurrent => self.check_test_current(trial).await,
            Check::GpioRedundancy => self.check_gpio_converters(limits, trial).await,
            Check::GpioWires => self.check_gpio_wires(limits, trial).await,
        }
    }

    /// The supplies and the oscillator are watched during conversions.
    async fn check_flags(&mut self, trial: &mut Trial<N>) -> Result<(), BusFault<SPI::Error>> {
        self.convert(Job::CELLS, false, &mut trial.health, &mut trial.codes).await?;
        self.read_status_c(&mut trial.health).await?;
        let status: [StatusD; N] = self.link.read(RDSTATD, &mut trial.health).await?;
        trial.judge(|device, _| {
            Ok(match (status.get(device).map_or(0, StatusD::oc_cntr), self.faults_of(device)) {
                (52..=71, faults) => (!faults.is_empty()).then_some(Finding::Flags(faults)),
                (count, _) => Some(Finding::Oscillator(count)),
            })
        });
        Ok(())
    }

    async fn check_injection(&mut self, trial: &mut Trial<N>) -> Result<(), BusFault<SPI::Error>> {
        self.read_status_c(&mut trial.health).await?;
        let injected = trial.health.good;
        self.forced = self.forced.with(injected);
        for (injection, all, any) in judge::INJECTIONS {
            let (images, health) = (self.images, &mut trial.health);
            let group_of = |_, device: usize| {
                let injection =
                    if injected.contains(device) { injection } else { Injection::new() };
                images.get(device).map_or(0, |image| image.a.with_flag_d(injection).into())
            };
            // Between the rounds, so that the first does not set its flags again.
            self.write_groups(&[WRCFGA], health).await?;
            self.clear_flags(FAULTS, health).await?;
            self.link.apply(&[WRCFGA], health, group_of).await?;
            self.convert(Job::CELLS, false, health, &mut trial.codes).await?;
            if all.spiflt() {
                self.link.read::<u64>(RDSTATC_ERR, health).await?;
            }
            let status: [StatusC; N] = self.read_status_c(health).await?;
            trial.judge(|device, _| {
                Ok(status.get(device).and_then(|found| judge::injected(found.flags(), all, any)))
            });
        }
        let mut health = self.everyone();
        self.write_groups(&[WRCFGA], &mut health).await?;
        self.clear_flags(FAULTS, &mut health).await?;
        // A shutdown just before that clear shows only as a reset.
        self.read_status_c(&mut health).await?;
        self.settle_doubts().await?;
        self.lose_failed(&health);
        self.forced = self.forced.without(health.good);
        Ok(())
    }

    async fn check_voltages(
        &mut self,
        check: Check,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        self.convert(Job::AUX, false, &mut trial.health, &mut trial.codes).await?;
        trial.judge(|device, aux| {
            let outside = |word, range, finding| {
                Ok(judge::outside(judge::voltage(device, aux, word)?, range, finding))
            };
            if check == Check::Reference {
                return outside(word::VREF2, 2_988..=3_012, Finding::Reference);
            }
            let analog = outside(word::VA, 4_500..=5_500, Finding::AnalogSupply)?;
            Ok(analog.or(outside(word::VD, 2_700..=3_600, Finding::DigitalSupply)?))
        });
        Ok(())
    }

    async fn check_sum(
        &mut self,
        limits: &Limits,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let (mut before, mut after, health) = ([[0; WORDS]; N], [[0; WORDS]; N], &mut trial.health);
        self.convert(Job::CELLS, true, health, &mut before).await?;
        self.convert(Job::AUX, false, health, &mut trial.codes).await?;
        self.convert(Job::CELLS, true, health, &mut after).await?;
        trial.judge(|device, aux| {
            let (Some(before), Some(after)) = (before.get(device), after.get(device)) else {
                return Ok(None);
            };
            let step = judge::sum(device, before, aux, limits);
            judge::unless_load_changed(
                step,
                device,
                self.link.chain.inputs(device),
                [before, after],
            )
        });
        Ok(())
    }

    /// With the limits crossed over, any voltage must set both flags.
    async fn check_thresholds(&mut self, trial: &mut Trial<N>) -> Result<(), BusFault<SPI::Error>> {
        let (images, inputs, health) = (self.images, self.link.chain.inputs, &mut trial.health);
        let group_of = |command, device: usize| match (command, images.get(device)) {
            (WRCFGB, Some(image)) => {
                image.b.with_vuv(Bits::from_bits(0x7FF)).with_vov(Bits::from_bits(0x800)).into()
            }
            _ => u32::MAX.into(),
        };
        self.link.apply(&[WRCFGB, CLOVUV], health, group_of).await?;
        self.convert(Job::CELLS, false, health, &mut trial.codes).await?;
        let status: [StatusD; N] = self.link.read(RDSTATD, health).await?;
        self.write_groups(&[WRCFGB], &mut self.everyone()).await?;
        trial.judge(|device, _| {
            let (Some(status), Some(&wired)) = (status.get(device), inputs.get(device)) else {
                return Ok(None);
            };
            let LatchedFlags { under, over } = LatchedFlags::new(status.flags(), wired);
            Ok(some(wired.bits() & !(under.bits() & over.bits()), Finding::DeadThresholds))
        });
        Ok(())
    }
}

fn some(inputs: u32, finding: fn(InputMask) -> Finding) -> Option<Finding> {
    (inputs != 0).then(|| finding(InputMask::from_bits(inputs)))
}
