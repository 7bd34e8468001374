//! The protector job, async.
#![no_std]
#![no_main]

bench::image!(passed(block_on(asynch::bq769x2::<true, _>(Bus, NoDelay))));
