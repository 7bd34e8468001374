//! Frames: checking, counting and running commands, and shifting data in and out.

use alloc::vec::Vec;

use super::Chip;
use super::power::Phase;
use crate::ViolationKind;
use crate::adbms6830::command::{Command, Target};
use crate::adbms6830::pec::pec10;
use crate::adbms6830::results::Snapshot;
use crate::adbms6830::{Adc, Flag, Group};
use crate::clock::Nanos;
use crate::isospi::{Node, Port, Seat};
use crate::stack::pec15;

const COMMAND: usize = 4;
const BLOCK: usize = 8;

#[derive(Default)]
pub(in crate::adbms6830) struct Serial {
    seat: Seat,
    stage: Stage,
    /// The command as it arrives, and then the shift register of a write, oldest byte first.
    buffer: [u8; BLOCK],
    /// The answer to a read, with its PEC.
    reply: Vec<u8>,
    /// The bytes of the present stage so far.
    count: usize,
    /// The last command was ULRR.
    unlocked: bool,
    /// CCNT.
    pub counter: u8,
    pub commands: u32,
    pub pec_errors: u32,
}

#[derive(Clone, Copy, Default)]
enum Stage {
    #[default]
    Command,
    Ignoring,
    /// The reply goes out after this many bytes from nearer devices.
    Reading(usize),
    Writing(Target),
    /// A refused write, whose blocks still shift through to the next device.
    Passing(Target),
    Polling(&'static [Adc]),
    Comm,
    Resetting,
}

impl Serial {
    pub(super) fn reset(&mut self) {
        (self.stage, self.unlocked, self.counter) = (Stage::Ignoring, false, 0);
    }

    fn count_command(&mut self) {
        self.counter = self.counter % 63 + 1;
    }

    fn reject(&mut self) {
        self.pec_errors = self.pec_errors.saturating_add(1);
    }
}

impl Node for Chip {
    const PASSES_WAKE_UP_ON: bool = false;

    fn port(&mut self) -> &mut Port {
        &mut self.port
    }

    fn forwards(&self) -> bool {
        !self.config.breaks_chain()
    }

    fn signal(&mut self) -> Nanos {
        self.wake_signal()
    }

    fn begin(&mut self, seat: Seat) {
        (self.serial.seat, self.serial.stage, self.serial.count) = (seat, Stage::Command, 0);
    }

    fn exchange(&mut self, mosi: u8, shifted: &mut Option<u8>) -> u8 {
        let serial = &mut self.serial;
        let index = serial.count;
        serial.count = index.saturating_add(1);
        match serial.stage {
            Stage::Command => {
                serial.buffer[index] = mosi;
                if serial.count == COMMAND {
                    serial.count = 0;
                    self.serial.stage = self.accept_command();
                    self.refresh();
                }
            }
            Stage::Reading(after) if index >= after => {
                return serial.reply.get(index - after).copied().unwrap_or(0xFF);
            }
            Stage::Writing(target) | Stage::Passing(target) => match shifted.take() {
                Some(byte) => {
                    let register = &mut serial.buffer[..target.block()];
                    let oldest = core::mem::replace(&mut register[0], byte);
                    register.rotate_left(1);
                    *shifted = (index >= target.block()).then_some(oldest);
                }
                None => serial.count = index,
            },
            Stage::Polling(adcs) => return self.poll_byte(adcs, index),
            Stage::Comm if index % 3 == 2 && index < 9 => {
                let rate = serial.seat.rate;
                self.run_slot(index / 3, rate);
            }
            _ => {}
        }
        0xFF
    }

    fn end(&mut self) {
        match self.serial.stage {
            Stage::Writing(target) if self.serial.count > 0 => self.finish_write(target),
            Stage::Resetting => self.sleep(),
            _ => return,
        }
        self.refresh();
    }

    fn power_cycle(&mut self) {
        self.power_on_reset();
        self.refresh();
    }
}

impl Chip {
    /// Checks and runs the command in the buffer, and tells what the rest of the frame is.
    fn accept_command(&mut self) -> Stage {
        let [high, low, pec0, pec1, ..] = self.serial.buffer;
        if pec15(&[high, low]) != [pec0, pec1] {
            self.serial.reject();
            return Stage::Ignoring;
        }
        let unlocked = core::mem::take(&mut self.serial.unlocked);
        let code = u16::from_be_bytes([high, low]);
        let Some(command) = Command::decode(code) else {
            self.violate_once(ViolationKind::UndefinedCommand { code });
            return Stage::Ignoring;
        };
        if self.refuses(command, unlocked) {
            self.site.violate(ViolationKind::CommandRefused { code });
            return match command {
                Command::Write(target) => Stage::Passing(target),
                _ => Stage::Ignoring,
            };
        }
        self.serial.commands = self.serial.commands.saturating_add(1);
        if command.counts() {
            self.serial.count_command();
        }
        self.wake_now();
        self.run(command, code)
    }

