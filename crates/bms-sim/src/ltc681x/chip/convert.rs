//! The course of a conversion: waiting for the reference, sampling, and storing the results.

use super::Chip;
use super::sample::Samples;
use crate::clock::{NEVER, Nanos};
use crate::ltc681x::Defect;
use crate::ltc681x::command::{Conversion, Pull};
use crate::ltc681x::registers::Config;
use crate::ltc681x::timing::Mode;

#[derive(Default)]
pub(in crate::ltc681x) struct Adc {
    running: Option<Running>,
    /// For each step of ADOW, its finished runs in a row: upwards if positive, else downwards.
    pulls: [i32; 6],
    /// The last conversion was of all cells, after which an LTC6804 cannot convert VD alone.
    after_all_cells: bool,
    pub finished: u32,
}

/// A conversion with the settings that held when it was commanded.
#[derive(Clone, Copy)]
pub(super) struct Job {
    pub conversion: Conversion,
    pub mode: Mode,
    pub config: Config,
}

struct Running {
    job: Job,
    starts_at: Nanos,
    ends_at: Nanos,
    /// Taken at the start.
    samples: Option<Samples>,
}

impl Adc {
    pub(super) fn is_busy(&self) -> bool {
        self.running.is_some()
    }

    pub(super) fn abort(&mut self) {
        self.running = None;
        self.after_all_cells = false;
    }

    pub(super) fn next_event(&self) -> Nanos {
        match &self.running {
            None => NEVER,
            Some(Running { samples: None, starts_at, .. }) => *starts_at,
            Some(running) => running.ends_at,
        }
    }

    /// How many runs in a row `step` will have had once the present one is over.
    pub(super) fn runs(&self, step: usize, pull: Pull) -> i32 {
        let before = if pull == Pull::Up { self.pulls[step] } else { -self.pulls[step] };
        before.max(0).saturating_add(1)
    }
}

impl Chip {
    pub(super) fn start_conversion(&mut self, conversion: Conversion, md: u8) {
        let (variant, timing) = (self.spec.variant, self.site.timing);
        let all_cells = matches!(conversion, Conversion::Cells { select: 0, pull: None, .. });
        let after_all_cells = core::mem::replace(&mut self.adc.after_all_cells, all_cells);
        let vd_alone = matches!(conversion, Conversion::Status { select: 4, .. });
        if variant.is_ltc6804() && after_all_cells && vd_alone {
            return self.power_on_reset();
        }

        let mode = Mode::new(md, self.config.adcopt);
        let now = self.now();
        let starts_at = self.power.reference_at().clamp(now, now + timing.reference());
        self.adc.running = Some(Running {
            job: Job { conversion, mode, config: self.config },
            starts_at,
            ends_at: starts_at + timing.conversion(variant, conversion, mode),
            samples: None,
        });
        self.tick_adc();
    }

    pub(super) fn tick_adc(&mut self) {
        if self.adc.next_event() > self.now() {
            return;
        }
        let Some(mut running) = self.adc.running.take() else { return };
        match &running.samples {
            Some(samples) => self.finish(&running.job, samples),
            None => {
                running.samples = Some(self.sample(&running.job));
                self.adc.running = Some(running);
            }
        }
    }

    pub(super) fn finish(&mut self, job: &Job, samples: &Samples) {
        for (slot, code) in samples.iter() {
            self.results.store(slot, code, &job.config);
        }
        match job.conversion {
            Conversion::MuxCheck => self.results.muxfail = self.has(Defect::Multiplexer),
            Conversion::Cells { select, pull: Some(pull), .. } => {
                for step in (0..6).filter(|step| select == 0 || select == step + 1) {
                    let runs = self.adc.runs(step, pull);
                    self.adc.pulls[step] = if pull == Pull::Up { runs } else { -runs };
                }
            }
            _ => {}
        }
        self.adc.finished = self.adc.finished.saturating_add(1);
    }
}
