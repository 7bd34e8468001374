//! The C library's own versions of the functions that this library replaces.

use std::sync::OnceLock;

use libc::{c_int, c_ulong, c_void, clockid_t, timespec};

macro_rules! next {
    ($name:ident, $symbol:literal, $type:ty) => {
        pub fn $name() -> $type {
            static FUNCTION: OnceLock<$type> = OnceLock::new();
            *FUNCTION.get_or_init(|| {
                // SAFETY: the name is a C string.
                let address = unsafe { libc::dlsym(libc::RTLD_NEXT, $symbol.as_ptr()) };
                assert!(!address.is_null(), "the C library has no {:?}", $symbol);
                // SAFETY: the type is the one that the C library declares for this name.
                unsafe { std::mem::transmute::<*mut c_void, $type>(address) }
            })
        }
    };
}

next!(ioctl, c"ioctl", unsafe extern "C" fn(c_int, c_ulong, ...) -> c_int);
next!(nanosleep, c"nanosleep", unsafe extern "C" fn(*const timespec, *mut timespec) -> c_int);
next!(
    clock_nanosleep,
    c"clock_nanosleep",
    unsafe extern "C" fn(clockid_t, c_int, *const timespec, *mut timespec) -> c_int
);
