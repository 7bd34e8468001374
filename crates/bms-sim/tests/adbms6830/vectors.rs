//! Known frames, byte for byte.

use bms_sim::peripheral::Expander;
use bms_sim::{ViolationKind, Voltage};

use crate::support::*;

// The commands with a fixed code, four bytes each.
const READS: &str = "
    00 04 07 C2  00 06 9A 94  00 08 5E 52  00 0A C3 04  00 09 D5 60  00 0B 48 36  00 44 E0 48
    00 46 7D 1E  00 48 B9 D8  00 4A 24 8E  00 49 32 EA  00 4B AF BC  00 12 70 24  00 13 FB 16
    00 14 5C EC  00 15 D7 DE  00 16 C1 BA  00 17 4A 88  00 03 A0 38  00 05 8C F0  00 07 11 A6
    00 0D 64 FE  00 0E 72 9A  00 0F F9 A8  00 19 8E 4E  00 1A 98 2A  00 1B 13 18  00 1F A2 86
    00 1C B4 E2  00 1D 3F D0  00 1E 29 B4  00 25 3A AC  00 30 5B 2E  00 31 D0 1C  00 32 C6 78
    00 33 4D 4A  00 34 EA B0  00 02 2B 0A  00 26 2C C8  00 22 9D 56  00 23 16 64  07 22 32 D6
    00 3A 2E 76  00 59 69 C4  00 5B F4 92  00 5D D8 5A  00 5F 45 0C  00 2C 59 90  00 72 21 F2";
const WRITES: &str = "
    00 01 3D 6E  00 24 B1 9E  00 20 00 00  00 21 8B 32  07 21 24 B2  00 58 E2 F6  00 5A 7F A0
    00 5C 53 68  07 17 E5 08  07 15 78 5E";
const COUNTED: &str = "
    07 11 C9 C0  07 18 AA FC  07 14 F3 6C  07 1C 1B 62  07 16 6E 3A  07 1D 90 50  07 12 DF A4
    07 1E 86 34  07 23 B9 E4  07 1F 0D 06  00 28 E8 0E  00 29 63 3C  00 2D D2 A2  00 2F 4F F4
    00 41 DA E4  00 40 51 D6  00 38 B3 20";

#[track_caller]
fn expect(host: &Host, sent: &str, reply: &str) {
    assert_eq!(host.exchange(&hex(sent), hex(reply).len()), hex(reply));
}

fn send(host: &Host, sent: &str) {
    host.exchange(&hex(sent), 0);
}

/// Brings the command counter to `count`.
fn count_to(host: &Host, count: usize) {
    host.send(RSTCC);
    (0..count).for_each(|_| host.send(UNMUTE));
}

#[test]
fn every_read_answers_without_counting() {
    let host = Host::new(1);
    for read in hex(READS).chunks(4) {
        let reply = host.exchange(read, 8);
        assert_eq!(reply, block(&reply[..6], 0), "{read:02X?}");
    }
    assert_eq!(host.device(0).commands(), 49);
}

#[test]
fn every_other_command_counts_once() {
    for plain in hex(COUNTED).chunks(4) {
        let host = Host::new(2);
        host.exchange(plain, 0);
        assert_eq!(host.counters(), [1, 1], "{plain:02X?}");
    }
    for write in hex(WRITES).chunks(4) {
        let host = Host::new(1);
        host.exchange(write, 0);
        assert_eq!(host.counters(), [0], "{write:02X?}");
        host.exchange(&[write, &block(&[0; 6], 0)].concat(), 0);
        assert_eq!(host.counters(), [1], "{write:02X?}");
    }
    let host = Host::new(1);
    send(&host, "00 43 47 B2");
    assert_eq!((host.device(0).commands(), host.device(0).command_counter()), (1, 0));
}

