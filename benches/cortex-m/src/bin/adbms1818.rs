//! The stack job.
#![no_std]
#![no_main]

bench::image!(passed(blocking::adbms1818(Bus, NoDelay)));
