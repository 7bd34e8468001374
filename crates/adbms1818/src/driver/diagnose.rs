//! Running the self-checks, and those that look at the chip itself.

use bms_core::{Reading, Reason, Voltage};

use super::{DelayNs, Monitor, SpiDevice, flavour};
use crate::blocks::{Codes, WORDS};
use crate::commands::{AuxSelection, CellSelection, Command, Discharge, Pattern, opcode::*};
use crate::diagnostics::{Check, Finding, Limits, Report, Verdict, judge};
use crate::error::BusFault;
use crate::image::{Image, Overlay};
use crate::job::Job;
use crate::part::Part;
use crate::{AdcMode, DeviceSet, Error, PerDevice, RedundancyPath, Status};
use bms_core::isospi::{Health, needs_second_run, verdict_of_both};

/// One check on its way.
pub(super) struct Trial<const N: usize> {
    pub health: Health<N>,
    pub codes: Codes<N>,
    /// The devices on which the check has turned a switch on.
    pub switched: DeviceSet,
    verdicts: [Verdict; N],
}

impl<const N: usize> Trial<N> {
    /// Adds a step to the verdict of each good device, given its latest results.
    pub fn judge(
        &mut self,
        mut step: impl FnMut(usize, &[u16; WORDS]) -> Reading<Option<Finding>>,
    ) {
        for (device, verdict) in self.verdicts.iter_mut().enumerate() {
            verdict.add(self.health.of(device).and_then(|()| step(device, &self.codes.of(device))));
        }
    }
}

