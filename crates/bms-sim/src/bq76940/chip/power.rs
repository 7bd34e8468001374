//! SHIP, booting and the supplies of the groups.

use super::{Chip, Core};
use crate::bq76940::Defect;
use crate::bq76940::registers::{ADC_EN, DEVICE_XREADY, SYS_CTRL1};
use crate::clock::{MILLISECOND, NEVER, Nanos};
use crate::{ViolationKind, Voltage};

/// The shortest pulse on TS1 that always boots.
const T_BOOT: Nanos = 2 * MILLISECOND;
/// From the rising edge until the chip answers.
const T_BOOTREADY: Nanos = 10 * MILLISECOND;
/// A group stops below the first supply voltage, and needs the second to start.
const V_SHUT: Voltage = Voltage::from_millivolts(3_600);
const V_PORA: Voltage = Voltage::from_millivolts(5_000);

#[derive(Default)]
pub(super) struct Power {
    /// The edge that booted the chip, unless it is in SHIP.
    pub booted: Option<Nanos>,
    /// How often it has stopped, so that a transfer can tell that it was cut short.
    pub stops: u32,
    pub pin_high: bool,
    /// The rising edge of a pulse that will boot the chip if it lasts.
    pulse: Option<Nanos>,
    /// When the last commanded entry into SHIP is complete.
    shipped: Nanos,
    /// The groups whose cells are too low to supply them.
    starved: [bool; 3],
}

impl Chip {
    pub fn is_running(&self) -> bool {
        self.power.booted.is_some()
    }

    pub(super) fn is_answering(&self) -> bool {
        self.power.booted.is_some_and(|edge| self.now() >= edge + T_BOOTREADY)
    }

    /// Boots at once, and returns how long that takes.
    pub fn press_button(&mut self) -> Nanos {
        self.boot(self.now());
        T_BOOTREADY
    }

    pub fn set_boot_pin(&mut self, high: bool) {
        let was_high = core::mem::replace(&mut self.power.pin_high, high);
        if high && !was_high && !self.is_running() {
            self.power.pulse = Some(self.now());
        } else if !high && self.power.pulse.take().is_some() {
            self.violate(ViolationKind::BootPulseTooShort);
        }
    }

    pub(super) fn next_boot(&self) -> Nanos {
        self.power.pulse.map_or(NEVER, |edge| edge + T_BOOT)
    }

    pub(super) fn accept_boot_pulse(&mut self) {
        if let Some(edge) = self.power.pulse.take() {
            self.boot(edge);
        }
    }

    fn boot(&mut self, edge: Nanos) {
        if self.is_running() {
            return;
        }
        self.measure_supplies();
        if !self.is_powered(0) {
            return;
        }
        (self.power.booted, self.power.pulse) = (Some(edge), None);
        self.core.offset_lost = core::mem::take(&mut self.loses_offset);
        if self.options.adc_on_at_boot {
            self.core.control[SYS_CTRL1] = ADC_EN;
        }
        if edge < self.power.shipped {
            self.raise(DEVICE_XREADY);
        }
    }

    pub(super) fn enter_ship(&mut self) {
        self.shut_down();
        self.power.shipped = self.now() + self.options.ship_entry;
    }

    pub fn shut_down(&mut self) {
        self.power.booted = None;
        self.power.stops = self.power.stops.wrapping_add(1);
        self.core = Core::new();
    }

    pub(super) fn is_powered(&self, group: usize) -> bool {
        !self.power.starved[group] && !self.has(Defect::UnpoweredGroup { group: group + 1 })
    }

    pub(super) fn measure_supplies(&mut self) {
        for group in 0..self.groups() {
            let cells = (5 * group..5 * group + 5).filter_map(|input| self.cell(input));
            let supply = cells.fold(Voltage::ZERO, |sum, cell| sum + cell.voltage());
            let starved = &mut self.power.starved[group];
            *starved = supply < if *starved { V_PORA } else { V_SHUT };
        }
    }

    /// The bottom group holds the registers, so the chip stops with it.
    pub(super) fn follow_supply(&mut self) {
        if self.is_running() && !self.is_powered(0) {
            self.shut_down();
        }
    }
}
