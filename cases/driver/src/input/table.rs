//! Tables of numbers in CSV, as programs and spreadsheets write them.

use std::path::Path;

use csv::{Reader, ReaderBuilder, StringRecord, Trim};

use super::error::{CaseError, Origin, excerpt};

/// The size limit of a table, in MiB.
pub const MAX_MEBIBYTES: u64 = 512;
const MAX_ROWS: usize = 5_000_000;
/// How many lines that are not blank are searched for the header.
const HEADER_LINES: usize = 50;

/// The columns to read.
pub struct Columns<'a> {
    pub wanted: &'a [&'a str],
    /// A column that must be absent, such as `z` in a 2-D case.
    pub refused: Option<&'a str>,
    /// What needs the columns, for messages, as in "a 2-D case".
    pub reader: &'a str,
}

/// Two columns of the table at `path`.
pub fn read_columns(path: &Path, wanted: [&str; 2], reader: &str) -> Result<Vec<[f64; 2]>, CaseError> {
    let (file, mut rows) = (Origin::file(&path.to_string_lossy()), Vec::new());
    let text = super::text::read(path, MAX_MEBIBYTES).map_err(|cause| file.error(cause))?;
    parse(&text, &Columns { wanted: &wanted, refused: None, reader }, &file, |row| {
        rows.push([row[0], row[1]]);
        Ok(())
    })?;
    Ok(rows)
}

/// Calls `accept` with the wanted numbers of each row, and returns the headings of the wanted columns.
/// An error from `accept` is reported with the row's line.
pub fn parse(
    text: &str,
    columns: &Columns,
    file: &Origin,
    mut accept: impl FnMut(&[f64]) -> Result<(), String>,
) -> Result<Vec<String>, CaseError> {
    let header = Header::find(text, columns, file)?;
    let rows = &text[header.end..];
    // The CSV reader places a row before the blank lines that precede it, so lines are counted here.
    let origin = |offset: usize| {
        let blank = rows.as_bytes()[offset..].iter().take_while(|&&byte| byte == b'\n').count();
        let earlier = rows.as_bytes()[..offset].iter().filter(|&&byte| byte == b'\n').count();
        file.line(header.line + 1 + earlier + blank)
    };
    let (mut reader, mut record) = (reader(rows, header.delimiter), StringRecord::new());
    let (mut decimals, mut values, mut count) = (Decimals::default(), vec![0.0; columns.wanted.len()], 0);
    while reader.read_record(&mut record).map_err(|error| file.error(error.to_string()))? {
        if width(&record) == 0 {
            continue;
        }
        let offset = record.position().map_or(0, |position| position.byte() as usize);
        count += 1;
        if count > MAX_ROWS {
            return Err(origin(offset).error(format!("a table may hold at most {MAX_ROWS} rows")));
        }
        if count == 1 && !record.iter().any(|field| field.contains(|c: char| c.is_ascii_digit())) {
            return Err(
                origin(offset).error("this row holds no number; a unit goes into the header, as in `x [m]`")
            );
        }
        header.check(&record).map_err(|cause| origin(offset).error(cause))?;
        for ((value, &field), column) in values.iter_mut().zip(&header.fields).zip(columns.wanted) {
            let fault =
                |cause| origin(offset).error(format!("{column} = \"{}\" {cause}", excerpt(&record[field])));
            *value = decimals.parse(&record[field], offset).map_err(fault)?;
        }
        accept(&values).map_err(|cause| origin(offset).error(cause))?;
    }
    if let Some((offset, cause)) = decimals.ambiguity(header.delimiter) {
        return Err(origin(offset).error(cause));
    }
    if count == 0 {
        Err(file.line(header.line).error("no rows follow the header"))
    } else {
        Ok(header.headings)
    }
}

fn reader(text: &str, delimiter: u8) -> Reader<&[u8]> {
    let mut builder = ReaderBuilder::new();
    builder
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All)
        .from_reader(text.as_bytes())
}

/// The number of fields, without the empty ones that spreadsheets add at the end.
fn width(record: &StringRecord) -> usize {
    record.len() - record.iter().rev().take_while(|field| field.is_empty()).count()
}

struct Header {
    line: usize,
    /// The offset of the line after the header.
    end: usize,
    delimiter: u8,
    width: usize,
    /// The field that holds each wanted column.
    fields: Vec<usize>,
    headings: Vec<String>,
}

