//! What users of real chips have logged on TI's E2E forum.

use crate::support::*;

/// E2E 689317.
#[test]
fn cc_oneshot_can_read_zero_at_once() {
    for (defect, control, status) in [
        (None, 0x23, 0x80),
        (Some(Defect::HiddenOneShot), 0x03, 0x80),
        (Some(Defect::IgnoredOneShot), 0x03, 0x00),
    ] {
        let host = Host::running(plain());
        defect.into_iter().for_each(|defect| host.inject(defect));
        host.write(SYS_CTRL2, 0x23);
        assert_eq!(host.read(SYS_CTRL2), control);
        host.wait(250);
        assert_eq!((host.read(SYS_STAT), host.violations()), (status, vec![]));
    }
}

/// E2E 1396686.
#[test]
fn a_corrupt_sys_ctrl1_freezes_the_cells_until_it_is_written() {
    let host = Host::running(plain());
    host.corrupt_sys_ctrl1(0x64);
    host.cell(0).set_voltage(reading(9_000));
    host.wait(1_000);
    assert_eq!((host.read(SYS_CTRL1), host.input(1)), (0x64, 10_000));
    host.write(SYS_CTRL1, 0x10);
    host.wait(250);
    assert_eq!((host.read(SYS_CTRL1), host.input(1)), (0x10, 9_000));
}

/// E2E 723065.
#[test]
fn adcoffset_can_read_zero_for_one_boot() {
    let host = Host::running(plain());
    host.lose_offset_at_next_boot();
    assert_eq!(host.read(0x51), 48);
    for offset in [0, 48] {
        host.power_cycle();
        host.boot();
        host.wait(250);
        assert_eq!((host.read(0x51), host.input(1)), (offset, 10_000));
    }
}
