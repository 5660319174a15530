//! The manual agrees with the specs, and its links lead somewhere.

pub mod common;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

const BEGIN: &str = "<!-- begin spec show -->\n";
const END: &str = "<!-- end spec show -->";

fn spec(arguments: &[&str]) -> String {
    let output = Command::new(common::binary()).arg("spec").args(arguments).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// Each built-in spec's page, and its text with today's tables.
fn protocol_pages() -> Vec<(PathBuf, String)> {
    let page = |name: &str| {
        let path = common::root().join(format!("docs/{name}.md"));
        let text = read(&path);
        let (before, rest) = text.split_once(BEGIN).expect("the page lacks its first marker");
        let (_, after) = rest.split_once(END).expect("the page lacks its second marker");
        let shown = spec(&["show", name]);
        // The pages list requirements and parameters, and leave the rest to the command.
        let (tables, _) = shown.split_once("\n| Message ").expect("there is no table of messages");
        (path, format!("{before}{BEGIN}\n{tables}\n{END}{after}"))
    };
    spec(&["list"]).lines().filter_map(|line| line.split(' ').next()).map(page).collect()
}

#[test]
fn requirement_tables_are_current() {
    let pages = protocol_pages();
    assert!(!pages.is_empty());
    for (path, current) in pages {
        assert!(
            read(&path) == current,
            "{} is stale; run `cargo test --test docs -- --ignored refresh`",
            path.display()
        );
    }
}

#[test]
#[ignore = "rewrites the tables in docs/"]
fn refresh() {
    for (path, current) in protocol_pages() {
        fs::write(path, current).unwrap();
    }
}

fn manual() -> Vec<PathBuf> {
    let folders = ["", "docs", "traces"].map(|folder| common::root().join(folder));
    let files = folders.iter().flat_map(|folder| folder.read_dir().unwrap());
    let paths = files.map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|it| it == "md")).collect()
}

fn relative_links(page: &Path) -> Vec<String> {
    let text = read(page);
    let links = Parser::new_ext(&text, Options::ENABLE_TABLES).filter_map(|event| match event {
        Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => Some(dest_url),
        _ => None,
    });
    links.filter(|link| !link.contains("://")).map(|link| link.into_string()).collect()
}

/// The names that GitHub and GitLab give to a page's headings.
fn anchors(page: &Path) -> Vec<String> {
    let (mut anchors, mut words) = (Vec::new(), String::new());
    for event in Parser::new(&read(page)) {
        match event {
            Event::Start(Tag::Heading { .. }) => words.clear(),
            Event::Text(text) | Event::Code(text) => words.push_str(&text),
            Event::End(TagEnd::Heading(_)) => {
                words.retain(|it| it.is_alphanumeric() || " -_".contains(it));
                anchors.push(words.to_lowercase().replace(' ', "-"));
            }
            _ => {}
        }
    }
    anchors
}

#[test]
fn relative_links_lead_somewhere() {
    let mut broken = Vec::new();
    for page in manual() {
        for link in relative_links(&page) {
            let (file, anchor) = link.split_once('#').unwrap_or((&link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_anchor = || anchor.is_empty() || anchors(&target).iter().any(|it| it == anchor);
            if !(target.exists() && has_anchor()) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "broken links:\n{}", broken.join("\n"));
}

#[test]
fn the_readme_links_to_every_page() {
    let root = common::root();
    let links = relative_links(&root.join("README.md"));
    for page in manual().iter().filter(|page| page.starts_with(root.join("docs"))) {
        let is_linked = links.iter().any(|link| root.join(link) == *page);
        assert!(is_linked, "README.md does not link to {}", page.display());
    }
}
