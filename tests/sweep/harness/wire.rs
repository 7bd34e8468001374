//! Either kind of bus, with its adapters and faults.

use std::time::Duration;

use bms_sim::fault::{self, Fault, Line};
use bms_sim::{i2c, isospi};

#[derive(Clone)]
pub enum Wire {
    Spi(isospi::Link),
    I2c(i2c::Bus),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Adapter {
    #[default]
    Ideal,
    /// A microcontroller whose DMA cannot read flash, and whose timer ticks at 32,768 Hz.
    Microcontroller,
    /// The kernel's own limits: spidev or i2c-dev.
    Linux,
    /// The same on a busy host, where one transaction in eight is up to 10 ms late.
    Busy,
    Dln2,
    /// Through ftdi-embedded-hal. On SPI it pauses inside transactions.
    Ft232h,
    Ch341a,
    /// An `SpiDevice` that refuses delays inside a transaction.
    NoDelays,
    RaspberryPi,
    Cp2112,
    Mcp2221,
    Mcp2221Hal,
    TinyUsb,
    Ft260,
    Strictest,
}
use Adapter::*;

/// A line that is stuck high or low.
#[derive(Clone, Copy, Debug)]
pub enum StuckLine {
    Miso(Line),
    Mosi(Line),
    /// The real wire of I2C, which also carries the acknowledges.
    Sda(Line),
}

impl Adapter {
    pub(super) fn tick_rate(self) -> Option<u32> {
        (self == Microcontroller).then_some(32_768)
    }

    /// Plugs an I2C board in before its driver starts, which then learns what the adapter is like.
    pub fn plug(self, bus: &i2c::Bus) {
        if self == Dln2 {
            Wire::I2c(bus.clone()).set_adapter(self, 0);
        }
    }
}

macro_rules! either {
    ($wire:expr, $($call:tt)*) => {
        match $wire {
            Wire::Spi(link) => link.$($call)*,
            Wire::I2c(bus) => bus.$($call)*,
        }
    };
}

impl Wire {
    pub(super) fn adapters(&self) -> &'static [Adapter] {
        match self {
            Self::Spi(_) => &[Ideal, Microcontroller, Linux, Busy, Dln2, Ft232h, Ch341a, NoDelays],
            Self::I2c(_) => &[
                Ideal,
                Microcontroller,
                Linux,
                Busy,
                Dln2,
                Ft232h,
                RaspberryPi,
                Cp2112,
                Mcp2221,
                Mcp2221Hal,
                TinyUsb,
                Ft260,
                Strictest,
            ],
        }
    }

    /// Whether the adapter's pauses can let isoSPI idle, and so use up a driver's retries.
    pub(super) fn idles(&self, adapter: Adapter) -> bool {
        matches!((self, adapter), (Self::Spi(_), Busy))
    }

    pub(super) fn set_adapter(&self, adapter: Adapter, seed: u64) {
        let ms = Duration::from_millis;
        match self {
            Self::Spi(link) => link.set_adapter(match adapter {
                Microcontroller => fault::Adapter::ideal().ram_only(),
                Linux => fault::Adapter::spidev(),
                Busy => fault::Adapter::spidev().gaps(seed, 8, ms(10)),
                Dln2 => fault::Adapter::dln2(),
                Ft232h => fault::Adapter::ideal().gaps_inside(seed, 4, ms(1)),
                Ch341a => fault::Adapter::ch341a(),
                NoDelays => fault::Adapter::ideal().no_delays(),
                _ => fault::Adapter::ideal(),
            }),
            Self::I2c(bus) => bus.set_adapter(match adapter {
                Microcontroller => i2c::Adapter::ideal().ram_only(),
                Linux => i2c::Adapter::i2c_dev(),
                Busy => i2c::Adapter::i2c_dev().gaps(seed, 8, ms(10)),
                Dln2 => i2c::Adapter::dln2(),
                Ft232h => i2c::Adapter::ft232h(),
                RaspberryPi => i2c::Adapter::raspberry_pi(),
                Cp2112 => i2c::Adapter::cp2112(),
                Mcp2221 => i2c::Adapter::mcp2221(),
                Mcp2221Hal => i2c::Adapter::mcp2221_hal(),
                TinyUsb => i2c::Adapter::tiny_usb(),
                Ft260 => i2c::Adapter::ft260(),
                Strictest => i2c::Adapter::strictest(),
                _ => i2c::Adapter::ideal(),
            }),
        }
    }

    pub(super) fn inject_after(&self, skip: u64, fault: Fault) {
        either!(self, inject_after(skip, fault));
    }

    pub(super) fn lines(&self) -> &'static [StuckLine] {
        use {Line::*, StuckLine::*};
        match self {
            Self::Spi(_) => &[Miso(StuckLow), Miso(StuckHigh), Mosi(StuckLow), Mosi(StuckHigh)],
            Self::I2c(_) => &[Miso(StuckLow), Miso(StuckHigh), Sda(StuckLow), Sda(StuckHigh)],
        }
    }

    /// Lets `skip` transactions pass, and keeps `line` stuck for the next `transactions`.
    pub(super) fn stick(&self, line: StuckLine, skip: u64, transactions: u64) {
        let (before, after) = (self.clone(), self.clone());
        either!(
            self,
            hook_after(skip, move || match (line, &before) {
                (StuckLine::Miso(level), _) => either!(&before, set_miso(level)),
                (StuckLine::Mosi(level), _) => either!(&before, set_mosi(level)),
                (StuckLine::Sda(level), Self::I2c(bus)) => bus.set_sda(level),
                (StuckLine::Sda(_), Self::Spi(_)) => unreachable!(),
            })
        );
        either!(self, hook_after(skip + transactions, move || after.clear_faults()));
    }

    pub(super) fn set_bit_error_rate(&self, rate: f64, seed: u64) {
        either!(self, set_bit_error_rate(rate, seed));
    }

    pub(super) fn flipped_bits(&self) -> u64 {
        either!(self, flipped_bits())
    }

    pub(super) fn pending_faults(&self) -> usize {
        either!(self, pending_faults())
    }

    /// Makes the bus sound again.
    pub(super) fn clear_faults(&self) {
        either!(self, clear_faults());
    }

    pub(super) fn record(&self) {
        either!(self, set_recording(true));
    }

    /// For each transaction since `record`, which way each byte goes: `Some(true)` is to the host, and
    /// `None` is both ways.
    pub(super) fn recorded(&self) -> Vec<Vec<Option<bool>>> {
        let directions = |message: &Vec<u8>| {
            let is_read = message[0] & 1 == 1;
            (0..message.len()).map(move |byte| Some(is_read && byte > 0))
        };
        match self {
            Self::Spi(link) => {
                link.take_frames().iter().map(|frame| vec![None; frame.mosi.len()]).collect()
            }
            Self::I2c(bus) => bus
                .take_frames()
                .iter()
                .map(|frame| frame.messages.iter().flat_map(directions).collect())
                .collect(),
        }
    }
}

/// The faults that suit any bus. `bits` are the places to flip.
pub fn common_faults(bits: &[usize]) -> Vec<Fault> {
    let flips = bits.iter().flat_map(|&bit| [Fault::FlipMosi { bit }, Fault::FlipMiso { bit }]);
    let stalls = [5, 3_000].map(|ms| Fault::Stall(Duration::from_millis(ms)));
    let others =
        [Fault::LostFrame, Fault::ErrorBefore, Fault::ErrorAfter, Fault::Reset { device: 0 }];
    flips.chain(stalls).chain(others).collect()
}
