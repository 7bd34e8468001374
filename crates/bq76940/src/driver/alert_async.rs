//! ALERT on an input that can be awaited.

use embedded_hal_async::digital::Wait;

use super::{Bq76940, DelayNs, I2c};
use crate::{Error, Status};

impl<I2C: I2c, D: DelayNs> Bq76940<I2C, D> {
    /// Waits until `alert` is high, and reads the status. It waits for the level and not for an
    /// edge, so it returns at once while any flag is set.
    ///
    /// A chip that was reset raises no ALERT. Race this against a timer, as dropping it is harmless,
    /// or use [`poll_alert`](Self::poll_alert).
    pub async fn wait_for_alert(
        &mut self,
        alert: &mut impl Wait,
    ) -> Result<Status, Error<I2C::Error>> {
        self.begin().await?;
        alert.wait_for_high().await.map_err(Error::pin)?;
        self.read_status().await
    }
}
