//! Links the code for OTP and the table of settings. It is never run: it shows that the search for them
//! in the other images can find them.
#![no_std]
#![no_main]

bench::image!({
    core::hint::black_box(bq769x2::memory::ALL);
    let mut monitor = bq769x2::Bq769x2::new(Bus, NoDelay, boards::bq76952::CIRCUIT);
    monitor.attach().is_ok()
        && monitor.write_otp(bq769x2::OtpConfirmation::this_cannot_be_undone()).is_ok()
});
