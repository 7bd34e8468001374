//! Values, buses and pins that may do anything.

use core::hint::black_box;
use core::mem::MaybeUninit;

use embedded_hal::{digital, i2c, spi};

/// A value about which the optimiser can assume only that it is of its type.
pub fn any<T>() -> T {
    let mut room = MaybeUninit::<T>::uninit();
    black_box(&mut room);
    // SAFETY: to the compiler, `black_box` may have written any valid value. The code never runs.
    unsafe { room.assume_init() }
}

/// Makes the compiler produce `value`.
pub fn keep<T>(value: T) {
    black_box(&value);
}

/// Steps an iterator, and folds what is left.
pub fn drain(mut items: impl Iterator) {
    while any() {
        keep(items.next());
    }
    items.for_each(keep);
}

pub trait Function<Arguments> {
    /// Calls it on opaque arguments.
    fn prove(self);
}

macro_rules! arities {
    ($(($($argument:ident)*))*) => {$(
        impl<R, F: Fn($($argument),*) -> R, $($argument),*> Function<($($argument,)*)> for F {
            #[inline(never)]
            fn prove(self) {
                keep(self($(any::<$argument>()),*));
            }
        }
    )*};
}

arities!(() (A) (A B) (A B C) (A B C D) (A B C D E) (A B C D E G));

/// A bus, pin and delay in one, which fails or answers as it likes.
#[derive(Clone, Debug)]
pub struct Opaque;

fn touch<T, E>(value: T) -> Result<(), E> {
    black_box(value);
    any()
}

impl spi::ErrorType for Opaque {
    type Error = spi::ErrorKind;
}

impl i2c::ErrorType for Opaque {
    type Error = i2c::ErrorKind;
}

impl digital::ErrorType for Opaque {
    type Error = digital::ErrorKind;
}

impl digital::OutputPin for Opaque {
    fn set_low(&mut self) -> Result<(), Self::Error> {
        any()
    }

    fn set_high(&mut self) -> Result<(), Self::Error> {
        any()
    }
}

impl digital::InputPin for Opaque {
    fn is_low(&mut self) -> Result<bool, Self::Error> {
        any()
    }

    fn is_high(&mut self) -> Result<bool, Self::Error> {
        any()
    }
}

/// Implements traits whose methods only take arguments, in both flavours.
macro_rules! both {
    ($($module:ident::$name:ident { $($method:ident($($argument:ident: $type:ty),*);)* })*) => {$(
        impl embedded_hal::$module::$name for Opaque {
            $(fn $method(&mut self, $($argument: $type),*) -> Result<(), Self::Error> {
                touch(($($argument,)*))
            })*
        }

        impl embedded_hal_async::$module::$name for Opaque {
            $(async fn $method(&mut self, $($argument: $type),*) -> Result<(), Self::Error> {
                pend().await;
                touch(($($argument,)*))
            })*
        }
    )*};
}

both! {
    spi::SpiDevice { transaction(operations: &mut [spi::Operation<'_, u8>]); }
    i2c::I2c { transaction(address: u8, operations: &mut [i2c::Operation<'_>]); }
    spi::SpiBus {
        read(words: &mut [u8]);
        write(words: &[u8]);
        transfer(read: &mut [u8], write: &[u8]);
        transfer_in_place(words: &mut [u8]);
        flush();
    }
}

fn pend() -> impl Future<Output = ()> {
    core::future::poll_fn(|_| any())
}

impl embedded_hal::delay::DelayNs for Opaque {
    fn delay_ns(&mut self, ns: u32) {
        keep(ns);
    }
}

impl embedded_hal_async::delay::DelayNs for Opaque {
    async fn delay_ns(&mut self, ns: u32) {
        keep(ns);
        pend().await;
    }
}

impl embedded_hal_async::digital::Wait for Opaque {
    async fn wait_for_high(&mut self) -> Result<(), Self::Error> {
        pend().await;
        any()
    }

    async fn wait_for_low(&mut self) -> Result<(), Self::Error> {
        self.wait_for_high().await
    }

    async fn wait_for_rising_edge(&mut self) -> Result<(), Self::Error> {
        self.wait_for_high().await
    }

    async fn wait_for_falling_edge(&mut self) -> Result<(), Self::Error> {
        self.wait_for_high().await
    }

    async fn wait_for_any_edge(&mut self) -> Result<(), Self::Error> {
        self.wait_for_high().await
    }
}
