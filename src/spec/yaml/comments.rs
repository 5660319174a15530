//! Finds labels that YAML cuts short, as it does `device: CMM #3`.

use crate::spec::source::SourceFile;

/// A warning for each of these keys whose value runs into what looks like no comment.
pub fn cut_labels(file: &SourceFile, keys: &[&str]) -> Vec<String> {
    let mut warnings = Vec::new();
    for (index, line) in file.text.lines().enumerate() {
        let Some((key, value)) = line.trim_start_matches([' ', '-']).split_once(':') else {
            continue;
        };
        let Some((_, comment)) = value.split_once(" #") else { continue };
        // People write a blank between the sign and a comment's first word.
        let is_meant = comment.starts_with(' ') && !comment.trim().starts_with(char::is_numeric);
        let is_quoted = value.trim_start().starts_with(['"', '\'']);
        if keys.contains(&key) && !comment.is_empty() && !is_meant && !is_quoted {
            warnings.push(format!(
                "{}:{}: `#{comment}` is a comment, and no part of the {key}. To keep it, write {key}: '{}'",
                file.name,
                index + 1,
                value.trim()
            ));
        }
    }
    warnings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_number_sign_that_may_belong_to_the_label_is_pointed_out() {
        let warnings = |line| cut_labels(&SourceFile::in_memory("b.yaml", line), &["device"]);
        let expected = "b.yaml:1: `#3` is a comment, and no part of the device. To keep it, write device: 'CMM #3'";
        assert_eq!(warnings("device: CMM #3"), [expected]);
        for cut in ["device: #3", "device: CMM # 3", "device: Line #A"] {
            assert_eq!(warnings(cut).len(), 1, "{cut}");
        }
        for whole in ["device: 'CMM #3'", "device: CMM#3", "device: CMM # in hall 2", "x: 1 #mm"] {
            assert_eq!(warnings(whole), [""; 0], "{whole}");
        }
    }
}
