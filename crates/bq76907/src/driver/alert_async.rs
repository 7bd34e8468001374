//! ALERT on an input that can be awaited.

use embedded_hal_async::digital::Wait;

use super::{Bq76907, DelayNs, I2c};
use crate::Error;
use crate::registers::Alarms;

impl<I2C: I2c, D: DelayNs> Bq76907<I2C, D> {
    /// Waits until `alert` is low, and [takes the alarms](Self::take_alarms).
    ///
    /// A chip that was reset raises no ALERT, and its watchdog hears nothing meanwhile. Race this
    /// against a timer, as dropping it is harmless, or use [`poll_alert`](Self::poll_alert).
    pub async fn wait_for_alert(
        &mut self,
        alert: &mut impl Wait,
    ) -> Result<Alarms, Error<I2C::Error>> {
        self.begin().await?;
        if self.state.alarms == 0 {
            alert.wait_for_low().await.map_err(Error::pin)?;
        }
        self.take_alarms().await
    }
}
