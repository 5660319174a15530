//! The one way that text reaches the terminal: styled, and unable to steer it.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};

use crate::model::escape::printable;

pub const PLAIN: Style = Style::new();
pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const UNSURE: Style = AnsiColor::Yellow.on_default().bold();

/// A longer cell is shown whole, but pushes only its own row out of line.
const WIDEST_COLUMN: usize = 48;

pub struct Pen<W>(pub W);

impl<W: Write> Pen<W> {
    pub fn line(&mut self, parts: &[(Style, &str)]) -> io::Result<()> {
        let styled =
            |&(style, text): &(Style, &str)| format!("{style}{}{style:#}", printable(text));
        let line: String = parts.iter().filter(|(_, text)| !text.is_empty()).map(styled).collect();
        writeln!(self.0, "{line}")
    }

    pub fn blank(&mut self) -> io::Result<()> {
        self.line(&[])
    }

    /// An indented `label  value` line.
    pub fn field(&mut self, label: &str, value: &str) -> io::Result<()> {
        self.line(&[(DIM, &format!("  {label:<8}  ")), (PLAIN, value)])
    }

    /// Closes a list of `total` items, of which at most `shown` were written.
    pub fn end_list(&mut self, total: usize, shown: usize) -> io::Result<()> {
        if total > shown {
            let more = format!("  and {} more, which --json lists", total - shown);
            self.line(&[(DIM, &more)])?;
        }
        if total > 0 { self.blank() } else { Ok(()) }
    }

    /// The first `text_columns` are set left, and the rest, which are numbers, right.
    pub fn table<const N: usize>(
        &mut self,
        heading: [&str; N],
        text_columns: usize,
        rows: impl IntoIterator<Item = [String; N]>,
    ) -> io::Result<()> {
        let rows: Vec<[String; N]> = std::iter::once(heading.map(String::from))
            .chain(rows.into_iter().map(|row| row.map(|cell| printable(&cell))))
            .collect();
        let widths: [usize; N] = std::array::from_fn(|column| {
            let widest = rows.iter().map(|row| row[column].chars().count()).max();
            widest.unwrap_or(0).min(WIDEST_COLUMN)
        });
        for (index, row) in rows.iter().enumerate() {
            let cells = row.iter().zip(widths).enumerate().map(|(column, (cell, width))| {
                match (column < text_columns, column + 1 == N) {
                    (true, true) => format!("  {cell}"),
                    (true, false) => format!("  {cell:<width$}"),
                    (false, _) => format!("  {cell:>width$}"),
                }
            });
            self.line(&[(if index == 0 { DIM } else { PLAIN }, &cells.collect::<String>())])?;
        }
        Ok(())
    }
}
