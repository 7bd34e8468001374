//! The checks of [`diagnose`](crate::Bq76907::diagnose), and their verdicts.

bms_core::chip_report! {
    /// The two references agree within a quarter, and the chip has not found otherwise.
    Reference, "reference", "the two references disagree";
    /// The ADC reads VSS as nearly zero, so its multiplexer moves, and the same.
    Multiplexer, "multiplexer", "the ADC does not read VSS as zero";
    /// The stack is the sum of the cells, within 0.5 V and 2 %.
    Sum, "sum of cells", "the stack is not the sum of the cells";
    /// Each cell has 0.5 to 5.5 V. For more, see [`find_open_wire`](crate::Bq76907::find_open_wire).
    CellWires, "cell wires", "a cell is missing, misplaced or out of range";
    /// Vcell Mode is the circuit's number of cells.
    CellMode, "cell mode", "Vcell Mode differs from the circuit's cells";
    /// The circuit's thermistor, if it has one, is neither open nor shorted.
    Thermistors, "thermistors", "a thermistor is open or shorted";
    /// REGOUT is neither overloaded nor too hot.
    Regulator, "regulator", "REGOUT is overloaded or too hot";
}
