//! The SPI bus alone, whose size is taken off the other images.
#![no_std]
#![no_main]

bench::image!(embedded_hal::spi::SpiDevice::write(&mut Bus, &[]).is_ok());
