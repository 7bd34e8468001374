//! The description of a board before it is built.

use alloc::rc::Rc;
use core::cell::RefCell;
use core::time::Duration;

use super::chip::{Chip, Options, Port};
use super::{Board, Part};
use crate::cell::Pack;
use crate::clock::{MILLISECOND, nanos};
use crate::i2c::Bus;
use crate::thermistor::Thermistor;
use crate::ti::usual_sensor;
use crate::{Charge, Clock, Current, Resistance, Voltage, index};

/// Describes a [`Board`]; start with [`Board::builder`].
///
/// ```
/// use bms_sim::Resistance;
/// use bms_sim::bq76940::{Board, Part};
///
/// let shunt = Resistance::from_milliohms(5);
/// let board = Board::builder(Part::Bq7694003).cells(13).shunt(shunt).build();
/// assert_eq!(board.inputs(), 0x5EFF);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    options: Options,
    bus: Option<Bus>,
    thermistors: [Option<Thermistor>; 3],
}

/// The circuit.
impl Builder {
    pub(super) fn new(part: Part) -> Self {
        let options = Options {
            part,
            inputs: part.inputs(*part.cells().end()),
            gain: 377,
            offset: 48,
            slot: 12_500_000,
            shunt: Resistance::from_milliohms(1),
            bleed: Resistance::from_ohms(if part.groups() == 1 { 100 } else { 1_000 }),
            fets: true,
            diode_current: Current::from_amps(1),
            diode_charge: Charge::from_microcoulombs(10_000_000),
            load_release: 100 * MILLISECOND,
            ship_entry: 0,
            adc_on_at_boot: true,
            faults_block_both: false,
            clear_restarts_delay: false,
        };
        Self { options, bus: None, thermistors: Default::default() }
    }

    /// Runs on an existing clock, with a bus of its own. This replaces [`bus`](Self::bus).
    pub fn clock(self, clock: &Clock) -> Self {
        self.bus(&Bus::new(clock))
    }

    /// Joins an existing bus, and runs on its clock.
    pub fn bus(self, bus: &Bus) -> Self {
        Self { bus: Some(bus.clone()), ..self }
    }

    /// Wires this many cells as the datasheet prescribes. By default every input has one.
    ///
    /// # Panics
    ///
    /// If the count is not in [`Part::cells`].
    #[track_caller]
    pub fn cells(mut self, cells: usize) -> Self {
        let part = self.options.part;
        index::check_cells(part, cells, part.cells());
        self.options.inputs = part.inputs(cells);
        self
    }

    /// Sets the shunt, 1 mΩ by default.
    pub fn shunt(mut self, shunt: Resistance) -> Self {
        self.options.shunt = shunt;
        self
    }

    /// Puts a sensor on a TS pin. By default each has 10 kΩ with a B value of 3435 K.
    ///
    /// # Panics
    ///
    /// If the part lacks that pin. They count from 1.
    #[track_caller]
    pub fn thermistor(mut self, pin: usize, sensor: &Thermistor) -> Self {
        let pin = index::from_one("TS pin", pin, self.options.part.groups());
        self.thermistors[pin] = Some(sensor.clone());
        self
    }

    /// Sets the whole resistance across a cell while its switch is closed. The default is 100 Ω
    /// on a BQ76920 and 1 kΩ on the others, which suits their internal switches.
    pub fn bleed_resistance(mut self, resistance: Resistance) -> Self {
        self.options.bleed = resistance;
        self
    }

    /// Leaves out the FETs: the current flows whatever CHG and DSG do, and no load is detected.
    pub fn without_fets(mut self) -> Self {
        self.options.fets = false;
        self
    }

    /// Sets what the body diode of a FET that is off can carry: `steady` for ever, and `excess`
    /// charge beyond that before it overheats. Below `steady` it cools in the same way.
    ///
    /// The defaults are 1 A and 10 A·s, so 2 A overheat a FET in 10 s, and 11 A in 1 s.
    pub fn body_diode_limit(mut self, steady: Current, excess: Charge) -> Self {
        self.options.diode_current = steady.max(Current::ZERO);
        self.options.diode_charge = excess.max(Charge::ZERO);
        self
    }

    /// Sets how long LOAD_PRESENT outlasts the load, 100 ms by default.
    pub fn load_release_time(mut self, time: Duration) -> Self {
        self.options.load_release = nanos(time);
        self
    }

    /// Builds the board, with the chip in SHIP.
    pub fn build(self) -> Board {
        let bus = self.bus.unwrap_or_else(|| Bus::new(&Clock::new()));
        let pack = Pack::new(bus.clock(), self.options.inputs.count_ones() as usize);
        let sensors = self.thermistors.map(|sensor| sensor.unwrap_or_else(usual_sensor));
        let chip = Rc::new(RefCell::new(Chip::new(self.options, &bus, &pack, sensors)));
        bus.clock().attach(chip.clone());
        bus.attach(Port::new(chip.clone()));
        Board { bus, pack, chip }
    }
}

/// What varies from chip to chip, or is not documented.
impl Builder {
    /// Sets the factory gain, which is the voltage of one count. The default is 377 µV.
    ///
    /// # Panics
    ///
    /// Unless it is 365 to 396 µV.
    #[track_caller]
    pub fn gain(mut self, gain: Voltage) -> Self {
        self.options.gain = gain.as_microvolts();
        assert!((365..=396).contains(&self.options.gain), "the gain is 365 to 396 µV");
        self
    }

    /// Sets the factory offset. The default is +48 mV.
    ///
    /// # Panics
    ///
    /// Unless it is a whole number of millivolts from −128 to 127.
    #[track_caller]
    pub fn offset(mut self, offset: Voltage) -> Self {
        let microvolts = offset.as_microvolts();
        let (Ok(millivolts), 0) = (i8::try_from(microvolts / 1_000), microvolts % 1_000) else {
            panic!("the offset is a whole number of millivolts from -128 to 127")
        };
        self.options.offset = millivolts;
        self
    }

    /// Sets the real length of the nominal 250 ms period of measurements and current samples.
    /// Real chips are typically within 3.5 %.
    ///
    /// # Panics
    ///
    /// Unless it is 200 to 300 ms.
    #[track_caller]
    pub fn period(mut self, period: Duration) -> Self {
        let range = 200 * MILLISECOND..=300 * MILLISECOND;
        assert!(range.contains(&nanos(period)), "the period is 200 to 300 ms");
        self.options.slot = nanos(period) / 20;
        self
    }

    /// A boot this soon after the command for SHIP raises DEVICE_XREADY. The default is zero.
    pub fn ship_entry_time(mut self, time: Duration) -> Self {
        self.options.ship_entry = nanos(time);
        self
    }

    /// ADC_EN is 0 after a boot.
    pub fn adc_off_at_boot(mut self) -> Self {
        self.options.adc_on_at_boot = false;
        self
    }

    /// While any fault is latched, neither FET can be turned on. One that is on stays on unless
    /// the fault is its own.
    pub fn faults_block_both_fets(mut self) -> Self {
        self.options.faults_block_both = true;
        self
    }

    /// A lasting over- or undervoltage returns a whole delay after its flag is cleared, instead of
    /// within 125 ms.
    pub fn clearing_restarts_delay(mut self) -> Self {
        self.options.clear_restarts_delay = true;
        self
    }
}
