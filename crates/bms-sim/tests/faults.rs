//! Faults on the link, and the limits of adapters.

mod support;

use bms_sim::fault::{Adapter, Cause, Fault, Line};
use bms_sim::ltc681x::{Chain, CoreState, Variant};
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::{Operation, SpiBus, SpiDevice};
use support::*;

fn muted(host: &Host) -> Vec<bool> {
    host.devices().map(|device| device.is_muted()).collect()
}

#[test]
fn each_fault_strikes_its_transaction_only() {
    for (fault, succeeds, expected) in [
        (Fault::FlipMosi { bit: 31 }, true, [false; 3]),
        (Fault::FlipMosi { bit: 32 }, true, [true; 3]),
        (Fault::LostFrame, true, [false; 3]),
        (Fault::LostFrom { device: 1 }, true, [true, false, false]),
        (Fault::ErrorBefore, false, [false; 3]),
        (Fault::ErrorAfter, false, [true; 3]),
        (Fault::Stall(ms(4)), true, [true; 3]),
        (Fault::Stall(ms(5)), true, [true, false, false]),
        (Fault::StallInside { byte: 2, time: ms(4) }, true, [true; 3]),
        (Fault::StallInside { byte: 2, time: ms(5) }, true, [false; 3]),
        (Fault::Reset { device: 2 }, true, [true, true, false]),
    ] {
        let host = Host::new(3);
        host.link().inject_after(1, fault);
        assert_eq!(host.answers(), [true; 3]);
        assert_eq!(host.link().pending_faults(), 1);
        assert_eq!(host.spi().write(&command(MUTE)).is_ok(), succeeds, "{fault:?}");
        assert_eq!(muted(&host), expected, "{fault:?}");
        host.wait(us(30));
        assert_eq!(host.answers(), [true; 3], "{fault:?}");
    }
}

#[test]
fn several_flips_land_on_their_bits() {
    let host = Host::new(1);
    let next = host.link().transactions();
    host.link().inject(next, Fault::FlipMiso { bit: 32 });
    host.link().inject(next, Fault::FlipMiso { bit: 47 });
    assert_eq!(host.exchange(&command(RDCFGA), 3), [0x78, 0x01, 0x00]);
}

#[test]
fn lasting_faults_last_until_cleared() {
    let host = Host::new(2);
    host.link().set_miso(Line::StuckLow);
    assert_eq!(host.exchange(&command(MUTE), 2), [0; 2]);
    host.link().set_miso(Line::StuckHigh);
    assert_eq!(host.answers(), [false; 2]);
    host.link().set_mosi(Line::StuckLow);
    host.send(UNMUTE);
    assert_eq!(muted(&host), [true; 2]);
    host.link().set_failing(true);
    host.link().cut(0);
    for _ in 0..3 {
        assert_eq!(host.spi().write(&[0xFF]).unwrap_err().cause(), Cause::Injected);
    }
    host.link().clear_faults();
    assert_eq!(host.answers(), [true; 2]);
}

#[test]
fn random_bytes_and_gaps_repeat_with_their_seed() {
    let run = |seed| {
        let host = Host::new(1);
        host.link().set_miso(Line::Random { seed });
        host.link().set_adapter(Adapter::ideal().gaps(seed, 2, ms(10)));
        let bytes: Vec<_> = (0..200).flat_map(|_| host.exchange(&[], 1)).collect();
        (bytes, host.clock().now())
    };
    assert_eq!(run(1), run(1));
    assert!(run(1).0 != run(2).0 && run(1).1 != run(2).1);
    // About a hundred gaps of 5 ms on average.
    assert!((ms(350)..ms(650)).contains(&run(1).1));
}

#[test]
fn gaps_inside_a_transaction_can_lose_it() {
    let host = Host::new(1);
    host.link().set_adapter(Adapter::ideal().gaps_inside(3, 1, ms(8)));
    let answers = (0..100).filter(|_| {
        host.wake();
        host.answers()[0]
    });
    assert!((35..70).contains(&answers.count()));
}

#[test]
fn a_delay_alone_wakes_the_chain_unless_the_adapter_makes_no_pulse() {
    for (adapter, state) in
        [(Adapter::spidev(), CoreState::Standby), (Adapter::dln2(), CoreState::Sleep)]
    {
        let chain = Chain::new(Variant::Adbms1818, 1);
        chain.link().set_adapter(adapter);
        let mut spi = chain.spi().without_chip_select_times();
        spi.transaction(&mut [Operation::DelayNs(500_999)]).unwrap();
        assert_eq!((chain.device(0).core_state(), chain.clock().now()), (state, us(500)));
    }
}

