//! From a file to rows of text, however Windows or a spreadsheet has saved it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::failure::{Outcome, failed, usage};

const MOST_BYTES: u64 = 1_000_000;
const MOST_LINES: usize = 5_000;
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
    if text.lines().filter(|line| !is_blank(line)).count() > MOST_LINES {
        return Err(failed(format!(
            "{name} has over {MOST_LINES} lines, so it is no settings file: those have about 300"
        )));
    }
    rows(&text.chars().map(printable).collect::<String>()).map_err(|line| {
        failed(format!("{name}, line {line}: a quote is not closed, so the rows after it are lost"))
    })
}

/// Messages quote the file, and a terminal would obey its control characters.
fn printable(letter: char) -> char {
    match letter {
        '\n' | '\t' => letter,
        _ if letter.is_control() && letter.is_whitespace() => ' ',
        // The last two ranges change the direction of the text.
        '\0'..='\x1F' | '\x7F'..='\u{9F}' | '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => {
            char::REPLACEMENT_CHARACTER
        }
        _ => letter,
    }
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

/// Fails with the number of a line whose stray quote would swallow others.
fn rows(text: &str) -> Result<Vec<Row>, usize> {
    let has_odd_quotes = |line: &str| line.matches('"').count() % 2 == 1;
    let (mut rows, mut lines) = (Vec::new(), text.lines().zip(1..));
    while let Some((line, number)) = lines.next() {
        if is_blank(line) {
            continue;
        }
        let mut record = line.to_string();
        // The help of a setting can go on in further lines.
        let mut is_open = !line.trim_start().starts_with(['*', '#']) && has_odd_quotes(line);
        // Where no field begins with a quote, one in a note is an inch mark.
        is_open &=
            line.split(SEPARATORS.map(char::from)).any(|field| field.trim().starts_with('"'));
        while is_open {
            let (more, _) = lines.next().filter(|(more, _)| !is_setting(more)).ok_or(number)?;
            record = record + "\n" + more;
            is_open = !has_odd_quotes(more);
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
    Ok(rows)
}

fn is_blank(line: &str) -> bool {
    line.bytes().all(|byte| b" \"".contains(&byte) || SEPARATORS.contains(&byte))
}

/// Whether a line begins with a setting's class and subclass, which no line of help does.
fn is_setting(line: &str) -> bool {
    let mut fields =
        line.split(SEPARATORS.map(char::from)).map(|field| field.trim_matches([' ', '"']));
    fields.next().zip(fields.next()).is_some_and(|(class, subclass)| {
        bq769x2::memory::ALL.iter().any(|entry| {
            entry.class.eq_ignore_ascii_case(class) && entry.subclass.eq_ignore_ascii_case(subclass)
        })
    })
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
