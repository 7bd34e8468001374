//! What reading, writing and clearing do to the registers.

use alloc::vec::Vec;

use super::Chip;
use crate::ViolationKind;
use crate::adbms6830::command::{Clear, Target};
use crate::adbms6830::results::{self, AuxResults, Bank, CellResults};
use crate::adbms6830::{CoreState, GPIOS, Group, INPUTS};

/// The code of WRCFGA, which stands for the register's address in a violation.
const CONFIG_A: u8 = 0x01;

fn bytes(codes: &[i16]) -> impl Iterator<Item = u8> {
    codes.iter().flat_map(|code| code.to_le_bytes())
}

impl Chip {
    /// The cell results as the host sees them.
    fn shown(&self) -> &CellResults {
        self.snapshot.as_ref().map_or(&self.cell_results, |snapshot| &snapshot.results)
    }

    pub fn read_group(&self, group: Group) -> [u8; 6] {
        let aux = &self.aux_results;
        if let Some(place) = group.place_after(Group::CellA, 24) {
            return results::group(&self.shown().banks[place / 6], place % 6 * 3);
        }
        if let Some(place) = group.place_after(Group::AuxA, 8) {
            return results::group(if place < 4 { &aux.aux } else { &aux.aux2 }, place % 4 * 3);
        }
        let [pwm_a @ .., pwm_b0, pwm_b1] = self.config.pwm;
        let [serial_id @ .., _, _] = self.serial_id.to_le_bytes();
        match group {
            Group::StatusA => results::group(&aux.status_a, 0),
            Group::StatusB => results::group(&aux.status_b, 0),
            Group::StatusC => {
                let counter =
                    self.snapshot.map_or(self.conversion_count(), |frozen| frozen.counter);
                let ([a, b], [c, d]) = (self.shown().mismatch.to_le_bytes(), counter.to_be_bytes());
                let [e, f] = self.flags().to_be_bytes();
                [a, b, c, d, e, f]
            }
            Group::StatusD => {
                let [a, b, c, d] = self.shown().limit_flags.to_le_bytes();
                [a, b, c, d, 0xFF, self.status.oscillator_count]
            }
            Group::StatusE => {
                let [low, high] = self.pins.levels(GPIOS).to_le_bytes();
                [0xFF, 0xFF, 0xFF, 0xFF, low, (self.revision << 4) | high]
            }
            Group::ConfigA => self.config.read_a(self.snapshot.is_some()),
            Group::ConfigB => self.config.read_b(self.timer_left().unwrap_or(0)),
            Group::PwmA => pwm_a,
            Group::PwmB => [pwm_b0, pwm_b1, 0xFF, 0xFF, 0xFF, 0xFF],
            Group::Comm => self.comm.register,
            Group::Retention => self.retention,
            Group::SerialId => serial_id,
            _ => self.read_monitor(group),
        }
    }

    pub(super) fn read_banks(&self, banks: &[Bank]) -> Vec<u8> {
        banks.iter().flat_map(|&bank| bytes(&self.shown().banks[bank as usize])).collect()
    }

    pub(super) fn read_aux_and_status(&self) -> Vec<u8> {
        let aux = &self.aux_results;
        let mut data: Vec<u8> = bytes(&aux.aux).chain(bytes(&aux.aux2)).collect();
        let [a, b, c, d, e] =
            [Group::StatusA, Group::StatusB, Group::StatusC, Group::StatusD, Group::StatusE]
                .map(|group| self.read_group(group));
        for part in [&a, &b, &c[..2], &c[4..], &d, &e[4..]] {
            data.extend_from_slice(part);
        }
        data
    }

    pub(super) fn write(&mut self, target: Target, data: [u8; 6]) {
        let [a, b, c, d, e, f] = data;
        match target {
            Target::Group(Group::ConfigA) => self.write_config_a(data),
            Target::Group(Group::ConfigB) => {
                let time = self.config.write_b(data);
                self.start_timer(time);
                self.check_unused(self.config.dcc());
            }
            Target::Group(Group::PwmA) => self.write_pwm(0, &data),
            Target::Group(Group::PwmB) => self.write_pwm(6, &[a, b]),
            Target::Group(Group::Comm) => self.comm.register = data,
            Target::Group(Group::Retention) => self.retention = data,
            Target::Group(group) => self.monitor.write(group, data),
            Target::Flags => {
                self.cell_results.mismatch &= !u16::from_le_bytes([a, b]);
                self.status.clear(u16::from_be_bytes([e, f]));
            }
            Target::LimitFlags => {
                self.cell_results.limit_flags &= !u32::from_le_bytes([a, b, c, d])
            }
            Target::MonitorFlags => self.monitor.clear([a, b]),
        }
    }

    fn write_config_a(&mut self, data: [u8; 6]) {
        let divisor = self.config.filter_divisor();
        if self.config.write_a(data) {
            self.site.violate(ViolationKind::ReservedBits { register: CONFIG_A });
        }
        if self.config.filter_divisor() != divisor {
            self.cell_adcs.reset_filter();
        }
    }

    fn write_pwm(&mut self, first: usize, data: &[u8]) {
        self.config.pwm[first..first + data.len()].copy_from_slice(data);
        let inputs = 2 * first..2 * (first + data.len());
        let on = inputs.filter(|&input| self.config.duty(input) != 0);
        self.check_unused(on.fold(0, |mask, input| mask | (1 << input)));
    }

    /// Records the lowest input in `balanced` that has no cell.
    fn check_unused(&self, balanced: u16) {
        let input = (balanced & !(self.site.inputs as u16)).trailing_zeros() as u8;
        if usize::from(input) < INPUTS {
            self.site.violate(ViolationKind::UnusedInputBalancing { input: input + 1 });
        }
    }

    pub(super) fn clear(&mut self, what: Clear) {
        if !matches!(self.core_state(), CoreState::RefUp | CoreState::Measure) {
            return self.site.violate(ViolationKind::ClearWithoutReference);
        }
        match what {
            Clear::Cells => {
                self.cell_results.clear(Bank::Cell);
                self.cell_results.clear(Bank::Average);
            }
            Clear::Filtered => {
                self.cell_results.clear(Bank::Filtered);
                self.cell_adcs.reset_filter();
            }
            Clear::SVoltages => self.cell_results.clear(Bank::SVoltage),
            Clear::Aux => self.aux_results = AuxResults::CLEARED,
        }
    }
}
