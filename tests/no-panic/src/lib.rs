//! Every public operation, with arguments and state that the optimiser knows nothing about. The
//! images are linked and never run.
#![no_std]

mod opaque;

pub use opaque::{any, keep};

/// Makes each call a function of its own, on opaque values of the types given.
macro_rules! prove {
    ($(|$($name:ident: $type:ty),*| $call:expr;)*) => {$(
        $crate::keep((|| {
            $(let $name: $type = $crate::any();)*
            $crate::keep($call);
        }) as fn());
    )*};
}

/// [`prove`] for methods of one driver. `call!` runs each to its end.
macro_rules! methods {
    ($driver:ty: $($method:ident($($argument:expr),*))*) => {
        prove! { $(|driver: &mut $driver| call!(driver.$method($($argument),*));)* }
    };
}

/// [`prove`] for functions of one type, or module, that do no I/O.
macro_rules! functions {
    ($($owner:ident)::+ $(<$($generic:tt),*>)?: $($function:ident)*) => {{
        use $($owner)::+ as Owner;
        functions!(@each [$(<$($generic),*>::)?] $($function)*);
    }};
    (@each $generics:tt $($function:ident)*) => {
        $(functions!(@one $generics $function);)*
    };
    (@one [$($generics:tt)*] $function:ident) => {
        $crate::opaque::Function::prove(Owner::$($generics)* $function)
    };
}

pub mod pure {
    mod adbms1818_types;
    mod adbms6830_types;
    mod bms_core_types;
    mod bms_pack_types;
    mod bq76907_types;
    mod bq76940_types;
    mod bq769x2_types;
    mod small_chips;

    pub fn prove() {
        adbms1818_types::prove();
        adbms6830_types::prove();
        bms_core_types::prove();
        bms_pack_types::prove();
        bq76940_types::prove();
        bq76907_types::prove();
        bq769x2_types::prove();
        small_chips::prove();
    }
}

#[path = "drivers"]
pub mod blocking {
    use adbms1818 as adbms1818_driver;
    use adbms6830 as adbms6830_driver;
    use bms_core::blocking as traits;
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

    mod all;
    pub use all::prove;
}

#[path = "drivers"]
#[allow(clippy::duplicate_mod)]
pub mod asynch {
    use adbms1818::asynch as adbms1818_driver;
    use adbms6830::asynch as adbms6830_driver;
    use bms_core::asynch as traits;
    use bms_pack::asynch as pack;
    use bq769x2::asynch as bq769x2_driver;
    use bq76907::asynch as bq76907_driver;
    use bq76940::asynch as bq76940_driver;
    use embedded_hal_async as hal;
    use tmux1208::asynch as tmux1208_driver;

    macro_rules! call {
        ($call:expr) => {
            embassy_futures::block_on($call)
        };
    }

    mod all;

    pub fn prove() {
        use crate::opaque::Opaque;
        all::prove();
        methods!(bq76940_driver::Bq76940<Opaque, Opaque>: wait_for_alert(&mut Opaque));
        methods!(bq76907_driver::Bq76907<Opaque, Opaque>: wait_for_alert(&mut Opaque));
        methods!(bq769x2_driver::Bq769x2<bq769x2::OverI2c<Opaque>, Opaque>: wait_for_alert(&mut Opaque));
    }
}

#[panic_handler]
#[inline(never)]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    unsafe extern "C" {
        /// Nothing defines this, so an image that can get here does not link.
        safe fn something_can_panic(info: *const ()) -> !;
    }
    something_can_panic(core::ptr::from_ref(info).cast())
}
