//! The text of a web page, laid out as a browser would: a line for each block, and white space collapsed.

use encoding_rs::{Encoding, UTF_8};
use html5gum::{DefaultEmitter, Token, Tokenizer};

use crate::input::job::{Job, Outcome};

/// Elements whose content the tokenizer passes on raw, and that a reader does not see.
const UNSEEN: &str = "script style noscript iframe noembed";
const BLOCKS: &str = "address article aside blockquote body br button caption center dd details dialog div dl dt \
                      fieldset figcaption figure footer form h1 h2 h3 h4 h5 h6 header hr legend li main nav ol option \
                      p pre section summary table td textarea th title tr ul";

fn is_among(names: &str, name: &[u8]) -> bool {
    names.split(' ').any(|known| known.as_bytes() == name)
}

/// The legacy encoding that a page declares near its start.
pub(in crate::input) fn charset(head: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&head[..head.len().min(4096)]).to_ascii_lowercase();
    let rest = head.split_once("charset=").or_else(|| head.split_once(" encoding="))?.1;
    let label = rest.trim_start_matches(['"', '\'', ' ']).split(['"', '\'', ' ', ';', '>', '/']).next()?;
    Encoding::for_label_no_replacement(label.as_bytes()).filter(|&found| found.is_ascii_compatible() && found != UTF_8)
}

pub(in crate::input) fn text(job: &Job, html: &str) -> Outcome<String> {
    let mut emitter = DefaultEmitter::default();
    emitter.naively_switch_states(true);
    let mut page = Page::default();
    let (mut unseen, mut templates, mut in_ruby_note) = (false, 0_usize, false);
    for token in Tokenizer::new_with_emitter(html, emitter) {
        let Ok(token) = token;
        let (name, opens) = match &token {
            Token::StartTag(tag) => (&tag.name[..], true),
            Token::EndTag(tag) => (&tag.name[..], false),
            Token::String(text) if !unseen && templates == 0 && !in_ruby_note => {
                page.push(&String::from_utf8_lossy(&text.value));
                continue;
            }
            _ => continue,
        };
        unseen = opens && is_among(UNSEEN, name);
        match name {
            b"template" => templates = if opens { templates + 1 } else { templates.saturating_sub(1) },
            // Pronunciation notes would land in the middle of the words they explain.
            b"rt" | b"rp" => in_ruby_note = opens,
            b"ruby" | b"rb" => in_ruby_note = false,
            b"pre" => page.preformatted = opens,
            _ => {}
        }
        if is_among(BLOCKS, name) {
            (page.gap, in_ruby_note) = (Some('\n'), false);
        }
    }
    if unseen || templates > 0 {
        job.warn("the page ends inside a script, style or template that is never closed, and that part is left out");
    } else if page.text.is_empty() {
        job.warn("the page has no text outside its scripts and markup");
    }
    Ok(page.text)
}

#[derive(Default)]
struct Page {
    text: String,
    /// What separates the text so far from any that follows.
    gap: Option<char>,
    preformatted: bool,
}

impl Page {
    fn push(&mut self, text: &str) {
        for c in text.chars() {
            if c.is_ascii_whitespace() && !self.preformatted {
                self.gap.get_or_insert(' ');
            } else {
                let gap = self.gap.take().filter(|_| !self.text.is_empty());
                self.text.extend(gap);
                self.text.push(c);
            }
        }
    }
}
