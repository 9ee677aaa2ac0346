//! Warnings, one for each kind however often it comes up.

use std::fmt::Display;

use super::tidy;

/// A file full of unknown elements must not bury the terminal.
const MOST_KINDS: usize = 24;

struct Note {
    kind: String,
    /// What is said of the first case.
    text: String,
    cases: usize,
}

#[derive(Default)]
pub(super) struct Notes(Vec<Note>);

impl Notes {
    pub fn add(&mut self, kind: &str, text: impl Display) {
        self.add_cases(kind, text, 1);
    }

    pub fn append(&mut self, later: Self) {
        later.0.into_iter().for_each(|note| self.add_cases(&note.kind, note.text, note.cases));
    }

    fn add_cases(&mut self, kind: &str, text: impl Display, cases: usize) {
        match self.0.iter().position(|note| note.kind == kind) {
            Some(index) => self.0[index].cases += cases,
            None if self.0.len() < MOST_KINDS => {
                self.0.push(Note { kind: kind.into(), text: text.to_string(), cases })
            }
            None => {}
        }
    }

    /// Notes that the element with an ID has something which has no effect on the sound.
    pub fn unrendered(&mut self, what: &str, id: &str) {
        self.add(what, format_args!("not rendered: {}, in {id}", tidy(what)));
    }

    pub fn into_warnings(self) -> impl Iterator<Item = String> {
        self.0.into_iter().map(|note| match note.cases {
            1 => note.text,
            cases => format!("{} (and {} more)", note.text, cases - 1),
        })
    }
}
