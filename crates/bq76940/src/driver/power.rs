//! Booting, and SHIP.

use embedded_hal::digital::OutputPin;

use super::{Bq76940, DelayNs, I2c, flavour};
use crate::compact_error::{Cause, Compact};
use crate::registers::{Register, SysCtrl1};
use crate::state::Owed;
use crate::{Error, Fets};

/// 2 ms always boot the chip, and the rest is for the pin's rise.
const PULSE_US: u32 = 3_000;
const BOOT_US: u32 = 11_000;
/// TI gives no time for entering SHIP. A boot before it ends can raise DEVICE_XREADY.
const SHIP_US: u32 = 1_000_000;

/// Lets go of the pin if a future is dropped, since a high TS1 spoils its temperature.
struct Lifted<'a, P: OutputPin>(Option<&'a mut P>);

impl<P: OutputPin> Lifted<'_, P> {
    fn lower(&mut self) -> Result<(), P::Error> {
        self.0.take().map_or(Ok(()), P::set_low)
    }
}

impl<P: OutputPin> Drop for Lifted<'_, P> {
    fn drop(&mut self) {
        let _ = self.lower();
    }
}

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76940<I2C, D> {
    /// Boots the chip from SHIP, where every power-on leaves it, unless it answers already. Then
    /// call [`init`](Self::init), or [`restore`](Self::restore) if you have before.
    ///
    /// While `ts1` is high it must lift the TS1 pin above 1 V, and while it is low leave it alone, as
    /// a diode or transistor does. It is low afterwards, even if the future is dropped. A board that
    /// boots by a button or a charger needs no call.
    pub async fn boot(&mut self, ts1: &mut impl OutputPin) -> Result<(), Error<I2C::Error>> {
        ts1.set_low().map_err(Error::pin)?;
        self.sleep(self.waits.boot).await;
        if self.answers().await.is_err() {
            self.pulse(ts1).await?;
            self.answers().await?;
        }
        if self.link.strayed { Ok(self.tidy().await?) } else { Ok(()) }
    }

    async fn pulse(&mut self, ts1: &mut impl OutputPin) -> Result<(), Error<I2C::Error>> {
        self.waits.restart_temperatures();
        let raised = ts1.set_high();
        let mut lifted = Lifted(Some(ts1));
        raised.map_err(Error::pin)?;
        self.delay.delay_us(PULSE_US).await;
        lifted.lower().map_err(Error::pin)?;
        self.delay.delay_us(BOOT_US).await;
        Ok(())
    }

    /// Turns the FETs and balancing off, shuts the chip down to SHIP, and checks a second later that
    /// it has gone silent.
    ///
    /// **REGOUT turns off, with any host that it feeds.** Only a boot through TS1 brings the chip back,
    /// with every register reset.
    #[doc(alias = "ship")]
    pub async fn shut_down(&mut self) -> Result<(), Error<I2C::Error>> {
        self.allowed = Fets::OFF;
        self.owed.fets_off = true;
        self.owed.balancing_off = true;
        let mut shipped = self.enforce_fets().await.and(self.end_balancing().await);
        if shipped.is_ok() {
            shipped = self.enter_ship().await;
        }
        Ok(self.finish(shipped).await?)
    }

    async fn answers(&mut self) -> Result<(), Compact<I2C::Error>> {
        self.connect().await?;
        self.read_controls().await.map(drop)
    }

    async fn enter_ship(&mut self) -> Result<(), Compact<I2C::Error>> {
        // With ADC_EN kept, a sequence that is cut short leaves OV and UV working.
        let idle = self.read_controls().await?.control1().with_shut_a(false).with_shut_b(false);
        self.owed.settings = self.settings.is_some();
        let mut sent = Ok(());
        for _ in 0..=self.link.retries {
            sent = self.link.write(SysCtrl1::ADDRESS, &[idle.into()]).await;
            if sent.is_ok() {
                sent = self.link.write(SysCtrl1::ADDRESS, &[idle.with_shut_b(true).into()]).await;
            }
            if sent.is_err() {
                continue;
            }
            self.waits.boot = SHIP_US;
            sent = self.link.write(SysCtrl1::ADDRESS, &[idle.with_shut_a(true).into()]).await;
            self.sleep(SHIP_US).await;
            match self.answers().await {
                // The chip may be gone before it acknowledges the data, but not its address.
                Err(_) if matches!(&sent, Err(error) if error.cause() == Cause::NoResponse) => {
                    return sent;
                }
                Err(error) if matches!(error.cause(), Cause::Bus | Cause::NoResponse) => {
                    (self.owed, self.allowed, self.link.strayed) =
                        (Owed::NOTHING, Fets::OFF, false);
                    self.lost = self.settings.is_some();
                    return Ok(());
                }
                _ if !self.link.missed(&sent) => break,
                _ => {}
            }
        }
        sent.and(Err(self.link.not_verified(SysCtrl1::ADDRESS)))
    }
}
