//! The frames of TI's monitors, against TI's examples and CRCs that were worked out bit by bit.

use bms_core::ti::{self, Framing, Target};

const PLAIN: Framing = Framing { address: 8, crc: false, stops: false };
const CHECKED: Framing = Framing { crc: true, ..PLAIN };
const STOPS: Framing = Framing { stops: true, ..CHECKED };

fn crc(bytes: &[u8]) -> u8 {
    let shift = |crc: u8, _| crc << 1 ^ if crc >> 7 == 1 { 0x07 } else { 0 };
    bytes.iter().fold(0, |crc, byte| (0..8).fold(crc ^ byte, shift))
}

/// Each byte and its CRC. The first CRC covers `header` too.
fn pairs(header: &[u8], data: &[u8]) -> Vec<u8> {
    let pair = |(at, &byte)| [byte, crc(&[if at == 0 { header } else { &[] }, &[byte]].concat())];
    data.iter().enumerate().flat_map(pair).collect()
}

#[test]
fn a_write_has_a_crc_after_each_byte() {
    let (buffer, long) = (&mut [0; 61], [0x5A; 32]);
    assert_eq!(PLAIN.encode(0x66, &[0x82, 0xF0], buffer), [0x66, 0x82, 0xF0]);
    assert_eq!(
        CHECKED.encode(0x66, &[0x82, 0xF0], buffer)[1..],
        pairs(&[0x10, 0x66], &[0x82, 0xF0])
    );
    assert_eq!(CHECKED.encode(0x40, &long, buffer)[1..], pairs(&[0x10, 0x40], &long[..30]));
}

#[test]
fn a_read_is_checked_over_what_the_adapter_sent() {
    let mut data = [0; 2];
    let (whole, short) = (pairs(&[0x10, 0x14, 0x11], &[0x74, 0x0E]), pairs(&[0x11], &[0x74, 0x0E]));
    for (framing, good, bad) in [(CHECKED, &whole, &short), (STOPS, &short, &whole)] {
        assert!(
            !framing.decode(0x14, bad, &mut data) && !framing.decode(0x14, &good[..3], &mut data)
        );
        assert!(framing.decode(0x14, good, &mut data) && data == [0x74, 0x0E]);
    }
    assert!(PLAIN.decode(0x14, &[1, 2], &mut data) && data == [1, 2]);
    assert!(!PLAIN.decode(0x14, &[1], &mut data));
    assert_eq!([PLAIN, CHECKED, STOPS].map(Framing::is_checked), [false, true, false]);
}

#[test]
fn two_reads_tell_the_framing() {
    let values: Vec<u8> = (1..14).collect();
    for framing in [PLAIN, CHECKED, STOPS] {
        let mut reads = [0, 1].map(|at: u8| {
            let (values, header) = (&values[at.into()..], [0x10, 0x20 + at, 0x11]);
            let header = &header[if framing.stops { 2 } else { 0 }..];
            let bytes = if framing.crc { pairs(header, values) } else { values.to_vec() };
            <[u8; 12]>::try_from(&bytes[..12]).unwrap()
        });
        assert_eq!(Framing::recognise(8, 0x20, &reads), Some((framing, [1, 2, 3, 4, 5, 6])));
        reads[1][2] ^= 0x10;
        assert_eq!(Framing::recognise(8, 0x20, &reads), None);
    }
}

#[test]
fn a_subcommand_has_a_sum_and_a_length() {
    assert_eq!(ti::trailer(0x9261, &[0x8C]), [0x80, 0x05]);
    assert_eq!(ti::trailer(0x9180, &[0x7A, 0x30]), [0x44, 0x06]);
    let sizes = [3, 5, 6, 36, 37].map(|length| ti::reply_size(length, 2));
    assert_eq!(sizes, [None, None, Some(2), Some(32), None]);
    let targets = [Target::Register(0x12), Target::Subcommand(0x97), Target::Subcommand(0x9278)];
    assert_eq!(
        targets.map(|target| target.to_string()),
        ["register 0x12", "subcommand 0x0097", "data memory 0x9278"]
    );
}
