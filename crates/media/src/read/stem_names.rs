//! The channel labels in the names of mono stems: `mix.L.wav`, `mix_Ls.wav`, `03 Centre.wav`.

use earfield_layout::Label;

use super::content::parse_labels;

/// As in "Left Top Front Surround".
const MOST_WORDS: usize = 4;

/// A file's label, and the words that are left of its name.
#[derive(Default)]
pub(super) struct StemName {
    pub label: Option<Label>,
    pub rest: Vec<String>,
}

/// Reads the names of one set of stems, without their extensions. What they all have in common is
/// the mix's title, which may itself look like a label.
pub(super) fn parse(names: &[&str]) -> Vec<StemName> {
    let apart: Vec<_> = names.iter().map(|name| words(name)).collect();
    let after_title = without_common(apart.clone(), false);
    let readings = [after_title.clone(), without_common(after_title, true), joined_on(names)];
    let distinct = |stems: &Vec<StemName>| {
        let is_new = |at: usize| stems[..at].iter().all(|other| other.label != stems[at].label);
        (0..stems.len()).filter(|&at| stems[at].label.is_some() && is_new(at)).count()
    };
    // Of readings that are equally good, the first wins.
    readings.iter().map(|reading| labelled(reading)).rev().max_by_key(distinct).unwrap_or_default()
}

/// The number in each name, if all differ by nothing else.
pub(super) fn numbers(names: &[&str]) -> Option<Vec<u64>> {
    let parts =
        without_common(without_common(names.iter().map(|name| words(name)).collect(), false), true);
    let split = |words: &Vec<&str>| {
        let [word] = words[..] else { return None };
        let (text, digits) =
            word.split_at(word.trim_end_matches(|c: char| c.is_ascii_digit()).len());
        Some((text.to_lowercase(), digits.parse::<u64>().ok()?))
    };
    let (texts, numbers): (Vec<_>, Vec<_>) = parts.iter().map(split).collect::<Option<_>>()?;
    texts.iter().all(|text| *text == texts[0]).then_some(numbers)
}

pub(super) fn words(name: &str) -> Vec<&str> {
    name.split(|c: char| c.is_whitespace() || "._-()[],".contains(c))
        .filter(|word| !word.is_empty())
        .collect()
}

/// Drops the words that all names start with, or end with. Each keeps at least one.
fn without_common(mut names: Vec<Vec<&str>>, at_end: bool) -> Vec<Vec<&str>> {
    let outer = |name: &Vec<&str>| if at_end { name.len() - 1 } else { 0 };
    let shares = |name: &Vec<&str>, first: &Vec<&str>| {
        name.len() > 1 && name[outer(name)].eq_ignore_ascii_case(first[outer(first)])
    };
    while names.len() > 1 && names.iter().all(|name| shares(name, &names[0])) {
        names.iter_mut().for_each(|name| _ = name.remove(outer(name)));
    }
    names
}

/// For names such as `mixLs`: what follows the letters that all start with, if it is capitalised.
fn joined_on<'a>(names: &[&'a str]) -> Vec<Vec<&'a str>> {
    let first = names.first().copied().unwrap_or_default();
    let is_common =
        |&end: &usize| names.iter().all(|name| name.len() > end && name.starts_with(&first[..end]));
    let end = first.char_indices().map(|(at, _)| at).take_while(is_common).last().unwrap_or(0);
    let rest =
        |name: &&'a str| Some(&name[end..]).filter(|rest| rest.starts_with(char::is_uppercase));
    names.iter().map(|name| rest(name).into_iter().collect()).collect()
}

fn labelled(names: &[Vec<&str>]) -> Vec<StemName> {
    let found: Vec<_> = names.iter().map(|words| split_label(words)).collect();
    let texts: Vec<_> = found.iter().map(|(text, _)| &**text).collect();
    parse_labels(&texts)
        .into_iter()
        .zip(&found)
        .map(|(label, (_, rest))| StemName { label, rest: rest.clone() })
        .collect()
}

/// The longest label at the end of some words, or else at their start, and the other words.
/// Numbers around it are passed over, as in `05_Ls` and `Ls_01`.
fn split_label(words: &[&str]) -> (String, Vec<String>) {
    let is_number = |word: &&str| word.bytes().all(|byte| byte.is_ascii_digit());
    let first = words.iter().take_while(|word| is_number(word)).count();
    let last = words.len() - words[first..].iter().rev().take_while(|word| is_number(word)).count();
    let lengths = || (1..=MOST_WORDS).rev();
    let ending_at =
        |end: usize| lengths().filter_map(move |length| Some(end.checked_sub(length)?..end));
    let places =
        ending_at(words.len()).chain(ending_at(last)).chain(lengths().map(|n| first..first + n));
    // The hyphen is the sign in a name such as M-030.
    let mut texts = places.filter_map(|place| Some((words.get(place.clone())?.join("-"), place)));
    let (text, place) = texts.find(|(text, _)| Label::parse(text).is_some()).unwrap_or_default();
    let rest = (0..words.len()).filter(|at| !place.contains(at) && !is_number(&words[*at]));
    (text, rest.map(|at| words[at].to_lowercase()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_label_is_found_wherever_the_name_has_it() {
        let cases = [
            ("mix.L|mix.R|mix.Ls|mix.Lf", "L R Ls LFE"),
            ("mix_Lf|mix_Rf|mix_LFE", "L R LFE"),
            ("Come Back Left|Come Back Right|Come Back Left Surround", "L R Ls"),
            ("Suite in C_L_v2|Suite in C_R_v2", "L R"),
            ("Fugue L in C|Fugue R in C", "L R"),
            ("01_FL|02_FR|03_Center", "L R C"),
            ("L_mix|Rs_mix|LFE_mix", "L Rs LFE"),
            ("mix 5.1 (L)|mix 5.1 (Rsr)", "L Rrs"),
            ("mix_M+030|mix_M-030|mix_M-110|mix_LFE1", "L R Rs LFE"),
            ("mixL|mixR|mixLs", "L R Ls"),
            ("mix.L_01|mix.R_02|click", "L R -"),
            ("Mélange_C", "C"),
        ];
        for (names, expected) in cases {
            let stems = parse(&names.split('|').collect::<Vec<_>>());
            let found: Vec<_> =
                stems.iter().map(|stem| stem.label.map_or("-", Label::name)).collect();
            assert_eq!(found.join(" "), expected, "{names}");
        }
        assert_eq!(numbers(&["a_10_x", "a_9_x"]), Some(vec![10, 9]));
        assert_eq!(numbers(&["ACN0", "ACN1"]), Some(vec![0, 1]));
        assert_eq!(numbers(&["kick 1", "snare 2"]), None);
    }
}
