//! The stack job, async.
#![no_std]
#![no_main]

bench::image!(passed(block_on(asynch::adbms1818(Bus, NoDelay))));
