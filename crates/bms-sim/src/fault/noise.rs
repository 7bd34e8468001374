//! Random bit errors.

use super::Random;

/// Flips each bit of a stream with one probability. It draws one random number for each flip.
#[derive(Default)]
pub(crate) struct BitErrors {
    rate: f64,
    random: Random,
    /// The probability of a run without errors as long as the present one.
    run: f64,
    /// The next bit flips when `run` has fallen to this.
    threshold: f64,
    /// How many bits have been flipped, at any rate.
    pub flipped: u64,
}

impl BitErrors {
    #[track_caller]
    pub fn set_rate(&mut self, rate: f64, seed: u64) {
        assert!((0.0..=1.0).contains(&rate), "the bit error rate must be 0 to 1, not {rate}");
        self.rate = rate;
        self.random = Random(seed);
        self.start_run();
    }

    /// Returns the bits to invert in the next byte.
    pub fn next_mask(&mut self) -> u8 {
        if self.rate == 0.0 {
            return 0;
        }
        let mut mask = 0;
        for bit in (0..8).rev() {
            self.run *= 1.0 - self.rate;
            if self.run <= self.threshold {
                mask |= 1 << bit;
                self.flipped += 1;
                self.start_run();
            }
        }
        mask
    }

    fn start_run(&mut self) {
        self.run = 1.0;
        self.threshold = (self.random.next() >> 11) as f64 / (1_u64 << 53) as f64;
    }
}
