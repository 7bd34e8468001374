//! Every operation, with every fault, at every transaction: the result is right or reported, and
//! the next call recovers. Each rig is compiled twice, blocking and async.

mod coverage;
mod harness;

#[path = "."]
mod blocking {
    use adbms1818 as adbms1818_driver;
    use adbms6830 as adbms6830_driver;
    use bms_pack as pack;
    use bq769x2 as bq769x2_driver;
    use bq76907 as bq76907_driver;
    use bq76940 as bq76940_driver;
    use embedded_hal as hal;
    use tmux1208 as tmux1208_driver;

    macro_rules! call {
        ($call:expr) => {
            $call
        };
    }
    /// The first call, where only the async driver has the second.
    macro_rules! call_or_async {
        ($call:expr, $async:expr) => {
            $call
        };
    }
    macro_rules! flavoured {
        ($($function:tt)*) => { $($function)* };
    }
    const IS_ASYNC: bool = false;

    mod adbms1818_rig;
    mod adbms6830_rig;
    mod balancer_rig;
    mod bq76907_rig;
    mod bq76940_rig;
    mod bq769x2_rig;
    mod front_end_rig;
}

#[path = "."]
#[allow(clippy::duplicate_mod)]
mod asynch {
    use adbms1818::asynch as adbms1818_driver;
    use adbms6830::asynch as adbms6830_driver;
    use bms_pack::asynch as pack;
    use bq769x2::asynch as bq769x2_driver;
    use bq76907::asynch as bq76907_driver;
    use bq76940::asynch as bq76940_driver;
    use embedded_hal_async as hal;
    use tmux1208::asynch as tmux1208_driver;

    macro_rules! call {
        ($call:expr) => {
            $call.await
        };
    }
    macro_rules! call_or_async {
        ($call:expr, $async:expr) => {
            $async.await
        };
    }
    macro_rules! flavoured {
        ($($function:tt)*) => { async $($function)* };
    }
    const IS_ASYNC: bool = true;

    mod adbms1818_rig;
    mod adbms6830_rig;
    mod balancer_rig;
    mod bq76907_rig;
    mod bq76940_rig;
    mod bq769x2_rig;
    mod front_end_rig;
}
