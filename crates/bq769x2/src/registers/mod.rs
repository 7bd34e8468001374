//! The direct commands, and every register that is made of fields.
//!
//! Use them with [`read_register`](crate::Bq769x2::read_register) and
//! [`write_register`](crate::Bq769x2::write_register). Results here are raw: nothing says that they
//! are fresh.

// The `_checked` setters that `bitfield` adds return `Result<_, ()>`.
#![allow(clippy::result_unit_err)]

mod faults;
mod options;
mod state;

pub use faults::*;
pub use options::*;
pub use state::*;

use bms_core::OutOfRange;

use crate::Pin;

bms_core::ti_values!(H1:
    SafetyA, SafetyB, SafetyC, PermanentA, PermanentB, PermanentC, PermanentD, FetStatus, FetControl,
    Regulators, Reg0Config, HwdRegulatorOptions, SpiConfiguration, DaConfiguration, FetOptions,
    ChargePump, BalancingConfiguration, SecuritySettings, PinConfig
);
bms_core::ti_values!(H2:
    ControlStatus, BatteryStatus, Alarms, ManufacturingStatus, PowerConfig, ProtectionConfiguration
);

/// A direct command that holds a `T`. It can be written if `WRITABLE`.
pub type Register<T, const WRITABLE: bool = false> =
    bms_core::ti::Register<crate::memory::Family, T, WRITABLE>;

/// Control Status.
pub const CONTROL_STATUS: Register<ControlStatus> = Register::at(0x00);
/// Protections whose delay is running.
pub const SAFETY_ALERT_A: Register<SafetyA> = Register::at(0x02);
/// Protections that have tripped.
pub const SAFETY_STATUS_A: Register<SafetyA> = Register::at(0x03);
/// Protections whose delay is running.
pub const SAFETY_ALERT_B: Register<SafetyB> = Register::at(0x04);
/// Protections that have tripped.
pub const SAFETY_STATUS_B: Register<SafetyB> = Register::at(0x05);
/// Protections whose delay is running.
pub const SAFETY_ALERT_C: Register<SafetyC> = Register::at(0x06);
/// Protections that have tripped.
pub const SAFETY_STATUS_C: Register<SafetyC> = Register::at(0x07);
/// Permanent fails whose delay is running.
pub const PF_ALERT_A: Register<PermanentA> = Register::at(0x0A);
/// Permanent fails that have tripped.
pub const PF_STATUS_A: Register<PermanentA> = Register::at(0x0B);
/// Permanent fails whose delay is running.
pub const PF_ALERT_B: Register<PermanentB> = Register::at(0x0C);
/// Permanent fails that have tripped.
pub const PF_STATUS_B: Register<PermanentB> = Register::at(0x0D);
/// Permanent fails whose delay is running.
pub const PF_ALERT_C: Register<PermanentC> = Register::at(0x0E);
/// Permanent fails that have tripped.
pub const PF_STATUS_C: Register<PermanentC> = Register::at(0x0F);
/// Permanent fails whose delay is running.
pub const PF_ALERT_D: Register<PermanentD> = Register::at(0x10);
/// Permanent fails that have tripped.
pub const PF_STATUS_D: Register<PermanentD> = Register::at(0x11);
/// Battery Status.
pub const BATTERY_STATUS: Register<BatteryStatus> = Register::at(0x12);
/// The top of the stack, in userV.
pub const STACK_VOLTAGE: Register<i16> = Register::at(0x34);
/// PACK, in userV.
pub const PACK_PIN_VOLTAGE: Register<i16> = Register::at(0x36);
/// LD, in userV.
pub const LD_PIN_VOLTAGE: Register<i16> = Register::at(0x38);
/// The current, in userA.
pub const CC2_CURRENT: Register<i16> = Register::at(0x3A);
/// The latched alarms. Writing 1 clears one.
pub const ALARM_STATUS: Register<Alarms, true> = Register::at(0x62);
/// The alarms as they are now.
pub const ALARM_RAW_STATUS: Register<Alarms> = Register::at(0x64);
/// The alarms that latch. A reset or CONFIG_UPDATE reloads it.
pub const ALARM_ENABLE: Register<Alarms, true> = Register::at(0x66);
/// The die, in 0.1 K.
pub const INT_TEMPERATURE: Register<i16> = Register::at(0x68);
/// FET Status.
pub const FET_STATUS: Register<FetStatus> = Register::at(0x7F);

/// The millivolts on a cell input, from 1 to 16.
pub const fn cell_voltage(input: u8) -> Result<Register<i16>, OutOfRange<u8>> {
    match input {
        1..=16 => Ok(Register::at(0x12 + 2 * input)),
        _ => Err(OutOfRange::new("the input", input, 1, 16)),
    }
}

/// What a pin measures: 0.1 K from a thermistor, millivolts as an ADC input, or raw counts.
pub const fn pin_temperature(pin: Pin) -> Register<i16> {
    Register::at(0x6A + 2 * pin as u8)
}
