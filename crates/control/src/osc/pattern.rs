//! OSC 1.0's address patterns.

/// Whether an address has any of a pattern's special characters.
pub(crate) fn is_pattern(address: &str) -> bool {
    address.contains(['*', '?', '[', '{'])
}

/// Whether each part of `address` matches its part of `pattern`, in any letter case.
pub(crate) fn matches(pattern: &str, address: &str) -> bool {
    let mut parts = address.split('/');
    let lower = |text: &str| text.chars().map(|c| c.to_ascii_lowercase()).collect::<Vec<_>>();
    let mut matches_next =
        |pattern| parts.next().is_some_and(|part| matches_part(&lower(pattern), &lower(part)));
    pattern.split('/').all(&mut matches_next) && parts.next().is_none()
}

/// Follows every way of matching at once, so no pattern takes more than its length times the
/// name's.
fn matches_part(mut pattern: &[char], name: &[char]) -> bool {
    // Whether the pattern so far can match the first so many characters.
    let mut reached = vec![false; name.len() + 1];
    reached[0] = true;
    while let Some(&first) = pattern.first() {
        let closing = |bracket| pattern.iter().position(|&c| c == bracket);
        let last = match first {
            '[' => closing(']'),
            '{' => closing('}'),
            _ => Some(0),
        };
        let Some(last) = last else { return false };
        let inside = &pattern[1.min(last)..last];
        let mut next = vec![false; reached.len()];
        for at in (0..reached.len()).filter(|&at| reached[at]) {
            match (first, name.get(at)) {
                ('*', _) => next[at..].fill(true),
                ('{', _) => {
                    let choices =
                        inside.split(|&c| c == ',').filter(|choice| name[at..].starts_with(choice));
                    choices.for_each(|choice| next[at + choice.len()] = true);
                }
                ('[', Some(&c)) => next[at + 1] = in_class(inside, c),
                (_, Some(&c)) => next[at + 1] = first == '?' || first == c,
                (_, None) => {}
            }
        }
        if !next.contains(&true) {
            return false;
        }
        (reached, pattern) = (next, &pattern[last + 1..]);
    }
    reached[name.len()]
}

fn in_class(class: &[char], c: char) -> bool {
    let (negated, mut class) =
        class.strip_prefix(&['!']).map_or((false, class), |rest| (true, rest));
    loop {
        class = match class {
            [low, '-', high, ..] if (low..=high).contains(&&c) => return !negated,
            [_, '-', _, rest @ ..] => rest,
            [only, ..] if *only == c => return !negated,
            [_, rest @ ..] => rest,
            [] => return negated,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::matches;

    #[test]
    fn patterns_follow_osc_1_0() {
        for pattern in
            ["/a/*", "/a/L?f", "/a/*t*f", "/?/[k-m]tf", "/a/[!R]t[f-]", "/a/{L,Lt,R}f", "/A/ltf*"]
        {
            assert!(matches(pattern, "/a/Ltf"), "{pattern}");
        }
        for pattern in ["/*", "/a/*/b", "/a/L?", "/a/[!k-m]tf", "/a/[k-m", "/a/{R,C}tf", "/a/[]Ltf"]
        {
            assert!(!matches(pattern, "/a/Ltf"), "{pattern}");
        }
    }
}
