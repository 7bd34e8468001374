//! The async traits, and futures dropped halfway.

#![cfg(feature = "async")]

mod support;

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::{Context, Wake, Waker};

use embedded_hal::digital::OutputPin;
use embedded_hal_async::delay::DelayNs;
use embedded_hal_async::spi::{SpiBus, SpiDevice};
use support::*;

struct Wakes(AtomicUsize);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }
}

/// Polls up to `polls` times and drops the future. Returns whether it ended, and its wake-ups.
fn poll(future: impl Future, polls: usize) -> (bool, usize) {
    let wakes = Arc::new(Wakes(AtomicUsize::new(0)));
    let waker = Waker::from(wakes.clone());
    let mut future = pin!(future);
    let ended =
        (0..polls).any(|_| future.as_mut().poll(&mut Context::from_waker(&waker)).is_ready());
    (ended, wakes.0.load(Ordering::Relaxed))
}

#[test]
fn operations_are_ready_at_once_by_default() {
    let host = Host::new(1);
    assert_eq!(poll(host.spi().write(&command(MUTE)), 1), (true, 0));
    assert!(host.device(0).is_muted());
}

#[test]
fn a_yielding_operation_can_be_dropped_before_or_after_its_effect() {
    for (polls, outcome, effect) in
        [(1, (false, 1), false), (2, (false, 2), true), (3, (true, 2), true)]
    {
        let host = Host::new(1);
        host.clock().set_yielding(true);
        assert_eq!(poll(host.spi().write(&command(MUTE)), polls), outcome);
        assert_eq!(host.device(0).is_muted(), effect);

        let (mut bus, mut select) = host.raw_bus();
        select.set_low().unwrap();
        assert_eq!(poll(bus.write(&command(UNMUTE)), polls), outcome);
        assert_eq!(host.device(0).commands(), 2 * u32::from(effect));

        let start = host.clock().now();
        assert_eq!(poll(host.delay().delay_ms(7_200_000), polls), outcome);
        assert_eq!(host.clock().now() - start, secs(7_200) * u32::from(effect));
    }
}
