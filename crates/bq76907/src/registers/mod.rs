//! The direct commands, and every register that is made of fields.
//!
//! Use them with [`read_register`](crate::Bq76907::read_register) and
//! [`write_register`](crate::Bq76907::write_register). Results here are raw: nothing says that they
//! are fresh.

// The `_checked` setters that `bitfield` adds return `Result<_, ()>`.
#![allow(clippy::result_unit_err)]

mod faults;
mod options;
mod state;

use bms_core::OutOfRange;
pub use faults::*;
pub use options::*;
pub use state::*;

bms_core::ti_values!(H1:
    SafetyA, SafetyB, EnabledB, DischargeMask, ChargeMask, BothMask, Recovery, FetControl, Regout,
    PowerConfig, FetOptions, BalancingConfiguration, OpenWireSleep, SecuritySettings
);
bms_core::ti_values!(H2: BatteryStatus, Alarms, PwmControl, TimerControl, I2cConfig, DaConfig);

/// A direct command that holds a `T`. It can be written if `WRITABLE`.
pub type Register<T, const WRITABLE: bool = false> =
    bms_core::ti::Register<crate::memory::Family, T, WRITABLE>;

/// Protections whose delay is running.
pub const SAFETY_ALERT_A: Register<SafetyA> = Register::at(0x02);
/// Protections that have tripped.
pub const SAFETY_STATUS_A: Register<SafetyA> = Register::at(0x03);
/// Protections whose delay is running.
pub const SAFETY_ALERT_B: Register<SafetyB> = Register::at(0x04);
/// Protections that have tripped.
pub const SAFETY_STATUS_B: Register<SafetyB> = Register::at(0x05);
/// Battery Status.
pub const BATTERY_STATUS: Register<BatteryStatus> = Register::at(0x12);
/// The 1.8 V regulator in counts, nominally 19228.
pub const REG18_VOLTAGE: Register<i16> = Register::at(0x22);
/// VSS in counts.
pub const VSS_VOLTAGE: Register<i16> = Register::at(0x24);
/// The top of the stack, in millivolts.
pub const STACK_VOLTAGE: Register<u16> = Register::at(0x26);
/// The die, in °C.
pub const INT_TEMPERATURE: Register<i16> = Register::at(0x28);
/// TS in counts.
pub const TS_MEASUREMENT: Register<i16> = Register::at(0x2A);
/// The current in 24-bit counts of about 29.3 nV, uncalibrated.
pub const RAW_CURRENT: Register<i32> = Register::at(0x36);
/// The current, in userA.
pub const CURRENT: Register<i16> = Register::at(0x3A);
/// The current over 250 ms, in userA.
pub const CC1_CURRENT: Register<i16> = Register::at(0x3C);
/// The latched alarms. Writing 1 clears one.
pub const ALARM_STATUS: Register<Alarms, true> = Register::at(0x62);
/// The alarms as they are now.
pub const ALARM_RAW_STATUS: Register<Alarms> = Register::at(0x64);
/// The alarms that latch. CONFIG_UPDATE reloads it.
pub const ALARM_ENABLE: Register<Alarms, true> = Register::at(0x66);
/// FET Control.
pub const FET_CONTROL: Register<FetControl, true> = Register::at(0x68);
/// REGOUT Control. CONFIG_UPDATE reloads it.
pub const REGOUT_CONTROL: Register<Regout, true> = Register::at(0x69);
/// The PWM of DSG.
pub const DSG_PWM_CONTROL: Register<PwmControl, true> = Register::at(0x6A);
/// The PWM of CHG.
pub const CHG_PWM_CONTROL: Register<PwmControl, true> = Register::at(0x6C);

/// The millivolts of a cell, from 1 to 7. These count the used cells, and not the inputs.
pub const fn cell_voltage(number: u8) -> Result<Register<i16>, OutOfRange<u8>> {
    match number {
        1..=7 => Ok(Register::at(0x12 + 2 * number)),
        _ => Err(OutOfRange::new("the cell's number", number, 1, 7)),
    }
}
