//! The names of a rotated recording's files, and finding those that belong together.

use std::collections::{BTreeMap, HashMap};
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use pcap_file::pcapng::PcapNgParser;

use super::header::Header;

pub const SECTION_MAGIC: [u8; 4] = *b"\n\r\r\n";

/// No section header that we write is longer.
pub const MAX_HEADER: u32 = 160 << 10;

/// `FILE` for the first part, then `STEM.0002.pcapng` and so on.
pub fn part_path(first: &Path, part: u32) -> PathBuf {
    match part {
        1 => first.to_owned(),
        _ => first.with_extension(format!("{part:04}.pcapng")),
    }
}

/// The files beside `first` that are named like later parts of it.
pub fn later_parts(first: &Path) -> Vec<PathBuf> {
    let as_part = |name: &OsStr| {
        let number = Path::new(Path::new(name).file_stem()?).extension()?.to_str()?.parse().ok()?;
        Some(part_path(first, number)).filter(|path| number > 1 && path.file_name() == Some(name))
    };
    names_beside(first).filter_map(|name| as_part(&name)).collect()
}

/// The parts of its recording that come before `part` and lie beside it, in order.
pub fn earlier_parts(part: &Path) -> Vec<PathBuf> {
    let Some(Header { id, part: named @ 2.., .. }) = header_of(part) else { return Vec::new() };
    let mut earlier = BTreeMap::new();
    for path in names_beside(part).map(|name| part.with_file_name(name)) {
        if let Some(header) = header_of(&path)
            && header.id == id
            && header.part < named
        {
            earlier.insert(header.part, path);
        }
    }
    earlier.into_values().collect()
}

fn names_beside(path: &Path) -> impl Iterator<Item = OsString> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let entries = fs::read_dir(folder.unwrap_or(Path::new("."))).into_iter().flatten().flatten();
    entries.map(|entry| entry.file_name())
}

/// Puts the parts of each rotated recording together and in order, where the first of them stood.
///
/// A first part that is named alone brings in the rest. Every other file is a group of one, and so
/// is a second copy of a part.
pub fn group(paths: Vec<PathBuf>) -> Vec<Vec<PathBuf>> {
    let mut groups: Vec<Vec<(Option<Header>, PathBuf)>> = Vec::new();
    let mut by_id: HashMap<String, Vec<usize>> = HashMap::new();
    for path in paths {
        let header = header_of(&path);
        let mut index = groups.len();
        if let Some(header) = &header {
            let candidates = by_id.entry(header.id.clone()).or_default();
            let lacks_it = |index: &&usize| {
                groups[**index].iter().all(|(other, _)| number(other) != header.part)
            };
            match candidates.iter().find(lacks_it) {
                Some(existing) => index = *existing,
                None => candidates.push(index),
            }
        }
        match groups.get_mut(index) {
            Some(parts) => parts.push((header, path)),
            None => groups.push(vec![(header, path)]),
        }
    }
    groups.into_iter().map(complete).collect()
}

fn complete(mut parts: Vec<(Option<Header>, PathBuf)>) -> Vec<PathBuf> {
    if let [(Some(Header { part: 1, id, .. }), first)] = &parts[..] {
        let siblings = later_parts(first).into_iter().map(|path| (header_of(&path), path));
        let ours: Vec<_> = siblings
            .filter(|(header, _)| header.as_ref().is_some_and(|header| header.id == *id))
            .collect();
        parts.extend(ours);
    }
    parts.sort_by_key(|(header, _)| number(header));
    parts.into_iter().map(|(_, path)| path).collect()
}

fn number(header: &Option<Header>) -> u32 {
    header.as_ref().map_or(0, |header| header.part)
}

fn header_of(path: &Path) -> Option<Header> {
    // Reading from a pipe would take the bytes away from the real reader.
    let mut file = path.is_file().then(|| File::open(path).ok())??;
    let mut start = vec![0; SECTION_MAGIC.len()];
    file.read_exact(&mut start).ok().filter(|()| start == SECTION_MAGIC)?;
    file.take(MAX_HEADER.into()).read_to_end(&mut start).ok()?;
    Header::from_block(PcapNgParser::new(&start).ok()?.1.section())
}
