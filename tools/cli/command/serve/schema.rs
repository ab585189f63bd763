//! JSON Schema from Rust types. A field's doc comment is its description, and an `Option` may be left out.
//!
//! The crates that derive this would add more to the first build than the whole HTTP stack does.

use std::marker::PhantomData;

use serde::Serialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use super::exchange::{Failure, Outcome};

/// The named schemas that others refer to.
pub type Components = Map<String, Value>;
pub type Describe = fn(&mut Components) -> Value;

pub trait Shape {
    const IS_REQUIRED: bool = true;

    fn describe(components: &mut Components) -> Value;
}

macro_rules! plain {
    ($($($own:ty),+ => $schema:tt;)*) => {$($(
        impl Shape for $own {
            fn describe(_: &mut Components) -> Value {
                json!($schema)
            }
        }
    )+)*};
}

plain! {
    bool => {"type": "boolean"};
    u64, usize => {"type": "integer", "minimum": 0};
    i64 => {"type": "integer"};
    f64 => {"type": "number"};
    String => {"type": "string"};
    Value => {"type": "object"};
}

impl<T: Shape> Shape for Option<T> {
    const IS_REQUIRED: bool = false;

    fn describe(components: &mut Components) -> Value {
        T::describe(components)
    }
}

impl<T: Shape> Shape for Vec<T> {
    fn describe(components: &mut Components) -> Value {
        json!({"type": "array", "items": T::describe(components)})
    }
}

/// JSON that is written already, and has the shape of a `T`.
#[derive(Serialize)]
#[serde(transparent, bound = "")]
pub struct Raw<T>(Box<RawValue>, #[serde(skip)] PhantomData<T>);

impl<T> Raw<T> {
    pub fn new(json: String) -> Outcome<Self> {
        Ok(Self(RawValue::from_string(json).map_err(Failure::internal)?, PhantomData))
    }
}

impl<T: Shape> Shape for Raw<T> {
    fn describe(components: &mut Components) -> Value {
        T::describe(components)
    }
}

/// A field's name, the lines of its description, its shape, and whether it is required.
pub type Field<'a> = (&'a str, &'a [&'a str], Describe, bool);

/// Adds an object's schema to the components, and refers to it.
pub fn object(components: &mut Components, name: &str, lines: &[&str], fields: &[Field]) -> Value {
    let (mut properties, mut required) = (Map::new(), Vec::new());
    for &(field, lines, describe, is_required) in fields {
        let (field, mut schema) = (field.trim_start_matches("r#"), describe(components));
        schema["description"] = lines.concat().trim().into();
        properties.insert(field.into(), schema);
        required.extend(is_required.then_some(field));
    }
    let description = lines.concat();
    let schema =
        json!({"type": "object", "description": description.trim(), "properties": properties, "required": required});
    components.insert(name.into(), schema);
    json!({"$ref": format!("#/components/schemas/{name}")})
}

/// Gives the shape of a type whose JSON is written elsewhere.
macro_rules! describe {
    ($($(#[doc = $about:literal])+ $name:ident { $($(#[doc = $doc:literal])+ $field:ident: $own:ty,)* })*) => {$(
        impl $crate::command::serve::schema::Shape for $name {
            fn describe(components: &mut $crate::command::serve::schema::Components) -> serde_json::Value {
                use $crate::command::serve::schema::{Field, Shape, object};
                let fields: &[Field] = &[$(
                    (stringify!($field), &[$($doc),+], <$own as Shape>::describe, <$own as Shape>::IS_REQUIRED)
                ),*];
                object(components, stringify!($name), &[$($about),+], fields)
            }
        }
    )*};
}

/// Declares structs with public fields, and their shapes. A doc comment comes before any other attribute.
macro_rules! declare {
    ($(
        $(#[doc = $about:literal])+ #[derive($($derived:ident),+)] $(#[serde($($outer:tt)+)])?
        struct $name:ident { $($(#[doc = $doc:literal])+ $(#[serde($($inner:tt)+)])? $field:ident: $own:ty,)* }
    )*) => {$(
        $(#[doc = $about])+ #[derive($($derived),+)] $(#[serde($($outer)+)])?
        pub struct $name { $($(#[doc = $doc])+ $(#[serde($($inner)+)])? pub $field: $own,)* }

        $crate::command::serve::schema::describe! { $(#[doc = $about])+ $name { $($(#[doc = $doc])+ $field: $own,)* } }
    )*};
}

/// Declares an enum whose variants are words in JSON, and its shape.
macro_rules! words {
    ($(#[doc = $about:literal])+ enum $name:ident { $($variant:ident),+ }) => {
        $(#[doc = $about])+
        #[derive(Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "lowercase")]
        pub enum $name { $($variant),+ }

        impl $crate::command::serve::schema::Shape for $name {
            fn describe(_: &mut $crate::command::serve::schema::Components) -> serde_json::Value {
                serde_json::json!({"type": "string", "enum": [$($name::$variant),+]})
            }
        }
    };
}

/// Declares an enum that is in JSON whichever of its variants it holds, and its shape.
macro_rules! either {
    ($(#[doc = $about:literal])+ #[$attribute:meta] $(#[serde(expecting = $expected:literal)])?
     enum $name:ident { $($variant:ident($own:ty)),+ }) => {
        $(#[doc = $about])+ #[$attribute] #[serde(untagged $(, expecting = $expected)?)]
        pub enum $name { $($variant($own)),+ }

        impl $crate::command::serve::schema::Shape for $name {
            fn describe(components: &mut $crate::command::serve::schema::Components) -> serde_json::Value {
                serde_json::json!({"anyOf": [$(<$own as $crate::command::serve::schema::Shape>::describe(components)),+]})
            }
        }
    };
}

pub(super) use {declare, describe, either, words};
