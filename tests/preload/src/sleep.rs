//! Sleeps that move the virtual clock and return at once.

use std::mem::MaybeUninit;
use std::time::Duration;

use libc::{c_int, clockid_t, timespec};

use crate::{next, world};

/// `None` for an invalid time, which is left to the C library to refuse.
fn duration(time: &timespec) -> Option<Duration> {
    let nanos = u32::try_from(time.tv_nsec).ok().filter(|&nanos| nanos < 1_000_000_000)?;
    Some(Duration::new(time.tv_sec.try_into().ok()?, nanos))
}

fn real_time(clock: clockid_t) -> Option<Duration> {
    let mut now = MaybeUninit::uninit();
    // SAFETY: `clock_gettime` has room for its answer.
    if unsafe { libc::clock_gettime(clock, now.as_mut_ptr()) } != 0 {
        return None;
    }
    // SAFETY: `clock_gettime` succeeded, so it filled the structure.
    duration(&unsafe { now.assume_init() })
}

/// Returns whether the simulation took the sleep.
fn pass(span: Option<Duration>) -> bool {
    span.and_then(|span| world::with(|world| world.clock.advance(span))).is_some()
}

/// Stands in for the C library's `nanosleep`.
///
/// # Safety
///
/// Each pointer must be null or valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nanosleep(time: *const timespec, left: *mut timespec) -> c_int {
    // SAFETY: the caller vouches for `time`.
    if pass(unsafe { time.as_ref() }.and_then(duration)) {
        return 0;
    }
    // SAFETY: the caller's arguments, unchanged.
    unsafe { next::nanosleep()(time, left) }
}

/// Stands in for the C library's `clock_nanosleep`. A deadline counts from the real time.
///
/// # Safety
///
/// Each pointer must be null or valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clock_nanosleep(
    clock: clockid_t,
    flags: c_int,
    time: *const timespec,
    left: *mut timespec,
) -> c_int {
    // SAFETY: the caller vouches for `time`.
    let mut span = unsafe { time.as_ref() }.and_then(duration);
    if flags & libc::TIMER_ABSTIME != 0 {
        span = span.zip(real_time(clock)).map(|(deadline, now)| deadline.saturating_sub(now));
    }
    if pass(span) {
        return 0;
    }
    // SAFETY: the caller's arguments, unchanged.
    unsafe { next::clock_nanosleep()(clock, flags, time, left) }
}
