//! Makes a PDF safe for the extractor, and complete in its eyes.
//!
//! The extractor unpacks and recurses without bound, reads images as page content, ignores the operators `'` and `"`,
//! and takes a form's fonts for the page's fonts of the same name.

use std::io::{self, Read};

use pdf_extract::content::{Content, Operation};
use pdf_extract::{Dictionary, Document as Pdf, Object, ObjectId, Stream};

use super::Parsed;
use crate::input::limits::{NESTING, UNPACKED_BYTES};

const TOO_LARGE: &str = "it unpacks to more than the limit of 256 MiB";
/// Forms within forms. Each level takes a large frame of the extractor's stack.
const FORM_NESTING: usize = 24;
/// Forms drawn in one file. A few that each draw the next many times would otherwise never end.
const MAX_FORMS: usize = 1_000_000;

/// Object streams are unpacked during loading, so one that is too large is swapped for a mark there.
pub(super) fn while_loading(id: ObjectId, object: &mut Object) -> Option<(ObjectId, Object)> {
    if let Object::Stream(stream) = object {
        if is_a(stream, b"Image") {
            stream.set_plain_content(Vec::new());
        } else if stream.dict.has_type(b"ObjStm") && unpacked_size(stream) > UNPACKED_BYTES {
            *object = Object::Name(TOO_LARGE.into());
        }
    }
    Some((id, object.clone()))
}

pub(super) fn for_extraction(pdf: &mut Pdf) -> Parsed<()> {
    let mut total = 0;
    for object in pdf.objects.values_mut() {
        match object {
            Object::Stream(stream) if is_a(stream, b"Image") => stream.set_plain_content(Vec::new()),
            Object::Stream(stream) => total += unpacked_size(stream),
            Object::Name(name) if name == TOO_LARGE.as_bytes() => return Err(TOO_LARGE.into()),
            _ => {}
        }
        if total > UNPACKED_BYTES {
            return Err(TOO_LARGE.into());
        }
    }
    let is_form = |object: &Object| object.as_stream().is_ok_and(|stream| is_a(stream, b"Form"));
    let forms: Vec<_> = pdf.objects.iter().filter(|(_, object)| is_form(object)).map(|(id, _)| *id).collect();
    for form in forms {
        rewrite_form(pdf, form)?;
    }
    let mut drawn = 0;
    for page in pdf.get_pages().into_values() {
        let mut content = Content::decode(&pdf.get_page_content(page)?)?;
        check_forms(pdf, &content, page_resources(pdf, page)?, 0, &mut drawn)?;
        if spell_out_quotes(&mut content) {
            let stream = pdf.add_object(Stream::new(Dictionary::new(), content.encode()?));
            pdf.get_dictionary_mut(page)?.set("Contents", stream);
        }
    }
    Ok(())
}

fn is_a(stream: &Stream, subtype: &[u8]) -> bool {
    stream.dict.get(b"Subtype").and_then(Object::as_name).is_ok_and(|name| name == subtype)
}

fn dictionary<'a>(pdf: &'a Pdf, within: &'a Dictionary, key: &[u8]) -> Option<&'a Dictionary> {
    within.get_deref(key, pdf).and_then(Object::as_dict).ok()
}

fn operations(stream: &Stream) -> Parsed<Content> {
    Ok(Content::decode(&stream.decompressed_content().unwrap_or_else(|_| stream.content.clone()))?)
}

/// The size of a stream once unpacked, counted no further than the limit.
fn unpacked_size(stream: &Stream) -> usize {
    let mut data = stream.content.clone();
    for filter in stream.filters().unwrap_or_default() {
        if filter == b"FlateDecode" {
            let packed = io::Cursor::new(std::mem::take(&mut data));
            // What comes out before any damage is what the extractor will see too.
            let _ = flate2::bufread::ZlibDecoder::new(packed).take(UNPACKED_BYTES as u64 + 1).read_to_end(&mut data);
        } else {
            let one_filter = Dictionary::from_iter([("Filter", Object::Name(filter.into()))]);
            data = Stream::new(one_filter, data).decompressed_content().unwrap_or_default();
        }
        if data.len() > UNPACKED_BYTES {
            break;
        }
    }
    data.len()
}

