//! The host's input on ALERT.

use alloc::rc::Rc;
use core::cell::RefCell;
use core::fmt;

use embedded_hal::digital::{ErrorType, InputPin};

use crate::Clock;
use crate::clock::{Nanos, SECOND, Timed};
use crate::fault::BusError;

/// A chip with an ALERT pin.
pub(crate) trait Alerting: Timed {
    fn is_alert_high(&self) -> bool;
    fn next_event(&self) -> Nanos;
}

/// An input on ALERT. Reading it takes no time.
///
/// A BQ769x0 holds it high while any bit of SYS_STAT is set. The other families have a pull-up
/// resistor on it.
///
/// With the `async` feature it also implements `Wait`, which moves the clock to the awaited moment.
/// No other task runs meanwhile. A wait that would hang real firmware fails after 60 s of virtual
/// time with [`Cause::NoEdge`](crate::fault::Cause::NoEdge).
pub struct AlertPin {
    chip: Rc<RefCell<dyn Alerting>>,
    clock: Clock,
    patience: Nanos,
}

impl AlertPin {
    pub(crate) fn new(chip: Rc<RefCell<dyn Alerting>>, clock: &Clock) -> Self {
        Self { chip, clock: clock.clone(), patience: 60 * SECOND }
    }

    fn level(&self) -> bool {
        let mut chip = self.chip.borrow_mut();
        chip.tick();
        chip.is_alert_high()
    }
}

impl fmt::Debug for AlertPin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AlertPin")
            .field("high", &self.level())
            .field("time", &self.clock.now())
            .field("timeout", &core::time::Duration::from_nanos(self.patience))
            .finish()
    }
}

impl ErrorType for AlertPin {
    type Error = BusError;
}

impl InputPin for AlertPin {
    fn is_high(&mut self) -> Result<bool, BusError> {
        Ok(self.level())
    }

    fn is_low(&mut self) -> Result<bool, BusError> {
        Ok(!self.level())
    }
}

#[cfg(feature = "async")]
mod wait {
    use core::time::Duration;

    use embedded_hal_async::digital::Wait;

    use super::AlertPin;
    use crate::clock::nanos;
    use crate::fault::{BusError, Cause};

    impl AlertPin {
        /// The same pin, but a wait fails after `time` instead of 60 s.
        #[must_use]
        pub fn with_timeout(self, time: Duration) -> Self {
            Self { patience: nanos(time), ..self }
        }

        /// Steps through the chip's events until `done` accepts the levels before and after one.
        fn run_until(&self, done: fn(bool, bool) -> bool) -> Result<(), BusError> {
            let mut left = self.patience;
            let mut levels = [self.level(); 2];
            while !done(levels[0], levels[1]) {
                if left == 0 {
                    return Err(BusError(Cause::NoEdge));
                }
                let next = self.chip.borrow().next_event();
                let step = next.saturating_sub(self.clock.nanos()).clamp(1, left);
                self.clock.advance_nanos(step);
                left -= step;
                levels = [levels[1], self.level()];
            }
            Ok(())
        }

        async fn wait(&self, done: fn(bool, bool) -> bool) -> Result<(), BusError> {
            self.clock.clone().operation(|| self.run_until(done)).await
        }
    }

    impl Wait for AlertPin {
        async fn wait_for_high(&mut self) -> Result<(), BusError> {
            self.wait(|_, after| after).await
        }

        async fn wait_for_low(&mut self) -> Result<(), BusError> {
            self.wait(|_, after| !after).await
        }

        async fn wait_for_rising_edge(&mut self) -> Result<(), BusError> {
            self.wait(|before, after| !before && after).await
        }

        async fn wait_for_falling_edge(&mut self) -> Result<(), BusError> {
            self.wait(|before, after| before && !after).await
        }

        async fn wait_for_any_edge(&mut self) -> Result<(), BusError> {
            self.wait(|before, after| before != after).await
        }
    }
}
