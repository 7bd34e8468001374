//! How BQStudio shows each setting, and the way back to the chip's value.

use bq769x2::memory::{self, Assignment, Entry, Kind, Number, SettingError};

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Hex,
    /// `step` × (the chip's value − `zero`).
    Linear {
        step: i32,
        zero: i32,
    },
    /// This constant over the chip's value.
    Shunt(f64),
    /// Tenths of a degree, which BQStudio labels as degrees without scaling them.
    Offset,
}

const PLAIN: Form = Form::Linear { step: 1, zero: 0 };

/// A value from a file.
#[derive(Clone, Copy)]
pub struct Value {
    pub assignment: Assignment,
    /// How far a gain may be off in the file's unit, for the digits that the file has.
    slack: f64,
}

/// A setting as BQStudio shows it.
#[derive(Clone, Copy)]
pub struct Shown(pub &'static Entry);

impl Shown {
    pub fn name(self) -> String {
        format!("{} / {} / {}", self.0.class, self.0.subclass, self.0.name)
    }

    pub fn is<T>(self, setting: memory::Setting<T>) -> bool {
        self.0.setting.address() == setting.address()
    }

    /// Whether 0 selects the factory's trim, which the chip then shows in its place.
    pub fn is_trimmed(self) -> bool {
        (self.0.class, self.0.subclass) == ("Calibration", "Voltage")
    }

    fn form(self) -> (Form, &'static str) {
        let (Entry { constant, setting, .. }, step) =
            (self.0, |step| Form::Linear { step, zero: 0 });
        match (*constant, setting.unit()) {
            ("CC_GAIN", _) => (Form::Shunt(7.5684), "mΩ"),
            ("CAPACITY_GAIN", _) => (Form::Shunt(2_257_363.227), "mΩ"),
            ("COMM_TYPE" | "I2C_ADDRESS" | "SPI_CONFIGURATION", _) => (Form::Hex, "—"),
            ("VCELL_MODE" | "CONFIG_RAM_SIGNATURE", _) => (Form::Hex, "Hex"),
            _ if constant.ends_with("_OVERRIDE") || constant.contains("_KEY_") => {
                (Form::Hex, "Hex")
            }
            _ if matches!(setting.kind(), Kind::H1 | Kind::H2) => (Form::Hex, "Hex"),
            ("CC3_SAMPLES" | "CELL_BALANCE_MAX_CELLS", _) => (PLAIN, "Num"),
            (_, "10 mV") => (step(10), "mV"),
            (_, "2 mV") => (step(2), "mV"),
            (_, "15 µs") => (Form::Linear { step: 15, zero: 1 }, "µs"),
            (_, "0.1 °C") => (Form::Offset, "°C"),
            (_, "") => (PLAIN, "—"),
            (_, "h") => (PLAIN, "hrs"),
            (_, unit) => (PLAIN, unit),
        }
    }

    /// The value and the unit of a file's row.
    pub fn cells(self, value: Number) -> [String; 2] {
        let (form, unit) = self.form();
        let unit = if unit == "3.3 ms" { unit.into() } else { unit.replace(' ', "") };
        match (form, value) {
            (Form::Hex, Number::Integer(code)) => {
                [format!("{code:0width$x}", width = 2 * self.0.setting.kind().size()), unit]
            }
            (Form::Linear { step, zero }, Number::Integer(code)) => {
                [(step * (code - zero)).to_string(), unit]
            }
            (Form::Offset, Number::Integer(code)) if code != 0 => {
                [code.to_string(), "0.1°C".into()]
            }
            (Form::Shunt(constant), Number::Float(gain)) => {
                // As few digits as bring the same gain back.
                let mut texts =
                    (3..=12).map(|digits| format!("{:.digits$}", constant / f64::from(gain)));
                let exact = texts.find(|text| {
                    text.parse().is_ok_and(|shunt: f64| (constant / shunt) as f32 == gain)
                });
                [exact.unwrap_or_else(|| (constant / f64::from(gain)).to_string()), unit]
            }
            _ => [value.to_string(), unit],
        }
    }

    /// The shunt in mΩ, if this is one of the current's two gains.
    pub fn shunt(self, value: Number) -> Option<f64> {
        let (Form::Shunt(constant), Number::Float(gain)) = (self.form().0, value) else {
            return None;
        };
        Some(constant / f64::from(gain))
    }

    /// The value with its unit, for a message.
    pub fn text(self, value: Number) -> String {
        let [value, unit] = self.cells(value);
        match unit.as_str() {
            _ if self.form().0 == Form::Hex => format!("0x{value}"),
            "—" | "Num" => value,
            _ if unit.starts_with(|first: char| first.is_ascii_digit()) => {
                format!("{value} × {unit}")
            }
            _ => format!("{value} {unit}"),
        }
    }

    /// Whether the chip's value is the file's, as far as the file tells.
    pub fn agrees(self, file: Value, chip: Number) -> bool {
        match (self.form().0, file.assignment.value(), chip) {
            (Form::Shunt(constant), Number::Float(file_gain), Number::Float(gain)) => {
                (constant / f64::from(file_gain) - constant / f64::from(gain)).abs() <= file.slack
            }
            (_, value, _) => value == chip,
        }
    }

    /// Refuses a row that BQStudio would scale in another way. A shunt is in mΩ by any formula.
    pub fn check_formula(self, formula: &str) -> Result<(), String> {
        let expected = match self.form().0 {
            Form::Shunt(_) => return Ok(()),
            Form::Hex | Form::Offset | PLAIN => "x".into(),
            Form::Linear { step, zero: 0 } => format!("x/{step}"),
            Form::Linear { step, zero } => format!("x/{step}+{zero}"),
        };
        let bare = formula.to_lowercase().replace([' ', '(', ')'], "");
        match bare.is_empty() || bare.trim_end_matches("+0") == expected {
            true => Ok(()),
            false => {
                Err(format!("the formula is {formula:?}, where this firmware has {expected:?}"))
            }
        }
    }

    /// A value may be in BQStudio's unit or in the chip's own. Nothing is rounded or clamped.
    pub fn parse(self, text: &str, unit: &str) -> Result<Value, String> {
        let ((form, expected), own) = (self.form(), self.0.setting.unit());
        let form = match form {
            _ if skeleton(unit) == skeleton(expected) => form,
            Form::Hex if matches!(skeleton(unit).as_str(), "hex" | "?") => form,
            Form::Linear { .. } | Form::Offset if skeleton(unit) == skeleton(own) => PLAIN,
            _ => return Err(format!("the unit is {unit:?}, where this firmware has {expected:?}")),
        };
        let (number, slack) = match form {
            Form::Hex => {
                let code = u16::from_str_radix(text.to_lowercase().trim_start_matches("0x"), 16);
                let refusal = || {
                    format!(
                        "{text:?} is not hex of up to four digits. Has a spreadsheet taken it for a number?"
                    )
                };
                (Number::Integer(code.map_err(|_| refusal())?.into()), 0.0)
            }
            Form::Shunt(constant) => {
                let digits = text
                    .rsplit_once(['.', ','])
                    .map_or(0, |(_, decimals)| decimals.len())
                    .clamp(3, 12);
                let shunt = decimal(text)?;
                (
                    Number::Float((constant / shunt) as f32),
                    (0.5 * 0.1_f64.powi(digits as i32)).min(shunt / 2e3),
                )
            }
            Form::Offset if decimal(text)? != 0.0 => {
                return Err(format!(
                    "{text} may mean degrees or tenths: give it in tenths, with the unit 0.1°C"
                ));
            }
            Form::Offset => (Number::Integer(0), 0.0),
            Form::Linear { step, zero } => (self.step(text, step, zero)?, 0.0),
        };
        match self.0.setting.to_number(number) {
            Ok(assignment) => Ok(Value { assignment, slack }),
            Err(SettingError::Reserved { bits, .. }) => {
                Err(format!("{text} sets the reserved bits {bits:#x}"))
            }
            Err(_) => Err(self.out_of_range(text)),
        }
    }

    fn step(self, text: &str, step: i32, zero: i32) -> Result<Number, String> {
        let value = decimal(text)?;
        if text.rsplit_once(['.', ',']).is_some_and(|(_, decimals)| decimals.len() == 3)
            && value.abs() >= 1.0
        {
            return Err(format!(
                "{text} may have a separator of thousands or of decimals: write it without"
            ));
        }
        let code = value / f64::from(step) + f64::from(zero);
        let [below, above] = [code.floor(), code.ceil()].map(|code| Number::Integer(code as i32));
        match [below, above].map(|code| self.0.setting.to_number(code).is_ok()) {
            _ if below == above => Ok(below),
            [true, true] => Err(format!(
                "{text} is between the steps {} and {}",
                self.text(below),
                self.text(above)
            )),
            _ => Err(self.out_of_range(text)),
        }
    }

    fn out_of_range(self, text: &str) -> String {
        let ends = match (self.form().0, [self.0.setting.min(), self.0.setting.max()]) {
            (Form::Shunt(constant), [Number::Float(min), Number::Float(max)]) => {
                [max, min].map(|gain| format!("{:.4} mΩ", constant / f64::from(gain)))
            }
            (_, ends) => ends.map(|end| self.text(end)),
        };
        format!("{text} is out of range: it must be from {} to {}", ends[0], ends[1])
    }
}

fn decimal(text: &str) -> Result<f64, String> {
    let number = text.replace(',', ".").replace('−', "-").parse().ok();
    number
        .filter(|number: &f64| number.is_finite())
        .ok_or_else(|| format!("{text:?} is not a number"))
}

/// A unit without what an editor may change: case, blanks, and the spelling of letters beyond ASCII.
fn skeleton(unit: &str) -> String {
    let letters = unit.chars().filter(|letter| *letter != ' ');
    let mut letters: Vec<_> = letters
        .map(|letter| if letter.is_ascii() { letter.to_ascii_lowercase() } else { '?' })
        .collect();
    letters.dedup_by(|one, other| *one == '?' && *other == '?');
    let text =
        String::from_iter(letters).replace(',', ".").replace("degc", "?c").replace("us", "?s");
    match text.as_str() {
        "" | "-" | "--" => "?".into(),
        "c" => "?c".into(),
        "mo" | "mohm" => "m?".into(),
        _ => text,
    }
}
