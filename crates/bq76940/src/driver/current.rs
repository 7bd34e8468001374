//! The coulomb counter.

use bms_core::{Current, Reading};

use super::switch::Change;
use super::{Bq76940, DelayNs, I2c, flavour};
use crate::compact_error::{Cause, Compact};
use crate::registers::{Cc, Register, SysStat};
use crate::{Accumulated, Error, Fets};

const POLL_US: u32 = 25_000;
/// A sample takes 250 ms, and the first after a boot about 400 ms.
const POLLS: u32 = 24;

impl<I2C, D> Bq76940<I2C, D> {
    /// The sum of the samples collected so far. This does no I/O, and outlasts a reset of the chip.
    pub const fn accumulated(&self) -> Accumulated {
        self.accumulated
    }

    /// Returns the sum, and starts a new one.
    pub fn take_accumulated(&mut self) -> Accumulated {
        core::mem::replace(&mut self.accumulated, Accumulated::new(self.circuit.shunt))
    }
}

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76940<I2C, D> {
    /// The mean current over 250 ms. Positive current charges the pack.
    ///
    /// In continuous mode it is the sample that waits, or else the next. Otherwise the call starts
    /// a sample and waits for it. Beyond ±270 mV across the shunt, the reading is marked.
    pub async fn measure_current(&mut self) -> Result<Reading<Current>, Error<I2C::Error>> {
        self.start_current().await?;
        for _ in 0..POLLS {
            if let Some(current) = self.read_current().await? {
                return Ok(current);
            }
            self.sleep(POLL_US).await;
        }
        self.read_current().await?.ok_or(Error::Timeout)
    }

    /// Starts one sample, for [`read_current`](Self::read_current) to collect 250 ms later. It first
    /// waits for a sample that is under way, and drops it. In continuous mode it does nothing.
    pub async fn start_current(&mut self) -> Result<(), Error<I2C::Error>> {
        if self.begin().await?.continuous {
            return Ok(());
        }
        let started = self.start_once().await;
        Ok(self.finish(started).await?)
    }

    /// Collects a sample if one waits, which lets ALERT fall. It gives each sample once.
    ///
    /// In continuous mode the sample also joins [`accumulated`](Self::accumulated), as do those that
    /// the driver collects by itself while it waits and before it turns a FET on.
    pub async fn read_current(&mut self) -> Result<Option<Reading<Current>>, Error<I2C::Error>> {
        self.begin().await?;
        let sample = self.collect().await?.or_else(|| self.held.take());
        Ok(sample.map(|count| crate::shunt::current(self.circuit.shunt, count)))
    }

    async fn start_once(&mut self) -> Result<(), Compact<I2C::Error>> {
        let mut polls = 0;
        while self.verify().await?.is_sampling_once() {
            if polls == POLLS {
                return Err(Cause::Timeout.into());
            }
            polls += 1;
            self.sleep(POLL_US).await;
        }
        self.discard_sample().await?;
        self.write_control(Change::SampleOnce).await.map(drop)
    }

    async fn has_sample(&mut self) -> Result<bool, Compact<I2C::Error>> {
        Ok(self.read_flags().await?.cc_ready())
    }

    async fn read_count(&mut self) -> Result<i16, Compact<I2C::Error>> {
        self.read_confirmed(Cc::ADDRESS).await.map(i16::from_be_bytes)
    }

    pub(super) async fn discard_sample(&mut self) -> Result<(), Compact<I2C::Error>> {
        if self.has_sample().await? {
            self.acknowledge(false).await?;
        }
        (self.counted, self.held) = (None, None);
        Ok(())
    }

    /// The newest sample, if one waits that has not been given out yet.
    pub(super) async fn collect(&mut self) -> Result<Option<i16>, Compact<I2C::Error>> {
        if !self.verify().await?.flags().cc_ready() {
            self.counted = None;
            return Ok(None);
        }
        let (read, earlier) = (self.read_count().await, self.counted);
        let count = self.finish(read).await?;
        self.count(count);
        let cleared = self.acknowledge(true).await;
        self.finish(cleared).await?;
        Ok(self.counted.take().filter(|&newest| Some(newest) != earlier))
    }

    /// A flag that is still set after an attempt to clear it may be the old sample's or a new one's.
    /// Only a new value proves a new sample.
    fn count(&mut self, count: i16) {
        if self.counted.replace(count) != Some(count) && self.is_counting() {
            self.accumulated.add(count);
        }
    }

    /// Clears CC_READY alone. `watching` counts a sample that arrives meanwhile.
    async fn acknowledge(&mut self, watching: bool) -> Result<(), Compact<I2C::Error>> {
        // One more than the retries, since a new sample may set the flag again.
        let mut left = self.link.retries.saturating_add(1);
        let ready = SysStat::new().with_cc_ready(true);
        loop {
            let sent = self.link.write(SysStat::ADDRESS, &[ready.into()]).await;
            if watching {
                let count = self.read_count().await?;
                self.count(count);
            }
            if !self.has_sample().await? {
                return Ok(());
            }
            self.audit(SysStat::ADDRESS, Fets::OFF, &sent).await?;
            if !self.link.consume_retry(&mut left) {
                return sent.and(Err(self.link.not_verified(SysStat::ADDRESS)));
            }
        }
    }
}
