//! The named cases in which a wrong result may pass. docs/reliability.md lists each of them.

use bms_sim::fault::Fault;

use super::trouble::{Mode, Trouble, is_flip};
use super::{Adapter, Judge};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exception {
    /// Without a CRC, a flipped bit leaves a measurement plausible.
    FlippedMeasurement,
    /// Without a CRC, a flipped bit turns a write into another, or a read into a write.
    StrayWrite,
    /// Without a CRC, two flipped bits make two reads agree, or leave a subcommand's checksum right.
    MatchingFlips,
    /// Noise flips so many bits of one block that its CRC is right.
    ChecksumCollision,
    /// The ADBMS6830B's `read_all` has one 10-bit PEC for 32 bytes or more, and noise leaves it right.
    LongBlockCollision,
    /// The chip refuses a raw write or command, or never hears it, and the bus reports success.
    UnconfirmedRawWrite,
    /// The bus goes silent just as a chip is told to shut down, whose only answer is silence.
    SilentShutdown,
    /// A chip misses every copy of a frame whose effect cannot be read back.
    RepeatedFrameLost,
}
use Exception::*;

impl Exception {
    /// Whether this can happen at all in the case that `judge` knows.
    pub(super) fn is_possible(self, judge: &Judge) -> bool {
        let trouble = &judge.trouble;
        let is_noise = matches!(trouble, Trouble::Noise(_));
        let is_outage = matches!(trouble, Trouble::Outage { .. });
        // An adapter that does not let the chip stretch the clock garbles what is read.
        let flips = match is_noise || !judge.adapter_suits {
            true => usize::MAX,
            false => trouble.faults().filter(is_flip).count(),
        };
        let flips_to_chip =
            is_noise || trouble.faults().any(|fault| matches!(fault, Fault::FlipMosi { .. }));
        match self {
            FlippedMeasurement => !judge.has_checksum && flips >= 1,
            StrayWrite => !judge.has_checksum && flips_to_chip,
            MatchingFlips => !judge.has_checksum && flips >= 2,
            ChecksumCollision | LongBlockCollision => judge.has_checksum && is_noise,
            UnconfirmedRawWrite => is_outage || flips_to_chip && judge.adapter == Adapter::TinyUsb,
            SilentShutdown => is_outage,
            RepeatedFrameLost => judge.is_lossy(),
        }
    }

    /// How many of `cases` in one mode, on one board, may end in it. Without a CRC the limits are about
    /// twice the measured rates.
    pub(super) fn limit(self, mode: Mode, cases: u64) -> u64 {
        let per_100_000 = match self {
            ChecksumCollision | RepeatedFrameLost if mode != Mode::Noise => {
                return cases.div_ceil(100_000);
            }
            ChecksumCollision | RepeatedFrameLost | SilentShutdown => 10,
            LongBlockCollision => 150,
            FlippedMeasurement => 3_000,
            StrayWrite | UnconfirmedRawWrite => 1_500,
            MatchingFlips => 400,
        };
        // A short run can meet one or two of the rarest.
        2 + per_100_000 * cases / 100_000
    }
}
