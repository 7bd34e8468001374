//! Answers as they come from the bus. They are checked and read where they land, never copied.

use bms_core::Reason;
use bms_core::isospi::{self, Block};

use crate::registers::Group;
use crate::results::CLEARED;
use bms_core::isospi::Health;

/// The results in the largest bank.
pub(crate) const WORDS: usize = 18;

/// One register group of every device, device 0 first.
// Aligned, so that a core without unaligned access loads whole words.
#[derive(Clone, Copy, Debug)]
#[repr(align(4))]
pub(crate) struct Blocks<const N: usize>(pub [Block; N]);

impl<const N: usize> Blocks<N> {
    pub const EMPTY: Self = Self([[0; 8]; N]);

    /// Takes the devices whose PEC is wrong out of `health`. This is most of a scan's work.
    #[inline(never)]
    pub fn verify(&self, health: &mut Health<N>) {
        for device in 0..N {
            if !isospi::is_intact(&self.0[device]) {
                health.fail(device, isospi::blame(&self.0[device]));
            }
        }
    }

    /// Takes the devices whose `word` is not as `cleared` says out of `health`.
    #[inline(never)]
    pub fn witness(&self, word: u8, cleared: bool, health: &mut Health<N>) {
        for device in 0..N {
            if (self.word(device, word.into()) == CLEARED) != cleared {
                health.fail(device, if cleared { Reason::Stale } else { Reason::NotConverted });
            }
        }
    }

    #[inline(always)]
    pub fn word(&self, device: usize, word: usize) -> u16 {
        let (word, block) = (word % 4, self.0.get(device));
        block.map_or(CLEARED, |block| u16::from_le_bytes([block[2 * word], block[2 * word + 1]]))
    }

    pub fn group(&self, device: usize) -> Group {
        [self.word(device, 0), self.word(device, 1), self.word(device, 2)]
    }
}

/// The groups of one bank of results.
#[derive(Clone, Copy)]
pub(crate) struct Codes<const N: usize>(pub [Blocks<N>; WORDS / 3]);

impl<const N: usize> Codes<N> {
    pub const EMPTY: Self = Self([Blocks::EMPTY; WORDS / 3]);

    pub fn word(&self, device: usize, word: usize) -> u16 {
        self.0.get(word / 3).map_or(CLEARED, |blocks| blocks.word(device, word % 3))
    }

    pub fn of(&self, device: usize) -> [u16; WORDS] {
        let mut words = [0; WORDS];
        for (group, blocks) in self.0.iter().enumerate() {
            [words[3 * group], words[3 * group + 1], words[3 * group + 2]] = blocks.group(device);
        }
        words
    }
}
