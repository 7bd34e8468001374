//! Virtual time.

use alloc::rc::{Rc, Weak};
use alloc::vec::Vec;
use core::cell::{Cell, RefCell};
use core::fmt;
use core::time::Duration;

/// A time or a span in nanoseconds.
pub(crate) type Nanos = u64;

pub(crate) const MICROSECOND: Nanos = 1_000;
pub(crate) const MILLISECOND: Nanos = 1_000_000;
pub(crate) const SECOND: Nanos = 1_000_000_000;
/// The time of an event that is not scheduled.
pub(crate) const NEVER: Nanos = Nanos::MAX;
/// Where time stops, after 146 years, so that sums of a few times cannot overflow.
const END_OF_TIME: Nanos = NEVER / 4;

pub(crate) fn nanos(span: Duration) -> Nanos {
    span.as_nanos().min(END_OF_TIME.into()) as Nanos
}

/// A part of the simulation that acts by itself.
pub(crate) trait Timed {
    /// Does whatever is due, and books its next event with [`Clock::book`].
    fn tick(&mut self);
}

/// The virtual clock. Clones share one time.
///
/// It moves with [`advance`](Self::advance), with a [`Delay`] and with the bits on a simulated
/// bus. It jumps from one event to the next, so hours pass as quickly as microseconds.
#[derive(Clone)]
pub struct Clock(Rc<State>);

struct State {
    now: Cell<Nanos>,
    next_event: Cell<Nanos>,
    tick_rate: Cell<Option<u32>>,
    #[cfg(feature = "async")]
    yielding: Cell<bool>,
    parts: RefCell<Vec<Weak<RefCell<dyn Timed>>>>,
}

impl Clock {
    /// A clock at time zero.
    pub fn new() -> Self {
        Self(Rc::new(State {
            now: Cell::new(0),
            next_event: Cell::new(NEVER),
            tick_rate: Cell::new(None),
            #[cfg(feature = "async")]
            yielding: Cell::new(false),
            parts: RefCell::default(),
        }))
    }

    /// The time since the clock was made.
    pub fn now(&self) -> Duration {
        Duration::from_nanos(self.nanos())
    }

    /// Lets `span` pass. Watchdogs, timers and conversions act at their own moments on the way.
    pub fn advance(&self, span: Duration) {
        self.advance_nanos(nanos(span));
    }

    /// A delay provider that moves this clock.
    pub fn delay(&self) -> Delay {
        Delay(self.clone())
    }

    /// Makes every [`Delay`] of this clock count whole ticks of a timer at `hertz`, including
    /// those already handed out. `None`, the default, makes them exact.
    ///
    /// As in embassy-time, a delay is rounded up to whole ticks but counts from the start of the
    /// tick under way. So it can be up to one tick short: 31 µs at 32,768 Hz. A `DelayNs`
    /// operation inside an SPI transaction is not affected.
    ///
    /// # Panics
    ///
    /// If the rate is zero.
    #[track_caller]
    pub fn set_tick_rate(&self, hertz: Option<u32>) {
        assert!(hertz != Some(0), "the tick rate must be above zero");
        self.0.tick_rate.set(hertz);
    }

    /// Makes every async delay and bus operation on this clock return `Pending` once before it
    /// takes effect and once after, waking itself each time. Off by default.
    ///
    /// A test can then cancel a driver's future at any await point by polling it a chosen number
    /// of times and dropping it.
    #[cfg(feature = "async")]
    pub fn set_yielding(&self, yielding: bool) {
        self.0.yielding.set(yielding);
    }

    /// Runs `effect` as an async operation; see [`set_yielding`](Self::set_yielding).
    #[cfg(feature = "async")]
    pub(crate) async fn operation<T>(self, effect: impl FnOnce() -> T) -> T {
        self.pause().await;
        let result = effect();
        self.pause().await;
        result
    }

    #[cfg(feature = "async")]
    fn pause(&self) -> impl Future<Output = ()> {
        let mut pending = self.0.yielding.get();
        core::future::poll_fn(move |context| {
            if core::mem::take(&mut pending) {
                context.waker().wake_by_ref();
                core::task::Poll::Pending
            } else {
                core::task::Poll::Ready(())
            }
        })
    }

    pub(crate) fn nanos(&self) -> Nanos {
        self.0.now.get()
    }

    /// The caller must not hold a borrow of any [`Timed`] part.
    pub(crate) fn advance_nanos(&self, span: Nanos) {
        let state = &*self.0;
        let target = state.now.get().saturating_add(span).min(END_OF_TIME);
        while state.next_event.get() <= target {
            state.now.set(state.next_event.replace(NEVER).max(state.now.get()));
            for part in state.parts.borrow().iter().filter_map(Weak::upgrade) {
                part.borrow_mut().tick();
            }
        }
        state.now.set(target);
    }

    /// Asks for a tick at `time`. Each tick cancels all bookings, so parts book again in it.
    pub(crate) fn book(&self, time: Nanos) {
        self.0.next_event.set(self.0.next_event.get().min(time));
    }

    pub(crate) fn attach(&self, part: Rc<RefCell<dyn Timed>>) {
        let mut parts = self.0.parts.borrow_mut();
        parts.retain(|part| part.strong_count() > 0);
        parts.push(Rc::downgrade(&part));
    }
}

impl Default for Clock {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Clock").field(&self.now()).finish()
    }
}

/// A `DelayNs` that moves a [`Clock`] by the time asked, and returns at once.
///
/// It is exact unless [`Clock::set_tick_rate`] makes it coarse.
#[derive(Clone, Debug)]
pub struct Delay(Clock);

impl Delay {
    fn wait(&self, asked: Nanos) {
        let clock = &self.0;
        let Some(hertz) = clock.0.tick_rate.get() else { return clock.advance_nanos(asked) };
        let (hertz, second) = (u128::from(hertz), u128::from(SECOND));
        let present_tick = u128::from(clock.nanos()) * hertz / second;
        let last_tick = present_tick + (u128::from(asked) * hertz).div_ceil(second);
        let end = (last_tick * second).div_ceil(hertz) as Nanos;
        clock.advance_nanos(end.saturating_sub(clock.nanos()));
    }
}

impl embedded_hal::delay::DelayNs for Delay {
    fn delay_ns(&mut self, ns: u32) {
        self.wait(ns.into());
    }

    fn delay_us(&mut self, us: u32) {
        self.wait(Nanos::from(us) * MICROSECOND);
    }

    fn delay_ms(&mut self, ms: u32) {
        self.wait(Nanos::from(ms) * MILLISECOND);
    }
}

#[cfg(feature = "async")]
impl embedded_hal_async::delay::DelayNs for Delay {
    async fn delay_ns(&mut self, ns: u32) {
        self.0.clone().operation(|| embedded_hal::delay::DelayNs::delay_ns(self, ns)).await;
    }

    async fn delay_us(&mut self, us: u32) {
        self.0.clone().operation(|| embedded_hal::delay::DelayNs::delay_us(self, us)).await;
    }

    async fn delay_ms(&mut self, ms: u32) {
        self.0.clone().operation(|| embedded_hal::delay::DelayNs::delay_ms(self, ms)).await;
    }
}
