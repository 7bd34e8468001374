//! Estimates the state of charge over a log, or over a simulated cycle, and prints it as CSV.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use bms_pack::charge::{Cell, Estimator};
use bms_pack::{Charge, Current, StateOfCharge, Voltage};
use bms_workspace::{Outcome, finish};
use clap::{Parser, ValueEnum};

/// Prints time_s, soc_pct and uncertainty_pct for each row. With no arguments it simulates a cycle.
#[derive(Parser)]
#[command(allow_negative_numbers = true)]
struct Options {
    /// CSV with the columns time_s, current_ma (positive charges) and voltage_mv, in any order. Commas,
    /// semicolons or tabs part them
    #[arg(requires_all = ["chemistry", "capacity_mah", "start_pct"])]
    log: Option<PathBuf>,
    #[arg(ignore_case = true)]
    chemistry: Option<Chemistry>,
    /// The cell's capacity in mAh
    capacity_mah: Option<f64>,
    /// The state of charge at the first row, in percent
    start_pct: Option<f64>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Chemistry {
    Nca,
    Lfp,
    Nmc,
    Lto,
}

/// How far a start that nothing confirms may be off.
const START_DOUBT: StateOfCharge = StateOfCharge::from_percent(25);

/// Each column, and the values that make sense in it.
const COLUMNS: [(&str, f64, f64); 3] =
    [("time_s", -1e11, 1e11), ("current_ma", -1e8, 1e8), ("voltage_mv", 500.0, 6e3)];

const LONGEST_LINE: usize = 100_000;

fn main() -> ExitCode {
    let mut out = io::BufWriter::new(io::stdout().lock());
    let printed = match Options::parse() {
        Options {
            log: Some(log),
            chemistry: Some(chemistry),
            capacity_mah: Some(mah),
            start_pct: Some(start),
        } => estimator(chemistry, mah, start)
            .and_then(|estimator| follow_log(&log, estimator, &mut out)),
        _ => simulate(&mut out),
    };
    match printed.and(out.flush().map_err(Into::into)) {
        // Whoever reads the output has seen enough.
        Err(error)
            if error
                .downcast_ref()
                .is_some_and(|io: &io::Error| io.kind() == io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        outcome => finish(outcome),
    }
}

fn estimator(chemistry: Chemistry, mah: f64, start: f64) -> Outcome<Estimator<'static>> {
    if !(0.0..=100.0).contains(&start) {
        return Err(format!("START_PCT must be from 0 to 100, not {start}").into());
    }
    let capacity = Charge::from_microcoulombs((mah * 3.6e6) as i64);
    let cell = [Cell::nca, Cell::lfp, Cell::nmc, Cell::lto][chemistry as usize](capacity);
    let cell = cell.map_err(|_| format!("CAPACITY_MAH must be from 1 to 100000000, not {mah}"))?;
    Ok(Estimator::new(cell, StateOfCharge::from_ppm((start * 1e4).round() as u32), START_DOUBT))
}

fn percent(share: StateOfCharge) -> f64 {
    f64::from(share.as_ppm()) / 1e4
}

/// Reads a file or a pipe once, line by line. A line ends with LF, CR or both.
fn lines(file: File) -> impl Iterator<Item = Outcome<String>> {
    let (mut bytes, mut last) = (BufReader::new(file).bytes(), 0);
    std::iter::from_fn(move || {
        let mut line = Vec::new();
        for byte in bytes.by_ref() {
            match byte.map(|byte| (std::mem::replace(&mut last, byte), byte)) {
                Err(error) => return Some(Err(error.into())),
                Ok((b'\r', b'\n')) => {}
                Ok((_, b'\r' | b'\n')) => return Some(Ok(String::from_utf8_lossy(&line).into())),
                Ok(_) if line.len() == LONGEST_LINE => {
                    return Some(Err(format!("it is longer than {LONGEST_LINE} bytes").into()));
                }
                Ok((_, byte)) => line.push(byte),
            }
        }
        (!line.is_empty()).then(|| Ok(String::from_utf8_lossy(&line).into()))
    })
}

/// Splits a line at each `separator` outside quotes.
fn fields(line: &str, separator: char) -> Outcome<Vec<&str>> {
    let (mut is_quoted, mut may_quote) = (false, true);
    let ends_field = |letter: char| {
        is_quoted ^= letter == '"' && (is_quoted || may_quote);
        may_quote = letter == separator || may_quote && matches!(letter, ' ' | '"') || is_quoted;
        letter == separator && !is_quoted
    };
    let fields =
        line.split(ends_field).map(|field| field.trim().trim_matches('"').trim()).collect();
    if is_quoted { Err("a quote is not closed".into()) } else { Ok(fields) }
}

/// How a log's rows are laid out.
struct Layout {
    separator: char,
    width: usize,
    /// Where each of [`COLUMNS`] is.
    places: [usize; 3],
}

impl Layout {
    fn new(header: &str) -> Outcome<Self> {
        let header = header.trim_start_matches('\u{feff}');
        let splits = ['\t', ';', ','].map(|separator| (separator, fields(header, separator)));
        let is_column =
            |field: &&&str| COLUMNS.iter().any(|(name, ..)| field.eq_ignore_ascii_case(name));
        let splits =
            splits.into_iter().filter_map(|(separator, names)| Some((separator, names.ok()?)));
        let best = splits.max_by_key(|(_, names)| names.iter().filter(is_column).count());
        let (separator, names) = best.ok_or("a quote is not closed")?;
        let mut places = [0; 3];
        for (place, (name, ..)) in places.iter_mut().zip(COLUMNS) {
            let mut found = (0..names.len()).filter(|&at| names[at].eq_ignore_ascii_case(name));
            *place = match (found.next(), found.next()) {
                (Some(at), None) => at,
                _ => return Err(format!("there must be one column {name}").into()),
            };
        }
        Ok(Self { separator, width: names.len(), places })
    }

