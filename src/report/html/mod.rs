//! Reports as one HTML file each: no script, no network, and a bounded size.

mod chart;
mod dump;
mod identity;
mod page;
mod scale;
mod sign_off;
mod times;
mod vendor_names;

use std::fmt;
use std::io::{self, Write};

use askama::Template;
use askama::filters::{Escaper, Html};

use super::diff::Comparison;
use super::words;
use crate::model::escape::printable;
use crate::outcome::Outcome;

/// Small enough to mail, whatever the run.
const MAX_BYTES: usize = 1_900_000;
const MAX_TEXT: usize = 2000;

pub fn write(outcome: &Outcome, out: &mut impl Write) -> io::Result<()> {
    let identity = &identity::Identity::of(outcome)?;
    let outcome = &vendor_names::with_vendor_names(outcome);
    write_fitted(|room| page::Page { outcome, identity, room }, out)
}

pub fn write_comparison(comparison: &Comparison, out: &mut impl Write) -> io::Result<()> {
    write_fitted(|room| ComparisonPage { comparison, room }, out)
}

#[derive(Template)]
#[template(path = "comparison.html", config = "src/report/html/askama.toml")]
struct ComparisonPage<'a> {
    comparison: &'a Comparison<'a>,
    room: Room,
}

/// Halves the room of every list until the page fits. With one item a list, any page does.
fn write_fitted<T: Template>(page: impl Fn(Room) -> T, out: &mut impl Write) -> io::Result<()> {
    let mut room = Room(4096);
    loop {
        let html = page(room).render().map_err(io::Error::other)?;
        if html.len() <= MAX_BYTES || room.0 == 1 {
            return out.write_all(html.as_bytes());
        }
        room.0 /= 2;
    }
}

/// How many items a list may show.
#[derive(Clone, Copy)]
struct Room(usize);

impl Room {
    fn fit<'a, T>(&self, items: &'a [T]) -> &'a [T] {
        &items[..items.len().min(self.0)]
    }

    /// Says what [`Room::fit`] leaves out, if anything.
    fn rest<T>(&self, items: &[T]) -> String {
        match items.len().saturating_sub(self.0) {
            0 => String::new(),
            more => format!("And {more} more, which the JSON report lists."),
        }
    }

    /// The room for large items, such as findings and plots, of which `most` are ever wanted.
    fn for_figures(&self, most: usize) -> Room {
        Room((self.0 / 32).clamp(1, most))
    }
}

/// What every value in a template passes through, so that it stays text and stays short.
#[derive(Clone, Copy)]
struct Visible;

impl Escaper for Visible {
    fn write_escaped_str<W: fmt::Write>(&self, out: W, text: &str) -> fmt::Result {
        Html.write_escaped_str(out, &printable(&words::clip(text, MAX_TEXT)))
    }
}