impl Header {
    /// The first line that names most of the columns, under any delimiter. Lines above it are titles.
    fn find(text: &str, columns: &Columns, file: &Origin) -> Result<Self, CaseError> {
        let expected = columns.wanted.join(",");
        let lines = text.split_inclusive('\n').zip(1..).scan(0, |end, (text, line)| {
            *end += text.len();
            Some((text, line, *end))
        });
        let lines = lines.filter(|(text, ..)| !text.trim().is_empty()).take(HEADER_LINES);
        let candidates = lines.flat_map(|(text, line, end)| {
            b",;\t|".iter().filter_map(move |&delimiter| {
                // NumPy writes its header as a comment.
                let record = reader(text.trim_start_matches('#'), delimiter).into_records().next()?.ok()?;
                let missing =
                    columns.wanted.iter().filter(|column| fields_named(&record, column).is_empty()).count();
                (missing < columns.wanted.len()).then_some((missing, record, delimiter, line, end))
            })
        });
        let Some((_, record, delimiter, line, end)) = candidates.min_by_key(|candidate| candidate.0) else {
            return Err(file.error(format!(
                "found no header naming the columns {expected}, separated by commas, semicolons or tabs"
            )));
        };
        let mut fields = Vec::new();
        for (column, wanted) in
            columns.wanted.iter().map(|it| (it, 1)).chain(columns.refused.iter().map(|it| (it, 0)))
        {
            let named = fields_named(&record, column);
            if named.len() != wanted {
                let fault = ["has no column", "has a column", "repeats the column"][named.len().min(2)];
                let message = format!("the header {fault} `{column}`; {} needs {expected}", columns.reader);
                return Err(file.line(line).error(message));
            }
            fields.extend(named);
        }
        let headings = fields.iter().map(|&field| record[field].into()).collect();
        Ok(Self { line, end, delimiter, width: width(&record), fields, headings })
    }

    /// Refuses a row of another width than the header, whose values may lie in the wrong columns.
    fn check(&self, record: &StringRecord) -> Result<(), String> {
        if width(record) <= self.width && record.len() >= self.width {
            return Ok(());
        }
        let split = self.delimiter == b',' && width(record) > self.width;
        let hint = if split { "; with decimal commas, separate the columns by semicolons" } else { "" };
        Err(format!("the header has {} columns, but this row has {}{hint}", self.width, width(record)))
    }
}

/// A header may give a unit in brackets, and `t` for `time`.
fn fields_named(record: &StringRecord, column: &str) -> Vec<usize> {
    let bare = |name| unquoted(name).split(['[', '(']).next().unwrap_or_default().trim_end();
    let matching =
        |is_named: &dyn Fn(usize) -> bool| Vec::from_iter((0..record.len()).filter(|&field| is_named(field)));
    let ways: [&dyn Fn(usize) -> bool; 3] = [
        &|field| unquoted(&record[field]).eq_ignore_ascii_case(column),
        &|field| bare(&record[field]).eq_ignore_ascii_case(column),
        &|field| column == "time" && bare(&record[field]).eq_ignore_ascii_case("t"),
    ];
    ways.into_iter().map(matching).find(|fields| !fields.is_empty()).unwrap_or_default()
}

/// Whether a heading gives its unit as degrees.
pub fn is_in_degrees(heading: &str) -> bool {
    let unit = heading.split(['[', '(', ']', ')']).nth(1).unwrap_or_default().trim().to_lowercase();
    unit.starts_with("deg") || ["°", "º"].contains(&unit.as_str())
}

/// CSV keeps the quotes of a field that has a space before them.
fn unquoted(field: &str) -> &str {
    field.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(field)
}

/// What the numbers of a file show about its decimal mark.
#[derive(Default)]
struct Decimals {
    /// The first number that has a decimal mark: the mark, the number's text, and the offset of its row.
    first: Option<(char, String, usize)>,
    /// Whether the mark was seen where it cannot separate thousands.
    certain: bool,
}

impl Decimals {
    fn parse(&mut self, text: &str, offset: usize) -> Result<f64, String> {
        let text = unquoted(text);
        let value = text.replace(',', ".").replace('−', "-").parse::<f64>().ok();
        let value = value.filter(|value| value.is_finite()).ok_or("is not a finite number")?;
        if let Some(mark) = text.chars().find(|c| matches!(c, '.' | ',')) {
            let (first_mark, example, _) = self.first.get_or_insert_with(|| (mark, excerpt(text), offset));
            if *first_mark != mark {
                return Err(format!(
                    "has another decimal mark than the earlier {example}; use one throughout"
                ));
            }
            self.certain = self.certain || !could_be_thousands(text, mark);
        }
        Ok(value)
    }

    /// If no number shows whether the mark is for decimals or thousands: the offset of an example, and a message.
    fn ambiguity(&self, delimiter: u8) -> Option<(usize, String)> {
        let (mark, example, offset) = self.first.as_ref()?;
        // A point groups thousands only in the locales that separate columns by semicolons.
        let ambiguous = !self.certain && (*mark == ',' || delimiter == b';');
        ambiguous.then(|| {
            let fix = format!("write {example}0 for a fraction, or leave out thousands separators");
            (*offset, format!("`{mark}` in {example} may mark decimals or thousands; {fix}"))
        })
    }
}

fn could_be_thousands(number: &str, mark: char) -> bool {
    number.trim_start_matches(['+', '-', '−']).split_once(mark).is_some_and(|(head, tail)| {
        let leads = (1..=3).contains(&head.len()) && !head.starts_with('0');
        leads && tail.len() == 3 && tail.bytes().all(|byte| byte.is_ascii_digit())
    })
}
