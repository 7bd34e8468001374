//! The subcommand engine: what is asked waits its turn and its time.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use super::Chip;
use crate::ViolationKind;
use crate::bq769x2::codes::{self, DATA_MEMORY, Form, Subcommand};
use crate::bq769x2::{Mode, Security};
use crate::clock::{MICROSECOND, MILLISECOND, NEVER, Nanos, SECOND};
use crate::ti::{Window, Written};

/// The longest time between the two words of a key or of a double command.
const PAIR_LIMIT: Nanos = 4 * SECOND;
/// When the bus is dead after IROM_SIG has been asked for.
const IROM_SILENCE: core::ops::Range<Nanos> = 400 * MICROSECOND..9 * MILLISECOND;

#[derive(Default)]
pub(super) struct Engine {
    pub window: Window,
    /// The code whose reply is in the buffer.
    pub echo: Option<u16>,
    /// The code before the present one.
    pub previous: u16,
    present: u16,
    jobs: VecDeque<Job>,
}

struct Job {
    due: Nanos,
    code: u16,
    access: Security,
    work: Work,
}

enum Work {
    /// With the code that came straight before it.
    Command {
        after: Option<u16>,
    },
    /// The reply is dropped if the host has moved on.
    Read {
        wanted: bool,
    },
    Write(Vec<u8>),
}

impl Chip {
    /// Acts on a byte that the window has taken.
    pub(super) fn follow_window(&mut self, written: Written, follows: bool) {
        match written {
            Written::Code { fresh } if fresh || self.options.repeats => self.select(),
            Written::Data => self.drop_reply(),
            Written::Length => self.commit(follows),
            _ => {}
        }
    }

    /// Reading the checksum and the length together moves on through data memory.
    pub(super) fn select_next_block(&mut self) {
        let Some(code) = self.core.engine.echo.filter(|code| DATA_MEMORY.contains(code)) else {
            return;
        };
        self.drop_reply();
        self.core.engine.window.code = code + 32;
        if let Some(block) = codes::describe(code + 32) {
            self.queue(block, Work::Read { wanted: true });
        }
    }

    pub(super) fn next_job(&self) -> Nanos {
        self.core.engine.jobs.front().map_or(NEVER, |job| job.due)
    }

    pub(super) fn run_jobs(&mut self) {
        while self.next_job() <= self.now() {
            let Some(Job { code, access, work, .. }) = self.core.engine.jobs.pop_front() else {
                return;
            };
            match work {
                _ if !self.grants(access) => self.refuse(code),
                Work::Command { after } => self.command(code, after),
                Work::Write(data) => self.accept(code, &data),
                Work::Read { wanted } => match self.reply(code) {
                    Some(reply) if wanted => {
                        self.core.engine.window.fill(&reply);
                        self.core.engine.echo = Some(code);
                    }
                    Some(_) => {}
                    None => self.refuse(code),
                },
            }
        }
    }

    fn select(&mut self) {
        self.begin_subcommand_busy_period();
        self.drop_reply();
        let (now, engine) = (self.now(), &mut self.core.engine);
        let (code, after) = (engine.window.code, engine.window.pair(now, PAIR_LIMIT));
        engine.previous = core::mem::replace(&mut engine.present, code);
        if let Some(first) = after {
            self.try_keys([first, code]);
        }

        let is_key = self.keys().contains(&code);
        let Some(mut subcommand) = self.describe(code) else {
            if !is_key {
                self.context.violate(ViolationKind::UndefinedCommand { code });
            }
            return;
        };
        match code {
            codes::IROM_SIG => {
                self.core.comms.silence = now + IROM_SILENCE.start..now + IROM_SILENCE.end;
            }
            codes::OTP_WRITE => subcommand.time += self.otp_burn_time(),
            _ => {}
        }
        match subcommand.form {
            Form::Command => self.queue(subcommand, Work::Command { after }),
            Form::Write(_) => {}
            Form::Memory if is_key && !self.grants(subcommand.access) => {}
            _ => self.queue(subcommand, Work::Read { wanted: true }),
        }
    }

    /// `as_word` says that the length came straight after the checksum.
    fn commit(&mut self, as_word: bool) {
        self.drop_reply();
        let code = self.core.engine.window.code;
        let bad = ViolationKind::BadChecksumOrLength { code };
        let (Some(data), true) = (self.core.engine.window.payload(), as_word) else {
            return self.context.violate(bad);
        };
        let Some(subcommand) = self.describe(code) else {
            return self.context.violate(ViolationKind::UndefinedCommand { code });
        };
        let access = match subcommand.form {
            // A write does not wait for a SET_CFGUPDATE that is still on its way.
            Form::Memory if self.mode() == Mode::ConfigUpdate => Security::FullAccess,
            Form::Write(length) if length == data.len() => subcommand.access,
            Form::ReadWrite(length, access) if length == data.len() => access,
            Form::Write(_) | Form::ReadWrite(..) => return self.context.violate(bad),
            // Some hosts send these although no data goes with them.
            Form::Command if data.is_empty() => return,
            Form::Memory | Form::Command | Form::Read => return self.refuse(code),
        };
        self.queue(Subcommand { access, ..subcommand }, Work::Write(data));
    }

    fn describe(&self, code: u16) -> Option<Subcommand> {
        codes::describe(code).filter(|_| code != codes::DASTATUS4 || self.options.part.top() >= 12)
    }

    fn queue(&mut self, subcommand: Subcommand, work: Work) {
        let (now, engine) = (self.now(), &mut self.core.engine);
        let due = engine.jobs.back().map_or(0, |job| job.due).max(now + subcommand.time);
        engine.jobs.push_back(Job {
            due,
            code: engine.window.code,
            access: subcommand.access,
            work,
        });
        self.refresh();
    }

    /// The buffer is the host's again. Only a read that changes the chip still has to happen.
    fn drop_reply(&mut self) {
        self.core.engine.echo = None;
        self.core.engine.jobs.retain_mut(|job| match &mut job.work {
            Work::Read { wanted } => {
                *wanted = false;
                matches!(job.code, codes::OTP_WRITE | codes::CAL_CUV | codes::CAL_COV)
            }
            _ => true,
        });
    }
}
