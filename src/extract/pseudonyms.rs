//! Stand-ins of the same length. Equal values get the same one and others do not, so that a rule
//! which compares two values finds what it found before.

use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::sync::LazyLock;

use regex::bytes::{Captures, Regex};
use rustc_hash::{FxBuildHasher, FxHashMap};

/// Words, after the markup that must stay as it is, and after references to characters.
static WORDS: LazyLock<Regex> = LazyLock::new(|| {
    let pattern =
        r"(?-u)&(?:amp|lt|gt|quot|apos);|<!\[CDATA\[|&#(x?[0-9a-fA-F]+);|([0-9A-Za-z\x80-\xff]+)";
    Regex::new(pattern).expect("the pattern is valid")
});

const DIGITS: &[u8] = b"0123456789";
const LOWER_CASE: &[u8] = b"xyzabcdefghijklmnopqrstuvw";
const UPPER_CASE: &[u8] = b"XYZABCDEFGHIJKLMNOPQRSTUVW";
/// By their length in UTF-8, from 2.
const BEYOND_ASCII: [&str; 3] = ["é", "□", "𝑥"];
/// Stands for a byte that is no part of UTF-8, and is none itself.
const LONE_BYTE: u8 = 0xe9;

#[derive(Default)]
pub struct Pseudonyms {
    /// By the hash of a value: how many others of its shape came before it.
    numbers: FxHashMap<u64, u64>,
    counts: FxHashMap<Vec<u8>, u64>,
    addresses: FxHashMap<IpAddr, IpAddr>,
    /// No address may become one that the capture holds.
    taken: BTreeSet<IpAddr>,
    issued: u32,
}

impl Pseudonyms {
    pub fn avoiding(taken: BTreeSet<IpAddr>) -> Pseudonyms {
        Pseudonyms { taken, ..Pseudonyms::default() }
    }

    pub fn addresses(&self) -> usize {
        self.addresses.len()
    }

    /// Letters become letters and digits digits. Blanks and punctuation stay, so the text still parses.
    pub fn text(&mut self, text: &[u8]) -> Vec<u8> {
        let replace = |found: &Captures<'_>| match (found.get(1), found.get(2)) {
            (_, Some(word)) => self.word(word.as_bytes()),
            (Some(number), _) => reference(number.as_bytes()).unwrap_or_else(|| found[0].to_vec()),
            (None, None) => found[0].to_vec(),
        };
        WORDS.replace_all(text, replace).into_owned()
    }

    /// Zeros stay, since they mostly stand for no value at all.
    pub fn bytes(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut stand_in = vec![0; bytes.len()];
        if stand_in != bytes {
            let number = self.number(bytes, &stand_in) + 1;
            for (byte, digit) in stand_in.iter_mut().zip(number.to_le_bytes()) {
                *byte = digit;
            }
        }
        stand_in
    }

    /// An IPv4 address with up to two bytes after it, as an AMS NetId mostly is. Those bytes stay.
    pub fn dotted(&mut self, bytes: &[u8]) -> Vec<u8> {
        match bytes.split_first_chunk::<4>() {
            Some((&octets, rest)) if rest.len() <= 2 && octets != [0; 4] => {
                match self.address(octets.into()) {
                    IpAddr::V4(ip) => [&ip.octets(), rest].concat(),
                    IpAddr::V6(_) => self.bytes(bytes),
                }
            }
            _ => self.bytes(bytes),
        }
    }

    /// From the ranges that are set aside for documents and for tests.
    pub fn address(&mut self, real: IpAddr) -> IpAddr {
        while !self.addresses.contains_key(&real) {
            self.issued += 1;
            let stand_in: IpAddr = match (real, self.issued) {
                (IpAddr::V4(_), count @ ..=254) => Ipv4Addr::new(192, 0, 2, count as u8).into(),
                (IpAddr::V4(_), count) => Ipv4Addr::from_bits(0xc612_0000 + count).into(),
                (IpAddr::V6(_), count) => {
                    Ipv6Addr::from_bits((0x2001_0db8 << 96) + u128::from(count)).into()
                }
            };
            if !self.taken.contains(&stand_in) {
                self.addresses.insert(real, stand_in);
            }
        }
        self.addresses[&real]
    }

    fn word(&mut self, word: &[u8]) -> Vec<u8> {
        let mut stand_in = shape_of(word);
        let mut number = self.number(word, &stand_in);
        for byte in stand_in.iter_mut().rev() {
            let alphabets = [DIGITS, LOWER_CASE, UPPER_CASE];
            if let Some(alphabet) = alphabets.into_iter().find(|it| it[0] == *byte) {
                *byte = alphabet[(number % alphabet.len() as u64) as usize];
                number /= alphabet.len() as u64;
            }
        }
        stand_in
    }

    fn number(&mut self, value: &[u8], shape: &[u8]) -> u64 {
        *self.numbers.entry(FxBuildHasher.hash_one((value, shape))).or_insert_with(|| {
            let count = self.counts.entry(shape.to_vec()).or_default();
            *count += 1;
            *count - 1
        })
    }
}

