//! The checks of [`diagnose`](crate::Bq769x2::diagnose), and their verdicts.

bms_core::chip_report! {
    /// The two references agree within 10 %.
    Reference, "reference", "the two references disagree";
    /// The ADC reads VSS as nearly zero, so its multiplexer moves.
    Multiplexer, "multiplexer", "the ADC does not read VSS as zero";
    /// The stack is the sum of the inputs, within 0.5 V and 2 %.
    Sum, "sum of cells", "the stack is not the sum of the cells";
    /// Each input of the circuit has 0.5 to 5.5 V, and no other input has a cell.
    CellWires, "cell wires", "a cell is missing, misplaced or out of range";
    /// Vcell Mode names the inputs of the circuit.
    CellMode, "cell mode", "Vcell Mode differs from the circuit's cells";
    /// No thermistor of the circuit is open or shorted.
    Thermistors, "thermistors", "a thermistor is open or shorted";
    /// No permanent fail has tripped or is about to.
    PermanentFails, "permanent fails", "a permanent fail has tripped or is about to";
}
