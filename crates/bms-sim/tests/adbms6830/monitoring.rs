//! Low-power cell monitoring.

use bms_sim::ViolationKind;
use bms_sim::adbms6830::{CoreState, Defect, Flag, Group};

use crate::support::*;

const WRCMCFG: u16 = 0x058;
const WRCMCELLT: u16 = 0x05A;
const WRCMGPIOT: u16 = 0x05C;
const RDCMFLAG: u16 = 0x05F;
const CMEN: u16 = 0x041;
const CMDIS: u16 = 0x040;

/// Clears flags, with the masks in the order given.
fn clear(host: &Host, masks: &[[u8; 2]]) {
    let blocks = masks.iter().flat_map(|mask| block(mask, 0));
    host.exchange(&command(0x05E).into_iter().chain(blocks).collect::<Vec<_>>(), 0);
}

/// Every 2 s: 3.0 to 4.2 V and steps of 120 mV, on all cells but the 16th, and on GPIO1.
fn monitoring() -> Host {
    let host = Host::ready(2);
    host.devices().for_each(|device| device.connect_gpio(1, mv(3_300)));
    host.write(WRCMCFG, [0x10, 0x44, 0x00, 0x80, 0x80, 0xFF]);
    host.write(WRCMCELLT, [0x71, 0x52, 0x46, 100, 0, 0]);
    host.write(WRCMGPIOT, [0x71, 0x52, 0x46, 100, 0, 0]);
    clear(&host, &[[0xFF; 2]; 2]);
    host.send(CMEN);
    host
}

#[test]
fn the_groups_read_back_and_flags_clear_with_short_blocks() {
    let host = Host::new(2);
    for (code, kept) in [(WRCMCFG, [0xFF, 0xFF]), (WRCMCELLT, [0x0F, 0]), (WRCMGPIOT, [0x0F, 0])] {
        host.write(code, [1, 2, 3, code as u8, 0xFF, 0xFF]);
        assert_eq!(host.group(1, code + 1), [1, 2, 3, code as u8, kept[0], kept[1]]);
    }
    clear(&host, &[[0, 0x01], [0, 0x02]]);
    assert_eq!(host.read(RDCMFLAG), [Some([0, 1, 0, 0, 0, 0]), Some([0, 2, 0, 0, 0, 0])]);
    assert_eq!(host.counters(), [4, 4]);
}

#[test]
fn writes_and_conversions_are_refused_until_cmdis() {
    let host = monitoring();
    host.idle(secs(60));
    assert_eq!(host.device(1).core_state(), CoreState::LowPowerMonitoring);
    host.pulses(2, us(500));
    host.write(WRCFGB, LIMITS);
    host.send(ADCV);
    assert_eq!((host.counters(), host.group(1, RDCMFLAG)), (vec![8; 2], [0, 0x80, 0, 0, 0, 0]));
    let refused = [WRCFGB, WRCFGB, ADCV, ADCV].map(|code| ViolationKind::CommandRefused { code });
    assert_eq!(host.violated(), refused);

    host.send(CMDIS);
    host.convert(ADCV);
    assert_eq!((host.cells(1, RDCV), host.group(1, RDCMFLAG)), (codes(1), [0; 6]));
}

#[test]
fn each_check_judges_the_channels_that_are_not_masked() {
    for (input, millivolts, flags) in [
        (1, 2_990, 0x01),
        (1, 3_120, 0x00),
        (1, 3_121, 0x08),
        (1, 4_300, 0x0A),
        (2, 0, 0x05),
        (16, 0, 0),
    ] {
        let host = monitoring();
        host.idle(ms(100));
        host.device(0).cell(input).set_voltage(mv(millivolts));
        host.device(1).connect_gpio(1, mv(4_300));
        host.idle(ms(1_900));
        let seen = || [0, 1].map(|device| host.device(device).register(Group::MonitorFlags)[0]);
        assert_eq!(seen(), [0, 0]);
        host.idle(ms(100));
        assert_eq!(seen(), [flags, 0xA0]);
    }
}

#[test]
fn a_pending_fault_sets_every_flag() {
    let host = monitoring();
    host.device(0).inject(Defect::StuckFlag(Flag::Spi));
    host.idle(ms(100));
    assert_eq!(host.device(0).register(Group::MonitorFlags)[0], 0xFF);
}

#[test]
fn conversions_have_to_be_stopped_first() {
    let host = Host::ready(1);
    host.send(ADCV | CONT);
    host.send(CMEN);
    assert_eq!(host.violated(), [ViolationKind::MonitoringWhileBusy]);
}
