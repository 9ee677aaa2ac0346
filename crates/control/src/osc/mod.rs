//! OSC 1.0 on the wire: packets, patterns and arguments.

pub(crate) mod packet;
pub(crate) mod pattern;

use earfield_room::Material;
use rosc::{OscMessage, OscType};

use crate::settings::{Given, Value};

/// By way of its shortest decimal, so that a float 0.1 is 0.1 in ranges, saves and logs.
pub(crate) fn widened(number: f32) -> Option<f64> {
    number.to_string().parse().ok()
}

/// What some arguments amount to. Ints, floats and doubles serve alike.
pub(crate) fn given(arguments: &[OscType]) -> Given {
    let number = |argument: &OscType| match *argument {
        OscType::Int(number) => Some(f64::from(number)),
        OscType::Long(number) => Some(number as f64),
        OscType::Float(number) => widened(number),
        OscType::Double(number) => Some(number),
        _ => None,
    };
    match (arguments, arguments.iter().find(|argument| number(argument).is_none())) {
        (_, None) => Given::Numbers(arguments.iter().filter_map(number).collect()),
        ([OscType::Bool(on)], _) => Given::Flag(*on),
        ([OscType::String(text)], _) => Given::Text(text.clone()),
        (_, Some(OscType::String(text))) if text.contains(',') => Given::Text(text.clone()),
        (_, Some(OscType::String(_))) => Given::List(arguments.chunks(1).map(given).collect()),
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
        // One argument a wall, so six absorptions are told by their mean.
        Value::Materials(walls) => {
            let mean =
                |material: &Material| (material.absorption().iter().sum::<f64>() / 6.0) as f32;
            let wall = |(material, name): &(_, Option<String>)| {
                name.clone().map_or(OscType::Float(mean(material)), OscType::String)
            };
            walls.iter().map(wall).collect()
        }
        Value::Plan(plan) => floats(&plan.corners().flatten().collect::<Vec<_>>()),
        _ => value.path().map(|path| path.display().to_string().into()).into_iter().collect(),
    }
}

/// Rounding errors and negative zeros are dropped: a patch would show them as `-1.2e-16`.
pub(crate) fn floats(numbers: &[f64]) -> Vec<OscType> {
    numbers.iter().map(|&n| OscType::Float(if n.abs() < 1e-9 { 0.0 } else { n as f32 })).collect()
}

pub(crate) fn message(address: impl Into<String>, args: Vec<OscType>) -> OscMessage {
    OscMessage { addr: address.into(), args }
}
