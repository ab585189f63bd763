//! The text of a web page, laid out as a browser would: a line for each block, and white space collapsed.
//!
//! The page is read in one pass, with a stack of the open elements in place of a tree.

mod charset;
mod css;
mod formula;
mod furniture;
mod tree;

use std::borrow::Cow;

pub(crate) use charset::charset;
use html5gum::{State, Token, Tokenizer, naive_next_state};

use crate::common::prose::Prose;
use crate::job::{self, Job, Outcome};
use crate::text::Text;
use css::Stylesheet;
use formula::Formula;
use furniture::{Region, Survey};
use tree::{Tag, attribute};

/// An end tag is matched among this many of the innermost open elements, which keeps the time linear.
const SEARCHED_DEPTH: usize = 256;
/// Beyond this depth the outer half of the open elements is forgotten. Only tags that are never closed get there.
const MAX_DEPTH: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Title {
    Kept,
    LeftOut,
}

pub(crate) struct Page {
    pub text: String,
    ends_unseen: bool,
    hidden_bytes: usize,
}

pub(super) fn reader(text: Text) -> Outcome<Box<dyn job::Reader>> {
    let job = text.job.clone();
    let page = Page::of_site(&text.into_string()?);
    if page.text.is_empty() && !page.ends_unseen {
        job.warn("the page has no text outside its scripts and markup");
    }
    Ok(job.one_document(page.text_with_warnings(&job)))
}

impl Page {
    /// All that a reader sees.
    pub fn read(html: &str, title: Title) -> Self {
        Self::surveyed(html, title, None).0
    }

    /// The title and the page's own content, without the menus and footers that a site puts around it.
    pub fn of_site(html: &str) -> Self {
        match Self::surveyed(html, Title::Kept, Some(Survey::default())) {
            (_, Some(survey)) if survey.has_lost_content() => Self::read(html, Title::Kept),
            (page, _) => page,
        }
    }

    fn surveyed(html: &str, title: Title, survey: Option<Survey>) -> (Self, Option<Survey>) {
        let html = escape_cdata(html);
        let (mut tokenizer, mut reader) = (Tokenizer::new(&*html), Reader { survey, ..Reader::default() });
        while let Some(Ok(token)) = tokenizer.next() {
            match token {
                Token::StartTag(tag) => {
                    let name = local_name(&tag.name);
                    reader.start(&name, &tag, title);
                    // HTML ignores the slash of `<script/>`, but whoever writes it means it as XHTML does.
                    if tag.self_closing || tree::is_void(&name) {
                        reader.close_innermost();
                    } else {
                        tokenizer.set_state(naive_next_state(&tag.name).unwrap_or(State::Data));
                    }
                }
                Token::EndTag(tag) => reader.end(&local_name(&tag.name)),
                Token::String(text) => reader.text(&String::from_utf8_lossy(&text)),
                _ => {}
            }
        }
        let ends_unseen = reader.open.iter().any(|element| tree::is_unseen(&element.name));
        while !reader.open.is_empty() {
            reader.close_innermost();
        }
        (Self { text: reader.prose.finish(), ends_unseen, hidden_bytes: reader.hidden_bytes }, reader.survey)
    }

    pub fn text_with_warnings(self, job: &Job) -> String {
        if self.ends_unseen {
            job.warn(
                "the page ends inside a script, style or template that is never closed, and that part is left out",
            );
        } else if self.hidden_bytes > self.text.len() {
            job.warn(
                "most of the page's text is hidden, and is left out; `InputOptions { format: \"text\" }` reads \
                all of the file",
            );
        }
        self.text
    }
}

/// The name without the prefix that XHTML gives MathML.
fn local_name(name: &[u8]) -> Cow<'_, str> {
    String::from_utf8_lossy(name.strip_prefix(b"m:").or_else(|| name.strip_prefix(b"mml:")).unwrap_or(name))
}

/// In XHTML a CDATA section is text, where an HTML tokenizer sees a comment.
fn escape_cdata(html: &str) -> Cow<'_, str> {
    if !html.trim_start().starts_with("<?xml") || !html.contains("<![CDATA[") {
        return html.into();
    }
    let (mut escaped, mut rest) = (String::new(), html);
    while let Some((before, section)) = rest.split_once("<![CDATA[")
        && let Some((text, after)) = section.split_once("]]>")
    {
        escaped.extend([before, &text.replace('&', "&amp;").replace('<', "&lt;")]);
        rest = after;
    }
    (escaped + rest).into()
}

/// What holds for an element and all within it.
#[derive(Clone, Copy, Default)]
struct Context {
    /// It is not text for a reader, as in a script.
    unseen: bool,
    /// It is text, but the page's style hides it.
    hidden: bool,
    raised: bool,
    preformatted: bool,
    in_mathml: bool,
    in_link: bool,
    region: Region,
}

