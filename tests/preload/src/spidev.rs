//! The ioctls of `<linux/spi/spidev.h>`.

use std::ptr;
use std::time::Duration;

use bms_sim::Clock;
use bms_sim::bq769x2::Board;
use bms_sim::fault::{BusError, Line};
use bms_sim::isospi::{ChipSelect, Link, RawBus};
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiBus;
use libc::{EFAULT, EINVAL, EIO, EMSGSIZE, ENOTTY, c_int, c_ulong, c_void};

pub const FILE_VARIABLE: &str = "BMS_SIM_SPI";

// The number of a request.
const MESSAGE: u8 = 0;
const MODE: u8 = 1;
const LSB_FIRST: u8 = 2;
const BITS_PER_WORD: u8 = 3;
const MAX_SPEED_HZ: u8 = 4;
const MODE32: u8 = 5;

// Its direction.
const WRITE: c_ulong = 1;
const READ: c_ulong = 2;

const MODE_LSB_FIRST: u32 = 0x08;
/// Clock phase and polarity, chip-select polarity and bit order.
const MODE_FORMAT: u32 = 0x0F;
const MESSAGE_LIMIT: u64 = 4096;
/// The time that the kernel takes on each side of a chip-select edge.
const LATENCY: Duration = Duration::from_micros(2);

/// `struct spi_ioc_transfer`.
#[repr(C)]
struct Transfer {
    tx_buf: u64,
    rx_buf: u64,
    len: u32,
    speed_hz: u32,
    delay_usecs: u16,
    bits_per_word: u8,
    cs_change: u8,
    _unused: [u8; 4],
}

pub fn owns(request: c_ulong) -> bool {
    (request >> 8) as u8 == b'k'
}

/// The SPI mode and the highest clock rate that the chips understand.
struct Format {
    mode: u32,
    fastest: u32,
}

pub struct Spidev {
    format: Format,
    clock: Clock,
    link: Link,
    bus: RawBus,
    select: ChipSelect,
    mode: u32,
    bits_per_word: u8,
    speed: u32,
    /// Seeds the noise of the next garbled transfer.
    garbled: u64,
}

impl Spidev {
    pub fn isospi(clock: &Clock, link: &Link, pins: (RawBus, ChipSelect)) -> Self {
        Self::on(clock, link, pins, Format { mode: 3, fastest: 1_000_000 })
    }

    pub fn bq769x2(board: &Board) -> Self {
        let format = Format { mode: 0, fastest: 2_000_000 };
        Self::on(board.clock(), board.link(), board.raw_bus(), format)
    }

    fn on(clock: &Clock, link: &Link, (bus, select): (RawBus, ChipSelect), format: Format) -> Self {
        let (clock, link) = (clock.clone(), link.clone());
        Self {
            format,
            clock,
            link,
            bus,
            select,
            mode: 0,
            bits_per_word: 8,
            speed: 10_000_000,
            garbled: 0,
        }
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
        let (number, direction) = (request as u8, (request >> 30) & 3);
        let size = (request >> 16) as usize & 0x3FFF;
        if argument.is_null() && size > 0 {
            return Err(EFAULT);
        }
        let (byte, word) = (argument.cast::<u8>(), argument.cast::<u32>());
        // SAFETY: each arm touches the `size` bytes that the request declares, and no more.
        unsafe {
            match (number, direction, size) {
                (MESSAGE, WRITE, _) if size % size_of::<Transfer>() != 0 => return Err(EINVAL),
                (MESSAGE, WRITE, _) => {
                    let read = |i| argument.cast::<Transfer>().add(i).read_unaligned();
                    let transfers: Vec<_> = (0..size / size_of::<Transfer>()).map(read).collect();
                    return self.message(&transfers);
                }
                (MODE, READ, 1) => *byte = self.mode as u8,
                (MODE, WRITE, 1) => self.mode = u32::from(*byte),
                (MODE32, READ, 4) => word.write_unaligned(self.mode),
                (MODE32, WRITE, 4) => self.mode = word.read_unaligned(),
                (LSB_FIRST, READ, 1) => *byte = u8::from(self.mode & MODE_LSB_FIRST != 0),
                (LSB_FIRST, WRITE, 1) if *byte == 0 => self.mode &= !MODE_LSB_FIRST,
                (LSB_FIRST, WRITE, 1) => self.mode |= MODE_LSB_FIRST,
                (BITS_PER_WORD, READ, 1) => *byte = self.bits_per_word,
                (BITS_PER_WORD, WRITE, 1) => {
                    self.bits_per_word = if *byte == 0 { 8 } else { *byte }
                }
                (MAX_SPEED_HZ, READ, 4) => word.write_unaligned(self.speed),
                (MAX_SPEED_HZ, WRITE, 4) if word.read_unaligned() == 0 => return Err(EINVAL),
                (MAX_SPEED_HZ, WRITE, 4) => self.speed = word.read_unaligned(),
                _ => return Err(ENOTTY),
            }
        }
        Ok(0)
    }

    /// Returns the number of bytes clocked.
    ///
    /// # Safety
    ///
    /// Each buffer address must be 0 or valid for its transfer's length.
    unsafe fn message(&mut self, transfers: &[Transfer]) -> Result<c_int, c_int> {
        let total = |counts: fn(&Transfer) -> bool| -> u64 {
            transfers.iter().filter(|t| counts(t)).map(|t| u64::from(t.len)).sum()
        };
        if total(|t| t.tx_buf != 0).max(total(|t| t.rx_buf != 0)) > MESSAGE_LIMIT {
            return Err(EMSGSIZE);
        }
        let clocked = c_int::try_from(total(|_| true)).map_err(|_| EMSGSIZE)?;

        for (index, transfer) in transfers.iter().enumerate() {
            let mut data = vec![0; transfer.len as usize];
            if transfer.tx_buf != 0 {
                // SAFETY: the caller vouches for the buffer.
                unsafe { ptr::copy(transfer.tx_buf as *const u8, data.as_mut_ptr(), data.len()) };
            }
            // `cs_change` raises chip select between transfers, and keeps it low after the last.
            let release = (index + 1 == transfers.len()) != (transfer.cs_change != 0);
            self.clock_out(transfer, &mut data, release).map_err(|_| EIO)?;
            if transfer.rx_buf != 0 {
                // SAFETY: the caller vouches for the buffer.
                unsafe { ptr::copy(data.as_ptr(), transfer.rx_buf as *mut u8, data.len()) };
            }
        }
        Ok(clocked)
    }

    fn clock_out(
        &mut self,
        transfer: &Transfer,
        data: &mut [u8],
        release: bool,
    ) -> Result<(), BusError> {
        let speed = if transfer.speed_hz == 0 { self.speed } else { transfer.speed_hz };
        let bits =
            if transfer.bits_per_word == 0 { self.bits_per_word } else { transfer.bits_per_word };
        self.link.set_rate(speed);
        if self.mode & MODE_FORMAT == self.format.mode && speed <= self.format.fastest && bits == 8
        {
            self.link.set_mosi(Line::Working);
        } else {
            self.garbled += 1;
            self.link.set_mosi(Line::Random { seed: self.garbled });
        }

        self.select.set_low()?;
        self.clock.advance(LATENCY);
        self.bus.transfer_in_place(data)?;
        self.clock.advance(Duration::from_micros(transfer.delay_usecs.into()));
        if release {
            self.clock.advance(LATENCY);
            self.select.set_high()?;
            self.clock.advance(LATENCY);
        }
        Ok(())
    }
}
