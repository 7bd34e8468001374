//! Our start and read.
#![no_std]
#![no_main]

bench::image!(scans::start_and_read_two(SoundSpi, NoDelay));
