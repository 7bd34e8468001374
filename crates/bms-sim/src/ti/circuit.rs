//! The cells, shunt and FETs around a chip, with their defects. Inputs count from 0 here.

use alloc::vec::Vec;

use super::sense::Signal;
use super::{Defect, SenseTest, set_bits};
use crate::cell::{Cell, Pack};
use crate::clock::Nanos;
use crate::thermistor::Thermistor;
use crate::{Clock, Resistance, Temperature, Voltage};

/// The open-wire current of 55 µA drains a filter capacitor of 220 nF by 1 µV in this time.
const DROOP_NANOS_PER_MICROVOLT: Nanos = 4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Wiring {
    /// The inputs that have a cell. The others are shorted.
    pub inputs: u16,
    pub shunt: Resistance,
    pub bleed: Resistance,
    pub fets: bool,
    pub test: SenseTest,
}

pub(crate) struct Circuit {
    pub wiring: Wiring,
    pub pack: Pack,
    pub die: Temperature,
    pub sense: Signal,
    /// The inputs whose cell has a load across it.
    bleeding: u16,
    clock: Clock,
    cells: [Option<Cell>; 16],
    defects: Vec<Defect>,
    /// How far the pin at the top of each input has sunk, in microvolts.
    droop: [i32; 16],
    test_pins: [bool; 2],
    /// The pack's revision at the last look, or `None` after a change that the pack does not know.
    seen: Option<u32>,
}

impl Circuit {
    pub fn new(clock: &Clock, wiring: Wiring) -> Self {
        let pack = Pack::new(clock, wiring.inputs.count_ones() as usize);
        let mut cells = [const { None }; 16];
        set_bits(wiring.inputs)
            .zip(pack.cells())
            .for_each(|(input, cell)| cells[input] = Some(cell));
        Self {
            wiring,
            pack,
            die: Temperature::from_celsius(25),
            sense: Signal::default(),
            bleeding: 0,
            clock: clock.clone(),
            cells,
            defects: Vec::new(),
            droop: [0; 16],
            test_pins: [false; 2],
            seen: None,
        }
    }

    /// Whether a current or voltage may have jumped since [`follow`](Self::follow).
    pub fn has_changed(&self) -> bool {
        self.seen != Some(self.pack.revision())
    }

    /// Brings the sense voltage up to date. Returns whether anything may have jumped.
    pub fn follow(&mut self) -> bool {
        if !self.has_changed() {
            return false;
        }
        self.seen = Some(self.pack.revision());
        // 0.1 mA through 1 µΩ is 100 pV.
        let current = f64::from(self.pack.current().as_tenth_milliamps());
        let shunt = 100.0 * current * self.wiring.shunt.as_microohms() as f64;
        let level = self.wiring.test.level(shunt, self.test_pins, &self.defects);
        self.sense.set(self.clock.nanos(), level);
        true
    }

    /// The voltage across an input, in microvolts.
    pub fn input(&self, input: usize) -> i32 {
        let Some(cell) = &self.cells[input] else { return 0 };
        let errors = self.defects.iter().map(|defect| match *defect {
            Defect::CellOffset { input: number, offset } if number == input + 1 => offset,
            Defect::OpenWire { input: number } if self.touches(number - 1, input) => {
                let droop = Voltage::from_microvolts(self.droop[number - 1]);
                if number == input + 1 { -droop } else { droop }
            }
            _ => Voltage::ZERO,
        });
        errors.fold(cell.voltage(), |sum, error| sum + error).as_microvolts()
    }

    /// Draws the open-wire current from the pin at the top of an input for `span`.
    pub fn pull_down(&mut self, input: usize, span: Nanos) {
        if let (true, Some(cell)) =
            (self.has(Defect::OpenWire { input: input + 1 }), &self.cells[input])
        {
            let droop = self.droop[input].saturating_add((span / DROOP_NANOS_PER_MICROVOLT) as i32);
            self.droop[input] = droop.min(cell.voltage().as_microvolts());
            self.seen = None;
        }
    }

    /// Sets the directions in which the gates let current flow.
    pub fn set_gates(&self, charge: bool, discharge: bool) {
        let conducts = |gate, short| gate || !self.wiring.fets || self.has(short);
        self.pack.set_fets(
            conducts(charge, Defect::ShortedChargeFet),
            conducts(discharge, Defect::ShortedDischargeFet),
        );
    }

    /// Closes the balancing switches of these inputs, and opens the others.
    pub fn set_switches(&mut self, closed: u16) {
        let (mut stuck, mut dead) = (0, !self.wiring.inputs);
        for defect in &self.defects {
            match *defect {
                Defect::StuckSwitch { input } => stuck |= 1 << (input - 1),
                Defect::DeadSwitch { input } => dead |= 1 << (input - 1),
                Defect::OpenWire { input } => {
                    let cut = (0..16).filter(|&other| self.touches(input - 1, other));
                    dead = cut.fold(dead, |dead, other| dead | 1 << other);
                }
                _ => {}
            }
        }
        let bleeding = (closed | stuck) & !dead;
        for input in set_bits(bleeding ^ self.bleeding) {
            if let Some(cell) = &self.cells[input] {
                cell.set_bleed((bleeding & 1 << input != 0).then_some(self.wiring.bleed));
            }
        }
        self.bleeding = bleeding;
    }

    /// The numbers in the pack of the cells that have a load across them.
    pub fn bleeding_cells(&self) -> Vec<usize> {
        let cells = set_bits(self.wiring.inputs).enumerate();
        cells.filter(|(_, input)| self.bleeding & 1 << input != 0).map(|(cell, _)| cell).collect()
    }

    pub fn set_test_pin(&mut self, pin: super::SenseInput, high: bool) {
        (self.test_pins[pin as usize], self.seen) = (high, None);
    }

    pub fn has(&self, defect: Defect) -> bool {
        self.defects.contains(&defect)
    }

    #[track_caller]
    pub fn inject(&mut self, defect: Defect) {
        defect.check(self.wiring.inputs);
        if !self.has(defect) {
            self.defects.push(defect);
        }
        self.seen = None;
    }

    /// Removes the defects that `mended` accepts.
    pub fn repair(&mut self, mended: impl Fn(Defect) -> bool) {
        self.defects.retain(|&defect| !mended(defect));
        for input in 0..16 {
            if !self.has(Defect::OpenWire { input: input + 1 }) {
                self.droop[input] = 0;
            }
        }
        self.seen = None;
    }

    /// The ADC's count for its own 1.8 V regulator, given the healthy one.
    pub fn regulator_counts(&self, nominal: i16) -> i16 {
        if self.has(Defect::ReferenceDrift) { nominal / 10 * 7 } else { nominal }
    }

    /// The ADC's count for VSS.
    pub fn ground_counts(&self) -> i16 {
        if self.has(Defect::StuckMultiplexer) { 5_000 } else { 0 }
    }

    /// Whether the wire at the top of `wire`'s cell leads to the cell on `input`.
    fn touches(&self, wire: usize, input: usize) -> bool {
        input == wire || set_bits(self.wiring.inputs).find(|&above| above > wire) == Some(input)
    }
}

/// The thermistor that a board has unless the test names another.
pub(crate) fn usual_sensor() -> Thermistor {
    Thermistor::beta(Resistance::from_ohms(10_000), 3_435)
}