#[test]
fn adapters_cut_or_refuse_what_they_cannot_do() {
    let host = Host::new(4);
    host.link().set_adapter(Adapter::ch341a());
    assert_eq!(host.answers(), [true, true, true, false]);

    host.link().set_adapter(Adapter::spidev().no_delays());
    let refused = host.spi().transaction(&mut [Operation::DelayNs(1)]);
    assert_eq!(refused.unwrap_err().cause(), Cause::DelayRefused);
    assert!(host.spi().write(&[0xFF; 4096]).is_ok());
    assert_eq!(host.spi().write(&[0xFF; 4097]).unwrap_err().cause(), Cause::MessageTooLong);
}

#[test]
fn errors_reach_the_raw_bus_and_its_pin() {
    let host = Host::new(1);
    let (mut bus, mut select) = host.raw_bus();
    host.link().inject_after(0, Fault::ErrorBefore);
    host.link().inject_after(1, Fault::ErrorAfter);
    for after in [false, true] {
        select.set_low().unwrap();
        assert_eq!(bus.write(&command(MUTE)).is_ok(), after);
        assert_eq!(select.set_high().is_err(), after);
        assert_eq!(muted(&host), [after]);
    }
}

#[test]
fn any_traffic_leaves_a_chain_that_recovers() {
    let mut state = 1_u64;
    let mut random = move |below: u64| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) % below
    };
    for variant in [Variant::Adbms1818, Variant::Ltc6812, Variant::Ltc6811_1, Variant::Ltc6804_1] {
        let builder = Chain::builder(variant, 3).ltc6820().dten(bms_sim::ltc681x::Dten::High);
        let host = Host::of(builder.inputs(0x7DF));
        for _ in 0..10_000 {
            let code = [random(0x30), random(0x800), 0x710 + random(0x14)][random(3) as usize];
            let blocks: Vec<[u8; 6]> =
                (0..random(5)).map(|_| [0; 6].map(|_| random(256) as u8)).collect();
            host.exchange(&write_frame(code as u16, &blocks), 0);
            if random(20) == 0 {
                let scale = random(27);
                host.wait(us(random(1 << scale)));
            }
        }
        host.wait(secs(7_203));
        assert!(host.devices().all(|device| device.core_state() == CoreState::Sleep));
        assert_eq!(host.bleeding_cells(), [0; 0]);
        host.pulses(4, us(400));
        assert_eq!(host.read(RDCFGA), [Some([0xFA, 0, 0, 0, 0, 0]); 3]);
    }
}

#[test]
#[should_panic(expected = "transaction 0 is past")]
fn a_fault_in_the_past_is_refused() {
    Host::new(1).link().inject(0, Fault::LostFrame);
}

#[test]
fn bit_errors_come_at_their_rate_and_repeat_for_a_seed() {
    let run = |rate, seed| {
        let chain = Chain::new(Variant::Adbms1818, 1);
        chain.link().set_bit_error_rate(rate, seed);
        let mut bytes = vec![0xFF; 50_000];
        chain.spi().transfer_in_place(&mut bytes).unwrap();
        (bytes, chain.link().flipped_bits())
    };
    // 400,000 bits each way. The limits are five standard deviations.
    let (bytes, flipped) = run(0.01, 1);
    let received: u32 = bytes.iter().map(|byte| byte.count_zeros()).sum();
    assert!((3_685..4_315).contains(&received), "{received}");
    assert!((7_555..8_445).contains(&flipped), "{flipped}");
    assert!(run(0.01, 1).0 == bytes && run(0.01, 2).0 != bytes);
    assert_eq!((run(0.0, 1).1, run(1.0, 1).1), (0, 800_000));
}

#[test]
fn bit_errors_reach_the_chips_until_faults_are_cleared() {
    let host = Host::new(1);
    host.link().set_bit_error_rate(1.0, 0);
    host.spi().write(&command(MUTE).iter().map(|byte| !byte).collect::<Vec<_>>()).unwrap();
    assert_eq!(muted(&host), [true]);
    host.link().clear_faults();
    assert_eq!(host.answers(), [true]);
    assert_eq!(host.link().flipped_bits(), 64);
}

#[test]
fn a_ram_only_adapter_refuses_constants() {
    static IN_FLASH: [u8; 1] = [0xFF];
    let chain = Chain::new(Variant::Adbms1818, 1);
    chain.link().set_adapter(Adapter::ideal().ram_only());
    let mut spi = chain.spi();
    assert_eq!(spi.write(&IN_FLASH).unwrap_err().cause(), Cause::BufferNotInRam);
    assert_eq!(spi.transfer(&mut [0], &IN_FLASH).unwrap_err().cause(), Cause::BufferNotInRam);
    assert_eq!(chain.link().bytes(), 0);
    let copy = IN_FLASH;
    spi.write(&copy).unwrap();
}
