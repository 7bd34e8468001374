#![doc = include_str!("../README.md")]
#![cfg(target_os = "linux")]

mod i2cdev;
mod next;
mod scene;
mod sleep;
mod spidev;
mod world;

use libc::{c_int, c_ulong, c_void};

/// Stands in for the C library's `ioctl`.
///
/// The real one is variadic, but Linux's calling conventions pass its one extra argument just as
/// they pass a named pointer.
///
/// # Safety
///
/// `argument` must be what the kernel expects for `request`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ioctl(fd: c_int, request: c_ulong, argument: *mut c_void) -> c_int {
    // Each kind of simulated device has its own requests, and its own variable naming its file.
    let answer = if spidev::owns(request) && world::is_file_of(spidev::FILE_VARIABLE, fd) {
        // SAFETY: the caller vouches for `argument`.
        world::with(|world| unsafe { world.spidev.ioctl(request, argument) })
    } else if i2cdev::owns(request) && world::is_file_of(i2cdev::FILE_VARIABLE, fd) {
        // SAFETY: the caller vouches for `argument`.
        world::with(|world| unsafe { world.i2cdev.ioctl(request, argument) })
    } else {
        None
    };
    match answer {
        Some(Ok(value)) => value,
        Some(Err(errno)) => {
            // SAFETY: the C library gives the address of this thread's `errno`.
            unsafe { *libc::__errno_location() = errno };
            -1
        }
        // SAFETY: the caller's arguments, unchanged.
        None => unsafe { next::ioctl()(fd, request, argument) },
    }
}
