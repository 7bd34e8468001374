/// For `Bq769x2::init_with` or `write_settings`. Each value is checked while compiling.
#[rustfmt::skip]
pub const SETTINGS: &[bq769x2::memory::Assignment] = {
    use bq769x2::{const_ok, memory::*};
    &[
        const_ok!(CELL_1_GAIN.to_number(Number::Integer(0))), // 0
        const_ok!(CC_GAIN.to_number(Number::Float(15.1368))), // 0.500 mΩ
        const_ok!(CAPACITY_GAIN.to_number(Number::Float(4514726.5))), // 0.500 mΩ
        const_ok!(TS1_TEMP_OFFSET.to_number(Number::Integer(0))), // 0 °C
        const_ok!(COMM_TYPE.to_number(Number::Integer(0x00))), // 0x00
        const_ok!(VCELL_MODE.to_number(Number::Integer(0x87ff))), // 0x87ff
        const_ok!(ENABLED_PROTECTIONS_A.to_number(Number::Integer(0xbc))), // 0xbc
        const_ok!(SHUTDOWN_STACK_VOLTAGE.to_number(Number::Integer(3000))), // 30000 mV
        const_ok!(COV_THRESHOLD.to_number(Number::Integer(83))), // 83 × 50.6mV
        const_ok!(OCD1_THRESHOLD.to_number(Number::Integer(15))), // 30 mV
        const_ok!(SCD_DELAY.to_number(Number::Integer(4))), // 45 µs
        const_ok!(UTC_THRESHOLD.to_number(Number::Integer(-5))), // -5 °C
    ]
};
