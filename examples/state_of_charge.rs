//! Estimates the state of charge over a log, or over a simulated cycle, and prints it as CSV.

use std::io::{self, Write};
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
    /// CSV with the columns time_s, current_ma (positive charges) and voltage_mv, in any order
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

/// How far a start that nobody vouches for may be off.
const START_DOUBT: StateOfCharge = StateOfCharge::from_percent(25);

/// Each column, and the values that make sense in it.
const COLUMNS: [(&str, f64, f64); 3] =
    [("time_s", -1e11, 1e11), ("current_ma", -1e8, 1e8), ("voltage_mv", 500.0, 6e3)];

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

fn follow_log(path: &Path, mut estimator: Estimator<'_>, out: &mut impl Write) -> Outcome {
    let unreadable = |error: csv::Error| format!("{}: {error}", path.display());
    let mut reader = csv::ReaderBuilder::new()
        .trim(csv::Trim::All)
        .flexible(true)
        .from_path(path)
        .map_err(unreadable)?;
    let header = reader.byte_headers().map_err(unreadable)?.clone();
    let mut places = [0; 3];
    for (place, (name, ..)) in places.iter_mut().zip(COLUMNS) {
        let mut found =
            (0..header.len()).filter(|&at| header[at].eq_ignore_ascii_case(name.as_bytes()));
        *place = match (found.next(), found.next()) {
            (Some(at), None) => at,
            _ => {
                return Err(format!(
                    "line 1: there must be one column {name}, with commas between the columns"
                )
                .into());
            }
        };
    }

    writeln!(out, "time_s,soc_pct,uncertainty_pct")?;
    let (mut before, text) = (None, std::fs::read(path)?);
    let (mut line, mut counted) = (1, 0);
    for row in reader.byte_records() {
        let row = row.map_err(unreadable)?;
        // The reader's own count is off after blank lines and with CRLF.
        let from = row.position().map_or(0, |position| position.byte() as usize).min(text.len());
        let start = from + text[from..].iter().take_while(|byte| b"\r\n".contains(byte)).count();
        let is_break = |&at: &usize| {
            text[at] == b'\n' || text[at] == b'\r' && text.get(at + 1) != Some(&b'\n')
        };
        (line, counted) = (line + (counted..start).filter(is_break).count(), start);
        if row.iter().all(<[u8]>::is_empty) {
            continue;
        } else if row.len() != header.len() {
            return Err(format!(
                "line {line}: {} fields, where the header has {}",
                row.len(),
                header.len()
            )
            .into());
        }
        let number = |column: usize| {
            let ((name, least, most), field) =
                (COLUMNS[column], String::from_utf8_lossy(&row[places[column]]));
            let value = field.parse::<f64>().ok().filter(|value| (least..=most).contains(value));
            value.ok_or_else(|| {
                format!(
                    "line {line}: {name} must be a number from {least} to {most}, not {field:?}"
                )
            })
        };
        let (time, milliamps, millivolts) = (number(0)?, number(1)?, number(2)?);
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
