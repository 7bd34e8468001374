//! The protector job.
#![no_std]
#![no_main]

bench::image!(passed(blocking::bq76907::<true, _>(Bus, NoDelay)));