    fn refuses(&self, command: Command, unlocked: bool) -> bool {
        match command {
            Command::Write(Target::Group(Group::Retention)) if !unlocked => true,
            Command::Write(Target::Group(_))
            | Command::ConvertC { .. }
            | Command::ConvertS(_)
            | Command::ConvertAux { .. } => self.power.phase == Phase::Monitoring,
            _ => false,
        }
    }

    /// Records a mistake that is the same for every device, on the first one only.
    fn violate_once(&self, kind: ViolationKind) {
        if self.serial.seat.first {
            self.site.violate(kind);
        }
    }

    fn run(&mut self, command: Command, code: u16) -> Stage {
        match command {
            Command::Read(group) => return self.answer_group(group),
            Command::ReadWithError => {
                let stage = self.answer_group(Group::StatusC);
                self.raise(Flag::Spi.mask());
                return stage;
            }
            Command::ReadBanks(banks) => return self.answer_all(&self.read_banks(banks)),
            Command::ReadAuxAndStatus => return self.answer_all(&self.read_aux_and_status()),
            Command::Write(target) => return Stage::Writing(target),
            Command::ConvertC { mode, redundant, reset_filter } => {
                self.start_c(mode, redundant, reset_filter);
                return Stage::Polling(&[Adc::C]);
            }
            Command::ConvertS(mode) => {
                self.start_s(mode);
                return Stage::Polling(&[Adc::S]);
            }
            Command::ConvertAux { adc, channel, pull_up } => {
                if !self.start_aux(adc, channel, pull_up) {
                    self.violate_once(ViolationKind::UndefinedCommand { code });
                }
                return Stage::Polling(if adc == Adc::Aux { &[Adc::Aux] } else { &[Adc::Aux2] });
            }
            Command::Poll(adcs) => return Stage::Polling(adcs),
            Command::StartComm => return Stage::Comm,
            Command::SoftReset => return Stage::Resetting,
            Command::Clear(what) => self.clear(what),
            Command::Mute(muted) => self.config.muted = muted,
            Command::Snap(true) => {
                let live =
                    Snapshot { results: self.cell_results, counter: self.conversion_count() };
                self.snapshot.get_or_insert(live);
            }
            Command::Snap(false) => self.snapshot = None,
            Command::Monitor(true) => self.enable_monitor(),
            Command::Monitor(false) => self.disable_monitor(),
            Command::Unlock => self.serial.unlocked = true,
            Command::ResetCounter => self.serial.counter = 0,
            Command::Heartbeat => {}
        }
        Stage::Ignoring
    }

    fn answer(&mut self, data: &[u8]) -> Stage {
        let serial = &mut self.serial;
        serial.reply.clear();
        serial.reply.extend_from_slice(data);
        serial.reply.extend_from_slice(&pec10(data, serial.counter));
        Stage::Reading(serial.seat.position * BLOCK)
    }

    fn answer_group(&mut self, group: Group) -> Stage {
        self.answer(&self.read_group(group))
    }

    /// Only the nearest device answers a read-all command.
    fn answer_all(&mut self, data: &[u8]) -> Stage {
        if self.devices > 1 {
            self.violate_once(ViolationKind::ReadAllInChain);
        }
        if self.serial.seat.first { self.answer(data) } else { Stage::Ignoring }
    }

    fn finish_write(&mut self, target: Target) {
        let buffer = self.serial.buffer;
        let [data @ .., _, _] = buffer;
        let (payload, pec) = buffer[..target.block()].split_at(target.block() - 2);
        let whole = self.serial.count % target.block() == 0;
        if whole && pec10(payload, 0) == pec {
            self.serial.count_command();
            return self.write(target, data);
        }
        if !whole {
            self.violate_once(ViolationKind::PartialBlock);
        }
        self.serial.reject();
        match target {
            Target::Group(Group::Comm) => self.write(target, [0; 6]),
            Target::Group(Group::Retention) => self.write(target, data),
            _ => {}
        }
    }

    fn poll_byte(&self, adcs: &[Adc], index: usize) -> u8 {
        let endless =
            self.snapshot.is_some() || adcs.iter().any(|&adc| self.cell_adcs.is_continuous(adc));
        if endless && index == 0 {
            self.site.violate(ViolationKind::EndlessPoll);
        }
        if !endless && !adcs.iter().any(|&adc| self.is_converting(adc)) {
            return 0xFF;
        }
        // The answer takes two clocks for each device, and until then it looks like "done".
        let ones = (2 * self.devices).saturating_sub(index.saturating_mul(8)).min(8);
        (0xFF00_u16 >> ones) as u8
    }
}
