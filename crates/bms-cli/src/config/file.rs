//! A `.gg.csv` file: its header, its two layouts, and what is wrong with its rows.

use bq769x2::memory::{self, Assignment, Entry, Number};
use bq769x2::registers::ManufacturingStatus;
use bq769x2::{Chip, Circuit, InputMask, Resistance};

use super::display::{Shown, Value};
use super::table::Row;

/// The rows are matched by name. A file's addresses are only compared, and never used.
#[derive(Default)]
pub struct Settings {
    pub values: Vec<(Shown, Value)>,
    /// Each with its line.
    pub problems: Vec<String>,
    pub notes: Vec<String>,
}

/// Where the value, the unit, the address and the write formula are.
#[derive(Clone, Copy)]
struct Layout {
    value: usize,
    unit: usize,
    address: Option<usize>,
    formula: Option<usize>,
    /// A row with fewer fields has been cut short.
    least: usize,
}

const SHORT: Layout = Layout { value: 3, unit: 4, address: None, formula: None, least: 5 };
const LONG: Layout = Layout { value: 7, unit: 3, address: Some(6), formula: Some(12), least: 9 };

impl Layout {
    /// The long one has a type's letter where the short one has its unit.
    fn of(fields: &[String]) -> Self {
        let is_type =
            |field: &String| matches!(field.to_uppercase().as_str(), "I" | "U" | "F" | "B" | "H");
        if fields.len() > 5 && is_type(&fields[4]) { LONG } else { SHORT }
    }
}

