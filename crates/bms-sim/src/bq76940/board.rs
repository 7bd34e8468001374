//! The test's handle to a monitor and its circuit.

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::{RefCell, RefMut};
use core::fmt;

use super::chip::Chip;
use super::registers::{CHG_ON, DSG_ON, SYS_CTRL2};
use super::{AlertPin, BootPin, Builder, Defect, Part};
use crate::cell::{Cell, Pack};
use crate::i2c::{Bus, I2c};
use crate::thermistor::Thermistor;
use crate::ti::Alerting;
use crate::{Clock, Delay, Temperature, Violation, index};

/// One monitor with its cells, shunt, FETs, thermistors, bus and clock. Clones share the board.
///
/// Looking takes no time and has no effect on the chip. **A method panics if the board lacks the
/// cell, input, group or pin it is given.**
#[derive(Clone)]
pub struct Board {
    pub(super) bus: Bus,
    pub(super) pack: Pack,
    pub(super) chip: Rc<RefCell<Chip>>,
}

/// Building it, and what a driver gets.
impl Board {
    /// A board in SHIP, with a cell on every input and a 1 mΩ shunt.
    pub fn new(part: Part) -> Self {
        Self::builder(part).build()
    }

    /// Starts describing a board that differs from [`new`](Self::new)'s.
    pub fn builder(part: Part) -> Builder {
        Builder::new(part)
    }

    /// The host's `I2c`.
    pub fn i2c(&self) -> I2c {
        self.bus.i2c()
    }

    /// A delay provider on the board's clock.
    pub fn delay(&self) -> Delay {
        self.clock().delay()
    }

    /// The host's output that boots the chip through TS1.
    pub fn boot_pin(&self) -> BootPin {
        BootPin::new(self)
    }

    /// The host's input on ALERT.
    pub fn alert_pin(&self) -> AlertPin {
        AlertPin::new(self.chip.clone(), self.clock())
    }
}

/// The circuit around the chip.
impl Board {
    /// The order code.
    pub fn part(&self) -> Part {
        self.chip().options.part
    }

    /// The inputs that have a cell; bit 0 is input 1.
    pub fn inputs(&self) -> u16 {
        self.chip().options.inputs
    }

    /// The clock.
    pub fn clock(&self) -> &Clock {
        self.bus.clock()
    }

    /// The wires, for faults and traffic counts.
    pub fn bus(&self) -> &Bus {
        &self.bus
    }

    /// The cells. [`Pack::set_current`] connects a load or charger, [`Pack::current`] is what the
    /// FETs let through, and [`Pack::charge_passed`] is its true sum.
    pub fn pack(&self) -> &Pack {
        &self.pack
    }

    /// One cell of the pack, from 0 at the bottom.
    #[track_caller]
    pub fn cell(&self, index: usize) -> Cell {
        self.pack.cell(index)
    }

    /// The sensor on a TS pin, from 1.
    #[track_caller]
    pub fn thermistor(&self, pin: usize) -> Thermistor {
        let pin = index::from_one("TS pin", pin, self.part().groups());
        self.chip().sensors[pin].clone()
    }
}

/// Things that happen to the chip.
impl Board {
    /// Presses the boot button, and advances the clock by the 10 ms until the chip answers. The
    /// results take longer. A chip that is awake stays as it is.
    pub fn boot(&self) {
        let wait = self.change(Chip::press_button);
        self.clock().advance_nanos(wait);
    }

    /// Takes the power away and gives it back, which leaves the chip in SHIP.
    pub fn power_cycle(&self) {
        self.change(Chip::shut_down);
    }

    /// Changes SYS_CTRL1 behind the host's back, reserved bits included, until its next write.
    ///
    /// A real chip was found with 0x64, in which ADC_EN is clear, so its cell readings froze.
    /// LOAD_PRESENT keeps following the load, and a chip in SHIP stays as it is.
    pub fn corrupt_sys_ctrl1(&self, value: u8) {
        self.change(|chip| chip.corrupt_sys_ctrl1(value));
    }

    /// Makes ADCOFFSET read 0 from the next boot until the chip is in SHIP again. The results
    /// still need the true offset.
    pub fn lose_offset_at_next_boot(&self) {
        self.chip().loses_offset = true;
    }

