//! The protector job, with a configuration that is converted at run time.
#![no_std]
#![no_main]

bench::image!(passed(blocking::bq76940::<false, _>(Bus, NoDelay)));
