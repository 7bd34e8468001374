//! Opening Linux devices, with the likely cause when that fails.

use std::path::Path;

use embedded_hal::{i2c::I2c, spi::SpiDevice};

use crate::Outcome;

#[cfg(target_os = "linux")]
pub fn spi(path: &Path, mode: u8, speed: u32) -> Outcome<impl SpiDevice<Error: 'static> + use<>> {
    use linux_embedded_hal::SpidevDevice;
    use linux_embedded_hal::spidev::{SpiModeFlags, Spidev, SpidevOptions};

    let mut spi = Spidev::open(path).map_err(|error| explain(path, &error, "spidev", "spi"))?;
    let flags = SpiModeFlags::from_bits_truncate(mode.into());
    let options = SpidevOptions::new().mode(flags).max_speed_hz(speed).bits_per_word(8).build();
    spi.configure(&options).map_err(|error| {
        let path = path.display();
        format!(
            "cannot set up {path}: {error}. Is it a spidev file, on an adapter with mode {mode}?"
        )
    })?;
    Ok(SpidevDevice(spi))
}

#[cfg(target_os = "linux")]
pub fn i2c(path: &Path) -> Outcome<impl I2c<Error: 'static> + use<>> {
    linux_embedded_hal::I2cdev::new(path)
        .map_err(|error| explain(path, &error.into(), "i2c-dev", "i2c").into())
}

#[cfg(target_os = "linux")]
fn explain(path: &Path, error: &std::io::Error, module: &str, group: &str) -> String {
    let hint = match error.kind() {
        std::io::ErrorKind::NotFound => {
            format!(
                "Is the adapter plugged in or the bus enabled, and is {module} loaded and bound?"
            )
        }
        std::io::ErrorKind::PermissionDenied => {
            format!("Is your user in the file's group, which is often `{group}`?")
        }
        _ => format!("Is it a file of {module}?"),
    };
    format!("cannot open {}: {error}. {hint}", path.display())
}

#[cfg(not(target_os = "linux"))]
pub fn spi(_: &Path, _: u8, _: u32) -> Outcome<impl SpiDevice<Error: 'static> + use<>> {
    Err::<bms_sim::isospi::Spi, _>("device files need Linux; leave the path out to simulate".into())
}

#[cfg(not(target_os = "linux"))]
pub fn i2c(_: &Path) -> Outcome<impl I2c<Error: 'static> + use<>> {
    Err::<bms_sim::i2c::I2c, _>("device files need Linux; leave the path out to simulate".into())
}
