//! Text that remembers where it was written, and errors that show that place.

use std::borrow::Borrow;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::{Deref, Range};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sha2::{Digest, Sha256};

use crate::model::escape::printable;
use crate::outcome::FileDigest;
use crate::screen::warn_once;

/// Far more than any spec, profile or test program holds.
const MAX_FILE_SIZE: u64 = 4 << 20;
const SNIPPET_WIDTH: usize = 120;

pub type Checked<T> = Result<T, SpecError>;

/// Who wrote a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Author {
    #[default]
    Site,
    BuiltIn,
}

#[derive(Debug, Default)]
pub struct SourceFile {
    pub name: String,
    /// Absent for a built-in file and for the command line.
    pub path: Option<PathBuf>,
    pub text: String,
    pub author: Author,
    line_starts: Vec<usize>,
    stored: Vec<u8>,
}

impl SourceFile {
    pub fn in_memory(name: &str, text: &str) -> Arc<SourceFile> {
        Arc::new(SourceFile::new(name.to_owned(), None, text.to_owned(), text.into()))
    }

    pub fn built_in(name: &str, text: &str) -> Arc<SourceFile> {
        let file = SourceFile::new(name.to_owned(), None, text.to_owned(), text.into());
        Arc::new(SourceFile { author: Author::BuiltIn, ..file })
    }

    fn new(name: String, path: Option<PathBuf>, text: String, stored: Vec<u8>) -> SourceFile {
        let after_ends = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(after_ends).collect();
        SourceFile { name, path, text, author: Author::Site, line_starts, stored }
    }

    /// The error is a sentence that names the file.
    pub fn read(path: &Path) -> Result<Arc<SourceFile>, String> {
        use std::io::Read;
        let name = path.display().to_string();
        let mut stored = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_SIZE + 1).read_to_end(&mut stored))
            .map_err(|error| format!("cannot read {name}: {error}"))?;
        if stored.len() as u64 > MAX_FILE_SIZE {
            return Err(format!("{name} is larger than the limit of {} MB", MAX_FILE_SIZE >> 20));
        }
        if let Some(code_page) = crate::text::detected_code_page(&stored) {
            warn_once(format!(
                "{name} is not UTF-8, and was read as {code_page}. If its text looks wrong, save it as UTF-8."
            ));
        }
        let text = crate::text::decode(&stored);
        Ok(Arc::new(SourceFile::new(name, Some(path.to_owned()), text, stored)))
    }

    /// The place of a top-level key, or else the start of the file.
    pub fn key(self: &Arc<Self>, key: &str) -> Text {
        let is_key = |start: &usize| {
            let after = self.text.get(*start..).and_then(|line| line.strip_prefix(key));
            after.is_some_and(|after| after.starts_with(':'))
        };
        let line = self.line_starts.iter().position(is_key).unwrap_or(0) + 1;
        Text { value: key.to_owned(), file: Arc::clone(self), line, column: 1 }
    }

    /// The bytes of the file, before decoding.
    pub fn stored(&self) -> &[u8] {
        &self.stored
    }

    pub fn digest(&self) -> FileDigest {
        FileDigest {
            path: self.name.clone(),
            sha256: Some(hex::encode(Sha256::digest(&self.stored))),
        }
    }

    /// Lines are counted from 1.
    pub fn line(&self, line: usize) -> Option<&str> {
        let start = *self.line_starts.get(line.checked_sub(1)?)?;
        let end = self.line_starts.get(line).map_or(self.text.len(), |next| next - 1);
        self.text.get(start..end)
    }

    /// What stands on a line before a column.
    pub fn before(&self, line: usize, column: usize) -> &str {
        let text = self.line(line).unwrap_or_default();
        let end = text.char_indices().nth(column.saturating_sub(1));
        &text[..end.map_or(text.len(), |(at, _)| at)]
    }

    /// An error at a line and a column, both counted from 1. Line 0 is the file as a whole.
    pub fn error(&self, line: usize, column: usize, problem: impl Into<String>) -> SpecError {
        let mut problem = problem.into();
        let Some(text) = self.line(line) else {
            return SpecError(format!("{}: {problem}", self.name));
        };
        let before = self.before(line, column);
        let digit = |character: char| character.is_ascii_digit();
        if before.strip_suffix(',').is_some_and(|start| start.ends_with(digit))
            && text[before.len()..].starts_with(digit)
        {
            problem = "this looks like a decimal comma; write a decimal point".to_owned();
        }
        let skipped = column.saturating_sub(SNIPPET_WIDTH * 2 / 3);
        let shown = printable(&text.chars().skip(skipped).take(SNIPPET_WIDTH).collect::<String>());
        let indent = printable(&before.chars().skip(skipped).collect::<String>()).chars().count();
        let margin = " ".repeat(line.to_string().len());
        SpecError(format!(
            "{}:{line}:{column}: {problem}\n {line} | {shown}\n {margin} | {:indent$}^",
            self.name, ""
        ))
    }
}

