//! The kernel's spidev and i2c-dev files, with the likely cause when one does not open.

use std::io;
use std::path::Path;

use linux_embedded_hal::spidev::{SpiModeFlags, Spidev, SpidevOptions};
use linux_embedded_hal::{I2cdev, SpidevDevice};

use super::{I2c, Spi};
use crate::failure::{Failure, Outcome, failed};

pub fn spi(path: &Path, mode: u8, speed: u32) -> Outcome<Spi> {
    let mut spi = Spidev::open(path).map_err(|error| explain(path, &error, "spi"))?;
    let flags = SpiModeFlags::from_bits_truncate(mode.into());
    spi.configure(&SpidevOptions::new().mode(flags).max_speed_hz(speed).bits_per_word(8).build())
        .map_err(|error| {
        failed(format!(
            "cannot set up {}: {error}. Is it a spidev file, on an adapter that has mode {mode}?",
            path.display()
        ))
    })?;
    Ok(Spi::new(SpidevDevice(spi)))
}

pub fn i2c(path: &Path) -> Outcome<I2c> {
    I2cdev::new(path).map(I2c::new).map_err(|error| explain(path, &error.into(), "i2c"))
}

fn explain(path: &Path, error: &io::Error, bus: &str) -> Failure {
    let module = if bus == "spi" { "spidev" } else { "i2c-dev" };
    let hint = match error.kind() {
        io::ErrorKind::NotFound => {
            format!(
                "Is the adapter plugged in? Try `sudo modprobe {module}`, and look with `ls /dev/{bus}*`."
            )
        }
        io::ErrorKind::PermissionDenied => {
            format!(
                "Join the file's group, as with `sudo usermod -aG {bus} $USER`, and log in again."
            )
        }
        _ => format!("Is it a file of {module}?"),
    };
    failed(format!("cannot open {}: {error}. {hint}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    // Not through the binary, for root can open any file.
    #[test]
    fn lacking_permission_names_the_group_to_join() {
        let error = io::ErrorKind::PermissionDenied.into();
        let failure = explain(Path::new("/dev/i2c-7"), &error, "i2c");
        let Failure::Failed(text) = failure else { panic!("{failure:?}") };
        assert!(text.contains("/dev/i2c-7") && text.contains("usermod -aG i2c"), "{text}");
    }
}
