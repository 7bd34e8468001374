//! Wake-up, blocks, PECs and bounded retries.

use bms_core::Reason;
use bms_core::isospi::{self, SILENCE};
use embedded_hal::spi::Operation::{Transfer, TransferInPlace, Write};

use super::wire::Wire;
use super::{DelayNs, SpiDevice, flavour};
use crate::blocks::Blocks;
use crate::commands::{Opcode, opcode::WRCFGA};
use crate::error::BusFault;
use crate::part::Part;
use crate::registers::{Group, is_power_on_config, just_arrived, to_bits};
use crate::{Chain, DeviceSet};
use bms_core::isospi::Health;

/// A delay can be short by one tick of a 32,768 Hz timer.
const TICK_US: u32 = 31;

/// A little over tWAKE and one tick.
const WAKE_NS: u32 = 450_000;

/// A pause up to this long leaves every port awake, with room for a slow timer: tIDLE is 4 ms.
const AWAKE_US: u32 = 3_200;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Wake {
    FromIdle,
    FromSleep,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Poll {
    Busy,
    Done,
    /// The leading zeros of a chain are missing. A lone or addressed device sends none.
    Unheard,
}

// In this order there is no padding before `filler`, so that it is set without `memcpy`.
#[derive(Debug)]
#[repr(C)]
pub(super) struct Transport<P, SPI, D, const N: usize> {
    pub wire: Wire<SPI, D>,
    pub chain: Chain<P, N>,
    /// What is sent during a read. A constant would be in flash, which DMA cannot always read.
    filler: Blocks<N>,
    /// Something had to be repeated, as it has after a reset. The configuration is due a check.
    pub troubled: bool,
    /// The devices that showed their power-on configuration when a write was read back.
    pub found_reset: DeviceSet,
}

impl<P: Part, SPI, D, const N: usize> Transport<P, SPI, D, N> {
    pub const fn new(spi: SPI, delay: D, chain: Chain<P, N>) -> Self {
        let wire = Wire::new(spi, delay, chain.device_count(), chain.delays_inside);
        Self {
            wire,
            chain,
            troubled: false,
            found_reset: DeviceSet::NONE,
            filler: Blocks([SILENCE; N]),
        }
    }

    /// Counts one error if any of the `wanted` devices has dropped out of `health`.
    #[cold]
    pub fn record_failure(&mut self, wanted: DeviceSet, health: &Health<N>) {
        if let Err(invalid) = health.of_all(wanted) {
            self.wire.stats.record_error(invalid.kind());
        }
    }
}

#[flavour]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Transport<P, SPI, D, N> {
    /// One pulse for each device and one for an LTC6820. A single pulse would stop at the first
    /// device that is awake already.
    pub async fn wake(&mut self, from: Wake) -> Result<(), BusFault<SPI::Error>> {
        let hops = if P::SPEC.addressed { 2 } else { self.chain.device_count() + 1 };
        let is_asleep = from == Wake::FromSleep;
        self.troubled |= is_asleep;
        for _ in 0..if is_asleep { hops * usize::from(self.chain.wake_rounds) } else { hops } {
            self.wire.pulse().await?;
            if is_asleep {
                self.wire.delay.delay_ns(WAKE_NS).await;
            }
        }
        Ok(())
    }

    /// Prepares to repeat something. It may have failed because a device was asleep.
    pub async fn prepare_retry(&mut self) -> Result<(), BusFault<SPI::Error>> {
        self.wire.stats.record_retry();
        self.wake(Wake::FromSleep).await
    }

    /// Waits up to a second, and leaves the ports awake.
    pub async fn pause(&mut self, us: u32) -> Result<(), BusFault<SPI::Error>> {
        self.wire.delay.delay_ns(us.wrapping_add(TICK_US).wrapping_mul(1_000)).await;
        if us > AWAKE_US {
            self.wake(Wake::FromIdle).await?;
        }
        Ok(())
    }

    /// Sends a command without data to every device. Nothing shows whether it arrived.
    pub async fn act(&mut self, command: Opcode) -> Result<(), BusFault<SPI::Error>> {
        self.wire.exchange(command, 0, None).await
    }

    /// Sends `command` and keeps clocking, to learn whether any device is busy.
    pub async fn poll(&mut self, command: Opcode) -> Result<Poll, BusFault<SPI::Error>> {
        let count = self.chain.device_count();
        if P::SPEC.addressed {
            // A broadcast poll always reads "done" over isoSPI.
            let mut poll = Poll::Done;
            for device in 0..count {
                let mut bits = [0xFF];
                let clocks = Some(TransferInPlace(&mut bits));
                self.wire.exchange(command, self.address(device), clocks).await?;
                if bits[0] & 1 == 0 {
                    poll = Poll::Busy;
                }
            }
            return Ok(poll);
        }
        // The first bits, one for each device, are always zero.
        let mut room = [0xFF; 5];
        let bits = &mut room[..=count / 8 % 5];
        self.wire.exchange(command, 0, Some(TransferInPlace(bits))).await?;
        Ok(match *bits {
            [.., last] if last & 1 == 0 => Poll::Busy,
            [0xFF, ..] if count > 1 => Poll::Unheard,
            _ => Poll::Done,
        })
    }

    /// Reads a group of every good device. One that fails is taken out of `health`, and its entry
    /// means nothing.
    pub async fn read(
        &mut self,
        command: Opcode,
        health: &mut Health<N>,
    ) -> Result<[Group; N], BusFault<SPI::Error>> {
        let mut blocks = Blocks::EMPTY;
        self.fetch(command, None, &mut blocks, health).await?;
        Ok(core::array::from_fn(|device| blocks.group(device)))
    }

    /// Repeats a read until every good device passes it. The last try takes out those that fail.
    ///
    /// `clear` is a command to send before each try, and the word that it must have cleared.
    pub async fn fetch(
        &mut self,
        command: Opcode,
        clear: Option<(Opcode, u8)>,
        blocks: &mut Blocks<N>,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let (wanted, mut retries) = (health.good, usize::from(self.chain.retries));
        while !wanted.is_empty() {
            if let Some((clear, _)) = clear {
                self.act(clear).await?;
            }
            self.try_read(command, blocks, health).await?;
            if let Some((_, word)) = clear {
                blocks.witness(word, true, health);
            }
            if health.good == wanted {
                break;
            }
            self.record_failure(wanted, health);
            if retries == 0 {
                break;
            }
            (health.good, retries) = (wanted, retries - 1);
            self.prepare_retry().await?;
        }
        Ok(())
    }

    /// One try at a read. A device that fails is taken out of `health`.
    pub async fn try_read(
        &mut self,
        command: Opcode,
        blocks: &mut Blocks<N>,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let count = self.chain.device_count();
        let (present, filler) = (&mut blocks.0[..count], &self.filler.0[..count]);
        if P::SPEC.addressed {
            for (device, (block, filler)) in present.iter_mut().zip(filler).enumerate() {
                let data = Some(Transfer(block, filler));
                self.wire.exchange(command, self.address(device), data).await?;
            }
        } else {
            let data = Some(Transfer(present.as_flattened_mut(), filler.as_flattened()));
            self.wire.exchange(command, 0, data).await?;
        }
        if self.is_reversed() {
            present.reverse();
        }
        blocks.verify(health);
        Ok(())
    }

    /// Writes a group to every device. Nothing shows whether it arrived.
    pub async fn write(
        &mut self,
        command: Opcode,
        group_of: impl Fn(usize) -> Group,
    ) -> Result<(), BusFault<SPI::Error>> {
        let mut room = [SILENCE; N];
        let blocks = &mut room[..self.chain.device_count()];
        for (device, block) in blocks.iter_mut().enumerate() {
            let [data @ .., _, _] = to_bits(group_of(device)).to_le_bytes();
            *block = isospi::seal(data);
        }
        if P::SPEC.addressed {
            for (device, block) in blocks.iter().enumerate() {
                self.wire.exchange(command, self.address(device), Some(Write(block))).await?;
            }
            return Ok(());
        }
        // A chain is a shift register: the farthest device's block goes first.
        if !self.is_reversed() {
            blocks.reverse();
        }
        self.wire.exchange(command, 0, Some(Write(blocks.as_flattened()))).await
    }

    /// Writes groups until they read back. A device that never holds them all is taken out of
    /// `health` as [`Reason::ConfigLost`].
    ///
    /// All are written before any is read, so that a reset between two writes shows.
    pub async fn write_verified(
        &mut self,
        writes: &[Opcode],
        health: &mut Health<N>,
        group_of: impl Fn(Opcode, usize) -> Group,
    ) -> Result<(), BusFault<SPI::Error>> {
        let mut retries = self.chain.retries;
        loop {
            for &write in writes {
                self.write(write, |device| group_of(write, device)).await?;
            }
            let mut wrong = DeviceSet::NONE;
            for &write in writes {
                let groups = self.read(write.read_back(), health).await?;
                let differs = health.good.filter(&groups, |device, read| {
                    !just_arrived::<P>(write, group_of(write, device), *read)
                });
                wrong = wrong.with(differs);
                if write == WRCFGA {
                    let reset = differs.filter(&groups, |_, read| is_power_on_config(*read));
                    self.found_reset = self.found_reset.with(reset);
                }
            }
            if !self.again(wrong, health, &mut retries).await? {
                return Ok(());
            }
        }
    }

    /// Sends `command` until the group that `read` reads shows its effect.
    pub async fn act_verified(
        &mut self,
        command: Opcode,
        read: Opcode,
        health: &mut Health<N>,
        took_effect: impl Fn(u64) -> bool,
    ) -> Result<(), BusFault<SPI::Error>> {
        let mut retries = self.chain.retries;
        loop {
            self.act(command).await?;
            let groups = self.read(read, health).await?;
            let wrong = health.good.filter(&groups, |_, group| !took_effect(to_bits(*group)));
            if !self.again(wrong, health, &mut retries).await? {
                return Ok(());
            }
        }
    }

    /// Prepares another try for the `wrong` devices, or gives them up.
    async fn again(
        &mut self,
        wrong: DeviceSet,
        health: &mut Health<N>,
        retries: &mut u8,
    ) -> Result<bool, BusFault<SPI::Error>> {
        if wrong.is_empty() || *retries == 0 {
            health.fail_all(wrong, Reason::ConfigLost);
            return Ok(false);
        }
        *retries -= 1;
        self.prepare_retry().await?;
        Ok(true)
    }

    fn address(&self, device: usize) -> u16 {
        0x8000 | u16::from(self.chain.address(device)) << 11
    }

    fn is_reversed(&self) -> bool {
        P::SPEC.since_6812 && self.chain.reversed
    }
}
