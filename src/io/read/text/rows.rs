//! Text as rows and fields.
//!
//! `csv_core` splits the rows. It is fed a line and a field at a time, since real files need what it does not give: runs
//! of spaces, a space before a quote, true line numbers, and an error for a quote that is never closed.

use std::ops::Range;
use std::path::Path;

use csv_core::{ReadFieldResult, ReaderBuilder};

use super::Text;
use crate::error::{Error, Result};
use crate::io::read::MAX_LINE;

pub const MAX_FIELDS: usize = 10_000;
/// The comma is late, since it may be a decimal mark, and the space is last, since any file has some.
pub const SEPARATORS: [u8; 5] = *b";\t|, ";
/// A header or a first row must be among so many rows.
pub const SAMPLE_ROWS: usize = 100;

pub struct Rows<'a> {
    text: Text<'a>,
    path: &'a Path,
    separator: u8,
    /// It is made when a row first needs it, since that takes longer than reading a small file.
    parser: Option<csv_core::Reader>,
    row: String,
    fields: Vec<Range<usize>>,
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
    pub fn new(start: &str, separator: u8, count: usize) -> Self {
        let mut reader = Rows::new(Text::of(start), Path::new(""), separator);
        let mut rows = Vec::new();
        // The last row may be cut short, and any true fault will be met again.
        while rows.len() < count && reader.advance().unwrap_or(false) {
            rows.push(reader.fields().map(String::from).collect());
        }
        Self { separator, rows }
    }

    /// The rows under each separator that might be the file's. A file of one column has none.
    pub fn each(start: &str, preferred: Option<u8>) -> impl Iterator<Item = Self> {
        let is_possible = |&mark: &u8| mark == b',' || memchr::memchr(mark, start.as_bytes()).is_some();
        let separators = preferred.into_iter().chain(SEPARATORS).filter(is_possible);
        separators.map(|separator| Self::new(start, separator, SAMPLE_ROWS))
    }
}

impl<'a> Rows<'a> {
    pub fn new(text: Text<'a>, path: &'a Path, separator: u8) -> Self {
        Self { text, path, separator, parser: None, row: String::new(), fields: Vec::new(), line: 0, lines_read: 0 }
    }

    /// Moves to the next row that is not blank, if there is one.
    pub fn advance(&mut self) -> Result<bool> {
        loop {
            self.row.clear();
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
        let Some(span) = self.fields.get(index) else { return "" };
        let field = &self.row[span.clone()];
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
        if self.separator == b' ' || !self.split_unquoted() {
            self.split_by_parser()?;
        }
        if self.fields.len() > MAX_FIELDS { Err(self.fault(too_many_fields())) } else { Ok(()) }
    }

    /// A row with no quote is cut at its separators, in half the parser's time. Returns whether it was one.
    fn split_unquoted(&mut self) -> bool {
        let mut start = 0;
        for at in memchr::memchr2_iter(self.separator, b'"', self.row.as_bytes()).take(MAX_FIELDS) {
            if self.row.as_bytes()[at] == b'"' {
                self.fields.clear();
                return false;
            }
            self.fields.push(start..at);
            start = at + 1;
        }
        self.fields.push(start..self.row.len());
        true
    }

    fn split_by_parser(&mut self) -> Result<()> {
        let separator = self.separator;
        let mut parser = self.parser.take().unwrap_or_else(|| ReaderBuilder::new().delimiter(separator).build());
        if separator == b' ' {
            self.row = self.row.replace('\t', " ").trim_end().into();
        }
        self.row.push('\n');
        let is_padding = |byte: &&u8| matches!(byte, b' ' | b'\t') && (separator != b'\t' || **byte == b' ');
        let mut unquoted = Vec::new();
        let mut read = 0;
        let mut written = 0;
        let mut is_done = self.row == "\n";
        while !is_done && self.fields.len() <= MAX_FIELDS {
            read += self.row.as_bytes()[read..].iter().take_while(is_padding).count();
            let start = written;
            let first_line = self.lines_read;
            is_done = loop {
                unquoted.resize(self.row.len(), 0);
                let (result, used, made) = parser.read_field(&self.row.as_bytes()[read..], &mut unquoted[written..]);
                read += used;
                written += made;
                match result {
                    ReadFieldResult::Field { record_end } => break record_end,
                    _ if self.append_line()? => self.row.push('\n'),
                    _ => return Err(self.unclosed()),
                }
            };
            // The quote that seemed to close it may have opened a field of a later row.
            if self.lines_read > first_line && !self.row[..read - 1].trim_end().ends_with('"') {
                return Err(self.unclosed());
            }
            self.fields.push(start..written);
        }
        unquoted.truncate(written);
        self.row = String::from_utf8(unquoted).expect("only whole characters were taken out");
        self.parser = Some(parser);
        Ok(())
    }

    fn unclosed(&self) -> Error {
        self.fault("a quote opens in this row and is not closed; close it, or remove it")
    }
}

pub fn too_many_fields() -> String {
    format!("this row has over the limit of {MAX_FIELDS} fields; check the separator, or keep fewer columns")
}
