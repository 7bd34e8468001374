//! Wake-up, blocks, PECs, the command counters and bounded retries.

use bms_core::Reason;
use bms_core::isospi::{self, Block, DeviceSet, Health, SILENCE};
use embedded_hal::spi::Operation::{self, Transfer, TransferInPlace, Write};

use super::wire::Wire;
use super::{DelayNs, SpiDevice, flavour};
use crate::Chain;
use crate::commands::Opcode;
use crate::commands::opcode::*;
use crate::error::BusFault;
use crate::state::Counter;

/// A delay can be short by one tick of a 32,768 Hz timer.
const TICK_US: u32 = 31;
/// A little over tWAKE and one tick.
const WAKE_NS: u32 = 550_000;

/// A pause up to this long leaves every port awake, with room for a slow timer: tIDLE is 4.3 ms.
const AWAKE_US: u32 = 3_200;
/// Three of these fit in the watchdog's 1.8 s, so one feeding may be lost.
const FEED_US: u32 = 500_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Wake {
    FromIdle,
    FromSleep,
}

/// One register group of every device, device 0 first.
// Aligned, so that a core without unaligned access loads whole words.
#[repr(align(4))]
pub(super) struct Blocks<const N: usize>(pub [Block; N]);

#[derive(Debug)]
pub(super) struct Transport<SPI, D, const N: usize> {
    pub wire: Wire<SPI, D>,
    pub chain: Chain<N>,
    pub counters: [Counter; N],
    /// The devices whose counter is known.
    pub known: DeviceSet,
    /// The devices that have not shown the expected counter since this was emptied. The driver takes
    /// over what they show.
    pub slipped: DeviceSet,
    /// A reset may have gone by. The configuration is due a check.
    pub troubled: bool,
    /// What is sent during a read. A constant would be in flash, which DMA cannot always read.
    filler: [Block; N],
}

impl<SPI, D, const N: usize> Transport<SPI, D, N> {
    pub const fn new(spi: SPI, delay: D, chain: Chain<N>) -> Self {
        let (counters, none) = ([Counter { expected: 0, slips: 0 }; N], DeviceSet::NONE);
        let wire = Wire::new(spi, delay, chain.delays_inside);
        Self {
            wire,
            chain,
            counters,
            known: none,
            slipped: none,
            troubled: false,
            filler: [SILENCE; N],
        }
    }

    /// Counts one error if any of the `wanted` devices has dropped out of `health`.
    #[cold]
    fn record_failure(&mut self, wanted: DeviceSet, health: &Health<N>) {
        if let Err(invalid) = health.of_all(wanted) {
            self.wire.stats.record_error(invalid.kind());
        }
    }

    /// Takes the devices whose PEC is wrong out of `health`.
    #[inline(never)]
    fn verify(&mut self, blocks: &Blocks<N>, health: &mut Health<N>) {
        let count = self.chain.device_count();
        let are_known = self.chain.devices().without(self.known).is_empty();
        let first = if are_known { count_as_expected(blocks, &self.counters) } else { 0 };
        for device in first..count {
            match isospi::counter(&blocks.0[device]) {
                Some(shown) => self.compare(device, shown),
                None => health.fail(device, isospi::blame(&blocks.0[device])),
            }
        }
    }

