//! Docklight's HTML log: the text log with a colour for each direction, and one for all that Docklight adds.

use std::sync::LazyLock;

use quick_xml::escape::{resolve_predefined_entity, unescape_with};
use regex::Regex;

use super::docklight::{Comments, Docklight, is_docklights_own};
use super::{ENDS_INSIDE, Parser, docklight, pattern};
use crate::capture::serial::log::Log;
use crate::text::{Line, LineEnd};

static TAG: LazyLock<Regex> = LazyLock::new(|| pattern("<[^>]*>?"));

pub struct Html {
    page: Page,
    text_log: Docklight,
}

/// Takes the markup and the comments out of a log's lines.
#[derive(Default)]
struct Page {
    /// That of the open span, which may have begun on an earlier line.
    colour: Option<String>,
    /// The colour of the time stamps, which comments and the names of control characters share.
    own_colour: Option<String>,
}

impl Html {
    pub fn is_markup(head: &[Line<'_>]) -> bool {
        head.iter().any(|line| line.text.contains("<span style="))
    }

    pub fn new(head: &[Line<'_>]) -> Html {
        let mut page = Page::default();
        let plain: Vec<Line<'_>> = head.iter().map(|line| page.plain(line)).collect();
        Html {
            page: Page { colour: None, ..page },
            text_log: Docklight::new(&plain, Comments::Removed),
        }
    }
}

impl Page {
    fn plain(&mut self, line: &Line<'_>) -> Line<'static> {
        static COLOUR: LazyLock<Regex> =
            LazyLock::new(|| pattern(r#"(?i)^<span.*color:([^;"']+)"#));
        let mut text = String::new();
        let mut done = 0;
        for tag in TAG.find_iter(&line.text) {
            self.add(&line.text[done..tag.start()], &mut text);
            done = tag.end();
            if let Some(span) = COLOUR.captures(tag.as_str()) {
                self.colour = Some(span[1].to_owned());
            } else if tag.as_str() == "</span>" {
                self.colour = None;
            }
        }
        self.add(&line.text[done..], &mut text);
        Line { text: text.into(), ..*line }
    }

    fn add(&mut self, escaped: &str, line: &mut String) {
        let entity = |name: &str| match name {
            "nbsp" => Some(" "),
            _ => resolve_predefined_entity(name),
        };
        let text = unescape_with(escaped, entity).unwrap_or(escaped.into());
        if self.own_colour.is_none() && (docklight::TOOL.starts_record)(&text) {
            self.own_colour.clone_from(&self.colour);
        }
        let is_data =
            self.colour.is_some() && self.own_colour.is_some() && self.colour != self.own_colour;
        if is_data || is_docklights_own(&text) {
            line.push_str(&text);
        }
    }
}

impl Parser for Html {
    fn line(&mut self, line: &Line<'_>, log: &mut Log<'_>) {
        if line.end == LineEnd::EndOfFile && !line.text.trim_end().ends_with('>') {
            return log.damaged(ENDS_INSIDE);
        }
        self.text_log.line(&self.page.plain(line), log);
    }

    fn finish(&mut self, log: &mut Log<'_>) {
        self.text_log.finish(log);
    }
}
