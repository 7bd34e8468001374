//! The levels on the pins, and the errors of the converters. No reset changes them.

use super::Chip;
use super::fets::{CHG, DSG, PCHG, PDSG};
use crate::bq769x2::{Mode, Pin};
use crate::thermistor::Thermistor;
use crate::ti::Skew;
use crate::{Current, Temperature, Voltage};

/// How far a charger that cannot deliver rises above the stack.
const CHARGER_HEADROOM: Voltage = Voltage::from_volts(3);
/// What the load detector's current source lifts an unloaded LD to.
const UNLOADED: Voltage = Voltage::from_volts(5);

// The two low bits of a pin's configuration.
pub(super) const GPO: u8 = 1;
pub(super) const SPECIAL: u8 = 2;
pub(super) const ANALOG: u8 = 3;
const ACTIVE_LOW: u8 = 0x80;

pub(in crate::bq769x2) struct Outside {
    pub sensors: [Thermistor; 9],
    pub pins: [Option<Voltage>; 9],
    pub pack_pin: Option<Voltage>,
    pub load_pin: Option<Voltage>,
    pub supply: Option<Voltage>,
    pub fuse_driven: bool,
    pub fuse_blown: bool,
    pub errors: Errors,
    /// Whether TS2 was low and whether LD was high, at the last look.
    pub wake_levels: (bool, bool),
}

#[derive(Default)]
pub(in crate::bq769x2) struct Errors {
    pub cells: [Skew; 16],
    /// The stack, PACK and LD.
    pub dividers: [Skew; 3],
    pub pins: Skew,
    pub current: Skew,
    pub sensors: [Temperature; 9],
    pub die: Temperature,
    pub misreading: Option<Voltage>,
}

impl Outside {
    pub(super) fn new(sensors: [Thermistor; 9]) -> Self {
        Self {
            sensors,
            pins: [None; 9],
            pack_pin: None,
            load_pin: None,
            supply: None,
            fuse_driven: false,
            fuse_blown: false,
            errors: Errors::default(),
            wake_levels: (false, false),
        }
    }
}

impl Chip {
    pub(super) fn pin_function(&self, pin: Pin) -> u8 {
        self.pin_config(pin) & 3
    }

    pub(super) fn supply(&self) -> Voltage {
        self.outside.supply.unwrap_or_else(|| self.circuit.pack.voltage())
    }

    pub(super) fn pack_pin(&self) -> Voltage {
        self.outside.pack_pin.unwrap_or_else(|| self.terminal())
    }

    pub(super) fn load_pin(&self) -> Voltage {
        let lifted = self.is_load_detect_on() && self.circuit.pack.demand() >= Current::ZERO;
        let floor = if lifted { UNLOADED } else { Voltage::ZERO };
        self.outside.load_pin.unwrap_or_else(|| self.terminal().max(floor))
    }

    /// Whether something outside the pack holds LD at its wake level.
    pub(super) fn is_load_pin_driven(&self) -> bool {
        let level = |voltage| voltage > Voltage::from_millivolts(1_450);
        self.outside.load_pin.map_or_else(|| self.has_charger(), level)
    }

    /// A thermistor overcomes the weak pull-up that TS2 has in SHUTDOWN.
    pub(super) fn is_ts2_low(&self) -> bool {
        let level = |voltage| voltage < Voltage::from_millivolts(700);
        self.outside.pins[Pin::Ts2 as usize].map_or_else(|| self.is_thermistor(Pin::Ts2), level)
    }

    /// Whether CFETOFF or DFETOFF has its special role and is asserted.
    pub(super) fn is_input_asserted(&self, pin: Pin) -> bool {
        let Some(voltage) = self.outside.pins[pin as usize] else { return false };
        let high = voltage > Voltage::from_millivolts(900);
        self.pin_function(pin) == SPECIAL && high != (self.pin_config(pin) & ACTIVE_LOW != 0)
    }

    /// Whether ALERT, DCHG or DDSG has its special role and is asserted.
    pub(super) fn is_output_asserted(&self, pin: Pin) -> bool {
        self.pin_function(pin) == SPECIAL
            && match pin {
                Pin::Alert => self.core.alarms.status != 0,
                Pin::Dchg => self.gates() & (CHG | PCHG) == 0,
                Pin::Ddsg => self.gates() & (DSG | PDSG) == 0,
                _ => false,
            }
    }

    pub fn output(&self, pin: Pin) -> Option<bool> {
        match (pin, self.pin_function(pin)) {
            _ if self.mode() == Mode::Shutdown => None,
            (Pin::Ts1 | Pin::Ts2 | Pin::Ts3, _) => None,
            (_, GPO) => Some(self.core.power.outputs & 1 << pin as u8 != 0),
            (Pin::Alert | Pin::Dchg | Pin::Ddsg, SPECIAL) => {
                Some(self.is_output_asserted(pin) != (self.pin_config(pin) & ACTIVE_LOW != 0))
            }
            _ => None,
        }
    }

    fn has_charger(&self) -> bool {
        self.circuit.wiring.fets && self.circuit.pack.demand() > Current::ZERO
    }

    /// The voltage of the pack's positive terminal.
    fn terminal(&self) -> Voltage {
        let pack = &self.circuit.pack;
        let flows = pack.current() != Current::ZERO;
        if flows || !self.circuit.wiring.fets {
            pack.voltage()
        } else if self.has_charger() {
            pack.voltage() + CHARGER_HEADROOM
        } else if self.gates() & (DSG | PDSG) != 0 {
            pack.voltage()
        } else {
            Voltage::ZERO
        }
    }
}
