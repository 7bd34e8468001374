//! The stack job.
#![no_std]
#![no_main]

bench::image!(passed(blocking::adbms6830(Bus, NoDelay)));
