//! From a checked value to the type of its key.

use earfield_layout::ambisonics::Decoder;
use earfield_room::{Material, Plan};
use std::path::PathBuf;
use std::sync::Arc;

use super::{Settings, Value};
use crate::schema::Tables;
use crate::schema::choices::Choices;

pub(crate) trait FromValue {
    type Output;

    /// `None` only if a key that must have a value has none.
    fn from_value(value: Option<&Value>) -> Option<Self::Output>;
}

impl<T: FromValue> FromValue for Option<T> {
    type Output = Option<T::Output>;

    fn from_value(value: Option<&Value>) -> Option<Self::Output> {
        Some(T::from_value(value))
    }
}

impl<T: Choices> FromValue for T {
    type Output = T;

    fn from_value(value: Option<&Value>) -> Option<T> {
        let Value::Text(text) = value? else { return None };
        T::ALL.iter().find(|(name, _)| name == text).map(|(_, choice)| *choice)
    }
}

macro_rules! from_value {
    ($($type:ty => $output:ty: $pattern:pat => $value:expr;)*) => {
        $(impl FromValue for $type {
            type Output = $output;

            fn from_value(value: Option<&Value>) -> Option<$output> {
                if let Some($pattern) = value { Some($value) } else { None }
            }
        })*
    };
}

from_value! {
    bool => bool: Value::Flag(on) => *on;
    usize => usize: Value::Number(number) => *number as usize;
    f64 => f64: Value::Number(number) => *number;
    [f64; 3] => [f64; 3]: Value::Triple(numbers) => *numbers;
    String => String: Value::Text(text) => text.clone();
    Material => Material: Value::Material(material, _) => *material;
    Vec<Material> => Vec<Material>: Value::Materials(all) => all.iter().map(|one| one.0).collect();
    Plan => Plan: Value::Plan(plan) => plan.clone();
    Tables => Arc<[Settings]>: Value::List(tables) => tables.clone();
    Arc<Decoder> => Arc<Decoder>: Value::Decoder(decoder) => decoder.clone();
}

impl FromValue for PathBuf {
    type Output = PathBuf;

    fn from_value(value: Option<&Value>) -> Option<PathBuf> {
        value?.path().cloned()
    }
}
