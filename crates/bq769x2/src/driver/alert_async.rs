//! ALERT on an input that can be awaited.

use embedded_hal_async::digital::Wait;

use super::{Bq769x2, DelayNs, Link};
use crate::Error;
use crate::registers::Alarms;

impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// Waits until `alert` is active, and [takes the alarms](Self::take_alarms).
    ///
    /// A chip that was reset raises no ALERT, and its watchdog hears nothing meanwhile.
    /// Race this against a timer, as dropping it is harmless,
    /// or use [`poll_alert`](Self::poll_alert).
    pub async fn wait_for_alert(
        &mut self,
        alert: &mut impl Wait,
    ) -> Result<Alarms, Error<L::Error>> {
        match self.begin_alert().await? {
            _ if self.state.alarms != 0 => {}
            true => alert.wait_for_low().await.map_err(Error::pin)?,
            false => alert.wait_for_high().await.map_err(Error::pin)?,
        }
        self.take_alarms().await
    }
}
