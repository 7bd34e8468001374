//! Every operation, with every fault, at every transaction: the result is right or reported, and
//! the next call recovers. Each chip's file is compiled twice, blocking and async.

mod harness;

#[path = "."]
mod blocking {
    use adbms1818 as adbms1818_driver;
    use bq76940 as bq76940_driver;
    use embedded_hal as hal;

    macro_rules! call {
        ($call:expr) => {
            $call
        };
    }
    const IS_ASYNC: bool = false;

    mod adbms1818_rig;
    mod bq76940_rig;
}

#[path = "."]
#[allow(clippy::duplicate_mod)]
mod asynch {
    use adbms1818::asynch as adbms1818_driver;
    use bq76940::asynch as bq76940_driver;
    use embedded_hal_async as hal;

    macro_rules! call {
        ($call:expr) => {
            $call.await
        };
    }
    const IS_ASYNC: bool = true;

    mod adbms1818_rig;
    mod bq76940_rig;
}
