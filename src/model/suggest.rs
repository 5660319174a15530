//! Says that a name is unknown, and which was probably meant.

/// With this few valid names, listing them all helps where none is close.
const FEW: usize = 8;
/// Longer input is no slip of the finger, and would be slow to compare.
const LONGEST_NAME: usize = 100;

/// "unknown WHAT `name`; did you mean `nearest`?"
pub fn unknown_name(
    what: &str,
    name: &str,
    valid: impl IntoIterator<Item = impl AsRef<str>>,
) -> String {
    let valid: Vec<String> = valid.into_iter().map(|valid| valid.as_ref().to_owned()).collect();
    let advice = match nearest(name, &valid) {
        Some(nearest) => format!("; did you mean `{nearest}`?"),
        None if (1..=FEW).contains(&valid.len()) => format!("; it can be `{}`", valid.join("`, `")),
        None => String::new(),
    };
    format!("unknown {what} `{name}`{advice}")
}

/// The valid name that `name` may be a slip for.
pub fn nearest<'a>(name: &str, valid: impl IntoIterator<Item = &'a String>) -> Option<&'a String> {
    let typed: String = name.to_lowercase().chars().take(LONGEST_NAME).collect();
    let close = valid
        .into_iter()
        .filter_map(|valid| Some((distance_if_close(&typed, &valid.to_lowercase())?, valid)));
    close.min_by_key(|(distance, _)| *distance).map(|(_, valid)| valid)
}

/// Two names are close when few letters differ, or when one is much of the start of the other.
fn distance_if_close(typed: &str, valid: &str) -> Option<usize> {
    // `state.foo` is no closer to `state.x` than `foo` is to `x`.
    let (typed, valid) = match (typed.split_once('.'), valid.split_once('.')) {
        (Some((owner, typed)), Some((same, valid))) if owner == same => (typed, valid),
        (None, Some((_, member))) if member == typed => return Some(1),
        (Some((_, member)), Some((_, same))) if member == same => return Some(1),
        _ => (typed, valid),
    };
    let lengths = [typed, valid].map(|name| name.chars().count());
    let (shorter, longer) = (lengths[0].min(lengths[1]), lengths[0].max(lengths[1]));
    let is_start = (typed.starts_with(valid) || valid.starts_with(typed)) && 2 * shorter >= longer;
    let most_slips = (longer / 3).min(3);
    if !is_start && longer - shorter > most_slips {
        return None;
    }
    let distance = strsim::damerau_levenshtein(typed, valid);
    (is_start || distance <= most_slips).then_some(distance)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_close_name_is_offered() {
        let valid = ["reply_budget", "move_ack_budget", "state.x", "state.moving", "tool"];
        let valid = [&valid[..], &["start_x", "end_x", "head_a", "has_head"]].concat();
        for (typed, offered) in [
            ("reply_budgte", Some("reply_budget")),
            ("STRAT_X", Some("start_x")),
            ("moving", Some("state.moving")),
            ("move_ack", Some("move_ack_budget")),
            ("banana", None),
            ("state.foo", None),
            ("state.q", None),
            ("power_budget", None),
        ] {
            let advice = offered.map(|name| format!("; did you mean `{name}`?"));
            let expected = format!("unknown name `{typed}`{}", advice.unwrap_or_default());
            assert_eq!(unknown_name("name", typed, &valid), expected);
        }
        assert!(unknown_name("side", "banana", ["host", "device"]).ends_with("`host`, `device`"));
    }
}
