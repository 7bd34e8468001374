//! The protector job, async.
#![no_std]
#![no_main]

bench::image!(passed(block_on(asynch::bq76907::<true, _>(Bus, NoDelay))));
