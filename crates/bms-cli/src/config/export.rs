//! `bms config export`.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use bq769x2::{Link, memory};

use super::display::Shown;
use crate::bus;
use crate::failure::{Outcome, failed, note, usage};
use crate::monitor::bq769x2::Driver;
use crate::monitor::trouble;

pub fn export<L: Link<Error = bus::Error>>(
    driver: &mut Driver<L>,
    path: Option<PathBuf>,
    out: &mut impl Write,
) -> Outcome {
    let (chip, firmware) =
        (driver.circuit().chip(), driver.read_identity().map_err(trouble)?.firmware);
    let [major, minor] = firmware.version.to_be_bytes();
    let mut text = format!(
        "* Texas Instruments Data Flash File\n* File created by bms\n*\n\
         * Device Number {:04x}\n* Firmware Version {major:x}.{minor:02x}\n* Build Number {:x}\n*\n\
         * bqz Device Number 7692\n* bqz Firmware Version 0.36\n* bqz Build Number 39\n*\n\
         * Field Order: Class name, Subclass name, Parameter name, Parameter Value, Display Units\n",
        firmware.device_number, firmware.build
    );
    for entry in memory::ALL.iter().filter(|entry| chip.has(&entry.setting)) {
        let [value, unit] = Shown(entry).cells(driver.read_number(entry.setting).map_err(trouble)?);
        text += &format!(
            "\"{}\"\n",
            [entry.class, entry.subclass, entry.name, &value, &unit].join("\",\"")
        );
    }
    note("the file holds this chip's own voltage gains, and its keys in clear");
    let text = text.replace('\n', "\r\n");
    let Some(path) = path.filter(|path| path.as_os_str() != "-") else {
        return Ok(out.write_all(text.as_bytes())?);
    };
    write_new(&path, &text)
}

/// Leaves a whole file or none. Part of one would pass the check, and lack settings.
fn write_new(path: &Path, text: &str) -> Outcome {
    let message = |error| format!("cannot write a new file {}: {error}", path.display());
    // A limit on the size of files must fail the write, and not end the program.
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default())
        .map_err(failed)?;
    let mut file = File::create_new(path).map_err(|error| match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => failed(message(error)),
        _ => usage(message(error)),
    })?;
    file.write_all(text.as_bytes()).and_then(|()| file.sync_all()).map_err(|error| {
        _ = fs::remove_file(path);
        failed(message(error))
    })
}
