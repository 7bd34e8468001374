//! The host's pins on TS1 and ALERT.

use embedded_hal::digital::{ErrorType, InputPin, OutputPin};

use super::Board;
use crate::fault::BusError;

/// An output that lifts TS1 while it is high and lets go of it while it is low.
///
/// A chip in SHIP boots once the pin has been high for 2 ms. While the pin stays high, the
/// thermistor on TS1 reads as open.
#[derive(Debug)]
pub struct BootPin(Board);

impl BootPin {
    pub(super) fn new(board: &Board) -> Self {
        Self(board.clone())
    }
}

impl ErrorType for BootPin {
    type Error = BusError;
}

impl OutputPin for BootPin {
    fn set_low(&mut self) -> Result<(), BusError> {
        self.0.change(|chip| chip.set_boot_pin(false));
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), BusError> {
        self.0.change(|chip| chip.set_boot_pin(true));
        Ok(())
    }
}

/// An input on ALERT, which is high while any bit of SYS_STAT is set. Reading it takes no time.
///
/// With the `async` feature it also implements `Wait`, which moves the clock to the awaited moment.
/// No other task runs meanwhile. A wait that would hang real firmware fails after 60 s of virtual
/// time with [`Cause::NoEdge`](crate::fault::Cause::NoEdge).
#[derive(Debug)]
pub struct AlertPin {
    board: Board,
    #[cfg(feature = "async")]
    patience: crate::clock::Nanos,
}

impl AlertPin {
    pub(super) fn new(board: &Board) -> Self {
        Self {
            board: board.clone(),
            #[cfg(feature = "async")]
            patience: 60 * crate::clock::SECOND,
        }
    }
}

impl ErrorType for AlertPin {
    type Error = BusError;
}

impl InputPin for AlertPin {
    fn is_high(&mut self) -> Result<bool, BusError> {
        Ok(self.board.is_alert_high())
    }

    fn is_low(&mut self) -> Result<bool, BusError> {
        Ok(!self.board.is_alert_high())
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
            let (board, clock) = (&self.board, self.board.clock());
            let mut left = self.patience;
            let mut levels = [board.is_alert_high(); 2];
            while !done(levels[0], levels[1]) {
                if left == 0 {
                    return Err(BusError(Cause::NoEdge));
                }
                let step = board.chip().next_event().saturating_sub(clock.nanos()).clamp(1, left);
                clock.advance_nanos(step);
                left -= step;
                levels = [levels[1], board.is_alert_high()];
            }
            Ok(())
        }

        async fn wait(&self, done: fn(bool, bool) -> bool) -> Result<(), BusError> {
            self.board.clock().clone().operation(|| self.run_until(done)).await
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