#[test]
fn a_capture_from_real_hardware() {
    let host = Host::ready(1);
    for (cell, microvolts) in [1_121_700, 1_127_100, 1_127_700].into_iter().enumerate() {
        host.cell(cell).set_voltage(Voltage::from_microvolts(microvolts));
    }
    count_to(&host, 16);
    host.convert(ADCV);
    expect(&host, "00 04 07 C2", "26 F6 4A F6 4E F6 45 0A");
}

#[test]
fn published_data_pecs() {
    let host = Host::new(1);
    send(&host, "07 21 24 B2 12 34 56 78 9A BC 01 CC");
    count_to(&host, 55);
    expect(&host, "07 22 32 D6", "12 34 56 78 9A BC DC 53");
    host.write(WRCOMM, [0xFF; 6]);
    count_to(&host, 63);
    expect(&host, "07 22 32 D6", "FF FF FF FF FF FF FC FE");
}

#[test]
fn reset_values() {
    let host = Host::new(1);
    expect(&host, "00 02 2B 0A", "01 00 00 FF 03 00 00 5A");
    expect(&host, "00 26 2C C8", "00 F8 7F 00 00 00 03 3D");
    expect(&host, "00 04 07 C2", "00 80 00 80 00 80 02 CE");
    expect(&host, "00 32 C6 78", "FF FF 00 00 FF DB 01 2E");
    expect(&host, "00 30 5B 2E", "00 80 FF 7F FF FF");
    expect(&host, "00 31 D0 1C", "FF 7F FF 7F FF 7F");
    expect(&host, "00 33 4D 4A", "FF FF FF FF FF 00");
    expect(&host, "00 22 9D 56", "00 00 00 00 00 00");
    expect(&host, "00 23 16 64", "00 00 FF FF FF FF");
    expect(&host, "00 25 3A AC", "00 80 FF FF FF FF");
    expect(&host, "00 5F 45 0C", "00 03 00 00 00 00");
}

#[test]
fn configuration_and_pwm() {
    let host = Host::new(1);
    send(&host, "00 01 3D 6E 81 00 00 FF 03 00 02 8E");
    expect(&host, "00 02 2B 0A", "81 00 00 FF 03 00 06 01");
    send(&host, "00 20 00 00 8F 00 00 00 00 10 02 4B");
    expect(&host, "00 22 9D 56", "8F 00 00 00 00 10");

    let host = Host::new(2);
    send(&host, "00 24 B1 9E 71 52 46 00 00 80 03 0A 71 52 46 00 01 00 03 D1");
    assert_eq!(host.bleeding_cells(), [0, 31]);
}

#[test]
fn conversion_commands() {
    for (frame, group, first) in [
        ("02 60 7C 20", RDCV[0], [10_000, 10_100]),
        ("02 E0 38 06", RDAC[0], [10_000, 10_100]),
        ("03 E0 B0 4A", RDSV[0], [10_000, 10_100]),
        ("01 E8 C3 EE", RDSV[0], [10_000, 10_100]),
        ("01 69 0C FA", RDSV[0], [10_000, 8_090]),
        ("01 6A 1A 9E", RDSV[0], [8_000, 10_100]),
        ("04 10 51 14", RDSTATA, [10_000, 0x1324]),
        ("04 53 A0 FA", RDSTATA, [NONE, 0x1324]),
        ("04 00 0A 3A", RDRAX[0], [23_330, 23_330]),
    ] {
        let host = Host::new(1);
        send(&host, frame);
        host.wait(ms(100));
        assert_eq!(host.words(0, &[group])[..2], first, "{frame}");
        assert_eq!(host.counters(), [1]);
    }
}

#[test]
fn results_with_filler() {
    let host = Host::new(1);
    host.pack().cells().for_each(|cell| cell.set_voltage(mv(3_300)));
    host.device(0).connect_gpio(10, mv(1_500));
    host.convert(ADCV);
    expect(&host, "00 0C EF CC", &("E0 2E ".repeat(16) + "06 32 FF"));
    host.convert(ADAX);
    expect(&host, "00 1F A2 86", "00 00 F0 D8 F0 0F 08 E2");
    count_to(&host, 5);
    expect(&host, "00 0B 48 36", "E0 2E FF FF FF FF 17 DB");
}