fn page_resources(pdf: &Pdf, page: ObjectId) -> Parsed<Option<&Dictionary>> {
    let lineage = std::iter::successors(Some(pdf.get_dictionary(page)?), |node| dictionary(pdf, node, b"Parent"));
    let lineage: Vec<_> = lineage.take(NESTING + 1).collect();
    if lineage.len() > NESTING {
        return Err("its page tree contains itself".into());
    }
    Ok(lineage.into_iter().find_map(|node| dictionary(pdf, node, b"Resources")))
}

/// Follows the forms as the extractor will, but within bounds.
fn check_forms(
    pdf: &Pdf,
    content: &Content,
    resources: Option<&Dictionary>,
    depth: usize,
    drawn: &mut usize,
) -> Parsed<()> {
    let Some(forms) = resources.and_then(|resources| dictionary(pdf, resources, b"XObject")) else { return Ok(()) };
    for draw in content.operations.iter().filter(|operation| operation.operator == "Do") {
        let name = draw.operands.first().ok_or("a form has no name")?.as_name()?;
        let form = forms.get_deref(name, pdf)?.as_stream()?;
        *drawn += 1;
        if depth == FORM_NESTING || *drawn > MAX_FORMS {
            return Err("its forms are nested beyond the limit".into());
        }
        check_forms(
            pdf,
            &operations(form)?,
            dictionary(pdf, &form.dict, b"Resources").or(resources),
            depth + 1,
            drawn,
        )?;
    }
    Ok(())
}

/// Spells out a form's quote operators, and gives its fonts names of their own.
fn rewrite_form(pdf: &mut Pdf, id: ObjectId) -> Parsed<()> {
    let form = pdf.get_object(id)?.as_stream()?;
    let Ok(mut content) = operations(form) else { return Ok(()) };
    spell_out_quotes(&mut content);
    let mut own = None;
    if let Some(resources) = dictionary(pdf, &form.dict, b"Resources")
        && let Some(fonts) = dictionary(pdf, resources, b"Font")
    {
        let rename = |name: &[u8]| [name, format!("-{}", id.0).as_bytes()].concat();
        for select in content.operations.iter_mut().filter(|operation| operation.operator == "Tf") {
            if let Some(Object::Name(name)) = select.operands.first_mut().filter(|font| has_font(fonts, font)) {
                *name = rename(name);
            }
        }
        // The old names stay for any inner form that inherits these resources.
        let mut all = fonts.clone();
        fonts.iter().for_each(|(name, font)| all.set(rename(name), font.clone()));
        own.insert(resources.clone()).set("Font", all);
    }
    let form = pdf.get_object_mut(id)?.as_stream_mut()?;
    form.set_plain_content(content.encode()?);
    if let Some(resources) = own {
        form.dict.set("Resources", resources);
    }
    Ok(())
}

fn has_font(fonts: &Dictionary, font: &Object) -> bool {
    font.as_name().is_ok_and(|name| fonts.has(name))
}

/// Writes `'` and `"` as the "next line" and "show text" that they stand for. Returns whether there were any.
fn spell_out_quotes(content: &mut Content) -> bool {
    let mut found = false;
    for mut operation in std::mem::take(&mut content.operations) {
        match operation.operator.as_str() {
            "'" | "\"" => {
                let text = operation.operands.pop().into_iter().collect();
                let spacing = ["Tw", "Tc"].into_iter().zip(operation.operands);
                content.operations.extend(spacing.map(|(operator, value)| Operation::new(operator, vec![value])));
                content.operations.extend([Operation::new("T*", Vec::new()), Operation::new("Tj", text)]);
                found = true;
            }
            // An inline image has no text, and does not survive being encoded again.
            "BI" => {}
            _ => content.operations.push(operation),
        }
    }
    found
}
