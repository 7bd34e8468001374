//! A bus on which every device gives the same valid answer, and a delay that returns at once.

use core::convert::Infallible;
use core::hint::black_box;

use embedded_hal::spi::{ErrorType, Operation, SpiDevice};

/// Cells at 2.4979, 0.7867 and 0.8878 V, from the tests of ltc681x.
const CELLS: [u8; 8] = [0x93, 0x61, 0xBB, 0x1E, 0xAE, 0x22, 0x9A, 0x1C];
/// The sum of the three cells of that block, in 100 µV.
pub const BLOCK_SUM: i32 = 24_979 + 7_867 + 8_878;
const CLEARED: [u8; 8] = [0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0x66, 0x4C];
const DONE: [u8; 8] = [0x01; 8];

/// The one byte loop that every contestant's traffic goes through.
#[derive(Default)]
pub struct Wire {
    /// How many times the loop has run, and for how many bytes in all.
    pub runs: u32,
    pub bytes: u32,
    pub(crate) at: usize,
}

impl Wire {
    #[inline(never)]
    pub fn clock(&mut self, answer: &[u8], received: &mut [u8]) {
        self.runs += 1;
        self.bytes += received.len() as u32;
        for byte in received {
            *byte = black_box(answer.get(self.at % 64).copied().unwrap_or(0));
            self.at += 1;
        }
    }
}

pub(crate) const fn repeated(block: [u8; 8]) -> [u8; 64] {
    // The four bytes of the command come first.
    let (mut answer, mut at) = ([0; 64], 0);
    while at < 64 {
        answer[at] = block[(at + 4) % 8];
        at += 1;
    }
    answer
}

/// A chain of LTC6813 that knows only whether its results are cleared.
pub struct Ltc681x {
    pub wire: Wire,
    cleared: bool,
    ignored: [u8; 4],
}

impl Default for Ltc681x {
    // Not all zeros, or the stub would bring `memset` along and hide its size in every image.
    fn default() -> Self {
        Self { wire: Wire::default(), cleared: false, ignored: [0xFF; 4] }
    }
}

impl Ltc681x {
    #[inline(never)]
    fn run(&mut self, operations: &mut [Operation<'_, u8>]) {
        let mut answer = const { &repeated(CELLS) };
        self.wire.at = 0;
        match operations {
            [Operation::Write([_])] => return self.wire.clock(answer, &mut self.ignored[..1]),
            [Operation::Write([high, low, ..]) | Operation::Transfer(_, [high, low, ..]), ..] => {
                match (high, low) {
                    (0x00, _) if self.cleared => answer = const { &repeated(CLEARED) },
                    (0x03, _) => self.cleared = false,
                    (0x07, 0x11) => self.cleared = true,
                    (0x07, 0x14) => answer = const { &repeated(DONE) },
                    _ => {}
                }
            }
            _ => {}
        }
        for operation in operations {
            let received = match operation {
                // Whatever else is only written is a command.
                Operation::Write(_) => &mut self.ignored[..],
                Operation::Read(received)
                | Operation::Transfer(received, _)
                | Operation::TransferInPlace(received) => received,
                Operation::DelayNs(_) => continue,
            };
            self.wire.clock(answer, received);
        }
    }
}

impl ErrorType for Ltc681x {
    type Error = Infallible;
}

impl SpiDevice for Ltc681x {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Infallible> {
        self.run(operations);
        Ok(())
    }
}

impl embedded_hal_async::spi::SpiDevice for Ltc681x {
    async fn transaction(
        &mut self,
        operations: &mut [Operation<'_, u8>],
    ) -> Result<(), Infallible> {
        self.run(operations);
        Ok(())
    }
}

pub struct NoDelay;

impl embedded_hal::delay::DelayNs for NoDelay {
    fn delay_ns(&mut self, ns: u32) {
        black_box(ns);
    }
}

impl embedded_hal_async::delay::DelayNs for NoDelay {
    async fn delay_ns(&mut self, ns: u32) {
        black_box(ns);
    }
}