impl Settings {
    /// `chip` is the one that the settings are for. Without it, the file's header or the largest counts.
    pub fn new(rows: &[Row], chip: Option<Chip>) -> Self {
        let mut settings = Self::default();
        let (header, rows): (Vec<_>, Vec<_>) = rows.iter().partition(|row| is_header(row));
        let named = chip.or(settings.read_header(&header));
        let chip = named.unwrap_or(Chip::Bq76952);
        let mut seen: Vec<(&'static Entry, usize, Assignment)> = Vec::new();
        let (mut moved, mut lacking) = (0, 0);
        for row in &rows {
            match read_row(&row.fields) {
                Err(problem) => settings.problems.push(format!("line {}: {problem}", row.line)),
                Ok((shown, value, has_moved)) => {
                    moved += usize::from(has_moved);
                    let earlier = seen.iter().find(|(entry, ..)| *entry == shown.0);
                    let problem = match earlier {
                        Some(&(_, _, same)) if same == value.assignment => continue,
                        Some((_, line, _)) => format!("line {line} gives it another value"),
                        None if chip.has(&shown.0.setting) => {
                            seen.push((shown.0, row.line, value.assignment));
                            let caution = caution(shown, value.assignment);
                            let at = |text| format!("line {}: {}: {text}", row.line, shown.name());
                            settings.notes.extend(caution.map(at));
                            let Some(problem) = miswiring(shown, value.assignment, named) else {
                                settings.values.push((shown, value));
                                continue;
                            };
                            problem
                        }
                        None if value.assignment.value() == Number::Integer(0) => {
                            lacking += 1;
                            continue;
                        }
                        None => format!("the {chip} lacks this setting"),
                    };
                    settings.problems.push(format!(
                        "line {}: {}: {problem}",
                        row.line,
                        shown.name()
                    ));
                }
            }
        }
        settings.problems.extend(contradictions(&seen));
        let missing =
            memory::ALL.iter().filter(|entry| chip.has(&entry.setting)).count() - seen.len();
        let notes = [
            (
                moved,
                "rows have another firmware's addresses. All rows are matched by name, and no address is used",
            ),
            (lacking, "rows are for inputs that this chip lacks, and are left out"),
            (
                if settings.problems.is_empty() && !rows.is_empty() { missing } else { 0 },
                "settings are not in the file, and stay as they are",
            ),
        ];
        settings.notes.extend(
            notes
                .iter()
                .filter(|(count, _)| *count != 0)
                .map(|(count, text)| format!("{count} {text}")),
        );
        settings
            .problems
            .extend(rows.is_empty().then(|| "line 1: the file has no settings".into()));
        settings
    }

    pub fn get<T>(&self, setting: memory::Setting<T>) -> Option<i32> {
        let (_, value) =
            self.values.iter().find(|(shown, _)| shown.0.setting.address() == setting.address())?;
        let Number::Integer(code) = value.assignment.value() else { return None };
        Some(code)
    }

    /// Returns the chip that the file was read from, if the header names it.
    fn read_header(&mut self, header: &[&Row]) -> Option<Chip> {
        let (mut family, mut device) = (None, None);
        for row in header {
            let text = row.fields.join(" ").to_lowercase();
            match text.trim_start_matches('*').split_whitespace().collect::<Vec<_>>()[..] {
                ["bqz", "device", "number", number] => {
                    family = Some((row.line, number.to_string()))
                }
                ["device", "number", number] => device = Some((row.line, number.to_string())),
                ["bqz", "firmware", "version", version] if version.replace(',', ".") != "0.36" => {
                    self.notes.push(format!(
                        "the file is for the firmware {version}, and is read as one for 0.36"
                    ));
                }
                _ => {}
            }
        }
        // TI publishes the numbers of two parts only, so that of BQStudio's description counts first.
        let judged = family.as_ref().or(device.as_ref());
        if let Some((line, number)) = judged.filter(|(_, number)| !number.starts_with("769")) {
            self.problems.push(format!(
                "line {line}: the file is for the device {number}, which is no BQ769x2"
            ));
        }
        device.filter(|(_, number)| number == "7694").map(|_| Chip::Bq76942)
    }
}

/// The problems of values that are each in range. `seen` has each with its line.
fn contradictions(seen: &[(&'static Entry, usize, Assignment)]) -> Vec<String> {
    let find = |address| seen.iter().find(|(.., value)| value.address() == address);
    let describe = |first, relation, second| {
        let [(line, first), (other_line, second)] =
            [find(first)?, find(second)?].map(|&(entry, line, value)| {
                (line, format!("{} is {}", Shown(entry).name(), Shown(entry).text(value.value())))
            });
        Some(format!("line {line}: {first}, but in line {other_line} {second}: {relation}"))
    };
    let values: Vec<_> = seen.iter().map(|&(.., value)| value).collect();
    let mut problems: Vec<_> = memory::contradictions(&values)
        .filter_map(|[low, high]| {
            describe(low.address(), "the first must be the lower", high.address())
        })
        .collect();

    let gains = [memory::CC_GAIN.address(), memory::CAPACITY_GAIN.address()];
    let shunts = gains
        .map(|gain| find(gain).and_then(|&(entry, _, value)| Shown(entry).shunt(value.value())));
    if let [Some(one), Some(other)] = shunts {
        // The margin is for a file that gives each with two digits.
        if (one / other - 1.0).abs() > 0.02 {
            problems.extend(describe(gains[0], "both must be for the same shunt", gains[1]));
        }
    }
    problems
}

/// Whether this value of `shown` lets the chip write its OTP by itself.
fn opens_otp(shown: Shown, value: Number) -> bool {
    shown.is(memory::MFG_STATUS_INIT)
        && matches!(value, Number::Integer(code) if ManufacturingStatus::from(code as u16).otpw_en())
}

/// What a chip may hold, but `apply` never gives it.
fn caution(shown: Shown, value: Assignment) -> Option<&'static str> {
    if opens_otp(shown, value.value()) {
        Some("OTPW_EN lets the chip write its OTP by itself, so `apply` does not set it")
    } else if shown.is(memory::SECURITY_SETTINGS) && value.value() != Number::Integer(0) {
        Some("this seals or locks the chip, so `apply` and the driver's `init_with` do not set it")
    } else {
        None
    }
}

/// Why no board can have this Vcell Mode: with `chip`, or else with any part.
fn miswiring(shown: Shown, value: Assignment, chip: Option<Chip>) -> Option<String> {
    let (true, Number::Integer(bits @ 1..)) = (shown.is(memory::VCELL_MODE), value.value()) else {
        return None;
    };
    let inputs = InputMask::from_bits(bits as u32);
    let refusal = |chip| {
        let circuit = Circuit::new(chip, inputs.count(), Resistance::from_milliohms(1));
        circuit.and_then(|circuit| circuit.with_inputs(inputs)).err()
    };
    let fits_another = [Chip::Bq76922, Chip::Bq76942, Chip::Bq769142].map(refusal).contains(&None);
    let is_judged = chip.is_some() || !fits_another;
    refusal(chip.unwrap_or(Chip::Bq76952)).filter(|_| is_judged).map(|why| why.to_string())
}

fn is_header(row: &Row) -> bool {
    let first = row.fields[0].to_lowercase();
    first.starts_with(['*', '#']) || matches!(first.as_str(), "class" | "class name")
}

/// The setting, its value, and whether the row has another address than the chip.
fn read_row(fields: &[String]) -> Result<(Shown, Value, bool), String> {
    let layout = Layout::of(fields);
    if fields.len() < layout.least {
        return Err(format!("a row has 5 or 16 fields, and this one has {}", fields.len()));
    }
    let [class, subclass, name] =
        [0, 1, 2].map(|at| fields[at].split_whitespace().collect::<Vec<_>>().join(" "));
    let entry = memory::find(&class, &subclass, &name);
    let shown = Shown(entry.ok_or_else(|| {
        format!("the BQ769x2 has no setting {:?}", [class, subclass, name].join(" / "))
    })?);
    let is_number = |field: &String| field.starts_with(|first: char| first.is_ascii_digit());
    let is_address = |field: &String| field.to_lowercase().starts_with("0x00009");
    let value = match layout.address {
        // The column of the display format has the maximum then.
        Some(_) if fields.get(10).is_some_and(is_number) => {
            Err("the row's columns have moved. Is a decimal comma outside quotes?".into())
        }
        Some(_) if fields.iter().skip(16).any(is_address) => {
            Err("another row follows on the same line".into())
        }
        None if fields[5..]
            .windows(3)
            .any(|names| memory::find(&names[0], &names[1], &names[2]).is_some()) =>
        {
            Err("another row follows on the same line".into())
        }
        // Other fields after the unit are the user's own notes.
        None if fields[5..].iter().any(|field| !field.is_empty())
            && fields[4].bytes().all(|byte| byte.is_ascii_digit())
            && !fields[4].is_empty() =>
        {
            Err("the row has more than 5 fields. Is a decimal comma outside quotes?".into())
        }
        _ => shown.parse(&fields[layout.value], &fields[layout.unit]).and_then(|value| {
            let formula = layout.formula.and_then(|at| fields.get(at));
            formula.map_or(Ok(()), |formula| shown.check_formula(formula)).map(|()| value)
        }),
    };
    let address = layout
        .address
        .map(|at| u32::from_str_radix(fields[at].to_lowercase().trim_start_matches("0x"), 16));
    let has_moved = address.is_some_and(|address| address != Ok(shown.0.setting.address().into()));
    Ok((shown, value.map_err(|problem| format!("{}: {problem}", shown.name()))?, has_moved))
}