    pub fn compare(&mut self, device: usize, shown: u8) {
        let Some(counter) = self.counters.get_mut(device) else { return };
        let is_known = self.known.contains(device);
        if shown != counter.expected || !is_known {
            *counter =
                Counter { expected: shown, slips: counter.slips.saturating_add(is_known.into()) };
            self.known.set(device, true);
            self.slipped.set(device, true);
            self.troubled = true;
        }
    }
}

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Transport<SPI, D, N> {
    /// Sends a command that the chips count, and then does `data`.
    pub async fn counted(
        &mut self,
        command: Opcode,
        data: Option<Operation<'_, u8>>,
    ) -> Result<(), BusFault<SPI::Error>> {
        // After an error or a cancellation, nothing tells whether it went out.
        let known = core::mem::take(&mut self.known);
        self.wire.exchange(command, data).await?;
        self.known = known;
        self.troubled |= self.counters.iter_mut().fold(false, |any, counter| any | counter.count());
        Ok(())
    }

    /// Sends one wake-up pulse, and waits until a device has come up.
    #[inline(always)]
    pub async fn pulse(&mut self, from: Wake) -> Result<(), BusFault<SPI::Error>> {
        self.wire.pulse().await?;
        if from == Wake::FromSleep {
            self.wire.delay.delay_ns(WAKE_NS).await;
        }
        Ok(())
    }

    /// One pulse for each device and one for an LTC6820.
    pub async fn wake(&mut self, from: Wake) -> Result<(), BusFault<SPI::Error>> {
        let rounds = if from == Wake::FromSleep { self.chain.wake_rounds } else { 1 };
        self.troubled |= from == Wake::FromSleep;
        for _ in 0..(self.chain.device_count() + 1) * usize::from(rounds) {
            self.pulse(from).await?;
        }
        Ok(())
    }

    /// Prepares to repeat something. It may have failed because a device was asleep.
    pub async fn prepare_retry(&mut self) -> Result<(), BusFault<SPI::Error>> {
        self.wire.stats.record_retry();
        self.wake(Wake::FromSleep).await
    }

    /// Waits, feeds the watchdog on the way, and leaves the ports awake.
    pub async fn pause(&mut self, mut us: u32) -> Result<(), BusFault<SPI::Error>> {
        loop {
            let slice = us.min(FEED_US);
            self.wire.delay.delay_ns((slice + TICK_US) * 1_000).await;
            if slice > AWAKE_US {
                self.wake(Wake::FromIdle).await?;
            }
            us -= slice;
            if us == 0 {
                return Ok(());
            }
            self.wire.exchange(RDCFGA, None).await?;
        }
    }

    /// Whether no device is busy with the converter that `poll` names. A dead link is never busy.
    pub async fn is_done(&mut self, poll: Opcode) -> Result<bool, BusFault<SPI::Error>> {
        // The first two bits for each device mean nothing.
        let mut room = [0xFF; 9];
        let bits = room.get_mut(..=self.chain.device_count() / 4).unwrap_or_default();
        self.counted(poll, Some(TransferInPlace(bits))).await?;
        Ok(bits.last().is_some_and(|last| last & 1 != 0))
    }

    /// Repeats a read until every good device passes its PEC. The last try takes out those that
    /// fail, whose blocks then mean nothing.
    pub async fn fetch(
        &mut self,
        command: Opcode,
        blocks: &mut Blocks<N>,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let (wanted, mut retries) = (health.good, self.chain.retries);
        while !wanted.is_empty() {
            // Inside the loop, for across an await the compiler forgets that it is at most N.
            let count = self.chain.device_count();
            let (present, filler) = (&mut blocks.0[..count], &self.filler[..count]);
            self.wire
                .exchange(
                    command,
                    Some(Transfer(present.as_flattened_mut(), filler.as_flattened())),
                )
                .await?;
            if self.chain.reversed {
                present.reverse();
            }
            self.verify(blocks, health);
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

    /// The same, with each group as a number.
    pub async fn read<R: From<u64>>(
        &mut self,
        command: Opcode,
        health: &mut Health<N>,
    ) -> Result<[R; N], BusFault<SPI::Error>> {
        let mut blocks = Blocks([[0; 8]; N]);
        self.fetch(command, &mut blocks, health).await?;
        Ok(blocks.0.map(|block| (u64::from_le_bytes(block) << 16 >> 16).into()))
    }

    /// Reads once for the counters' sake.
    pub async fn sync(&mut self, health: &mut Health<N>) -> Result<(), BusFault<SPI::Error>> {
        self.fetch(RDCFGA, &mut Blocks([[0; 8]; N]), health).await
    }

    /// Sends a command to every device, with its data if it has any.
    pub async fn send(
        &mut self,
        command: Opcode,
        group_of: impl Fn(usize) -> u64,
    ) -> Result<(), BusFault<SPI::Error>> {
        if !command.has_data() {
            return self.counted(command, None).await;
        }
        let (mut room, count) = ([SILENCE; N], self.chain.device_count());
        // A chain is a shift register: the farthest device's block goes first.
        for (place, block) in room.iter_mut().enumerate().take(count) {
            let device = if self.chain.reversed { place } else { count - 1 - place };
            let [data @ .., _, _] = group_of(device).to_le_bytes();
            *block = isospi::seal_counted(data);
        }
        let mut size = 8;
        if command == CLRCMFLAG {
            // Its blocks have two bytes, and the driver only ever clears all.
            let [high, low] = bms_core::checksum::pec10(&[0xFF; 2], 0).to_be_bytes();
            (room, size) = ([[0xFF, 0xFF, high, low, 0xFF, 0xFF, high, low]; N], 4);
        }
        self.counted(
            command,
            Some(Write(room.as_flattened().get(..size * count).unwrap_or_default())),
        )
        .await
    }

    /// Sends `commands` until every good device has counted them all, and what they write reads
    /// back. One that never does is taken out of `health` as [`Reason::NotConverted`].
    pub async fn apply(
        &mut self,
        commands: &[Opcode],
        health: &mut Health<N>,
        group_of: impl Fn(Opcode, usize) -> u64,
    ) -> Result<(), BusFault<SPI::Error>> {
        let mut retries = self.chain.retries;
        loop {
            self.slipped = DeviceSet::NONE;
            for &command in commands {
                self.send(command, |device| group_of(command, device)).await?;
            }
            let (mut wrong, mut has_read) = (DeviceSet::NONE, false);
            for &command in commands {
                let Some((read, mask)) = command.read_back() else { continue };
                let groups: [u64; N] = self.read(read, health).await?;
                let differs = |device, read: &u64| (read ^ group_of(command, device)) & mask != 0;
                (wrong, has_read) = (wrong.with(health.good.filter(&groups, differs)), true);
            }
            if !has_read {
                self.sync(health).await?;
            }
            let wrong = wrong.with(self.slipped).within(health.good);
            if wrong.is_empty() {
                return Ok(());
            } else if retries == 0 {
                health.fail_all(wrong, Reason::NotConverted);
                return Ok(());
            }
            retries -= 1;
            self.prepare_retry().await?;
        }
    }

    /// [`apply`](Self::apply) for commands without data.
    pub async fn act(
        &mut self,
        commands: &[Opcode],
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        self.apply(commands, health, no_data).await
    }
}

/// Counts the blocks from the first on that are intact and show the expected counter. This is most of a
/// scan's work, and on its own the loop keeps its state in registers.
#[inline(never)]
fn count_as_expected<const N: usize>(blocks: &Blocks<N>, counters: &[Counter; N]) -> usize {
    let is_unexpected =
        |&device: &usize| isospi::counter(&blocks.0[device]) != Some(counters[device].expected);
    (0..N).find(is_unexpected).unwrap_or(N)
}

fn no_data(_: Opcode, _: usize) -> u64 {
    0
}
