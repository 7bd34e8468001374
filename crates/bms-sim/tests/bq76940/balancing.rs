//! Bleeding, and the patterns that harm the chip.

use ViolationKind::{AdjacentBalancing, UnusedInputBalancing};

use crate::support::*;

#[test]
fn a_cell_bleeds_at_70_percent_for_as_long_as_its_bit_is_set() {
    let host = Host::running(plain().cells(9).bleed_resistance(Resistance::from_ohms(100)));
    host.cell(5).set_voltage(mv(4_000));
    let before = host.cell(5).charge();
    host.write(CELLBAL1 + 1, 0x10);
    host.write(SYS_CTRL1, 0x00);
    host.wait(3_600_000);
    assert_eq!(host.bleeding_cells(), [5]);
    assert_eq!(host.cell(5).bleed_current(), Current::from_milliamps(28));

    host.write(CELLBAL1 + 1, 0x00);
    host.wait(600_000);
    assert_eq!((before - host.cell(5).charge()).as_milliamp_hours(), 28);
    assert_eq!(
        (host.cell(4).charge(), host.pack().charge_passed().as_microcoulombs()),
        (before, 0)
    );
}

#[test]
fn neighbours_and_unused_inputs_are_recorded() {
    // The groups have 4, 3 and 3 cells.
    for (bits, expected) in [
        ([0x11, 0x11, 0x01], None),
        ([0x03, 0, 0], Some(AdjacentBalancing { lower: 1, upper: 2 })),
        ([0x14, 0, 0], Some(AdjacentBalancing { lower: 3, upper: 5 })),
        ([0x12, 0x12, 0], Some(AdjacentBalancing { lower: 7, upper: 10 })),
        ([0, 0, 0x04], Some(UnusedInputBalancing { input: 13 })),
    ] {
        let host = Host::new(plain().cells(10));
        (CELLBAL1..).zip(bits).for_each(|(register, bits)| host.write(register, bits));
        assert_eq!(host.take_kinds(), Vec::from_iter(expected));
        assert_eq!([1, 2, 3].map(|register| host.read(register)), bits);
    }
}

#[test]
fn broken_switches_and_wires_ignore_their_bits() {
    let host = Host::new(plain());
    host.inject(Defect::DeadSwitch { input: 1 });
    host.inject(Defect::OpenWire { input: 2 });
    host.inject(Defect::OpenWire { input: 10 });
    host.inject(Defect::StuckSwitch { input: 8 });
    host.write(CELLBAL1, 0x15);
    host.write(CELLBAL1 + 2, 0x01);
    assert_eq!(host.bleeding_cells(), [4, 7, 10]);
    // 3.818 V across 1 kΩ, without pauses.
    assert_eq!(host.cell(7).bleed_current(), Current::from_tenth_milliamps(38));
    host.power_cycle();
    assert_eq!(host.bleeding_cells(), [7]);
}

#[test]
#[should_panic = "input 14 is unused"]
fn a_defect_needs_an_input_with_a_cell() {
    plain().cells(14).build().inject(Defect::StuckSwitch { input: 14 });
}
