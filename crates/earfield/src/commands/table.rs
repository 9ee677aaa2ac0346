//! Printing JSON, or the same rows as a table.

use serde::Serialize;
use serde_json::Value;
use std::io::{ErrorKind, Write};

use crate::failure::{Failure, Result};

/// Prints to standard output. A reader that has seen enough, as `head` has, is no failure.
pub fn print(text: impl std::fmt::Display) -> Result {
    match writeln!(std::io::stdout(), "{text}") {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(Failure::other(cause)),
        _ => Ok(()),
    }
}

pub fn print_json(report: &impl Serialize) -> Result {
    print(serde_json::to_string_pretty(report).map_err(Failure::other)?)
}

/// A number with no more digits than mean anything.
pub fn rounded(number: f64) -> f64 {
    (number * 1000.0).round() / 1000.0 + 0.0
}

pub fn cell(value: &impl Serialize) -> String {
    match &serde_json::to_value(value).unwrap_or_default() {
        Value::Null | Value::Bool(false) => "-".into(),
        Value::Bool(true) => "yes".into(),
        Value::Number(number) => number.as_f64().unwrap_or_default().to_string(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(" "),
        value @ Value::Object(_) => value.to_string(),
    }
}

/// Structs under a heading of their fields' names, without the columns in `hidden`.
pub fn table(rows: &[impl Serialize], hidden: &[&str]) -> String {
    let rows = serde_json::to_value(rows).unwrap_or_default();
    let keys = rows[0].as_object().into_iter().flat_map(|row| row.keys());
    let keys: Vec<_> = keys.filter(|key| !hidden.contains(&key.as_str())).cloned().collect();
    let mut lines = vec![keys.clone()];
    let cells = |row: &Value| keys.iter().map(|key| cell(&row[key])).collect();
    lines.extend(rows.as_array().into_iter().flatten().map(cells));
    let width =
        |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..keys.len()).map(width).collect();
    let line = |cells: &Vec<String>| {
        let padded: String =
            cells.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        padded.trim_end().to_owned()
    };
    lines.iter().map(line).collect::<Vec<_>>().join("\n")
}
