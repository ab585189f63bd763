//! A record as a flat list of fields, and the look-up of names and nested paths in it.
//!
//! Values stay as the JSON they were written in, so nothing is lost to a number type and no tree is built.

use std::borrow::Cow;

use super::json;

pub(in crate::input) type Field<'a> = (Cow<'a, str>, Value<'a>);

pub(in crate::input) enum Value<'a> {
    /// A string, without quotes or escapes.
    Text(Cow<'a, str>),
    /// Any valid JSON value, without surrounding space.
    Json(Cow<'a, str>),
}

impl Value<'_> {
    fn to_static(&self) -> Value<'static> {
        match self {
            Self::Text(text) => Value::Text(text.to_string().into()),
            Self::Json(json) => Value::Json(json.to_string().into()),
        }
    }
}

/// Whether two names differ at most in letter case and surrounding space.
pub(in crate::input) fn same_name(a: &str, b: &str) -> bool {
    let (a, b) = (a.trim(), b.trim());
    if a.is_ascii() { a.eq_ignore_ascii_case(b) } else { a.to_lowercase() == b.to_lowercase() }
}

/// Where the field `name` is. The exact spelling goes before any other.
fn position(fields: &[Field<'_>], name: &str) -> Result<Option<usize>, String> {
    let exact = fields.iter().any(|(key, _)| key == name);
    let mut found =
        (0..fields.len()).filter(|&i| if exact { fields[i].0 == name } else { same_name(&fields[i].0, name) });
    match (found.next(), found.next()) {
        (_, Some(_)) => Err(format!("the record has the field {name:?} twice; rename one")),
        (first, None) => Ok(first),
    }
}

/// The fields of the object or array that a dotted path leads into, with its position and the rest of the path.
fn step<'f, 'p>(fields: &'f [Field<'_>], path: &'p str) -> Option<(usize, Vec<Field<'f>>, &'p str)> {
    path.match_indices('.').find_map(|(dot, _)| {
        let index = position(fields, &path[..dot]).ok()??;
        let Value::Json(json) = &fields[index].1 else { return None };
        let inner = match json::items(json) {
            Some(items) => {
                (0..).zip(items).map(|(i, item)| (format!("{i}").into(), Value::Json(item.into()))).collect()
            }
            None => json::parse(json, None).ok()?,
        };
        Some((index, inner, &path[dot + 1..]))
    })
}

/// The value at `path`: a field's name, or names and array positions joined by dots.
pub(super) fn get<'f>(fields: &'f [Field<'_>], path: &str) -> Result<Option<Value<'f>>, String> {
    if let Some(index) = position(fields, path)? {
        return Ok(Some(match &fields[index].1 {
            Value::Text(text) => Value::Text(Cow::Borrowed(text)),
            Value::Json(json) => Value::Json(Cow::Borrowed(json)),
        }));
    }
    let Some((_, inner, rest)) = step(fields, path) else { return Ok(None) };
    Ok(get(&inner, rest)?.as_ref().map(Value::to_static))
}

/// Takes the value at `path` out of the record. An array stays whole, so that its positions keep their meaning.
pub(super) fn take<'a>(fields: &mut Vec<Field<'a>>, path: &str) -> Result<Option<Value<'a>>, String> {
    if let Some(index) = position(fields, path)? {
        return Ok(Some(fields.remove(index).1));
    }
    let Some((index, mut inner, rest)) = step(fields, path) else { return Ok(None) };
    let value = take(&mut inner, rest)?.as_ref().map(Value::to_static);
    if value.is_some() && matches!(&fields[index].1, Value::Json(json) if json.starts_with('{')) {
        fields[index].1 = Value::Json(object(&inner).into());
    }
    Ok(value)
}

/// Drops the top-level field `name`, if there is one.
pub(super) fn remove(fields: &mut Vec<Field<'_>>, name: &str) {
    if let Ok(Some(index)) = position(fields, name) {
        fields.remove(index);
    }
}

/// The fields as a JSON object.
pub(super) fn object(fields: &[Field<'_>]) -> String {
    let mut object = String::from("{");
    for (name, value) in fields {
        if object.len() > 1 {
            object.push(',');
        }
        json::push_string(&mut object, name);
        object.push(':');
        match value {
            Value::Text(text) => json::push_string(&mut object, text),
            Value::Json(json) => object.push_str(json),
        }
    }
    object.push('}');
    object
}

/// Adds the record's names, and those one level down, to `names` until it has `limit`.
pub(super) fn collect_names(fields: &[Field<'_>], names: &mut Vec<String>, limit: usize) {
    let mut add = |name: &str| {
        if names.len() < limit && !names.iter().any(|known| known == name) {
            names.push(name.into());
        }
    };
    fields.iter().for_each(|(name, _)| add(name));
    for (name, value) in fields {
        if let Value::Json(json) = value
            && json.starts_with('{')
        {
            json::parse(json, None).iter().flatten().for_each(|(inner, _)| add(&format!("{name}.{inner}")));
        }
    }
}
