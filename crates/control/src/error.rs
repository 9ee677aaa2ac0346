//! Errors that say where, what, and what to do.

use std::fmt::{self, Display};
use std::path::Path;
use std::sync::Arc;

/// The usual words for some settings, which are what users guess first.
const SYNONYMS: [(&str, &str); 4] = [
    ("volume", "output.gain_db"),
    ("reverb", "room.late_db"),
    ("reverb_db", "room.late_db"),
    ("downmix", "output.fold_down"),
];

/// Where a value was given: a line of a file, or an option on the command line.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin(Option<Arc<str>>);

impl Origin {
    pub fn new(place: impl Display) -> Self {
        Self(Some(place.to_string().into()))
    }

    pub fn line(path: &Path, line: usize) -> Self {
        Self::new(format_args!("{}:{line}", path.display()))
    }
}

impl Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.as_deref().unwrap_or(""))
    }
}

/// Bad input.
#[derive(Clone, Debug)]
pub struct Error {
    origin: Origin,
    message: String,
    help: Option<String>,
}

impl Error {
    /// An error with no place and no help yet.
    pub fn new(message: impl Display) -> Self {
        Self { origin: Origin::default(), message: message.to_string(), help: None }
    }

    /// An error in a file as a whole.
    pub fn in_file(path: &Path, message: impl Display) -> Self {
        Self::new(message).at(&Origin::new(path.display()))
    }

    /// Adds what to do about it.
    pub fn with_help(self, help: impl Display) -> Self {
        Self { help: Some(help.to_string()), ..self }
    }

    /// What to do about it, if that is known.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The place, the cause and the help on one line.
    #[doc(hidden)]
    pub fn with_its_help(&self) -> String {
        self.help().map_or(self.to_string(), |help| format!("{self}; {help}"))
    }

    /// Gives it a place, unless it has one.
    pub(crate) fn at(mut self, origin: &Origin) -> Self {
        self.origin.0 = self.origin.0.or_else(|| origin.0.clone());
        self
    }

    /// Puts a place before any that it has: the line that names a faulty file, say.
    pub(crate) fn within(self, origin: &Origin) -> Self {
        Self { message: self.to_string(), origin: origin.clone(), help: self.help }
    }

    /// An unknown name, with the nearest known one if any is near, or else all of a short list.
    pub(crate) fn unknown<S: AsRef<str>>(
        what: &str,
        found: &str,
        known: impl IntoIterator<Item = S>,
    ) -> Self {
        let known: Vec<_> = known.into_iter().collect();
        let known: Vec<_> = known.iter().map(S::as_ref).collect();
        let found: String = found.chars().take(80).collect();
        let likeness = |name: &&str| {
            let (name, found) = (name.to_lowercase(), found.to_lowercase());
            let last = |text: &'_ str| text.rsplit(['.', '/']).next().unwrap_or("").to_owned();
            // A key in the wrong table still has the right last word.
            let misplaced = last(&name) == last(&found) && last(&name).len() > 2;
            strsim::normalized_damerau_levenshtein(&name, &found).max(if misplaced {
                0.7
            } else {
                0.0
            })
        };
        let meant = SYNONYMS.iter().filter(|(word, _)| found.to_lowercase().ends_with(word));
        let spelt = |key: &str| {
            known.iter().find(|name| name.trim_start_matches('/').replace('/', ".") == key)
        };
        let error = Self::new(format_args!("unknown {what} {found:?}"));
        if let Some(name) = meant.filter_map(|(_, key)| spelt(key)).next() {
            return error.with_help(format_args!("did you mean {name:?}?"));
        }
        let nearest = known.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        match nearest {
            Some(name) if likeness(name) >= 0.68 || known.len() > 32 => {
                error.with_help(format_args!("did you mean {name:?}?"))
            }
            _ => error.with_help(format_args!("choose from {}", known.join(", "))),
        }
    }
}

/// The place and the cause. The help is for the caller to lay out.
impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.origin.0 {
            Some(place) => write!(f, "{place}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

impl std::error::Error for Error {}
