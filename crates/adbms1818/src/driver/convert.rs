//! Running a conversion so that its results are provably fresh.
//!
//! The chips acknowledge nothing. So the results are cleared, one word is read to see that the
//! clear arrived, and after the conversion that word must have changed.

use bms_core::Reason;

use super::transport::{Poll, Wake};
use super::{DelayNs, Monitor, SpiDevice, flavour};
use crate::blocks::{Blocks, Codes};
use crate::commands::{Command, LONGEST_US, REFERENCE_UP_US, opcode::PLADC};
use crate::error::BusFault;
use crate::job::{Bank, Job};
use crate::part::Part;
use bms_core::isospi::Health;

const POLL_INTERVAL_US: u32 = 500;

#[flavour]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// Runs `job` on the good devices, again if one of them misses it, and reads the results.
    pub(super) async fn convert(
        &mut self,
        job: Job<P>,
        health: &mut Health<N>,
        codes: &mut Codes<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let (wanted, mut retries) = (health.good, self.link.chain.retries);
        loop {
            match job.bank {
                Bank::Status => _ = self.clear_status(job, health).await?,
                _ => self.clear(job, health, &mut codes.0[0]).await?,
            }
            if !health.good.is_empty() {
                self.run(job.command).await?;
            }
            self.collect(job, health, codes).await?;
            if job.bank == Bank::Status {
                self.collect_status_b(health, codes).await?;
            }
            if health.good == wanted {
                return Ok(());
            }

            let missed =
                health.failed_with(Reason::Stale).with(health.failed_with(Reason::NotConverted));
            let missed = missed.within(wanted);
            if missed.is_empty() {
                return Ok(());
            }
            // A device that was reset is late, for its reference has to start.
            self.link.troubled = true;
            if !P::SPEC.polls {
                self.reference_on = false;
                self.busy_us = self.longest_us(job.command);
            }
            if retries == 0 {
                return Ok(());
            }
            retries -= 1;
            health.good = health.good.with(missed);
            self.link.prepare_retry().await?;
            self.finish_conversion().await?;
        }
    }

    /// Clears the results of `job`. A device that did not is taken out of `health`.
    pub(super) async fn clear(
        &mut self,
        job: Job<P>,
        health: &mut Health<N>,
        scratch: &mut Blocks<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        self.started = None;
        let clear = Some((job.bank.clear(), job.witness));
        self.link.fetch(job.first_read(), clear, scratch, health).await
    }

    /// Sends `command` and returns how many microseconds it may take.
    pub(super) async fn launch(
        &mut self,
        command: Command<P>,
    ) -> Result<u32, BusFault<SPI::Error>> {
        self.busy_us = self.longest_us(command);
        self.link.act(command.opcode).await?;
        Ok(self.busy_us)
    }

    /// Sends `command` and waits for its end.
    pub(super) async fn run(&mut self, command: Command<P>) -> Result<(), BusFault<SPI::Error>> {
        let us = self.launch(command).await?;
        self.link.pause(us).await?;
        self.busy_us = u32::from(P::SPEC.polls && us != 0);
        self.finish_conversion().await
    }

    /// Waits until no conversion runs, or none possibly can. The ports must be awake.
    pub(super) async fn finish_conversion(&mut self) -> Result<(), BusFault<SPI::Error>> {
        if !P::SPEC.polls && self.busy_us != 0 {
            self.link.pause(self.busy_us).await?;
            self.busy_us = 0;
        }
        let mut waited_us = 0;
        while self.busy_us != 0 {
            let limit_us = match self.link.poll(PLADC).await? {
                Poll::Done => 0,
                Poll::Unheard => self.busy_us,
                // A line stuck low is busy for ever. The reads that follow report it.
                Poll::Busy => LONGEST_US,
            };
            if waited_us >= limit_us {
                self.link.troubled |= waited_us > self.busy_us;
                self.busy_us = 0;
            } else {
                waited_us += POLL_INTERVAL_US;
                self.link.wire.delay.delay_ns(POLL_INTERVAL_US * 1_000).await;
                self.link.wake(Wake::FromIdle).await?;
            }
        }
        Ok(())
    }

    /// Reads the results of `job`. A device that missed it is taken out of `health`.
    pub(super) async fn collect(
        &mut self,
        job: Job<P>,
        health: &mut Health<N>,
        codes: &mut Codes<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let groups = codes.0.get_mut(job.first_group.into()..).unwrap_or_default();
        for (&read, blocks) in job.reads.iter().zip(&mut *groups) {
            self.link.fetch(read, None, blocks, health).await?;
        }
        if let Some(first) = groups.first() {
            first.witness(job.witness, false, health);
        }
        Ok(())
    }

    fn longest_us(&self, command: Command<P>) -> u32 {
        let mut us = command.max_us();
        if self.reference_on || us == 0 {
            return us;
        }
        // A reset clears ADCOPT. Parts that can be polled say so themselves if that slows them.
        if !P::SPEC.polls
            && command.mode.adcopt()
            && (!self.configured || !self.lost.is_empty() || self.link.troubled)
        {
            us = us.max(command.max_us_in(command.mode.other_row()));
        }
        us + REFERENCE_UP_US
    }
}