#[flavour]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// Runs every check on every device.
    ///
    /// Balancing pauses meanwhile and goes on afterwards. A device that fails, or does not answer,
    /// does not keep the others from being checked.
    ///
    /// A change of the pack's current can look like a fault of the sum, a wire or a discharge path.
    /// Those checks run again before they fail, and give [`Reason::Disturbed`] if the load was not
    /// steady.
    ///
    /// # Errors
    /// [`Error::TimerRunning`] under a discharge timer that is not restartable, and
    /// [`Error::SwitchesInUse`] under S control or while muted. If a device takes the test settings
    /// but not its own afterwards, the call fails and balancing ends.
    ///
    /// # Cancellation
    /// Test settings, **discharge switches among them**, stay until the next call or the watchdog.
    /// That call puts the configuration back and ends balancing.
    pub async fn diagnose(&mut self, limits: &Limits<P>) -> Result<Report<N>, Error<SPI::Error>> {
        let mut report = Report { verdicts: [self.all_skipped(); Check::ALL.len()] };
        self.run_checks(Check::ALL, limits, &mut report.verdicts).await?;
        Ok(report)
    }

    /// Runs one check. Errors and cancellation are as for [`diagnose`](Self::diagnose).
    pub async fn check(
        &mut self,
        check: Check,
        limits: &Limits<P>,
    ) -> Result<PerDevice<Verdict, N>, Error<SPI::Error>> {
        let mut verdicts = [self.all_skipped()];
        self.run_checks(&[check], limits, &mut verdicts).await?;
        Ok(verdicts[0])
    }

    fn all_skipped(&self) -> PerDevice<Verdict, N> {
        PerDevice::from_fn(self.link.chain.device_count(), |_| Verdict::Skipped)
    }

    async fn run_checks(
        &mut self,
        checks: &[Check],
        limits: &Limits<P>,
        verdicts: &mut [PerDevice<Verdict, N>],
    ) -> Result<(), Error<SPI::Error>> {
        self.prepare_write().await?;
        if self.muted || self.images.iter().any(Image::has_s_control) {
            return Err(Error::SwitchesInUse);
        }
        if !self.thermal.needs_die_check.is_empty() {
            self.measure_status().await?;
        }
        self.owe().settings = true;
        let outcome = self.run_under_overlay(checks, limits, verdicts).await;
        self.conclude(outcome).await
    }

    async fn run_under_overlay(
        &mut self,
        checks: &[Check],
        limits: &Limits<P>,
        verdicts: &mut [PerDevice<Verdict, N>],
    ) -> Result<(), Error<SPI::Error>> {
        let (mut tested, was_bleeding) = (DeviceSet::NONE, self.may_bleed);
        for (&check, verdicts) in checks.iter().zip(verdicts) {
            if !limits.allow(check) {
                continue;
            }
            tested = self.try_check(check, limits, verdicts).await?;
            if check.depends_on_load() && verdicts.iter().any(needs_second_run) {
                let mut second = *verdicts;
                tested = tested.with(self.try_check(check, limits, &mut second).await?);
                for (verdict, &second) in verdicts.iter_mut().zip(&second) {
                    *verdict = verdict_of_both(*verdict, second);
                }
            }
        }
        self.overlay = None;
        let mut health = self.everyone();
        self.write_settings(&mut health).await?;
        health.of_all(tested).map_err(|invalid| Error::writing(WRCFGA, invalid))?;
        self.may_bleed = was_bleeding || self.owed.switch_off;
        Ok(self.let_bleed_settle().await?)
    }

    /// Runs `check` once, and returns the devices that must then take their own settings again.
    async fn try_check(
        &mut self,
        check: Check,
        limits: &Limits<P>,
        verdicts: &mut PerDevice<Verdict, N>,
    ) -> Result<DeviceSet, BusFault<SPI::Error>> {
        let mut trial = Trial {
            health: self.everyone(),
            codes: Codes::EMPTY,
            switched: DeviceSet::NONE,
            verdicts: [Verdict::Pass; N],
        };
        // Only the self-test runs in the user's mode. The other limits hold for 7 kHz.
        let adcopt = (check != Check::SelfTest).then_some(false);
        self.set_overlay(Overlay { adcopt, ..Overlay::default() }, &mut trial).await?;
        self.run_check(check, limits, &mut trial).await?;
        self.confirm_overlay(&mut trial).await?;
        for (device, (verdict, found)) in verdicts.iter_mut().zip(trial.verdicts).enumerate() {
            // What a device showed around a reset or a bad link is no finding.
            let health = trial.health.of(device);
            *verdict = health.map_or_else(|why| Verdict::Unreadable(why.reason()), |()| found);
        }
        Ok(trial.health.good.with(trial.switched))
    }

    pub(super) async fn set_overlay(
        &mut self,
        overlay: Overlay,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        self.overlay = Some(overlay);
        self.may_bleed |= !overlay.dcc.is_empty();
        let mut health = self.everyone();
        self.write_settings(&mut health).await?;
        trial.health.merge(&health);
        self.let_bleed_settle().await
    }

    /// Comes before the next write, which would hide a reset.
    pub(super) async fn confirm_overlay(
        &mut self,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let audit = self.audit().await?;
        trial.health.merge(&audit.health);
        Ok(())
    }

    pub(super) async fn sample(
        &mut self,
        job: Job<P>,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        self.convert(job, &mut trial.health, &mut trial.codes).await
    }

    async fn run_check(
        &mut self,
        check: Check,
        limits: &Limits<P>,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        match check {
            Check::SelfTest => self.check_patterns(trial).await,
            Check::Multiplexer => self.check_multiplexer(trial).await,
            Check::Reference => {
                let command = Command::adax(AdcMode::KHZ_7, AuxSelection::REFERENCE);
                self.sample(Job::reference(command), trial).await?;
                trial.judge(judge::reference::<P>);
                Ok(())
            }
            Check::Supplies => {
                self.sample(Job::status(AdcMode::KHZ_7), trial).await?;
                let status = self.vouch_for_status(&trial.health, &trial.codes).await?;
                trial.judge(|device, _| status.get(device).map_or(Ok(None), judge::supplies));
                Ok(())
            }
            Check::Sum => self.check_sum(limits.sum, trial).await,
            Check::Overlap => {
                self.sample(
                    Job::overlap(Command::any_adol(AdcMode::KHZ_7, Discharge::Paused)),
                    trial,
                )
                .await?;
                trial.judge(|device, codes| judge::overlap::<P>(device, codes, limits.overlap));
                Ok(())
            }
            Check::Redundancy => self.check_redundancy(trial).await,
            Check::CellWires => self.check_cell_wires(limits.open_wire_runs, trial).await,
            Check::GpioWires => self.check_gpio_wires(limits, trial).await,
            Check::DischargePath => self.check_discharge_paths(limits, trial).await,
        }
    }

    async fn check_patterns(&mut self, trial: &mut Trial<N>) -> Result<(), BusFault<SPI::Error>> {
        let mode = self.link.chain.mode;
        for pattern in [Pattern::One, Pattern::Two] {
            for (job, results) in [
                (Job::cells(Command::cvst(mode, pattern)), P::CELLS),
                (Job::aux(Command::axst(mode, pattern)), P::GPIOS + 1),
                (Job::any_status(Command::statst(mode, pattern)), 4),
            ] {
                self.sample(job, trial).await?;
                let (command, expected) = (job.command.opcode, pattern.code(mode));
                trial.judge(|_, codes| {
                    let wrong = codes.iter().take(results.into()).find(|&&code| code != expected);
                    Ok(wrong.map(|&got| Finding::Pattern { command, expected, got }))
                });
            }
        }
        Ok(())
    }

    async fn check_multiplexer(
        &mut self,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        // The clear sets MUXFAIL, so that an earlier pass cannot stand for this one.
        let mut unset = trial.health.good;
        for _ in 0..=self.link.chain.retries {
            let status = self.clear_status(Job::status(AdcMode::KHZ_7), &mut trial.health).await?;
            unset = trial.health.good.filter(&status, |_, status| !status.muxfail());
            if unset.is_empty() {
                break;
            }
        }
        trial.health.fail_all(unset, Reason::Stale);
        // A lost DIAGN looks like a failure, so a failure counts only when it repeats.
        let mut failing = trial.health.good;
        for _ in 0..=self.link.chain.retries.max(1) {
            self.run(Command::DIAGN).await?;
            let status = self.read_status_b(&mut trial.health).await?;
            failing = trial.health.good.filter(&status, |_, status| status.muxfail());
            if failing.is_empty() {
                break;
            }
        }
        trial.judge(|device, _| Ok(failing.contains(device).then_some(Finding::Multiplexer)));
        Ok(())
    }

    async fn check_sum(
        &mut self,
        limit: Option<Voltage>,
        trial: &mut Trial<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        self.sample(Self::plain_cells(Discharge::Paused), trial).await?;
        let (before, mut sums) = (trial.codes, Codes::EMPTY);
        if P::SPEC.since_6811 {
            // One command for both, so that a changing load does not part them.
            self.sample(Job::cells(Command::any_adcvsc(AdcMode::KHZ_7, Discharge::Paused)), trial)
                .await?;
            self.link.fetch(RDSTATA, None, &mut sums.0[0], &mut trial.health).await?;
        } else {
            self.convert(Job::status(AdcMode::KHZ_7), &mut trial.health, &mut sums).await?;
            self.sample(Self::plain_cells(Discharge::Paused), trial).await?;
        }
        let chain = &self.link.chain;
        trial.judge(|device, codes| {
            let sum = Status::<P>::sum_from(device, sums.word(device, 0))?;
            judge::sum(device, [&before.of(device), codes], chain.inputs(device), sum, limit)
        });
        Ok(())
    }

    async fn check_redundancy(&mut self, trial: &mut Trial<N>) -> Result<(), BusFault<SPI::Error>> {
        for path in [RedundancyPath::Adc1, RedundancyPath::Adc2, RedundancyPath::Adc3] {
            for forced in [true, false] {
                let redundancy = Some((path, forced));
                self.set_overlay(
                    Overlay { redundancy, adcopt: Some(false), ..Overlay::default() },
                    trial,
                )
                .await?;
                self.sample(Self::plain_cells(Discharge::Paused), trial).await?;
                self.confirm_overlay(trial).await?;
                trial.judge(|device, codes| judge::redundancy::<P>(device, codes, path, forced));
            }
        }
        Ok(())
    }

    pub(super) fn plain_cells(discharge: Discharge) -> Job<P> {
        Job::cells(Command::adcv(AdcMode::KHZ_7, discharge, CellSelection::ALL))
    }
}
