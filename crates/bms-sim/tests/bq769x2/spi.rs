//! The timing of SPI frames, and what real chips are reported to answer.

use embedded_hal::digital::OutputPin;
use embedded_hal::spi::{Operation, SpiBus};

use crate::support::*;

const READ_CELL: [u8; 3] = [0x14, 0xFF, 0xF0];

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
