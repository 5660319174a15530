//! A table whose last two columns may hold sentences.

use std::io::{self, Write};

use crate::model::escape::printable;

/// With less room than this beside the short cells, the sentences go below them.
const LEAST_ROOM: usize = 40;
const INDENT: usize = 4;

#[derive(Clone, Copy)]
pub enum Layout {
    Markdown,
    /// For a terminal with so many columns.
    Plain(usize),
}

pub struct Table {
    pub heading: &'static [&'static str],
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn write(&self, layout: Layout, out: &mut impl Write) -> io::Result<()> {
        let mut rows: Vec<Vec<String>> =
            vec![self.heading.iter().map(|it| it.to_string()).collect()];
        rows.extend(self.rows.iter().map(|row| row.iter().map(|cell| printable(cell)).collect()));
        match layout {
            Layout::Markdown => markdown(rows, out),
            Layout::Plain(width) => plain(&rows, width, out),
        }
    }
}

fn width_of(rows: &[Vec<String>], column: usize) -> usize {
    rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
}

fn markdown(mut rows: Vec<Vec<String>>, out: &mut impl Write) -> io::Result<()> {
    for cell in rows.iter_mut().flatten() {
        *cell = cell.replace('|', "\\|").replace('<', "\\<");
    }
    let columns = rows[0].len();
    let padded = |column: usize| if column + 2 < columns { &rows[..] } else { &rows[..1] };
    let widths: Vec<usize> = (0..columns).map(|column| width_of(padded(column), column)).collect();
    rows.insert(1, widths.iter().map(|width| "-".repeat(*width)).collect());
    for row in rows {
        let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}"));
        writeln!(out, "| {} |", cells.collect::<Vec<_>>().join(" | "))?;
    }
    Ok(())
}

/// The columns that are short stand side by side. Each of the others starts a line, and wraps.
fn plain(rows: &[Vec<String>], width: usize, out: &mut impl Write) -> io::Result<()> {
    let columns = rows[0].len();
    let mut widths: Vec<usize> = (0..columns - 1).map(|column| width_of(rows, column)).collect();
    if columns > 2 && widths[columns - 2] > LEAST_ROOM {
        widths.pop();
    }
    let taken: usize = widths.iter().map(|width| width + 2).sum();
    let is_beside = taken + LEAST_ROOM <= width;
    let indent = if is_beside { taken } else { INDENT };
    for (index, row) in rows.iter().enumerate() {
        let short = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  "));
        let mut start: String = short.collect();
        if !is_beside {
            writeln!(out, "{}", std::mem::take(&mut start).trim_end())?;
        }
        for line in
            row[widths.len()..].iter().flat_map(|cell| wrap(cell, width.saturating_sub(indent)))
        {
            writeln!(out, "{:indent$}{line}", std::mem::take(&mut start))?;
        }
        if !start.is_empty() {
            writeln!(out, "{}", start.trim_end())?;
        }
        if index == 0 {
            writeln!(out, "{}", "-".repeat(width))?;
        }
    }
    Ok(())
}

fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + 1 + word.chars().count() <= width => {
                line.push(' ');
                line.push_str(word);
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(layout: Layout) -> String {
        let meaning = "one | two three four five six seven eight nine ten";
        let rows = vec![vec!["a_name".to_owned(), "1".to_owned(), meaning.to_owned()]];
        let mut out = Vec::new();
        Table { heading: &["Name", "Value", "Meaning"], rows }.write(layout, &mut out).unwrap();
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn a_terminal_gets_columns_that_fit_it() {
        let wide = written(Layout::Plain(55));
        let rows =
            "a_name  1      one | two three four five six seven\n               eight nine ten\n";
        assert!(wide.starts_with("Name    Value  Meaning\n---") && wide.ends_with(rows), "{wide}");
        let narrow = written(Layout::Plain(30));
        assert!(narrow.contains("a_name  1\n    one | two"), "{narrow}");
        assert!(narrow.lines().all(|line| line.len() <= 30), "{narrow}");
    }

    #[test]
    fn anything_else_gets_markdown() {
        assert!(written(Layout::Markdown).contains("| a_name | 1     | one \\| two"));
    }
}
