//! What the traits of `bms-core` promise, written once and run on every monitor, blocking and async.

mod board;

#[path = "."]
mod blocking {
    use bms_core::blocking as traits;
    use {adbms1818::Adbms1818, adbms6830::Adbms6830};
    use {bq769x2::Bq769x2, bq76907::Bq76907, bq76940::Bq76940};

    macro_rules! call {
        ($call:expr) => {
            $call
        };
    }

    mod monitors;
    mod suite;
}

#[path = "."]
#[allow(clippy::duplicate_mod)]
mod asynch {
    use bms_core::asynch as traits;
    use {adbms1818::asynch::Adbms1818, adbms6830::asynch::Adbms6830};
    use {bq769x2::asynch::Bq769x2, bq76907::asynch::Bq76907, bq76940::asynch::Bq76940};

    macro_rules! call {
        ($call:expr) => {
            embassy_futures::block_on($call)
        };
    }

    mod monitors;
    mod suite;
}
