//! Awaiting ALERT.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use bms_sim::fault::Cause;
use embedded_hal_async::digital::Wait;

use crate::support::*;

/// Polls up to `polls` times and drops the future.
fn poll<T>(future: impl Future<Output = T>, polls: usize) -> Option<T> {
    let mut future = pin!(future);
    (0..polls).find_map(|_| match future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => Some(output),
        Poll::Pending => None,
    })
}

#[test]
fn a_wait_ends_at_the_moment_of_the_edge() {
    let host = Host::running(plain());
    let mut pin = host.alert_pin();
    poll(pin.wait_for_low(), 1).unwrap().unwrap();
    host.set_amps(-100);
    poll(pin.wait_for_rising_edge(), 1).unwrap().unwrap();
    poll(pin.wait_for_high(), 1).unwrap().unwrap();
    assert_eq!(host.clock().now(), ms(1_000) + us(70));

    (0..5).for_each(|cell| host.cell(cell).set_voltage(mv(100)));
    poll(pin.wait_for_falling_edge(), 1).unwrap().unwrap();
    assert!(host.is_shipped());
}

#[test]
fn an_edge_that_never_comes_is_an_error() {
    let host = Host::running(plain());
    host.drive_alert(true);
    let error = poll(host.alert_pin().wait_for_rising_edge(), 1).unwrap().unwrap_err();
    assert_eq!((error.cause(), host.clock().now()), (Cause::NoEdge, ms(61_000)));
    assert!(poll(host.alert_pin().with_timeout(ms(5)).wait_for_any_edge(), 1).unwrap().is_err());
    assert_eq!(host.clock().now(), ms(61_005));
}

#[test]
fn a_yielding_wait_can_be_dropped_before_or_after_the_time_passes() {
    for (polls, ends, time) in [(1, false, 1_000), (2, false, 1_008), (3, true, 1_008)] {
        let host = Host::running(plain());
        host.clock().set_yielding(true);
        host.set_amps(-10);
        assert_eq!(poll(host.alert_pin().wait_for_any_edge(), polls).is_some(), ends);
        assert_eq!(host.clock().now(), ms(time));
    }
}