struct Element {
    name: String,
    context: Context,
    starts_formula: bool,
}

#[derive(Default)]
struct Reader {
    open: Vec<Element>,
    stylesheet: Stylesheet,
    prose: Prose,
    /// What separates the text so far from any that follows.
    gap: Option<&'static str>,
    formula: Option<Formula>,
    /// The length of the text after the last formula.
    formula_end: Option<usize>,
    /// Set if furniture is left out.
    survey: Option<Survey>,
    hidden_bytes: usize,
}

impl Reader {
    fn context(&self) -> Context {
        self.open.last().map(|element| element.context).unwrap_or_default()
    }

    fn innermost_names(&self) -> impl Iterator<Item = &str> {
        self.open.iter().rev().take(SEARCHED_DEPTH).map(|element| element.name.as_str())
    }

    fn start(&mut self, name: &str, tag: &Tag, title: Title) {
        for _ in 0..tree::implied_ends(name, self.innermost_names()) {
            self.close_innermost();
        }
        if self.open.len() == MAX_DEPTH {
            self.end_formula();
            self.open.drain(..MAX_DEPTH / 2);
        }
        let mut context = self.context();
        let look = self.stylesheet.look(name, tag);
        let is_undrawn_formula = formula::is_tex_script(name, tag) && self.formula_end != Some(self.prose.len());
        context.unseen |= (tree::is_unseen(name) && !is_undrawn_formula)
            || (name == "title" && title == Title::LeftOut)
            || formula::is_preview(tag);
        // A page that hides itself whole shows itself once its scripts have run.
        context.hidden |= (look.is_hidden() && !matches!(name, "html" | "body" | "main"))
            || (!tree::is_block(name) && css::is_imperceptible(tag));
        let is_note_mark =
            ["epub:type", "role"].iter().any(|key| attribute(tag, key).is_some_and(|kind| kind.contains("noteref")));
        context.raised |= name == "sup" || look.is_raised() || is_note_mark;
        context.preformatted |= name == "pre";
        context.in_mathml |= name == "math";
        context.in_link |= name == "a";
        if let Some(survey) = &mut self.survey {
            context.region = survey.region(context.region, name, tag);
        }
        let starts_formula = self.formula.is_none()
            && !context.unseen
            && !context.region.is_left_out()
            && formula::is_container(name, tag);
        if starts_formula {
            self.formula = Some(Formula::default());
        }
        self.mark_boundary(name, context);
        self.open.push(Element { name: name.into(), context, starts_formula });
    }

    fn end(&mut self, name: &str) {
        let found = self.innermost_names().position(|open| open == name);
        match found {
            Some(depth) => (0..=depth).for_each(|_| self.close_innermost()),
            None => self.mark_boundary(name, self.context()),
        }
    }

    fn close_innermost(&mut self) {
        let Some(element) = self.open.pop() else { return };
        if element.starts_formula && !element.context.hidden {
            self.end_formula();
        } else if element.starts_formula {
            self.formula = None;
        }
        self.mark_boundary(&element.name, element.context);
    }

    fn end_formula(&mut self) {
        if let Some(formula) = self.formula.take() {
            self.push(formula.text(), Context::default());
            self.formula_end = Some(self.prose.len());
        }
    }

    /// Marks the start or end of an element, which is not among the open ones.
    fn mark_boundary(&mut self, name: &str, context: Context) {
        match &mut self.formula {
            _ if context.unseen => {}
            Some(formula) if context.in_mathml => {
                formula.mark_boundary(name, self.open.last().map_or("", |parent| &parent.name));
            }
            _ if tree::is_block(name) && !context.hidden => self.gap = Some("\n"),
            _ => {}
        }
    }

    fn text(&mut self, text: &str) {
        let (context, parent) = (self.context(), self.open.last().map_or("", |parent| &parent.name));
        if let Some(survey) = self.survey.as_mut().filter(|_| !context.unseen && !context.hidden && parent != "title") {
            survey.count(text, context.region, context.in_link);
        }
        match &mut self.formula {
            _ if parent == "style" => self.stylesheet.add(text),
            _ if context.unseen || context.region.is_left_out() => {}
            Some(formula) if context.in_mathml => formula.push_mathml(parent, text),
            _ if context.hidden => self.hidden_bytes += text.trim().len(),
            Some(formula) => formula.html.push_str(text),
            None => self.push(text, context),
        }
    }

    fn push(&mut self, text: &str, context: Context) {
        for (index, word) in text.split(|c: char| c.is_ascii_whitespace() && !context.preformatted).enumerate() {
            if index > 0 {
                self.gap.get_or_insert(" ");
            }
            if !word.is_empty() {
                let gap = self.gap.take().filter(|_| self.prose.len() > 0);
                self.prose.push(gap.unwrap_or_default(), false);
                self.prose.push(word, context.raised);
            }
        }
    }
}