/// The first stand-in for a word like this one.
fn shape_of(word: &[u8]) -> Vec<u8> {
    let mut shape = Vec::with_capacity(word.len());
    for chunk in word.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '0'..='9' => shape.push(DIGITS[0]),
                'A'..='Z' => shape.push(UPPER_CASE[0]),
                ..='\x7f' => shape.push(LOWER_CASE[0]),
                _ => shape.extend(BEYOND_ASCII[character.len_utf8() - 2].as_bytes()),
            }
        }
        shape.resize(shape.len() + chunk.invalid().len(), LONE_BYTE);
    }
    shape
}

/// XML's `&#NUMBER;`. One for an ASCII character is markup, such as a line end, and gives `None`.
fn reference(number: &[u8]) -> Option<Vec<u8>> {
    let number = str::from_utf8(number).ok()?;
    let (value, stand_in) = match number.strip_prefix('x') {
        Some(hex) => (u32::from_str_radix(hex, 16), format!("&#x{LONE_BYTE:00$x};", hex.len())),
        None => (number.parse(), format!("&#{LONE_BYTE:00$};", number.len())),
    };
    (value.ok()? > 0x7f).then(|| stand_in.into_bytes())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn words_change_and_what_gives_a_text_its_form_stays() {
        let mut pseudonyms = Pseudonyms::default();
        let mut text = |text: &str| String::from_utf8(pseudonyms.text(text.as_bytes())).unwrap();
        assert_eq!(text("Acme 4711/Acme, Zeta"), "Xxxx 0000/Xxxx, Xxxy");
        assert_eq!(text("R&amp;D&#13;&#1046;&#x416;"), "X&amp;Y&#13;&#0233;&#x0e9;");
        assert_eq!(text("Müller 工"), "Xéxxxx □");
    }

    #[test]
    fn no_address_becomes_one_that_the_capture_holds() {
        let (first, second) = ("192.0.2.1".parse().unwrap(), "10.0.0.9".parse().unwrap());
        let mut pseudonyms = Pseudonyms::avoiding([first, second].into());
        assert_eq!(pseudonyms.address(second).to_string(), "192.0.2.2");
        assert_eq!(pseudonyms.address(first).to_string(), "192.0.2.3");
        assert_eq!(pseudonyms.dotted(&[10, 0, 0, 9, 1, 1]), [192, 0, 2, 2, 1, 1]);
    }

    proptest! {
        #[test]
        fn any_bytes_keep_their_length(text in proptest::collection::vec(any::<u8>(), 0..40)) {
            prop_assert_eq!(Pseudonyms::default().text(&text).len(), text.len());
        }

        #[test]
        fn only_equal_texts_get_equal_stand_ins(a in "[a-cA-B0-2 .]{0,4}", b in "[a-cA-B0-2 .]{0,4}") {
            let mut pseudonyms = Pseudonyms::default();
            prop_assert_eq!(pseudonyms.text(a.as_bytes()) == pseudonyms.text(b.as_bytes()), a == b);
        }
    }
}
