//! Typed keys: the code names a setting by a constant, and gets its value in its own type.

use earfield_layout::ambisonics::Decoder;
use earfield_room::{Material, Plan};
use std::marker::PhantomData;
use std::path::PathBuf;
use std::sync::Arc;

use super::choices::Choices;
use super::{Kind, Parameter};

/// A row of the table whose value is a `T`. That is an `Option` where the row has no default.
pub(crate) struct Key<T> {
    pub row: &'static Parameter,
    value: PhantomData<fn() -> T>,
}

impl<T> Clone for Key<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Key<T> {}

impl<T> From<Key<T>> for &'static Parameter {
    fn from(key: Key<T>) -> Self {
        key.row
    }
}

impl<T: KeyType> Key<T> {
    /// Keys are constants, so a row that does not fit its type fails to compile.
    pub const fn new(row: &'static Parameter) -> Self {
        assert!(T::IS_OPTIONAL == row.default.is_empty(), "only a key with no default is optional");
        let fits = matches!(
            (&row.kind, T::SHAPE),
            (Kind::Flag, Shape::Flag)
                | (Kind::Whole(_), Shape::Whole)
                | (Kind::Number(_) | Kind::NumberOrOff(_), Shape::Number)
                | (Kind::Triple(_), Shape::Triple)
                | (Kind::Choice(_) | Kind::Text, Shape::Text)
                | (Kind::Material, Shape::Material)
                | (Kind::Materials, Shape::Materials)
                | (Kind::Plan, Shape::Plan)
                | (Kind::File, Shape::File)
                | (Kind::List(_), Shape::List)
                | (Kind::Imported, Shape::Decoder)
        );
        assert!(fits, "the key's type is not what its row takes");
        Self { row, value: PhantomData }
    }
}

/// The type of a key that holds a list of tables.
pub(crate) enum Tables {}

pub(crate) enum Shape {
    Flag,
    Whole,
    Number,
    Triple,
    Text,
    Material,
    Materials,
    Plan,
    File,
    List,
    Decoder,
}

/// A type that a key may have.
pub(crate) trait KeyType {
    const SHAPE: Shape;
    const IS_OPTIONAL: bool = false;
}

impl<T: KeyType> KeyType for Option<T> {
    const SHAPE: Shape = T::SHAPE;
    const IS_OPTIONAL: bool = true;
}

impl<T: Choices> KeyType for T {
    const SHAPE: Shape = Shape::Text;
}

macro_rules! key_types {
    ($($type:ty => $shape:ident),* $(,)?) => {
        $(impl KeyType for $type {
            const SHAPE: Shape = Shape::$shape;
        })*
    };
}

key_types! {
    bool => Flag, usize => Whole, f64 => Number, [f64; 3] => Triple, String => Text,
    Material => Material, Vec<Material> => Materials, Plan => Plan, PathBuf => File,
    Tables => List, Arc<Decoder> => Decoder,
}

/// Makes a [`Key`] of each row, and a slice of them all if a `static` is named first.
macro_rules! table {
    ($(#[$doc:meta])+ $visibility:vis static $table:ident;
     $($id:ident: $type:ty = $key:literal, $kind:expr, $unit:literal, $default:literal, $help:literal;)*) => {
        table! { $($id: $type = $key, $kind, $unit, $default, $help;)* }

        $(#[$doc])+
        $visibility static $table: &[Parameter] =
            &[$(Parameter { key: $key, unit: $unit, default: $default, help: $help, kind: $kind }),*];
    };
    ($($id:ident: $type:ty = $key:literal, $kind:expr, $unit:literal, $default:literal, $help:literal;)*) => {
        $(pub(crate) const $id: Key<$type> = {
            const ROW: Parameter =
                Parameter { key: $key, unit: $unit, default: $default, help: $help, kind: $kind };
            Key::new(&ROW)
        };)*
    };
}

pub(super) use table;
