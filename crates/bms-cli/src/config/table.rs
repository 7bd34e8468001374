//! From a file to rows of text, however Windows or a spreadsheet has saved it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::failure::{Outcome, failed, usage};

const MOST_BYTES: u64 = 1_000_000;
const SEPARATORS: [u8; 3] = *b",;\t";

/// A line that is not empty, with its number from 1.
pub struct Row {
    pub line: usize,
    pub fields: Vec<String>,
}

pub fn load(path: &Path) -> Outcome<Vec<Row>> {
    let (name, mut bytes) = (path.display(), Vec::new());
    let read = File::open(path).and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes));
    read.map_err(|error| usage(format!("cannot read {name}: {error}")))?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(failed(format!(
            "{name} is over 1 MB, so it is no settings file: those have about 35 kB"
        )));
    }
    let text = decode(&bytes).replace("\r\n", "\n").replace('\r', "\n");
    if let Some(line) = text.lines().position(|line| line.contains('\0')) {
        return Err(failed(format!(
            "{name}, line {}: this is not text. Save a workbook as CSV first",
            line + 1
        )));
    }
    Ok(rows(&text))
}

/// Only units have letters beyond ASCII, so a wrong guess of the code page changes no value.
fn decode(bytes: &[u8]) -> String {
    let guess: &Encoding = match bytes {
        [1..=255, 0, _, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark wins over the guess.
    guess.decode(bytes).0.replace('\u{feff}', "")
}

fn rows(text: &str) -> Vec<Row> {
    let (mut rows, mut lines) = (Vec::new(), text.lines().zip(1..));
    while let Some((line, number)) = lines.next() {
        let mut record = line.to_string();
        // The help of a setting can go on in further lines.
        while !line.starts_with('*') && record.matches('"').count() % 2 == 1 {
            let Some((more, _)) = lines.next() else { break };
            record = record + "\n" + more;
        }
        let mut fields = split(&record);
        // A spreadsheet that expects another separator puts the whole line into its first column.
        if fields.iter().skip(1).all(String::is_empty) {
            fields = fields.first().map(|only| split(only)).unwrap_or_default();
        }
        let is_hint = record.trim().to_lowercase().starts_with("sep=");
        if !is_hint && !fields.iter().all(String::is_empty) {
            rows.push(Row { line: number, fields });
        }
    }
    rows
}

/// No name holds a separator, so the first one outside quotes is that of the line.
fn split(record: &str) -> Vec<String> {
    let mut is_quoted = false;
    let separator = record.bytes().find(|byte| {
        is_quoted ^= *byte == b'"';
        !is_quoted && SEPARATORS.contains(byte)
    });
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder
        .has_headers(false)
        .delimiter(separator.unwrap_or(b','))
        .from_reader(record.as_bytes());
    let fields = reader.into_records().next().and_then(Result::ok).unwrap_or_default();
    let bare = |field: &str| {
        let field = field.trim();
        // A blank before the opening quote keeps the reader from seeing it.
        let inside = field.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        inside.filter(|inside| !inside.contains('"')).unwrap_or(field).trim().to_string()
    };
    fields.iter().map(bare).collect()
}