#[test]
fn flags_and_their_clearing() {
    let host = Host::new(1);
    send(&host, "07 17 E5 08 FF FF 00 00 FF DF 00 63");
    expect(&host, "00 32 C6 78", "00 00 00 00 00 00");
    send(&host, "07 15 78 5E FF FF FF FF 00 00 01 DB");
    host.write(WRCFGB, LIMITS);
    for (cell, millivolts) in [(0, 4_300), (4, 2_900), (15, 2_000)] {
        host.cell(cell).set_voltage(mv(millivolts));
    }
    host.convert(ADCV);
    count_to(&host, 9);
    expect(&host, "00 33 4D 4A", "02 01 00 40 FF 3D 25 A6");
}

#[test]
fn an_i2c_round() {
    let host = Host::new(1);
    let expander = Expander::new(host.clock(), 0x20);
    host.device(0).attach_i2c(expander.clone());
    send(&host, "07 21 24 B2 68 40 08 02 09 5A 03 FB");
    send(&host, "07 23 B9 E4 00 00 00 00 00 00 00 00 00");
    expect(&host, "07 22 32 D6", "67 40 77 02 71 5A 09 A5");
    assert_eq!(expander.register(2), 0x5A);
}

#[test]
fn read_all_commands_join_the_groups() {
    let host = Host::ready(1);
    host.write(WRCFGA, [0x81, 0, 0, 0xFF, 0x03, 7]);
    host.convert(ADCV | RD);
    // Each bank gets its own value for cell 1.
    for (millivolts, code) in [(3_600, ADCV | RD), (3_900, ADSV), (0, ADAX), (0, ADAX2)] {
        host.cell(0).set_voltage(mv(millivolts));
        host.send(code);
        host.idle(ms(4));
        host.cell(0).set_voltage(mv(millivolts + 150));
        host.wait(ms(100));
    }
    let bytes = |groups: &[u16], count: usize| -> Vec<u8> {
        groups.iter().flat_map(|&code| host.group(0, code)).take(count).collect()
    };
    let [c, average, filtered, s] = [RDCV, RDAC, RDFC, RDSV].map(|groups| bytes(&groups, 32));
    assert!(c != average && c != filtered && c != s && average != filtered && average != s);
    let (statc, state) = (host.group(0, RDSTATC), host.group(0, RDSTATE));
    let (aux, aux2) = (bytes(&RDAUX, 24), bytes(&RDRAX, 20));
    let (ab, d) = (bytes(&[RDSTATA, RDSTATB], 12), bytes(&[RDSTATD], 6));
    for (frame, data) in [
        ("00 0C EF CC", c.clone()),
        ("00 4C 08 46", average.clone()),
        ("00 18 05 7C", filtered),
        ("00 10 ED 72", s.clone()),
        ("00 11 66 40", [c, s.clone()].concat()),
        ("00 51 81 CA", [average, s].concat()),
        ("00 35 61 82", [&aux, &aux2, &ab, &statc[..2], &statc[4..], &d, &state[4..]].concat()),
    ] {
        assert_eq!(host.exchange(&hex(frame), data.len() + 2), block(&data, 9), "{frame}");
    }
    assert_eq!(host.violated(), []);
}

#[test]
fn in_a_chain_only_the_first_device_answers_a_read_all() {
    let host = Host::new(2);
    let first = block(&[0x00, 0x80].repeat(16), 0);
    assert_eq!(host.exchange(&hex("00 0C EF CC"), 68), [first, vec![0xFF; 34]].concat());
    assert_eq!(host.violated(), [ViolationKind::ReadAllInChain]);
}
