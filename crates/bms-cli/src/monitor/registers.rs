//! Registers and settings as rows of text.

use std::fmt::Debug;

use bms_core::ti::{Entry, Kind, Number};

/// A register with its fields, or why it could not be read.
pub struct Row {
    pub name: String,
    pub value: Result<String, String>,
}

impl Row {
    /// What stands for the data memory of a sealed chip.
    pub fn sealed() -> Self {
        Self { name: "settings".into(), value: Ok("hidden, as the chip is sealed".into()) }
    }
}

/// `name=value` for each field of a register. The drivers' types tell their fields' names this way.
pub fn fields(register: impl Debug) -> String {
    let text = format!("{register:?}").replace(": true", ": 1").replace(": false", ": 0");
    let inside = text.split_once(['{', '(']).map_or(&text[..], |(_, rest)| &rest[..rest.len() - 1]);
    inside.trim().replace(": ", "=").replace(", ", " ")
}

/// [`fields`] for a daisy chain. The ADBMS6830B's results are three bare codes, which get their names here.
pub fn group(name: &str, register: impl Debug) -> String {
    let (text, (kind, letter)) = (fields(register), name.split_at(name.len() - 1));
    let Some(codes) = text.strip_prefix('[') else { return text };
    let count = |prefix, last| (1..=last).map(move |number| format!("{prefix}{number}v"));
    let names: Vec<_> = match kind {
        "Cells" => count("c", 16).collect(),
        "Averages" => count("ac", 16).collect(),
        "Filtered" => count("fc", 16).collect(),
        "SVoltages" => count("s", 16).collect(),
        "Aux" => count("g", 10).chain(["vmv", "vpv"].map(String::from)).collect(),
        "RedundantAux" => count("r_g", 10).collect(),
        "Status" => ["vref2", "itmp", "", "vd", "va", "vres"].map(String::from).into(),
        _ => return text,
    };
    let names = names.iter().skip(3 * "ABCDEF".find(letter).unwrap_or(0));
    let each =
        names.zip(codes.trim_end_matches(']').split(' ')).filter(|(name, _)| !name.is_empty());
    each.map(|(name, code)| format!("{name}={code}")).collect::<Vec<_>>().join(" ")
}

/// A setting of data memory. `decoded` has the fields of some, by their address.
pub fn setting<F>(entry: &Entry<F>, value: Number, decoded: &[(u16, String)]) -> Row {
    let fields = decoded.iter().find(|(address, _)| *address == entry.setting.address());
    let value = match (value, fields, entry.setting.unit()) {
        (Number::Integer(code), Some((_, fields)), _) => {
            format!(
                "{code:#0digits$x}  {fields}",
                digits = if entry.setting.kind() == Kind::H1 { 4 } else { 6 }
            )
        }
        (_, _, unit) if unit.starts_with(|first: char| first.is_ascii_digit()) => {
            format!("{value} × {unit}")
        }
        (_, _, unit) => format!("{value} {unit}").trim_end().into(),
    };
    Row { name: format!("{} / {} / {}", entry.class, entry.subclass, entry.name), value: Ok(value) }
}

/// The rows of a TI chip's direct commands.
macro_rules! direct {
    ($driver:expr, $($name:ident)*) => {
        vec![$(Row {
            name: format!("{:#04x} {}", $name.address(), stringify!($name)),
            value: Ok(registers::fields($driver.read_register($name).map_err(trouble)?)),
        }),*]
    };
}
pub(super) use direct;

/// The fields of these settings, for [`setting`].
macro_rules! decoded {
    ($driver:expr, $($name:ident)*) => {
        [$((memory::$name.address(), registers::fields($driver.read_setting(memory::$name).map_err(trouble)?))),*]
    };
}
pub(super) use decoded;
