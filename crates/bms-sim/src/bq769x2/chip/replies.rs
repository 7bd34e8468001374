//! What the subcommands that return data put in the buffer.

use alloc::vec::Vec;

use super::Chip;
use super::adc::{CELL_GAIN, DIVIDER_GAIN, PIN_GAIN};
use crate::bq769x2::codes::*;
use crate::bq769x2::{Mode, settings};
use crate::clock::SECOND;
use crate::ti::{Field, saturated, set_bits};

/// Version 0.36, build 39.
const FIRMWARE: [u16; 2] = [0x0036, 0x0039];

fn words(values: impl IntoIterator<Item = i16>) -> Vec<u8> {
    values.into_iter().flat_map(i16::to_le_bytes).collect()
}

fn longs(values: impl IntoIterator<Item = i32>) -> Vec<u8> {
    values.into_iter().flat_map(i32::to_le_bytes).collect()
}

fn big_endian(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

impl Chip {
    /// `None` if the chip's mode forbids it.
    pub(super) fn reply(&mut self, code: u16) -> Option<Vec<u8>> {
        let (options, core) = (self.options, &self.core);
        let word = |value: u16| value.to_le_bytes().to_vec();
        let pins = core.temperatures.samples.map(|sample| sample.counts);
        Some(match code {
            DEVICE_NUMBER => word(options.device_number),
            FW_VERSION => {
                let mut reply = big_endian(&[options.device_number, FIRMWARE[0], FIRMWARE[1]]);
                if options.long_replies {
                    reply.extend([0; 5]);
                }
                reply
            }
            HW_VERSION => word(options.hardware_version),
            IROM_SIG => word(options.rom_signatures[0]),
            DROM_SIG => word(options.rom_signatures[1]),
            STATIC_CFG_SIG => word(self.signature()),
            PREV_MACWRITE => word(core.engine.previous),
            SECURITY_KEYS => big_endian(&self.keys()),
            SAVED_PF_STATUS => core.failure.record().to_vec(),
            MANUFACTURING_STATUS => word(core.access.manufacturing),
            MANU_DATA => core.power.scratchpad.to_vec(),
            DASTATUS1..=DASTATUS4 => {
                let cells = &core.adc.cells[4 * usize::from(code - DASTATUS1)..][..4];
                longs(cells.iter().flat_map(|cell| [cell.counts, cell.current_counts]))
            }
            DASTATUS5 => self.summary(),
            DASTATUS6 => {
                let (charge, time) = (core.counter.charge, core.counter.time / SECOND);
                let counter = [(charge >> 32) as i32, charge as i32, time as i32];
                longs(counter.into_iter().chain(pins[..5].iter().copied()))
            }
            DASTATUS7 => longs(pins[5..].iter().copied().chain([0; 4])),
            CUV_SNAPSHOT => words(core.safety.snapshots[0]),
            COV_SNAPSHOT => words(core.safety.snapshots[1]),
            CB_ACTIVE_CELLS => word(core.balance.active),
            CBSTATUS1 => word(core.balance.seconds),
            CBSTATUS2 | CBSTATUS3 => {
                let totals = &core.balance.totals[8 * usize::from(code - CBSTATUS2)..][..8];
                totals.iter().flat_map(|total| total.to_le_bytes()).collect()
            }
            OTP_WR_CHECK => self.check_otp().to_vec(),
            OTP_WRITE => self.write_otp().to_vec(),
            READ_CAL1 => {
                let record = core.adc.calibration;
                let [stack, pack, load] = record.dividers;
                let mut reply =
                    [word(record.number), longs([record.current]), words([pack, stack, load])]
                        .concat();
                if options.long_replies {
                    reply.extend(word(self.used_inputs()));
                }
                reply
            }
            CAL_CUV => self.calibrate(settings::CUV_THRESHOLD_OVERRIDE)?,
            CAL_COV => self.calibrate(settings::COV_THRESHOLD_OVERRIDE)?,
            _ => self.block(code),
        })
    }

    /// Outside CONFIG_UPDATE a gain reads as the one in use.
    fn block(&self, address: u16) -> Vec<u8> {
        let mut memory = self.memory.clone();
        if self.mode() != Mode::ConfigUpdate {
            let cells = (0..16).map(|input| (settings::CELL_1_GAIN.nth(input), CELL_GAIN));
            let dividers = (0..3).map(|divider| (settings::PACK_GAIN.nth(divider), DIVIDER_GAIN));
            for (field, trim) in cells.chain(dividers).chain([(settings::ADC_GAIN, PIN_GAIN)]) {
                memory.set(field, self.gain(field, trim));
            }
        }
        memory.read(address, 32)
    }

    fn summary(&self) -> Vec<u8> {
        let (adc, counter, sensors) = (&self.core.adc, &self.core.counter, &self.core.temperatures);
        let (lowest, highest) = self.cell_range();
        let cells =
            set_bits(self.used_inputs()).map(|input| f64::from(adc.cells[input].millivolts));
        let cell = sensors.cells.unwrap_or_default();
        let mut reply = words([
            adc.regulator_counts,
            adc.ground_counts,
            highest as i16,
            lowest as i16,
            saturated(cells.sum::<f64>() / 10.0),
            cell.mean,
            sensors.fets.unwrap_or_default().highest,
            cell.highest,
            cell.lowest,
            cell.mean,
            counter.cc3.user_amps,
            counter.cc1.user_amps,
        ]);
        reply.extend(longs([counter.cc2.counts, counter.cc3.counts]));
        reply
    }

    /// TI's algorithm is not published. This one changes with any single byte of the settings.
    fn signature(&self) -> u16 {
        let start = settings::MIN_BLOW_FUSE_VOLTAGE.address - DATA_MEMORY.start();
        let bytes = self.memory.bytes()[start.into()..].iter();
        let hash = bytes.fold(1, |hash, &byte| (hash * 257 + i32::from(byte)) % 32_749);
        hash as u16 | u16::from(hash != self.get(settings::CONFIG_RAM_SIGNATURE)) << 15
    }

    /// Makes the voltage of the top input a threshold. The reply is the old buffer (E2E 1010048).
    fn calibrate(&mut self, field: Field) -> Option<Vec<u8>> {
        let microvolts = self.circuit.input(self.options.part.top());
        let millivolts = saturated(f64::from(microvolts) / 1e3).max(1);
        (self.mode() == Mode::ConfigUpdate).then(|| {
            self.memory.set(field, millivolts.into());
            self.core.engine.window.buffer().to_vec()
        })
    }
}
