//! Frames: checking and running commands, and shifting data in and out.

use super::Chip;
use crate::ViolationKind;
use crate::clock::Nanos;
use crate::isospi::{Node, Port, Seat};
use crate::ltc681x::command::Command;
use crate::ltc681x::registers::{AUX, STATUS};
use crate::ltc681x::{Defect, Group};
use crate::stack::pec15;

const COMMAND: usize = 4;
const BLOCK: usize = 8;

#[derive(Default)]
pub(in crate::ltc681x) struct Serial {
    seat: Seat,
    stage: Stage,
    /// The command as it arrives, and then a block on its way in or out.
    buffer: [u8; BLOCK],
    /// The bytes of the present stage so far.
    count: usize,
    pub commands: u32,
    pub pec_errors: u32,
}

#[derive(Clone, Copy, Default)]
enum Stage {
    #[default]
    Command,
    Ignoring,
    Reading,
    Writing(Group),
    Polling,
    Comm,
}

impl Node for Chip {
    fn port(&mut self) -> &mut Port {
        &mut self.port
    }

    fn takes_waking_frame(&self) -> bool {
        !self.spec.loses_waking_frame && self.power.is_awake()
    }

    fn signal(&mut self) -> Nanos {
        self.wake_signal()
    }

    fn begin(&mut self, seat: Seat) {
        (self.serial.seat, self.serial.stage, self.serial.count) = (seat, Stage::Command, 0);
    }

