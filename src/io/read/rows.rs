//! Splits text into rows and fields.
//!
//! Real files need more than a CSV parser gives: runs of spaces as a separator, a space before a quote, mixed line
//! ends with true line numbers, an error for a quote that is never closed, and a limit before memory is spent.

use std::ops::Range;
use std::path::Path;

use super::MAX_LINE;
use super::text::Text;
use crate::error::{Error, Result};

const MAX_FIELDS: usize = 10_000;
/// The comma is late, since it may be a decimal mark, and the space is last, since any file has some.
const SEPARATORS: [u8; 5] = *b";\t|, ";
/// A header or a first row must be among so many rows.
const SAMPLE_ROWS: usize = 100;

pub struct Rows<'a> {
    pub text: Text<'a>,
    path: &'a Path,
    separator: u8,
    row: String,
    /// Fields that had doubled quotes, without them.
    unquoted: String,
    /// Each field lies in `row` or, if marked, in `unquoted`.
    fields: Vec<(Range<usize>, bool)>,
    /// Where the row starts, from 1.
    pub line: u64,
    lines_read: u64,
}

/// The first rows of a file, under one separator.
pub struct Sample {
    pub separator: u8,
    pub rows: Vec<Vec<String>>,
}

impl Sample {
    pub fn new(start: &str, separator: u8) -> Self {
        let mut reader = Rows::new(Text::of(start), Path::new(""), separator);
        let mut rows = Vec::new();
        // The last row may be cut short, and any true fault will be met again.
        while rows.len() < SAMPLE_ROWS && reader.advance().unwrap_or(false) {
            rows.push(reader.fields().map(String::from).collect());
        }
        Self { separator, rows }
    }

    /// The rows under each separator that might be the file's. A file of one column has none.
    pub fn each(start: &str, preferred: Option<u8>) -> impl Iterator<Item = Self> {
        let is_possible = |&mark: &u8| mark == b',' || memchr::memchr(mark, start.as_bytes()).is_some();
        preferred.into_iter().chain(SEPARATORS).filter(is_possible).map(|separator| Self::new(start, separator))
    }
}

impl<'a> Rows<'a> {
    pub fn new(text: Text<'a>, path: &'a Path, separator: u8) -> Self {
        Self {
            text,
            path,
            separator,
            row: String::new(),
            unquoted: String::new(),
            fields: Vec::new(),
            line: 0,
            lines_read: 0,
        }
    }

    /// Moves to the next row that is not blank, if there is one.
    pub fn advance(&mut self) -> Result<bool> {
        loop {
            self.row.clear();
            self.unquoted.clear();
            self.fields.clear();
            self.line = self.lines_read + 1;
            if !self.append_line()? {
                return Ok(false);
            }
            self.split()?;
            // Old programs end a file with Ctrl-Z.
            if self.fields().any(|field| !field.is_empty() && field != "\x1a") {
                return Ok(true);
            }
        }
    }

    pub fn len(&self) -> usize {
        self.fields.len()
    }

    /// A field, without the white space around it. Beyond the row's end it is empty.
    pub fn get(&self, index: usize) -> &str {
        let Some((span, is_unquoted)) = self.fields.get(index) else { return "" };
        let field = &(if *is_unquoted { &self.unquoted } else { &self.row })[span.clone()];
        let is_tight = |byte: Option<u8>| byte.is_some_and(|byte| byte.is_ascii_graphic());
        if is_tight(field.bytes().next()) && is_tight(field.bytes().next_back()) { field } else { field.trim() }
    }

    pub fn fields(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Whether it has a value beyond so many fields.
    pub fn overflows(&self, fields: usize) -> bool {
        (fields..self.len()).any(|index| !self.get(index).is_empty())
    }

    pub fn fault(&self, problem: impl Into<String>) -> Error {
        Error::input(format!("{}:{}", self.path.display(), self.line), problem)
    }

    /// `false` at the end of the text.
    fn append_line(&mut self) -> Result<bool> {
        let before = self.row.len();
        let unreadable = Error::io(self.path, "read it");
        loop {
            let rest = self.text.rest().map_err(&unreadable)?;
            let end = memchr::memchr2(b'\n', b'\r', rest.as_bytes());
            let all = rest.len();
            let is_return = end.is_some_and(|end| rest.as_bytes()[end] == b'\r');
            self.row.push_str(&rest[..end.unwrap_or(all)]);
            self.text.take(end.map_or(all, |end| end + 1));
            if self.row.len() > MAX_LINE {
                let limit = MAX_LINE >> 20;
                return Err(
                    self.fault(format!("this row is over the limit of {limit} MiB; close its quotes, or cut it"))
                );
            }
            if is_return && self.text.rest().map_err(&unreadable)?.starts_with('\n') {
                self.text.take(1);
            }
            if end.is_some() || all == 0 {
                self.lines_read += 1;
                return Ok(end.is_some() || self.row.len() > before);
            }
        }
    }

    fn split(&mut self) -> Result<()> {
        let separator = self.separator;
        let mut at = 0;
        let is_padding = move |byte: u8| byte == b' ' || byte == b'\t' && separator != b'\t';
        let is_end = move |byte: u8| byte == separator || byte == b'\t' && separator == b' ';
        loop {
            at += self.row.as_bytes()[at..].iter().take_while(|&&byte| is_padding(byte)).count();
            let first = self.row.as_bytes().get(at).copied();
            if first.is_none() && separator == b' ' {
                return Ok(());
            }
            let lines = self.lines_read;
            let start = at;
            if first == Some(b'"') {
                at = self.closing_quote(start)? + 1;
            }
            let bare = at;
            at += self.row.as_bytes()[at..].iter().take_while(|&&byte| !is_end(byte)).count();
            if bare > start && self.row.as_bytes()[bare..at].iter().all(|&byte| is_padding(byte)) {
                self.push_quoted(start + 1..bare - 1);
            } else if self.lines_read > lines {
                return Err(self.unclosed());
            } else {
                self.fields.push((start..at, false));
            }
            if self.fields.len() > MAX_FIELDS {
                return Err(self.fault(format!("this row has over {MAX_FIELDS} fields; check the separator")));
            }
            if at == self.row.len() {
                return Ok(());
            }
            at += 1;
        }
    }

    /// Reads on through line ends if it must.
    fn closing_quote(&mut self, opening: usize) -> Result<usize> {
        let mut at = opening + 1;
        loop {
            match memchr::memchr(b'"', &self.row.as_bytes()[at..]).map(|found| at + found) {
                Some(quote) if self.row.as_bytes().get(quote + 1) == Some(&b'"') => at = quote + 2,
                Some(quote) => return Ok(quote),
                None => {
                    self.row.push('\n');
                    at = self.row.len();
                    if !self.append_line()? {
                        return Err(self.unclosed());
                    }
                }
            }
        }
    }

    fn push_quoted(&mut self, span: Range<usize>) {
        let field = &self.row[span.clone()];
        let start = self.unquoted.len();
        if field.contains('"') {
            self.unquoted.push_str(&field.replace("\"\"", "\""));
            self.fields.push((start..self.unquoted.len(), true));
        } else {
            self.fields.push((span, false));
        }
    }

    fn unclosed(&self) -> Error {
        self.fault("a quote opens in this row and is not closed; close it, or remove it")
    }
}
