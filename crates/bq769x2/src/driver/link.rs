//! What the driver needs of a bus.

use bms_core::ti::Framing;

use super::{DelayNs, flavour};
use crate::interface::{Failure, Repeat};
use crate::registers::BatteryStatus;

/// [`OverI2c`](crate::OverI2c) or [`OverSpi`](crate::OverSpi). Name it to write code for both. It
/// cannot be implemented elsewhere.
#[flavour(AFIT)]
#[allow(async_fn_in_trait)]
pub trait Link {
    /// The bus's error.
    type Error: core::fmt::Debug;

    #[doc(hidden)]
    const IS_SPI: bool;

    /// Finds the chip by reads alone. I2C tells the CRC from the answers; SPI only tries `guess`.
    #[doc(hidden)]
    async fn detect(
        &mut self,
        delay: &mut impl DelayNs,
        guess: Framing,
    ) -> Result<(Framing, BatteryStatus), Failure<Self::Error>>;

    /// Reads at most 34 bytes. With `as_words`, no pair of them is torn.
    #[doc(hidden)]
    async fn read(
        &mut self,
        delay: &mut impl DelayNs,
        framing: Framing,
        register: u8,
        data: &mut [u8],
        as_words: bool,
    ) -> Result<(), Failure<Self::Error>>;

    /// Writes at most 34 bytes.
    #[doc(hidden)]
    async fn write(
        &mut self,
        delay: &mut impl DelayNs,
        framing: Framing,
        register: u8,
        data: &[u8],
        repeat: Repeat,
    ) -> Result<(), Failure<Self::Error>>;

    /// Writes without looking at any answer, and lets the chip act.
    #[doc(hidden)]
    async fn write_blind(
        &mut self,
        delay: &mut impl DelayNs,
        framing: Framing,
        register: u8,
        data: &[u8],
    ) -> Result<(), Failure<Self::Error>> {
        self.write(delay, framing, register, data, Repeat::Allowed).await
    }

    /// Selects two subcommands with no other access between them.
    #[doc(hidden)]
    async fn write_pair(
        &mut self,
        delay: &mut impl DelayNs,
        framing: Framing,
        codes: [u16; 2],
    ) -> Result<(), Failure<Self::Error>>;
}
