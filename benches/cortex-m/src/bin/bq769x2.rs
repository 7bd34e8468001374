//! The protector job.
#![no_std]
#![no_main]

bench::image!(passed(blocking::bq769x2::<true, _>(Bus, NoDelay)));
