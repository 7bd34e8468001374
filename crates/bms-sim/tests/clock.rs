//! Delays on a coarse timer, as `Timer::after` of embassy-time 0.5 counts them.

use std::time::Duration;

use bms_sim::Clock;
use embedded_hal::delay::DelayNs;

#[test]
fn a_coarse_delay_counts_from_the_tick_under_way() {
    for (hertz, start_ns, asked_us, end_ns) in [
        (Some(1_000), 0, 1, 1_000_000),
        (Some(1_000), 999_000, 1_000, 1_000_000),
        (Some(1_000), 999_000, 1_001, 2_000_000),
        (Some(1_000), 500_000, 0, 500_000),
        // Two ticks of 30.518 µs, of which almost one has passed.
        (Some(32_768), 30_000, 50, 61_036),
        (None, 30_000, 50, 80_000),
    ] {
        let clock = Clock::new();
        let mut delay = clock.delay();
        clock.set_tick_rate(hertz);
        clock.advance(Duration::from_nanos(start_ns));
        delay.delay_us(asked_us);
        assert_eq!(clock.now(), Duration::from_nanos(end_ns));
    }
}

#[cfg(feature = "async")]
#[test]
fn an_async_delay_is_as_coarse() {
    use std::task::{Context, Waker};

    let clock = Clock::new();
    clock.set_tick_rate(Some(1_000));
    clock.advance(Duration::from_micros(900));
    let mut delay = clock.delay();
    let wait = std::pin::pin!(embedded_hal_async::delay::DelayNs::delay_ms(&mut delay, 2));
    assert!(wait.poll(&mut Context::from_waker(Waker::noop())).is_ready());
    assert_eq!(clock.now(), Duration::from_millis(2));
}
