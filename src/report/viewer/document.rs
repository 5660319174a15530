//! The HTML file: fixed markup, packed data, and the script.

use std::io::{self, Write};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use serde::Serialize;
use sha2::{Digest, Sha256};

/// Each comes after those that it imports.
const MODULES: [&str; 11] = [
    include_str!("page/dom.js"),
    include_str!("page/format.js"),
    include_str!("page/capture.js"),
    include_str!("page/rows.js"),
    include_str!("page/list.js"),
    include_str!("page/bytes.js"),
    include_str!("page/detail.js"),
    include_str!("page/figures.js"),
    include_str!("page/charts.js"),
    include_str!("page/toolbar.js"),
    include_str!("page/main.js"),
];

pub struct Document<W> {
    out: W,
    script: String,
}

impl<W: Write> Document<W> {
    pub fn begin(mut out: W) -> io::Result<Document<W>> {
        let script = script();
        let head = include_str!("page/page.html")
            .replace("SCRIPT_HASH", &BASE64_STANDARD.encode(Sha256::digest(&script)))
            .replace(
                "/* STYLE */",
                &[include_str!("vendor/uPlot.min.css"), include_str!("page/style.css")].concat(),
            );
        // The data and the script follow the markup, so that the page shows while they load.
        let (head, _) = head.split_once("</body>").unwrap_or((&head, ""));
        out.write_all(head.as_bytes())?;
        Ok(Document { out, script })
    }

    pub fn add_details(&mut self, details: &impl Serialize) -> io::Result<()> {
        self.add_data("details", details)
    }

    pub fn end(&mut self, index: &impl Serialize) -> io::Result<()> {
        self.add_data("index", index)?;
        writeln!(self.out, "<script type=\"module\">{}</script>\n</body>\n</html>", self.script)?;
        self.out.flush()
    }

    fn add_data(&mut self, class: &str, value: &impl Serialize) -> io::Result<()> {
        let mut packer = ZlibEncoder::new(Vec::new(), Compression::new(3));
        packer.write_all(&serde_json::to_vec(value)?)?;
        let data = BASE64_STANDARD.encode(packer.finish()?);
        writeln!(self.out, "<script type=\"text/plain\" class=\"{class}\">{data}</script>")
    }
}

/// Joins the modules into one, so that the page needs no other file and the crate no bundler.
fn script() -> String {
    let mut script = format!("/*\n{}*/\n", include_str!("vendor/uPlot.LICENSE"));
    script.push_str(include_str!("vendor/uPlot.iife.min.js"));
    let mut is_in_import = false;
    for line in MODULES.iter().flat_map(|module| module.lines()) {
        if is_in_import || line.starts_with("import ") {
            is_in_import = !line.ends_with(';');
        } else {
            script.push_str(line.strip_prefix("export ").unwrap_or(line));
            script.push('\n');
        }
    }
    script
}
