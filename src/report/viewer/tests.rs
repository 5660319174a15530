//! What the page's data holds. `cargo xtask browser` tests what its script makes of that.

use std::fs;
use std::path::PathBuf;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use flate2::read::ZlibDecoder;
use serde_json::{Value, json};

use super::{Builder, Limits, Survey};
use crate::capture::{self, ReadOptions};
use crate::judge::{Hints, Judge, Judgement};
use crate::outcome::{Judged, Mode, Outcome};
use crate::report::transcript::{Filter, Reader, Sieve};
use crate::spec::built_in_specs;

const POLL: (&str, &str) = ("PG", "CLX1.0Y2.0Z3.0");
const FAULTY_POLL: (&str, &str) = ("PG", "CLX1,0Y2,0Z3,0");

/// The page of a PC-DMIS log that has CH and SH in lines 1 to 4, and then these exchanges.
fn page(exchanges: &[(&str, &str)], limits: Limits) -> String {
    let mut log = String::new();
    let start = [("CH", "CRPH9"), ("SHMETRIC", "CS")];
    for (index, (request, reply)) in start.iter().chain(exchanges).enumerate() {
        let at = format!("2026-03-10 09:{:02}:{:02}", index / 60, index % 60);
        log += &format!("{at}.000 [TX] - {request}<CR>\n{at}.020 [RX] - {reply}<CR>\n");
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, log).unwrap();
    let (survey, judgement) = sift(file.path().into(), Survey::default());
    let mut outcome = Outcome::new(Mode::Check, Vec::new());
    judgement.add_to(&mut outcome);
    let mut page = Vec::new();
    let builder = Builder::new(survey.select(limits), &mut page).unwrap();
    sift(file.path().into(), builder).0.finish("<i>cmm.log", &outcome).unwrap();
    String::from_utf8(page).unwrap()
}

fn sift<R: Reader>(path: PathBuf, reader: R) -> (R, Judgement) {
    let judge = Judge::new(built_in_specs(), Hints::default(), "cmm.log").tracing();
    let mut sieve = Sieve::new(judge, Filter::new(Default::default(), Judged::Device), reader);
    capture::read(&[path], &ReadOptions::default(), &mut sieve, &|_| {}).unwrap();
    sieve.finish()
}

fn data(page: &str, class: &str) -> Vec<Value> {
    let opening = format!("<script type=\"text/plain\" class=\"{class}\">");
    let unpack = |rest: &str| {
        let packed = BASE64_STANDARD.decode(rest.split_once("</script>").unwrap().0).unwrap();
        serde_json::from_reader(ZlibDecoder::new(&packed[..])).unwrap()
    };
    page.split(&opening).skip(1).map(unpack).collect()
}

#[test]
fn a_reply_is_tied_to_its_request_and_its_fields_to_their_bytes() {
    let page = page(&[POLL], Limits::OF_A_PAGE);
    let messages = &data(&page, "index")[0]["messages"];
    assert_eq!(messages["request"], json!([null, 0, null, 2, null, 4]));
    assert_eq!(messages["took"][5], 20_000);
    let position = &data(&page, "details")[0][5];
    assert_eq!(position["bytes"], hex::encode("CLX1.0Y2.0Z3.0\r"));
    assert_eq!(position["fields"][1], json!(["y", "2", 7, 10]));
    assert!(!position["held"].as_array().unwrap().is_empty());
}

#[test]
fn past_its_limit_a_page_keeps_both_ends_and_what_surrounds_each_finding() {
    let mut exchanges = [POLL; 98];
    exchanges[48] = FAULTY_POLL;
    let page = page(&exchanges, Limits { messages: 22, ..Limits::OF_A_PAGE });
    let index = &data(&page, "index")[0];
    let lines: Vec<u64> = (1..=4).chain(99..=105).chain(197..=200).collect();
    assert_eq!(index["messages"]["place"], json!(lines));
    assert_eq!(index["findings"][0][0], 7);
    let notice = index["notices"][0].as_str().unwrap();
    assert!(
        notice.starts_with("There are 200 messages, and the limit of this page is 22."),
        "{notice}"
    );
}

#[test]
fn no_text_of_a_device_or_a_user_stands_in_the_markup() {
    let page = page(&[("MG", "CD</script><b>loud")], Limits::OF_A_PAGE);
    assert!(!page.contains("<b>loud") && !page.contains("<i>cmm.log"));
    let index = &data(&page, "index")[0];
    assert_eq!(index["messages"]["summary"][5], r"CD</script><b>loud\r");
    assert_eq!(index["name"], "<i>cmm.log");
}
