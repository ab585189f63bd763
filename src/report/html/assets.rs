//! The scripts and styles of the two pages, from the folder `page`.
//!
//! The scripts are JavaScript modules, but a report is one file. So a page's modules are joined into one, less their
//! imports, which takes no bundler. It asks that no two modules of a page declare the same name at their top level, and
//! that no import renames anything. Modules run in the order of their lists, so a page's `main.js` comes last.

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

macro_rules! files {
    ($($path:literal),* $(,)?) => {
        concat!($(include_str!(concat!("../page/", $path))),*)
    };
}

const SHARED_MODULES: &str = files![
    "core/address.js",
    "core/dom.js",
    "core/lists.js",
    "core/model.js",
    "core/text.js",
    "core/wording.js",
    "core/words.js",
    "views/cards.js",
    "views/map.js",
    "views/marks.js",
    "views/panes.js",
    "views/parts.js",
    "views/reader.js",
    "views/reading.js",
];
const REPORT_MODULES: &str = files![
    "report/clusters.js",
    "report/comparison.js",
    "report/data.js",
    "report/details.js",
    "report/overview.js",
    "report/pairs.js",
    "report/rankings.js",
    "report/selection.js",
    "report/main.js",
];
const SERVER_MODULES: &str = files![
    "server/api.js",
    "server/ask.js",
    "server/documents.js",
    "server/drafts.js",
    "server/forms.js",
    "server/matches.js",
    "server/status.js",
    "server/main.js",
];
const SHARED_STYLES: &str = files![
    "styles/colours.css",
    "styles/base.css",
    "styles/lists.css",
    "styles/marks.css",
    "styles/reading.css",
    "styles/print.css"
];

/// The shared modules and a page's own, as one module.
fn joined(own: &str) -> String {
    let mut is_import = false;
    let lines = SHARED_MODULES.lines().chain(own.lines()).filter(|line| {
        let is_kept = !is_import && !line.starts_with("import ");
        is_import = !is_kept && !line.ends_with(';');
        is_kept
    });
    lines.flat_map(|line| [line, "\n"]).collect()
}

/// A content security policy that admits this very script and style, and nothing else.
fn policy(script: &str, style: &str) -> String {
    // A browser reads a carriage return as a line feed before it takes the hash.
    let hash = |text: &str| BASE64_STANDARD.encode(Sha256::digest(text.replace("\r\n", "\n")));
    format!(
        "default-src 'none'; script-src 'sha256-{}'; style-src 'sha256-{}'; base-uri 'none'; form-action 'none'; \
         require-trusted-types-for 'script'",
        hash(script),
        hash(style)
    )
}

/// All of a report that comes before its data.
pub fn write_frame(out: &mut impl Write, job: &str) -> io::Result<()> {
    let (script, style) = (joined(REPORT_MODULES), SHARED_STYLES);
    let policy = policy(&script, style);
    write!(out, include_str!("../page/report/frame.html"), job = job, policy = policy, style = style, script = script)
}

/// The page of `nearspan serve`, and the content security policy to send with it. Not a stable interface.
#[doc(hidden)]
pub fn server_page() -> (String, String) {
    let (script, style) = (joined(SERVER_MODULES), [SHARED_STYLES, files!["styles/server.css"]].concat());
    let policy = format!("{}; connect-src 'self'; img-src data:; frame-ancestors 'none'", policy(&script, &style));
    (format!(include_str!("../page/server/frame.html"), style = style, script = script), policy)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn imports_go_whether_they_take_one_line_or_several() {
        let script = joined("import { a } from \"./a.js\";\nimport {\n  b,\n} from \"./b.js\";\nimported(a, b);\n");
        assert!(script.ends_with("\nimported(a, b);\n") && !script.contains("\nimport ") && !script.contains("b.js"));
    }

    #[test]
    fn nothing_in_the_script_ends_its_element() {
        let script = joined(&[REPORT_MODULES, SERVER_MODULES].concat()).to_lowercase();
        assert!(!script.contains("</script") && !script.contains("<!--"));
    }
}
