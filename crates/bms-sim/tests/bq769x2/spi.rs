//! The timing of SPI frames, and what real chips are reported to answer.

use embedded_hal::digital::OutputPin;
use embedded_hal::spi::{Operation, SpiBus};

use crate::support::*;

const READ_CELL: [u8; 3] = [0x14, 0xFF, 0xF0];
const BUSY: [u8; 3] = [0xFF, 0xFF, 0x00];

fn as_shipped() -> Builder {
    Board::builder(Part::Bq76952).suffix(1)
}

/// A chip whose oscillator runs, this many microseconds after a CC2 update.
fn after_cc2_update(builder: Builder, micros: u64) -> Host {
    let host = Host::new(builder.without_fets());
    host.wake_spi();
    host.set_milliamps(1_000);
    while host.word(0x3A) == 0 {
        host.clock().advance(us(1));
    }
    host.set_milliamps(0);
    host.clock().advance(ms(6) + us(micros));
    host
}

fn answers(host: &Host, frames: &str) -> Vec<Vec<u8>> {
    frames.split(';').map(|frame| host.frame(&hex(frame))).collect()
}

/// The limits are those of SLUSE13B 7.30. At 2 MHz the first edge comes 250 ns into a byte.
#[test]
fn short_gaps_and_a_short_lead_are_recorded() {
    for (gap_ns, lead_ns, kinds) in [
        (50_000, 375, vec![]),
        (49_999, 375, vec![ChipSelectGap; 2]),
        (50_000, 374, vec![ChipSelectSetup; 3]),
    ] {
        for (raw, awake) in [(false, false), (false, true), (true, false), (true, true)] {
            let host = Host::new(plain().suffix(1));
            if awake {
                host.wake_spi();
            }
            host.link().set_rate(2_000_000);
            for _ in 0..3 {
                if raw {
                    let (mut bus, mut select) = host.raw_bus();
                    select.set_low().unwrap();
                    host.clock().advance(Duration::from_nanos(lead_ns.into()));
                    bus.write(&READ_CELL).unwrap();
                    select.set_high().unwrap();
                } else {
                    let frame = &mut [Operation::DelayNs(lead_ns), Operation::Write(&READ_CELL)];
                    host.spi().without_chip_select_times().transaction(frame).unwrap();
                }
                host.clock().advance(Duration::from_nanos(gap_ns));
            }
            assert_eq!(host.take_kinds(), kinds, "raw: {raw}, awake: {awake}");
        }
    }
}

/// The frames are those logged in E2E 1466113, where no second answer for 0x3A follows the run.
#[test]
fn a_cc2_update_gives_a_run_of_busy_answers() {
    for (builder, after_run) in
        [(as_shipped(), "3B 00 6E"), (as_shipped().dropping_busy_frames(), "3A 00 7B")]
    {
        let host = after_cc2_update(builder, 2_960);
        let seen = answers(&host, "3A 55 D7 ; 3A 55 D7 ; 3B 55 C2 ; 3B 55 C2 ; 3B 55 C2");
        assert_eq!(seen[1..], ["3A 00 7B", "FF FF 00", "FF FF 00", after_run].map(hex));
        assert_eq!(host.violations(), []);
    }
}

#[test]
fn one_of_two_writes_in_a_busy_period_is_lost() {
    for (builder, enable) in [(as_shipped(), 0xF000), (as_shipped().dropping_busy_frames(), 0xF882)]
    {
        let host = after_cc2_update(builder, 0);
        assert_eq!(answers(&host, "E6 82 BA ; E7 F0 F6")[1], BUSY);
        assert_eq!(host.word(0x66), 0xF800);
        host.wait(1);
        assert_eq!(host.word(0x66), enable);
    }
}

/// SLUUBY2B 9.3.1 gives about 200 µs for loading DASTATUS1.
#[test]
fn a_subcommand_keeps_the_chip_busy() {
    let longer = as_shipped().spi_busy_times(us(250), us(600));
    for (builder, gap, busy) in
        [(as_shipped(), 199, true), (as_shipped(), 200, false), (longer, 599, true)]
    {
        let host = after_cc2_update(builder, 500);
        let high = [0xBF, 0x00, 0x8C];
        host.frame(&[0xBE, 0x71, crc(&[0xBE, 0x71])]);
        host.spi().write(&high).unwrap();
        host.clock().advance(us(gap));
        assert_eq!(host.frame(&READ_CELL), if busy { BUSY } else { high });
        assert_eq!(host.violations(), []);
    }
}

#[test]
fn busy_periods_can_be_turned_off_or_lengthened() {
    // Frames are 74.7 µs apart, so 3 ms hold 40 of them.
    for (micros, run) in [(0, 0..=0), (250, 2..=3), (650, 8..=9)] {
        let host = after_cc2_update(as_shipped().spi_busy_times(us(micros), us(0)), 1_500);
        assert!(run.contains(&(0..40).filter(|_| host.frame(&READ_CELL) == BUSY).count()));
    }
}

/// TI's example SLUC701 sends each frame every 500 µs until it is echoed, at most ten times.
#[test]
fn repeating_each_frame_until_its_echo_works_at_any_moment() {
    for builder in [as_shipped(), as_shipped().dropping_busy_frames()] {
        for start in (0..3_000).step_by(50) {
            let host = after_cc2_update(builder.clone(), start);
            // FET_ENABLE, then FET_CONTROL.
            for pair in hex("BE 22 BF 00 BE 97 BF 00 C0 03 E0 65 E1 05").chunks(2) {
                let frame = [pair[0], pair[1], crc(pair)];
                assert!((0..10).any(|_| {
                    host.clock().advance(us(450));
                    host.frame(&frame) == frame
                }));
            }
            host.wait(1);
            assert_eq!((host.manufacturing_status(), host.fet_blocks()), (0x50, 0x03));
            assert_eq!(host.violations(), []);
        }
    }
}

/// E2E 1469049 logs `61 FF 13`.
#[test]
fn a_read_can_be_answered_by_its_own_echo() {
    let host = Host::new(plain().suffix(1).echoing_reads(0x61..=0x61, 2));
    host.command(0x0001);
    let seen = answers(&host, "61 FF 13 ; 14 FF F0 ; 61 FF 13 ; 61 FF 13 ; 14 FF F0");
    let length = vec![0x61, 0x06, crc(&[0x61, 0x06])];
    assert_eq!(seen[1..], [length.clone(), hex("14 74 48"), hex("61 FF 13"), length]);
}

#[test]
fn random_echoes_repeat_for_a_seed_and_return_any_filler() {
    let run = |seed| {
        let host = Host::new(plain().suffix(1).echoing_random_reads(0..=0x7F, seed, 4));
        host.wake_spi();
        let read = [0x3A, 0x55, 0xD7];
        (0..400).map(|_| host.frame(&read) == read).collect::<Vec<_>>()
    };
    assert!((60..140).contains(&run(1).iter().filter(|&&echoed| echoed).count()));
    assert!(run(1) == run(1) && run(1) != run(2));
}
