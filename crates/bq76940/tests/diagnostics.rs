//! Each defect fails its own check.

mod support;

use bms_sim::thermistor::Condition;
use bq76940::diagnostics::{Check, Verdict};
use support::*;

fn problems(prepare: impl Fn(&Board)) -> Vec<(Check, Verdict)> {
    let (board, mut monitor) = running(WITH_CRC);
    prepare(&board);
    board.clock().advance(ms(40_000));
    monitor.diagnose().unwrap().problems().collect()
}

#[test]
fn each_defect_fails_its_check() {
    assert_eq!(problems(|_| ()), []);
    let open = problems(|board| board.thermistor(2).set_condition(Condition::Open));
    assert!(matches!(open[..], [(Check::Thermistors, Verdict::Fail(_))]));
    assert!(matches!(
        problems(|board| board.drive_alert(true))[..],
        [(Check::AlertPin, Verdict::Fail(_))]
    ));

    let frozen = problems(|board| board.inject(Defect::InternalFault));
    assert!(matches!(
        frozen[..2],
        [(Check::Ready, Verdict::Fail(_)), (Check::CellWires, Verdict::Unreadable(Reason::Stale))]
    ));
    let loose = problems(|board| board.inject(Defect::OpenWire { input: 3 }));
    let [(Check::CellWires, Verdict::Fail(finding))] = loose[..] else { panic!("{loose:?}") };
    assert_eq!(finding.inputs(), InputMask::from_bits(0b1100));
}
