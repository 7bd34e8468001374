//! The I2C bus alone, whose size is taken off the other images.
#![no_std]
#![no_main]

bench::image!(embedded_hal::i2c::I2c::write(&mut Bus, 8, &[]).is_ok());
