//! The description of a board before it is built.

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::time::Duration;

use super::chip::{Chip, Options};
use super::{Board, Part, settings};
use crate::clock::{MICROSECOND, nanos};
use crate::i2c::Bus;
use crate::thermistor::Thermistor;
use crate::ti::{Circuit, Context, Memory, Port, SenseTest, Wiring, usual_sensor};
use crate::{Clock, Resistance, index};

/// Describes a [`Board`]; start with [`Board::builder`].
///
/// ```
/// use bms_sim::bq76907::{Board, Part};
///
/// let board = Board::builder(Part::Bq76907).cells(4).build();
/// assert_eq!(board.inputs(), 0b101_0101);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    options: Options,
    wiring: Wiring,
    bus: Option<Bus>,
    thermistor: Option<Thermistor>,
    otp: Vec<(u16, Vec<u8>)>,
}

/// The circuit.
impl Builder {
    pub(super) fn new(part: Part) -> Self {
        let options = Options {
            part,
            device_number: if part == Part::Bq76905 { 0x7605 } else { 0x7607 },
            slots: [2_930, 1_460, 732, 366].map(|micros| micros * MICROSECOND),
            stretch: 50 * MICROSECOND,
            sealed_writes: true,
            fets_stay_in_config_update: true,
            forcing_beats_faults: true,
        };
        let wiring = Wiring {
            inputs: part.inputs(0),
            shunt: Resistance::from_milliohms(1),
            bleed: Resistance::from_ohms(133),
            fets: true,
            test: SenseTest::default(),
        };
        Self { options, wiring, bus: None, thermistor: None, otp: Vec::new() }
    }

    /// Runs on an existing clock, with a bus of its own. This replaces [`bus`](Self::bus).
    pub fn clock(self, clock: &Clock) -> Self {
        self.bus(&Bus::new(clock))
    }

    /// Joins an existing bus, and runs on its clock.
    pub fn bus(self, bus: &Bus) -> Self {
        Self { bus: Some(bus.clone()), ..self }
    }

    /// Wires this many cells as the manual prescribes. By default every input has one.
    ///
    /// # Panics
    ///
    /// If the count is not in [`Part::cells`].
    #[track_caller]
    pub fn cells(mut self, cells: usize) -> Self {
        let part = self.options.part;
        index::check_cells(part, cells, part.cells());
        self.wiring.inputs = part.inputs(cells);
        self
    }

    /// Sets the shunt, 1 mΩ by default.
    pub fn shunt(mut self, shunt: Resistance) -> Self {
        self.wiring.shunt = shunt;
        self
    }

    /// Puts a sensor on TS. The default has 10 kΩ with a B value of 3435 K.
    pub fn thermistor(self, sensor: &Thermistor) -> Self {
        Self { thermistor: Some(sensor.clone()), ..self }
    }

    /// Sets the whole resistance across a cell while its switch is closed, 133 Ω by default.
    pub fn bleed_resistance(mut self, resistance: Resistance) -> Self {
        self.wiring.bleed = resistance;
        self
    }

    /// Leaves out the FETs: the current flows whatever CHG and DSG do.
    pub fn without_fets(mut self) -> Self {
        self.wiring.fets = false;
        self
    }

    /// Builds the board, whose chip begins to start up; see [`Board::boot`].
    ///
    /// # Panics
    ///
    /// If [`otp`](Self::otp) was given a byte outside the settings.
    #[track_caller]
    pub fn build(self) -> Board {
        let mut defaults = Memory::new(settings::ALL, |_| true);
        for (address, data) in &self.otp {
            defaults.put_or_panic(*address, data);
        }
        let bus = self.bus.unwrap_or_else(|| Bus::new(&Clock::new()));
        let (context, circuit) = (Context::new(&bus), Circuit::new(bus.clock(), self.wiring));
        let pack = circuit.pack.clone();
        let sensor = self.thermistor.unwrap_or_else(usual_sensor);
        let chip = Chip::new(self.options, context.clone(), circuit, sensor, defaults);
        let chip = Rc::new(RefCell::new(chip));
        bus.clock().attach(chip.clone());
        bus.attach(Port::new(chip.clone(), context));
        Board { bus, pack, chip }
    }
}

/// What varies from chip to chip, or is not documented.
impl Builder {
    /// Makes these bytes the defaults of data memory, as on a part that TI has customised.
    pub fn otp(mut self, address: u16, data: &[u8]) -> Self {
        self.otp.push((address, data.to_vec()));
        self
    }

    /// Sets DEVICE_NUMBER, 0x7605 or 0x7607 by default.
    pub fn device_number(mut self, number: u16) -> Self {
        self.options.device_number = number;
        self
    }

    /// Sets the length of a slot for the ADC speeds 0 to 3. The defaults are the manual's 2930,
    /// 1460, 732 and 366 µs.
    ///
    /// # Panics
    ///
    /// Unless each is 100 µs to 10 ms.
    #[track_caller]
    pub fn slot_times(mut self, times: [Duration; 4]) -> Self {
        self.options.slots = times.map(nanos);
        let range = 100 * MICROSECOND..=10_000 * MICROSECOND;
        let fit = self.options.slots.iter().all(|slot| range.contains(slot));
        assert!(fit, "a slot takes 100 µs to 10 ms");
        self
    }

    /// Sets how long the chip holds the clock at the start of a read, 50 µs by default.
    pub fn read_stretch(mut self, time: Duration) -> Self {
        self.options.stretch = nanos(time);
        self
    }

    /// A sealed chip ignores writes to CB_ACTIVE_CELLS and PROG_TIMER.
    pub fn sealed_writes_ignored(mut self) -> Self {
        self.options.sealed_writes = false;
        self
    }

    /// CONFIG_UPDATE turns the FETs off, instead of leaving them as they are.
    pub fn fets_off_in_config_update(mut self) -> Self {
        self.options.fets_stay_in_config_update = false;
        self
    }

    /// A fault turns its FET off even while FET Control forces it on.
    pub fn faults_override_forced_fets(mut self) -> Self {
        self.options.forcing_beats_faults = false;
        self
    }
}
