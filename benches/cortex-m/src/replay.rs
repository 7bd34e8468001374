//! Buses that give back what a simulator answered on the host, and a delay that returns at once.
//!
//! `benches/record.rs` writes the trace, and QEMU loads it behind the program. For each transaction it
//! holds one byte that says whether it failed, and then the bytes that were read.

use core::convert::Infallible;
use core::hint::black_box;
use core::task::{Context, Poll};

use embedded_hal::{i2c, spi};

/// The one byte loop that all traffic goes through.
#[derive(Clone, Copy)]
pub struct Wire {
    /// How many times the loop has run.
    pub runs: u32,
    /// The address of the trace's next byte.
    pub next: usize,
}

static mut WIRE: Wire = Wire { runs: 0, next: 0x2_C000 };

impl Wire {
    pub fn now() -> Self {
        // SAFETY: there is one thread, and no interrupt.
        unsafe { WIRE }
    }

    pub fn set(self) {
        // SAFETY: as above.
        unsafe { WIRE = self };
    }

    #[inline(never)]
    pub fn clock(received: &mut [u8]) {
        let Self { runs, mut next } = Self::now();
        for byte in received {
            // SAFETY: all of the flash can be read.
            *byte = unsafe { (next as *const u8).read_volatile() };
            next += 1;
        }
        Self { runs: runs + 1, next }.set();
    }

    fn has_failed() -> bool {
        let mut status = [0];
        Self::clock(&mut status);
        status != [0]
    }
}

type SpiSteps<'a, 'b> = &'a mut [spi::Operation<'b, u8>];
type I2cSteps<'a, 'b> = &'a mut [i2c::Operation<'b>];

#[inline(never)]
fn replay_spi(steps: SpiSteps<'_, '_>) -> Result<(), spi::ErrorKind> {
    use spi::Operation::*;
    if Wire::has_failed() {
        return Err(black_box(spi::ErrorKind::Other));
    }
    for step in black_box(steps) {
        if let Read(received) | Transfer(received, _) | TransferInPlace(received) = step {
            Wire::clock(received);
        }
    }
    Ok(())
}

#[inline(never)]
fn replay_i2c(address: u8, steps: I2cSteps<'_, '_>) -> Result<(), i2c::ErrorKind> {
    black_box(address);
    if Wire::has_failed() {
        return Err(black_box(i2c::ErrorKind::NoAcknowledge(i2c::NoAcknowledgeSource::Address)));
    }
    for step in black_box(steps) {
        if let i2c::Operation::Read(received) = step {
            Wire::clock(received);
        }
    }
    Ok(())
}

/// An SPI device or an I2C bus that can fail, as a HAL's can.
pub struct Bus;

impl spi::ErrorType for Bus {
    type Error = spi::ErrorKind;
}

impl spi::SpiDevice for Bus {
    fn transaction(&mut self, steps: SpiSteps<'_, '_>) -> Result<(), Self::Error> {
        replay_spi(steps)
    }
}

impl embedded_hal_async::spi::SpiDevice for Bus {
    async fn transaction(&mut self, steps: SpiSteps<'_, '_>) -> Result<(), Self::Error> {
        Pause.await;
        replay_spi(steps)
    }
}

impl i2c::ErrorType for Bus {
    type Error = i2c::ErrorKind;
}

impl i2c::I2c for Bus {
    fn transaction(&mut self, address: u8, steps: I2cSteps<'_, '_>) -> Result<(), Self::Error> {
        replay_i2c(address, steps)
    }
}

impl embedded_hal_async::i2c::I2c for Bus {
    async fn transaction(
        &mut self,
        address: u8,
        steps: I2cSteps<'_, '_>,
    ) -> Result<(), Self::Error> {
        Pause.await;
        replay_i2c(address, steps)
    }
}

/// An SPI device that cannot fail, for the comparison of scans.
pub struct SoundSpi;

impl spi::ErrorType for SoundSpi {
    type Error = Infallible;
}

impl spi::SpiDevice for SoundSpi {
    fn transaction(&mut self, steps: SpiSteps<'_, '_>) -> Result<(), Infallible> {
        _ = replay_spi(steps);
        Ok(())
    }
}

impl embedded_hal_async::spi::SpiDevice for SoundSpi {
    async fn transaction(&mut self, steps: SpiSteps<'_, '_>) -> Result<(), Infallible> {
        spi::SpiDevice::transaction(self, steps)
    }
}

pub struct NoDelay;

impl embedded_hal::delay::DelayNs for NoDelay {
    fn delay_ns(&mut self, ns: u32) {
        black_box(ns);
    }

    fn delay_us(&mut self, us: u32) {
        black_box(us);
    }
}

impl embedded_hal_async::delay::DelayNs for NoDelay {
    async fn delay_ns(&mut self, ns: u32) {
        black_box(ns);
        Pause.await;
    }

    async fn delay_us(&mut self, us: u32) {
        black_box(us);
        Pause.await;
    }
}

/// A future that is ready at once, although the compiler must allow for a wait.
struct Pause;

impl Future for Pause {
    type Output = ();

    fn poll(self: core::pin::Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        black_box(Poll::Ready(()))
    }
}
