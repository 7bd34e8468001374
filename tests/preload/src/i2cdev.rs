//! The ioctls of `<linux/i2c-dev.h>`.

use std::ptr;

use bms_sim::i2c::{self, Adapter, Bus, Cause};
use embedded_hal::i2c::{I2c, Operation};
use libc::{EFAULT, EINVAL, EIO, ENOTTY, ENXIO, EOPNOTSUPP, EREMOTEIO, c_int, c_ulong, c_void};

pub const FILE_VARIABLE: &str = "BMS_SIM_I2C";

const RETRIES: c_ulong = 0x0701;
const TIMEOUT: c_ulong = 0x0702;
const SLAVE: c_ulong = 0x0703;
const TENBIT: c_ulong = 0x0704;
const FUNCS: c_ulong = 0x0705;
const SLAVE_FORCE: c_ulong = 0x0706;
const RDWR: c_ulong = 0x0707;
const PEC: c_ulong = 0x0708;
const SMBUS: c_ulong = 0x0720;

/// The one ability that `FUNCS` reports: plain I2C messages.
const FUNC_I2C: c_ulong = 1;

// The flags of a message.
const READ: u16 = 0x0001;
/// i2cdev sets this between neighbours of one direction. Like most adapters, this one ignores it.
const NO_START: u16 = 0x4000;

const MOST_MESSAGES: u32 = 42;
const LONGEST_MESSAGE: u16 = 8192;

/// `struct i2c_rdwr_ioctl_data`.
#[repr(C)]
struct Messages {
    first: *const Message,
    count: u32,
}

/// `struct i2c_msg`.
#[repr(C)]
struct Message {
    address: u16,
    flags: u16,
    len: u16,
    buffer: *mut u8,
}

pub fn owns(request: c_ulong) -> bool {
    request >> 8 == 0x07
}

pub struct I2cdev(i2c::I2c);

impl I2cdev {
    pub fn new(bus: &Bus) -> Self {
        bus.set_adapter(Adapter::i2c_dev());
        Self(bus.i2c())
    }

    /// Returns the call's result, or its `errno`.
    ///
    /// # Safety
    ///
    /// `argument` must be null or what the kernel expects for `request`.
    pub unsafe fn ioctl(
        &mut self,
        request: c_ulong,
        argument: *mut c_void,
    ) -> Result<c_int, c_int> {
        match (request, argument as usize) {
            // Each message carries its own address, so none of these settings has an effect.
            (SLAVE | SLAVE_FORCE, ..=0x7F) | (TENBIT, 0) | (RETRIES | TIMEOUT | PEC, _) => Ok(0),
            (SLAVE | SLAVE_FORCE, _) => Err(EINVAL),
            (TENBIT | SMBUS, _) => Err(EOPNOTSUPP),
            (FUNCS | RDWR, 0) => Err(EFAULT),
            (FUNCS, _) => {
                // SAFETY: the argument of this request points to an `unsigned long`.
                unsafe { argument.cast::<c_ulong>().write_unaligned(FUNC_I2C) };
                Ok(0)
            }
            // SAFETY: the argument of this request points to a valid list of messages.
            (RDWR, _) => unsafe { self.transfer(argument.cast::<Messages>().read_unaligned()) },
            _ => Err(ENOTTY),
        }
    }

    /// Returns the number of messages.
    ///
    /// # Safety
    ///
    /// The list and each buffer in it must be null or valid for their lengths.
    unsafe fn transfer(&mut self, list: Messages) -> Result<c_int, c_int> {
        if list.first.is_null() || !(1..=MOST_MESSAGES).contains(&list.count) {
            return Err(EINVAL);
        }
        // SAFETY: the caller vouches for the list.
        let read = |index| unsafe { list.first.add(index).read_unaligned() };
        let messages: Vec<_> = (0..list.count as usize).map(read).collect();
        let address = messages[0].address;

        let mut buffers = Vec::new();
        for message in &messages {
            message.check(address)?;
            let mut data = vec![0; message.len.into()];
            // SAFETY: the caller vouches for the buffer, which is null only if it is empty.
            unsafe { ptr::copy(message.buffer, data.as_mut_ptr(), data.len()) };
            buffers.push(data);
        }
        let operations = messages.iter().zip(&mut buffers).map(|(message, data)| {
            if message.flags & READ == 0 { Operation::Write(data) } else { Operation::Read(data) }
        });
        self.0.transaction(address as u8, &mut operations.collect::<Vec<_>>()).map_err(errno)?;

        for (message, data) in messages.iter().zip(&buffers) {
            if message.flags & READ != 0 {
                // SAFETY: as above.
                unsafe { ptr::copy(data.as_ptr(), message.buffer, data.len()) };
            }
        }
        Ok(list.count as c_int)
    }
}

impl Message {
    /// Refuses what the kernel or this adapter cannot send in a transfer to `address`.
    fn check(&self, address: u16) -> Result<(), c_int> {
        if self.flags & !(READ | NO_START) != 0 || self.address != address {
            Err(EOPNOTSUPP)
        } else if self.len > LONGEST_MESSAGE || address > 0x7F {
            Err(EINVAL)
        } else if self.buffer.is_null() && self.len > 0 {
            Err(EFAULT)
        } else {
            Ok(())
        }
    }
}

fn errno(error: i2c::Error) -> c_int {
    match error.cause() {
        Cause::AddressNack => ENXIO,
        Cause::DataNack => EREMOTEIO,
        _ => EIO,
    }
}
