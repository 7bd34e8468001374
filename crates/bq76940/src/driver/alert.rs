//! ALERT on a plain input.

use core::time::Duration;

use embedded_hal::digital::InputPin;

use super::monitor::micros;
use super::{Bq76940, DelayNs, I2c, flavour};
use crate::{Error, Status};

const POLL_US: u64 = 1_000;

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76940<I2C, D> {
    /// Looks at `alert` every millisecond until it is high or `timeout` has passed, and then reads
    /// the status. So a chip that was reset, and can raise no ALERT, is noticed too.
    ///
    /// ALERT is a level: it stays high until every fault is cleared and the current sample is
    /// collected. The host's pin must have no pull-up, or the chip turns both FETs off.
    pub async fn poll_alert(
        &mut self,
        alert: &mut impl InputPin,
        timeout: Duration,
    ) -> Result<Status, Error<I2C::Error>> {
        self.begin().await?;
        let mut left = micros(timeout);
        while left > 0 && !alert.is_high().map_err(Error::pin)? {
            let step = left.min(POLL_US);
            self.sleep(step as u32).await;
            left -= step;
        }
        self.read_status().await
    }
}
