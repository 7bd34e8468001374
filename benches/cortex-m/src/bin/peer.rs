//! The peer's start and read.
#![no_std]
#![no_main]

bench::image!(scans::peer_of_two(SoundSpi));