    /// The values of [`COLUMNS`], or `None` for a row of empty fields.
    fn values(&self, line: &str) -> Outcome<Option<[f64; 3]>> {
        let row = fields(line, self.separator)?;
        if row.iter().all(|field| field.is_empty()) {
            return Ok(None);
        } else if row.len() != self.width {
            return Err(format!("{} fields, where the header has {}", row.len(), self.width).into());
        }
        let number = |column: usize| {
            let ((name, least, most), field) = (COLUMNS[column], row[self.places[column]]);
            // A spreadsheet that parts its columns with semicolons writes decimal commas.
            let text = if self.separator == ';' { field.replace(',', ".") } else { field.into() };
            let value = text.parse::<f64>().ok().filter(|value| (least..=most).contains(value));
            value.ok_or_else(|| {
                format!("{name} must be a number from {least} to {most}, not {field:?}")
            })
        };
        Ok(Some([number(0)?, number(1)?, number(2)?]))
    }
}

fn follow_log(path: &Path, mut estimator: Estimator<'_>, out: &mut impl Write) -> Outcome {
    let file = File::open(path).map_err(|error| format!("{}: {error}", path.display()))?;
    let is_blank = |text: &Outcome<String>| text.as_ref().is_ok_and(|text| text.trim().is_empty());
    let mut lines = (1..).zip(lines(file)).filter(|(_, text)| !is_blank(text));
    let (line, header) = lines.next().ok_or("the log is empty")?;
    let layout = header.and_then(|header| Layout::new(&header));
    let layout = layout.map_err(|error| format!("line {line}: {error}"))?;

    writeln!(out, "time_s,soc_pct,uncertainty_pct")?;
    let mut before = None;
    for (line, text) in lines {
        let values = text.and_then(|text| layout.values(&text));
        let values = values.map_err(|error| format!("line {line}: {error}"))?;
        let Some([time, milliamps, millivolts]) = values else { continue };
        let elapsed = Duration::try_from_secs_f64(time - before.replace(time).unwrap_or(time));
        estimator.update(
            elapsed.map_err(|_| format!("line {line}: time_s goes back"))?,
            Ok(Current::from_tenth_milliamps((milliamps * 10.0).round() as i32)),
            Ok(Voltage::from_microvolts((millivolts * 1e3).round() as i32)),
        );
        writeln!(
            out,
            "{time},{:.2},{:.2}",
            percent(estimator.state_of_charge()),
            percent(estimator.uncertainty())
        )?;
    }
    Ok(before.map(drop).ok_or("the log has no rows")?)
}

/// A cell at 90 % that is thought to be at 70 %, with 20 minutes of load and 10 of rest in turn.
fn simulate(out: &mut impl Write) -> Outcome {
    let (clock, step) = (bms_sim::Clock::new(), Duration::from_secs(10));
    let pack = bms_sim::cell::Pack::new(&clock, 1);
    pack.cell(0).set_state_of_charge(StateOfCharge::from_percent(90));
    let mut estimator = estimator(Chemistry::Nmc, 5_000.0, 70.0)?;
    writeln!(out, "time_s,soc_pct,uncertainty_pct,true_pct")?;
    for time in (0..5_400).step_by(10) {
        pack.set_current(Current::from_milliamps(if time % 1_800 < 1_200 { -3_500 } else { 0 }));
        clock.advance(step);
        estimator.update(step, Ok(pack.current()), Ok(pack.cell(0).voltage()));
        let [estimate, doubt, truth] =
            [estimator.state_of_charge(), estimator.uncertainty(), pack.cell(0).state_of_charge()]
                .map(percent);
        writeln!(out, "{},{estimate:.2},{doubt:.2},{truth:.2}", time + 10)?;
    }
    Ok(())
}