/// A mistake in a spec or a profile, with its place and a snippet.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct SpecError(pub(super) String);

/// A YAML scalar, as written.
#[derive(Clone, Debug)]
pub struct Text {
    pub value: String,
    pub file: Arc<SourceFile>,
    pub line: usize,
    pub column: usize,
}

impl Text {
    /// Text from the command line, which errors cite as `option`.
    pub fn typed(option: &str, value: &str) -> Text {
        Text {
            value: value.to_owned(),
            file: SourceFile::in_memory(option, ""),
            line: 0,
            column: 0,
        }
    }

    pub fn author(&self) -> Author {
        self.file.author
    }

    /// Its line of the file, from its first character on.
    fn rest_of_line(&self) -> &str {
        let line = self.file.line(self.line).unwrap_or_default();
        &line[self.file.before(self.line, self.column).len()..]
    }

    pub fn is_quoted(&self) -> bool {
        self.rest_of_line().starts_with(['"', '\''])
    }

    /// YAML may have read `1.10` as a number, and given it back as `1.1`.
    pub fn as_written(&self) -> &str {
        let mut words = self.rest_of_line().split([' ', ',', '}', ']', '\r']);
        match words.next() {
            Some(word) if !word.is_empty() && !self.is_quoted() && self.parse::<f64>().is_ok() => {
                word
            }
            _ => &self.value,
        }
    }

    pub fn error(&self, problem: impl Into<String>) -> SpecError {
        self.file.error(self.line, self.column, problem)
    }

    /// Fails with the problem unless `holds`.
    pub fn require(&self, holds: bool, problem: impl fmt::Display) -> Checked<()> {
        if holds { Ok(()) } else { self.fail(problem.to_string()) }
    }

    pub fn fail<T>(&self, problem: impl Into<String>) -> Checked<T> {
        Err(self.error(problem))
    }

    /// An error at a part of the value. Quotes and folded lines shift it, so its first word is looked for.
    pub fn error_within(&self, part: Range<usize>, problem: String) -> SpecError {
        let word = self.value.get(part.clone()).and_then(|part| part.split_whitespace().next());
        let position = word.and_then(|word| {
            let earlier = self.value[..part.start].matches(word).count();
            let lines = self.file.text.lines().enumerate().skip(self.line.checked_sub(1)?).take(20);
            let mut places = lines.flat_map(|(index, line)| {
                line.match_indices(word)
                    .map(move |(at, _)| (index + 1, line[..at].chars().count() + 1))
            });
            places.by_ref().filter(|place| *place >= (self.line, self.column)).nth(earlier)
        });
        let (line, column) = position.unwrap_or((self.line, self.column));
        self.file.error(line, column, problem)
    }

    /// The value as a path, relative to the file that it is written in. Either slash separates folders.
    pub fn path(&self) -> Checked<PathBuf> {
        if self.value.contains(|character: char| {
            character.is_control() || "\u{a0}\u{2028}\u{2029}".contains(character)
        }) {
            return self.fail(
                "in double quotes a backslash starts an escape; put this path in single quotes",
            );
        }
        let path = if cfg!(windows) { self.value.clone() } else { self.value.replace('\\', "/") };
        let folder = self.file.path.as_deref().and_then(Path::parent);
        Ok(folder.unwrap_or(Path::new("")).join(path))
    }
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.value
    }
}

impl Borrow<str> for Text {
    fn borrow(&self) -> &str {
        &self.value
    }
}

impl AsRef<str> for Text {
    fn as_ref(&self) -> &str {
        &self.value
    }
}

impl PartialEq for Text {
    fn eq(&self, other: &Text) -> bool {
        self.value == other.value
    }
}

impl Eq for Text {}

impl Hash for Text {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.value.hash(state);
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.value)
    }
}
