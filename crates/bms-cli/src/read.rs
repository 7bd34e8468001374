//! `bms read`.

use std::fmt::Display;
use std::io::Write;
use std::time::{Duration, Instant};

use bms_core::string::Summary;
use bms_core::{Current, Reading, Temperature};
use serde_json::json;

use crate::failure::{Failure, Outcome, is_closed, note};
use crate::monitor::{Sample, advice};
use crate::options::{Format, ReadOptions};
use crate::session::Session;

pub fn run(session: &mut Session, options: &ReadOptions, out: &mut impl Write) -> Outcome<bool> {
    let count = options.count.unwrap_or(if options.interval.is_some() { u64::MAX } else { 1 });
    let (interval, first) = (options.interval.unwrap_or(Duration::from_secs(1)), session.sample()?);
    let (start, mut told, mut is_well) = (Instant::now(), Vec::new(), true);
    let mut due = start;
    for number in 0..count {
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        // A slow reading delays the next, and is not made up for.
        due = due.max(Instant::now().checked_sub(interval).unwrap_or(due)) + interval;
        let sample = match if number == 0 { Ok(first.clone()) } else { session.sample() } {
            Err(Failure::Failed(error)) => first.lost(error),
            sample => sample?,
        };
        let seconds = start.elapsed().as_millis() as f64 / 1e3;
        let text = match options.format {
            Format::Table => table(&session.board.title(), (count > 1).then_some(seconds), &sample),
            Format::Json => format!("{}\n", json(seconds, &sample)),
            Format::Csv if number == 0 => {
                csv_line(csv_header(&first)) + &csv_line(csv_row(seconds, &first, &sample))
            }
            Format::Csv => csv_line(csv_row(seconds, &first, &sample)),
        };
        is_well &= sample.is_well();
        let written = out.write_all(text.as_bytes()).and_then(|()| out.flush());
        if is_closed(&written) {
            break;
        }
        written?;
        advise(&sample, &mut told);
    }
    Ok(is_well)
}

/// Says what to try, once for each cause.
fn advise(sample: &Sample, told: &mut Vec<String>) {
    let mut reasons = sample.invalid();
    reasons.dedup_by_key(|why| why.reason());
    let each = reasons.iter().map(|why| {
        format!("device {}: {}: {}", why.device() + 1, why.reason(), advice(why.reason()))
    });
    let each = sample.warnings.iter().cloned().chain(each).chain(sample.remark.map(String::from));
    for text in sample.error.clone().map_or_else(|| each.collect(), |error| vec![error]) {
        if !told.contains(&text) {
            note(&text);
            told.push(text);
        }
    }
}

/// A reading with so many decimals, or why there is none.
pub fn show(reading: Reading<impl Display>, decimals: usize) -> String {
    reading.map_or_else(
        |why| format!("invalid ({})", why.reason()),
        |value| format!("{value:.decimals$}"),
    )
}

pub fn list(items: Option<impl IntoIterator<Item: Display>>) -> String {
    match items.map(|items| items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>()) {
        None => "unknown".into(),
        Some(items) if items.is_empty() => "none".into(),
        Some(items) => items.join(", "),
    }
}

/// The numbers of the cells that bleed, from 1.
pub fn bleeding(sample: &Sample) -> Option<Vec<usize>> {
    sample.balancing.as_ref().map(|cells| cells.iter().map(|cell| cell + 1).collect())
}

fn table(title: &str, seconds: Option<f64>, sample: &Sample) -> String {
    let mut rows: Vec<_> = (1..)
        .zip(&sample.cells)
        .map(|(number, &cell)| (format!("cell {number}"), show(cell, 4)))
        .collect();
    if let Ok(pack) = Summary::of(sample.cells.iter().copied()) {
        rows.extend(pack.sum().map(|sum| ("sum".into(), format!("{sum:.3}"))));
        let (spread, low, high) = (pack.spread(), pack.min_cell() + 1, pack.max_cell() + 1);
        rows.push(("spread".into(), format!("{spread:.4}, from cell {low} to cell {high}")));
    }
    rows.extend(sample.temperatures.iter().map(|(name, sensor)| (name.clone(), show(*sensor, 1))));
    rows.extend(sample.current.map(|current| ("current".into(), show(current, 3))));
    rows.extend(sample.fets.map(|fets| ("FETs".into(), fets.to_string())));
    rows.extend([
        ("balancing".into(), list(bleeding(sample))),
        ("faults".into(), list(sample.faults.as_ref())),
    ]);
    let rows: String = rows.iter().map(|(name, value)| format!("{name:11}{value}\n")).collect();
    seconds.map_or_else(
        || format!("{title}\n{rows}"),
        |seconds| format!("{title}, at {seconds:.1} s\n{rows}\n"),
    )
}

fn celsius(sensor: Reading<Temperature>) -> Option<f64> {
    sensor.ok().map(|sensor| f64::from(sensor.as_centicelsius()) / 100.0)
}

fn milliamps(current: Option<Reading<Current>>) -> Option<f64> {
    Some(f64::from(current?.ok()?.as_tenth_milliamps()) / 10.0)
}

fn json(seconds: f64, sample: &Sample) -> serde_json::Value {
    let sensors =
        sample.temperatures.iter().map(|(name, sensor)| (name.clone(), json!(celsius(*sensor))));
    json!({
        "time_s": seconds,
        "cells_uv": sample.cells.iter().map(|cell| cell.ok().map(|cell| cell.as_microvolts())).collect::<Vec<_>>(),
        "temperatures_c": sensors.collect::<serde_json::Map<_, _>>(),
        "current_ma": milliamps(sample.current),
        "fets": sample.fets.map(|fets| json!({ "charge": fets.charge, "discharge": fets.discharge })),
        "balancing": bleeding(sample),
        "faults": sample.faults,
        "problems": sample.problems(),
    })
}

fn csv_header(first: &Sample) -> Vec<String> {
    let cells = (1..=first.cells.len()).map(|number| format!("cell{number}_uv"));
    let sensors = first.temperatures.iter().map(|(name, _)| format!("{name}_c"));
    let rest = ["current_ma", "balancing", "faults", "problems"].map(String::from);
    ["time_s".into()].into_iter().chain(cells).chain(sensors).chain(rest).collect()
}

/// The columns stay those of the `first` sample, even if the chip has been set up anew since.
fn csv_row(seconds: f64, first: &Sample, sample: &Sample) -> Vec<String> {
    let text = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
    let is_same = first.cells.len() == sample.cells.len();
    let cells = (0..first.cells.len()).map(|at| sample.cells.get(at).filter(|_| is_same)?.ok());
    let cells = cells.map(|cell| text(cell.map(|cell| cell.as_microvolts().into())));
    let sensors = first.temperatures.iter().map(|(name, _)| {
        text(
            sample
                .temperatures
                .iter()
                .find(|(other, _)| other == name)
                .and_then(|(_, sensor)| celsius(*sensor)),
        )
    });
    let mut problems = sample.problems();
    problems.extend((!is_same).then(|| "the number of cells has changed".into()));
    let rest = [
        text(milliamps(sample.current)),
        list(bleeding(sample)),
        list(sample.faults.as_ref()),
        problems.join("; "),
    ];
    [seconds.to_string()].into_iter().chain(cells).chain(sensors).chain(rest).collect()
}

fn csv_line(fields: Vec<String>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    // Nothing fails on a vector.
    _ = writer.write_record(fields);
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into()
}
