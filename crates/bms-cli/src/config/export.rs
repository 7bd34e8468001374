//! `bms config export`.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use bq769x2::{Link, memory};

use super::display::Shown;
use crate::bus;
use crate::failure::{Outcome, note, usage};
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
    let Some(path) = path else { return Ok(out.write_all(text.as_bytes())?) };
    let written = File::create_new(&path).and_then(|mut file| file.write_all(text.as_bytes()));
    written.map_err(|error| usage(format!("cannot write a new file {}: {error}", path.display())))
}