    fn exchange(&mut self, mosi: u8, shifted: &mut Option<u8>) -> u8 {
        let serial = &mut self.serial;
        let (index, seat) = (serial.count, serial.seat);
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
            Stage::Reading if index / BLOCK == seat.position => {
                return serial.buffer[index % BLOCK];
            }
            Stage::Writing(_) => match shifted.take() {
                Some(byte) => {
                    let oldest = core::mem::replace(&mut serial.buffer[index % BLOCK], byte);
                    *shifted = (index >= BLOCK).then_some(oldest);
                }
                None => serial.count = index,
            },
            Stage::Polling => return self.poll_byte(index),
            Stage::Comm if index % 3 == 2 && index < 9 => self.run_slot(index / 3, seat.rate / 2),
            _ => {}
        }
        0xFF
    }

    fn end(&mut self) {
        let Stage::Writing(group) = self.serial.stage else { return };
        let count = self.serial.count;
        let too_long = self.spec.variant.is_addressed() && count > BLOCK;
        if count == 0 || count % BLOCK != 0 || too_long {
            return;
        }
        let [data @ .., pec0, pec1] = self.serial.buffer;
        if pec15(&data) == [pec0, pec1] {
            self.write_group(group, data);
        } else {
            self.serial.pec_errors = self.serial.pec_errors.saturating_add(1);
            match group {
                Group::Comm => self.clear_comm(),
                Group::SControl | Group::PwmSControlB => self.clear_s_control(),
                _ => {}
            }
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
            self.serial.pec_errors = self.serial.pec_errors.saturating_add(1);
            return Stage::Ignoring;
        }
        let variant = self.spec.variant;
        let code = u16::from_be_bytes([high, low]);
        let addressed = variant.is_addressed() && high & 0x80 != 0;
        if addressed && (high >> 3) & 0xF != self.spec.address {
            return Stage::Ignoring;
        }
        let command =
            (addressed || code <= 0x7FF).then(|| Command::decode(code & 0x7FF, variant)).flatten();
        let Some(command) = command else {
            if addressed || self.serial.seat.first {
                self.violate(ViolationKind::UndefinedCommand { code });
            }
            return Stage::Ignoring;
        };
        self.serial.commands = self.serial.commands.saturating_add(1);
        self.feed_watchdog();

        let broadcast = variant.is_addressed() && !addressed;
        match self.run(command) {
            Stage::Reading if broadcast && self.serial.seat.first => {
                self.violate(ViolationKind::BroadcastRead);
                Stage::Reading
            }
            Stage::Polling if !self.serial.seat.direct && !addressed => {
                // Neither a broadcast poll nor a chain of LTC6804s gets an answer through isoSPI.
                if broadcast || variant.is_ltc6804() { Stage::Ignoring } else { Stage::Polling }
            }
            stage => stage,
        }
    }

    fn run(&mut self, command: Command) -> Stage {
        if self.adc.is_busy() {
            match command {
                Command::Read(group) if group.holds_results() => {
                    self.violate(ViolationKind::ReadDuringConversion);
                }
                Command::Write(Group::ConfigA | Group::ConfigB) => {
                    self.violate(ViolationKind::WriteDuringConversion);
                }
                Command::ClearCells | Command::ClearAux | Command::ClearStatus => {
                    self.violate(ViolationKind::ClearDuringConversion);
                }
                Command::Convert(..) => self.violate(ViolationKind::ConversionInterrupted),
                _ => {}
            }
        }
        match command {
            Command::Read(group) => {
                let all_ones = group == Group::ConfigA && self.has(Defect::ConfigReadsAllOnes);
                let data = if all_ones { [0xFF; 6] } else { self.read_group(group) };
                self.serial.buffer[..6].copy_from_slice(&data);
                self.serial.buffer[6..].copy_from_slice(&pec15(&data));
                self.results.thsd &= group != Group::StatusB;
                return Stage::Reading;
            }
            Command::Write(Group::SControl | Group::PwmSControlB) if self.is_pulsing() => {}
            Command::Write(group) => return Stage::Writing(group),
            Command::Convert(conversion, md) => {
                self.start_conversion(conversion, md);
                return Stage::Polling;
            }
            Command::StartSControl => {
                self.start_s_control();
                return Stage::Polling;
            }
            Command::Poll => return Stage::Polling,
            Command::StartComm => return Stage::Comm,
            Command::ClearCells => self.results.codes[..AUX].fill(0xFFFF),
            Command::ClearAux => self.results.codes[AUX..STATUS].fill(0xFFFF),
            Command::ClearStatus => {
                self.results.codes[STATUS..].fill(0xFFFF);
                self.results.flags = u64::MAX;
                (self.results.muxfail, self.results.thsd) = (true, true);
            }
            Command::ClearSControl => self.clear_s_control(),
            Command::Mute(muted) => self.config.muted = muted,
        }
        Stage::Ignoring
    }

    fn poll_byte(&self, index: usize) -> u8 {
        if self.adc.is_busy() || self.is_pulsing() {
            return 0x00;
        }
        // In a daisy chain, each device holds the answer back by one clock.
        let seat = self.serial.seat;
        let zeros =
            if seat.direct || self.spec.variant.is_addressed() { 0 } else { seat.position + 1 };
        (0xFF_u16 >> zeros.saturating_sub(index.saturating_mul(8)).min(8)) as u8
    }

    pub fn read_group(&self, group: Group) -> [u8; 6] {
        let variant = self.spec.variant;
        match group {
            Group::ConfigA => {
                self.config.read_a(self.pins.levels(variant.gpios()), self.dten(), self.dcto())
            }
            Group::ConfigB => self.config.read_b(self.pins.levels(variant.gpios()), variant),
            Group::Comm => self.comm,
            Group::Pwm => self.pwm.lower(),
            Group::SControl => self.s_control.lower(),
            Group::PwmSControlB => {
                let ([a, b, c], [d, e, f]) =
                    (self.pwm.upper(variant), self.s_control.upper(variant));
                [a, b, c, d, e, f]
            }
            results => self.results.read(results, self.revision),
        }
    }

    fn write_group(&mut self, group: Group, data: [u8; 6]) {
        match group {
            Group::ConfigA => {
                let dcto = self.config.write_a(data);
                self.start_timer(dcto);
            }
            Group::ConfigB => self.config.write_b(data),
            Group::Comm => self.comm = data,
            Group::Pwm => self.pwm.0[..6].copy_from_slice(&data),
            Group::SControl => self.s_control.0[..6].copy_from_slice(&data),
            Group::PwmSControlB => {
                self.pwm.0[6..].copy_from_slice(&data[..3]);
                self.s_control.0[6..].copy_from_slice(&data[3..]);
            }
            // No command writes results.
            _ => {}
        }
    }
}
