//! OSC 1.0 on the wire: packets, patterns and arguments.

pub(crate) mod packet;
pub(crate) mod pattern;

use rosc::{OscMessage, OscType};

use crate::value::{Given, Value};

/// What some arguments amount to. Ints, floats and doubles serve alike.
pub(crate) fn given(arguments: &[OscType]) -> Given {
    let number = |argument: &OscType| match *argument {
        OscType::Int(number) => Some(f64::from(number)),
        OscType::Long(number) => Some(number as f64),
        // By way of its shortest decimal, so that a float 0.1 is 0.1 in ranges, saves and logs.
        OscType::Float(number) => number.to_string().parse().ok(),
        OscType::Double(number) => Some(number),
        _ => None,
    };
    match (arguments, arguments.iter().find(|argument| number(argument).is_none())) {
        (_, None) => Given::Numbers(arguments.iter().filter_map(number).collect()),
        ([OscType::Bool(on)], _) => Given::Flag(*on),
        ([OscType::String(text)], _) => Given::Text(text.clone()),
        (_, Some(OscType::String(text))) if text.contains(',') => Given::Text(text.clone()),
        (_, Some(OscType::String(text))) => Given::Other(format!("a list with the text {text:?}")),
        _ => Given::Other("arguments of another type".into()),
    }
}

/// A reply has only ints, floats and strings, which every client reads.
pub(crate) fn arguments(value: &Value) -> Vec<OscType> {
    match value {
        Value::Flag(on) => vec![OscType::Int((*on).into())],
        Value::Number(number) => floats(&[*number]),
        Value::Triple(numbers) => floats(numbers),
        Value::Text(text) | Value::Material(_, Some(text)) => vec![OscType::String(text.clone())],
        Value::Material(material, None) => floats(&material.absorption()),
        Value::File(path) | Value::Layout(path, _) | Value::Headphones(path, _) => {
            vec![OscType::String(path.display().to_string())]
        }
        Value::List(_) | Value::Decoder(_) => Vec::new(),
    }
}

/// Rounding errors and negative zeros are dropped: a patch would show them as `-1.2e-16`.
pub(crate) fn floats(numbers: &[f64]) -> Vec<OscType> {
    numbers.iter().map(|&n| OscType::Float(if n.abs() < 1e-9 { 0.0 } else { n as f32 })).collect()
}

pub(crate) fn message(address: impl Into<String>, args: Vec<OscType>) -> OscMessage {
    OscMessage { addr: address.into(), args }
}
