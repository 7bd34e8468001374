//! The checks of [`diagnose`](crate::Bq76940::diagnose), and their verdicts.
//!
//! The chip has no self-test and no open-wire current, so these rest on its flags and its readings.

bms_core::chip_report! {
    /// DEVICE_XREADY is clear.
    Ready, "chip ready", "the chip reports an internal fault, or a group without supply";
    /// OVRD_ALERT is clear.
    AlertPin, "ALERT pin", "something else has pulled ALERT high";
    /// Each input of the circuit has a plausible cell, and no other input has one.
    CellWires, "cell wires", "a cell is missing, misplaced or out of range";
    /// No thermistor of the circuit is open or shorted.
    Thermistors, "thermistors", "a thermistor is open or shorted";
}
