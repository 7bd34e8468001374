//! What a chip does to sit on the host's bus.

use core::time::Duration;

use crate::peripheral::{Eeprom, Expander, I2cPeripheral};

/// A chip on a [`Bus`](super::Bus). [`I2cPeripheral`] carries its bytes, and this adds what only
/// the host's bus can do.
///
/// The bus is in use while it calls a target, so a target must not call the bus or advance the
/// clock.
///
/// ```
/// use bms_sim::i2c::{Bus, Target};
/// use bms_sim::{Clock, peripheral::I2cPeripheral};
/// use embedded_hal::i2c::I2c;
///
/// /// Returns the last byte that it was given.
/// struct Latch(u8);
///
/// impl I2cPeripheral for Latch {
///     fn start(&mut self, address: u8, _read: bool) -> bool {
///         address == 0x20
///     }
///     fn write(&mut self, byte: u8) -> bool {
///         self.0 = byte;
///         true
///     }
///     fn read(&mut self) -> u8 {
///         self.0
///     }
/// }
/// impl Target for Latch {}
///
/// let bus = Bus::new(&Clock::new());
/// bus.attach(Latch(0));
/// let mut byte = [0];
/// bus.i2c().write_read(0x20, &[0x5A], &mut byte)?;
/// assert_eq!(byte, [0x5A]);
/// # Ok::<(), bms_sim::i2c::Error>(())
/// ```
pub trait Target: I2cPeripheral {
    /// How long it holds the clock low now. While it is addressed, it is asked once after each
    /// byte, starting with the address. The time passes before its next `read`, `write` or `stop`.
    fn stretch(&mut self) -> Duration {
        Duration::ZERO
    }

    /// It loses power and gets it back, for [`Fault::Reset`](crate::fault::Fault::Reset).
    fn power_cycle(&mut self) {}
}

impl Target for Eeprom {
    fn power_cycle(&mut self) {
        self.cut_power();
        self.restore_power();
    }
}

impl Target for Expander {
    fn power_cycle(&mut self) {
        Expander::power_cycle(self);
    }
}
