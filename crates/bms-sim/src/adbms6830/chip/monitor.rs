//! Low-power cell monitoring: its registers, and each device's own periodic check.

use super::Chip;
use super::power::{Phase, Power};
use crate::ViolationKind;
use crate::adbms6830::config::thresholds;
use crate::adbms6830::{Adc, Flag, GPIOS, Group, INPUTS};
use crate::clock::{MILLISECOND, NEVER, Nanos, SECOND};

/// The first heartbeat starts this long after CMEN.
const FIRST_HEARTBEAT: Nanos = 31 * MILLISECOND;
/// How long each device takes before it hands the heartbeat on.
const CHECK_TIME: Nanos = 6 * MILLISECOND;
/// The periods that CMC_MPER chooses, in seconds.
const PERIODS: [Nanos; 8] = [1, 2, 4, 8, 12, 16, 32, 1];
/// CMC_EN in byte 1 of CMFLAG.
const ENABLED: u8 = 0x80;
/// The flags of STATC that make a check fail in every way.
const FATAL: u16 = Flag::AnalogOvervoltage.mask()
    | Flag::AnalogUndervoltage.mask()
    | Flag::DigitalOvervoltage.mask()
    | Flag::DigitalUndervoltage.mask()
    | Flag::SupplyDelta.mask()
    | Flag::SupplyDeltaLatent.mask()
    | Flag::Spi.mask()
    | Flag::TestMode.mask()
    | Flag::Oscillator.mask();

pub(super) struct Monitor {
    config: [u8; 6],
    cell_limits: [u8; 6],
    gpio_limits: [u8; 6],
    flags: [u8; 2],
    check_at: Nanos,
    /// The codes of the last check.
    previous: Option<([i16; INPUTS], [i16; GPIOS])>,
}

impl Monitor {
    pub const RESET: Self = Self {
        config: [0; 6],
        cell_limits: [0; 6],
        gpio_limits: [0; 6],
        flags: [0x00, 0x03],
        check_at: NEVER,
        previous: None,
    };

    pub fn next_event(&self) -> Nanos {
        self.check_at
    }

    pub fn write(&mut self, group: Group, data: [u8; 6]) {
        let limits = [data[0], data[1], data[2], data[3], data[4] & 0x0F, 0];
        match group {
            Group::MonitorConfig => self.config = data,
            Group::MonitorCellLimits => self.cell_limits = limits,
            _ => self.gpio_limits = limits,
        }
    }

    pub fn clear(&mut self, mask: [u8; 2]) {
        self.flags = [self.flags[0] & !mask[0], self.flags[1] & !mask[1]];
    }
}

/// The four flags of the cells or of the GPIOs: under, over, fallen and risen, from bit 0 up.
fn judge(limits: &[u8; 6], masked: u16, codes: &[i16], previous: &[i16]) -> u8 {
    let (under, over) = thresholds(limits);
    // A step of DV is eight result codes.
    let delta = 8 * i32::from(u16::from_le_bytes([limits[3], limits[4]]));
    let mut flags = 0;
    for (input, (&code, &before)) in codes.iter().zip(previous).enumerate() {
        let rise = i32::from(code) - i32::from(before);
        let found = [code < under, code > over, -rise > delta, rise > delta];
        if masked & (1 << input) == 0 {
            flags |= found.iter().rev().fold(0, |bits, &bit| (bits << 1) | u8::from(bit));
        }
    }
    flags
}

impl Chip {
    pub(super) fn read_monitor(&self, group: Group) -> [u8; 6] {
        let monitor = &self.monitor;
        match group {
            Group::MonitorConfig => monitor.config,
            Group::MonitorCellLimits => monitor.cell_limits,
            Group::MonitorGpioLimits => monitor.gpio_limits,
            _ => {
                let enabled = if self.power.phase == Phase::Monitoring { ENABLED } else { 0 };
                [monitor.flags[0], monitor.flags[1] | enabled, 0, 0, 0, 0]
            }
        }
    }

    pub(super) fn enable_monitor(&mut self) {
        if self.power.phase == Phase::Monitoring {
            return;
        }
        if self.is_measuring() || self.config.dcc() != 0 {
            self.site.violate(ViolationKind::MonitoringWhileBusy);
        }
        self.stop_conversions();
        self.power = Power::MONITORING;
        let turn = (self.site.index as Nanos + 1) * CHECK_TIME;
        (self.monitor.check_at, self.monitor.previous) =
            (self.now() + FIRST_HEARTBEAT + turn, None);
    }

    pub(super) fn disable_monitor(&mut self) {
        self.monitor.check_at = NEVER;
        self.power.phase = Phase::Awake;
        self.wake_now();
    }

    pub(super) fn tick_monitor(&mut self) {
        if self.monitor.check_at > self.now() {
            return;
        }
        self.check_supplies_and_oscillator();
        let cells = self.sample_cells(Adc::C);
        let gpios = core::array::from_fn(|gpio| self.sample_gpio(Adc::Aux, gpio, 0));
        let fatal = if self.flags() & FATAL == 0 { 0x00 } else { 0xFF };

        let monitor = &mut self.monitor;
        let config = monitor.config;
        let masked_cells = u16::from_le_bytes([config[2], config[3]]);
        let masked_gpios = u16::from_le_bytes([config[4], config[5]]) >> 6;
        let before = monitor.previous.replace((cells, gpios)).unwrap_or((cells, gpios));
        monitor.flags[0] |= fatal
            | judge(&monitor.cell_limits, masked_cells, &cells, &before.0)
            | (judge(&monitor.gpio_limits, masked_gpios, &gpios, &before.1) << 4);
        monitor.check_at += PERIODS[usize::from((config[0] >> 4) & 7)] * SECOND;
    }
}
