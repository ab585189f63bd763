//! Where the fields that a document was joined from lie in its text.

use std::ops::Range;

use crate::support::bytes::{Reader, put_slice, put_varint};

/// What may stand between fields: a line break, or the punctuation of a list of token ids.
const BETWEEN: [char; 4] = ['\n', '[', ',', ']'];

#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub bytes: Range<usize>,
}

/// In the order of the text. There are none if the document was not joined from fields.
#[derive(Clone, Debug, Default)]
pub struct Fields(pub Vec<Field>);

/// Fields do not count when documents are compared, since a program may compare one that was read with its own.
impl PartialEq for Fields {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Fields {}

impl Fields {
    /// The first format that stores fields.
    pub const FIRST_FORMAT: u32 = 3;

    /// Whether they make up this text. A document's text is public, and may have been changed since it was joined.
    pub fn fit(&self, text: &str) -> bool {
        let is_between = |bytes: Range<usize>| text.get(bytes).is_some_and(|gap| gap.trim_matches(BETWEEN).is_empty());
        let mut reached = 0;
        let follows = |field: &Field| is_between(std::mem::replace(&mut reached, field.bytes.end)..field.bytes.start);
        self.0.is_empty() || (self.0.iter().all(follows) && is_between(reached..text.len()))
    }

    /// Follows a text of token ids to its canonical spelling, `[1,2,3]`.
    pub fn respell(&mut self, old: &str, canonical: &str) {
        let commas = canonical.match_indices([',', ']']).map(|(at, _)| at);
        let (mut ends, mut start) = (commas, 1);
        self.0.retain_mut(|field| {
            let ids = old[field.bytes.clone()].split(|c: char| !c.is_ascii_digit()).filter(|id| !id.is_empty());
            let Some(end) = ends.by_ref().take(ids.count()).last() else { return false };
            field.bytes = std::mem::replace(&mut start, end + 1)..end;
            true
        });
    }

    /// As they are stored, which is as nothing if there are none.
    pub fn to_bytes(&self) -> Vec<u8> {
        let (mut stored, mut reached) = (Vec::new(), 0);
        for Field { name, bytes } in &self.0 {
            put_slice(&mut stored, name.as_bytes());
            put_varint(&mut stored, (bytes.start - reached) as u64);
            put_varint(&mut stored, bytes.len() as u64);
            reached = bytes.end;
        }
        stored
    }

    /// `None` if no writer made these bytes.
    pub fn from_bytes(stored: &[u8]) -> Option<Self> {
        let (mut reader, mut fields, mut reached) = (Reader::new(stored), Vec::new(), 0usize);
        while !reader.rest().is_empty() {
            let name = str::from_utf8(reader.slice()?).ok()?.to_owned();
            let start = reached.checked_add(reader.varint32()? as usize)?;
            reached = start.checked_add(reader.varint32()? as usize)?;
            fields.push(Field { name, bytes: start..reached });
        }
        Some(Self(fields))
    }
}

#[cfg(test)]
mod tests {
    use crate::text::Splitter;
    use crate::{Document, Settings, Tokenizer};

    #[test]
    fn a_changed_text_has_no_fields() {
        let mut document = Document::from_fields("a", [("question", "Où?"), ("hint", ""), ("answer", "Là")]);
        assert_eq!(Vec::from_iter(document.fields()), [("question", "Où?"), ("hint", ""), ("answer", "Là")]);
        for changed in ["Ou?\n\nLa", "Où?\n\nLà-bas", "Où? Là!", ""] {
            document.text = changed.into();
            assert_eq!(document.fields().count(), 0, "{changed}");
        }
    }

    #[test]
    fn fields_of_token_ids_follow_their_spelling() {
        let splitter = Splitter::new(&Settings { tokenizer: Tokenizer::Ids, ..Settings::default() }, &[]).unwrap();
        let mut document = Document::from_fields("a", [("x", "7, -01  52"), ("y", ""), ("z", "+3")]);
        splitter.admit(&mut document).unwrap();
        assert_eq!(document.text, "[7,-1,52,3]");
        assert_eq!(Vec::from_iter(document.fields()), [("x", "7,-1,52"), ("z", "3")]);
    }
}