    /// Pulls ALERT high from outside, as a second protector does, or lets go of it.
    pub fn drive_alert(&self, high: bool) {
        self.change(|chip| chip.alert_driven = high);
    }

    /// Sets the temperature of one group's die, 25 °C to begin with. Groups count from 1.
    #[track_caller]
    pub fn set_die_temperature(&self, group: usize, temperature: Temperature) {
        let group = index::from_one("group", group, self.part().groups());
        self.chip().die_temperatures[group] = temperature;
    }

    /// Adds a hardware fault.
    ///
    /// # Panics
    ///
    /// Also if it names an input without a cell.
    #[track_caller]
    pub fn inject(&self, defect: Defect) {
        defect.check(self.part(), self.inputs());
        self.change(|chip| {
            if !chip.has(defect) {
                chip.defects.push(defect);
            }
        });
    }

    /// Removes a hardware fault, if the board has it.
    pub fn repair(&self, defect: Defect) {
        self.change(|chip| chip.defects.retain(|other| *other != defect));
    }

    /// Removes every hardware fault.
    pub fn repair_all(&self) {
        self.change(|chip| chip.defects.clear());
    }
}

/// The true state.
impl Board {
    /// Whether the chip is in SHIP, or has no power.
    pub fn is_shipped(&self) -> bool {
        !self.chip().is_running()
    }

    /// The byte that reading a register would give. In SHIP it is the reset value.
    pub fn register(&self, address: u8) -> u8 {
        self.chip().read(address)
    }

    /// Whether the gate of the charge FET is driven.
    pub fn is_charge_fet_on(&self) -> bool {
        self.chip().is_set(SYS_CTRL2, CHG_ON)
    }

    /// Whether the gate of the discharge FET is driven.
    pub fn is_discharge_fet_on(&self) -> bool {
        self.chip().is_set(SYS_CTRL2, DSG_ON)
    }

    /// Returns whether discharge current has ever overheated the charge FET while it was off; see
    /// [`Builder::body_diode_limit`]. This is not among the [`violations`](Self::violations).
    pub fn has_charge_fet_overheated(&self) -> bool {
        self.chip().charge_diode.overheated
    }

    /// Returns whether charge current has ever overheated the discharge FET while it was off; see
    /// [`Builder::body_diode_limit`]. This is not among the [`violations`](Self::violations).
    pub fn has_discharge_fet_overheated(&self) -> bool {
        self.chip().discharge_diode.overheated
    }

    /// Whether ALERT is high.
    pub fn is_alert_high(&self) -> bool {
        self.chip().is_alert_high()
    }

    /// The numbers of the pack's cells that are being drained. The pauses for measuring do not
    /// show here.
    pub fn bleeding_cells(&self) -> Vec<usize> {
        let chip = self.chip();
        let bleeding = (0..15).filter(|input| chip.bleeding & (1 << input) != 0);
        bleeding.filter_map(|input| chip.cell_number(input)).collect()
    }

    /// How many samples the coulomb counter has taken, over all boots.
    pub fn current_samples(&self) -> u32 {
        self.chip().samples
    }

    /// How many written bytes it has rejected for their CRC.
    pub fn crc_errors(&self) -> u32 {
        self.chip().crc_errors
    }

    /// What the host did wrong on this board's bus, oldest first. The first 32 are kept.
    pub fn violations(&self) -> Vec<Violation> {
        self.bus.violations()
    }

    /// Returns the [`violations`](Self::violations) and forgets them.
    pub fn take_violations(&self) -> Vec<Violation> {
        self.bus.take_violations()
    }
}

impl Board {
    /// The chip, once it has noticed any change of the pack's current.
    pub(super) fn chip(&self) -> RefMut<'_, Chip> {
        let mut chip = self.chip.borrow_mut();
        chip.refresh();
        chip
    }

    pub(super) fn change<T>(&self, action: impl FnOnce(&mut Chip) -> T) -> T {
        let mut chip = self.chip();
        let result = action(&mut chip);
        chip.refresh();
        result
    }
}

impl fmt::Debug for Board {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Board")
            .field("part", &self.part())
            .field("cells", &self.pack.cells().len())
            .field("time", &self.clock().now())
            .finish_non_exhaustive()
    }
}
