//! Tells which code page a text that is not Unicode was saved in.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    Encoding, ISO_8859_2, ISO_8859_4, ISO_8859_13, WINDOWS_1250, WINDOWS_1252, WINDOWS_1254,
    WINDOWS_1257, WINDOWS_1258,
};

/// A few accents are too little to tell these from CP1252, which is by far the likeliest.
const LATIN: [&Encoding; 7] =
    [WINDOWS_1250, WINDOWS_1254, WINDOWS_1257, WINDOWS_1258, ISO_8859_2, ISO_8859_4, ISO_8859_13];

/// The detector's choice, unless the text is plausible as CP1252.
pub fn guess(text: &[u8]) -> Option<&'static Encoding> {
    // An editor may have added lines in UTF-8, which are no evidence.
    let lines = text.split_inclusive(|byte| b"\r\n".contains(byte));
    let lines: Vec<&[u8]> = lines.filter(|line| str::from_utf8(line).is_err()).collect();
    if lines.iter().all(|line| is_plausible_cp1252(line)) {
        return None;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for line in lines {
        // The ASCII words around it, such as a key, would count for Latin scripts.
        let start = line.iter().position(|byte| !byte.is_ascii()).unwrap_or_default();
        detector.feed(&line[start..], false);
    }
    detector.feed(b"\n", true);
    let guess = detector.guess(None, Utf8Detection::Deny);
    Some(if LATIN.contains(&guess) { WINDOWS_1252 } else { guess })
}

/// Western words have an accent here and there. Other scripts have whole words of such bytes.
fn is_plausible_cp1252(line: &[u8]) -> bool {
    // Shift JIS starts kana and most kanji with these, which CP1252 leaves empty or hardly uses.
    const RARE: &[u8] = b"\x81\x82\x83\x86\x87\x88\x89\x8b\x8d\x8f\x90\x98\x9b\x9d";
    // Umlauts, the sharp s, blanks, dashes and quotes do come in runs.
    const COMMON: &[u8] = b"\xe4\xf6\xfc\xc4\xd6\xdc\xdf\xa0\x96\x97\x84\x85\x91\x92\x93\x94";
    let is_foreign_word = |run: &[u8]| run.len() >= 3 && !run.iter().all(|it| COMMON.contains(it));
    !line.split(u8::is_ascii).any(is_foreign_word) && !line.iter().any(|byte| RARE.contains(byte))
}

#[cfg(test)]
mod tests {
    use encoding_rs::{BIG5, EUC_KR, GBK, SHIFT_JIS, WINDOWS_1251};

    use super::*;

    #[test]
    fn a_label_in_any_common_code_page_reads_as_it_was_typed() {
        for (label, encoding) in [
            ("Prüfstand 2, Größe ±5 µm bei 20 °C", WINDOWS_1252),
            ("äöüß „Süd“ – 5 €", WINDOWS_1252),
            ("Máquina de medição, créée", WINDOWS_1252),
            ("Измерительная машина 3", WINDOWS_1251),
            ("Стенд 2", WINDOWS_1251),
            ("三坐标测量机", GBK),
            ("三次元量測儀 第二廠", BIG5),
            ("三次元測定機", SHIFT_JIS),
            ("テスト 2", SHIFT_JIS),
            ("삼차원 측정기", EUC_KR),
        ] {
            let profile = format!("format: 1\ndevice: {label}\nfirmware: 2.1\n");
            assert_eq!(crate::text::decode(&encoding.encode(&profile).0), profile);
        }
    }

    #[test]
    fn a_label_that_is_too_short_to_tell_is_not_silently_taken_for_cp1252() {
        for label in ["КИМ 3", "ЧПУ 5", "ОТК"] {
            assert!(guess(&WINDOWS_1251.encode(label).0).is_some(), "{label}");
        }
        assert_eq!(guess(&WINDOWS_1252.encode("Prüfstand").0), None);
    }
}
