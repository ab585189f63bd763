//! Feeds arbitrary files to the readers. They may refuse them, but our own code must not panic, hang or fill memory.
//!
//! The first byte says what the rest is, as in `seeds/`. That lets the fuzzer change the XML within a zip archive or the
//! instructions of a PDF's page, where it would otherwise only break checksums. Anything else is read as it is.

#![no_main]

use std::io::{Cursor, Write};
use std::path::Path;
use std::sync::LazyLock;

use nearspan::input::{Input, InputOptions, OnError};

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    // The readers catch the panics of other crates' parsers. One in our own code is a find, even where it would be caught.
    std::panic::set_hook(Box::new(|panic| {
        if panic
            .location()
            .is_none_or(|place| place.file().contains("src/readers/") || place.file().ends_with("read.rs"))
        {
            eprintln!("{panic}");
            std::process::abort();
        }
    }));
    folder
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut options = InputOptions::default();
    options.on_error = OnError::Skip;
    let (name, file) = match bytes {
        [b'h', page @ ..] => ("a.html", page.to_vec()),
        [b'n', notebook @ ..] => ("a.ipynb", notebook.to_vec()),
        [b'd', xml @ ..] => ("a.docx", zip(&[("word/document.xml", xml), ("word/styles.xml", xml)])),
        [b'm', part @ ..] => {
            let links = b"<Relationship Id='c' Type='aFChunk' Target='c'/>";
            let body = b"<altChunk id='c'/>";
            ("a.docx", zip(&[("word/document.xml", body), ("word/_rels/document.xml.rels", links), ("word/c", part)]))
        }
        [b'o', xml @ ..] => ("a.odt", zip(&[("content.xml", xml)])),
        [b'e', xml @ ..] => ("a.epub", zip(&[("META-INF/container.xml", xml), ("a", xml)])),
        [b's', xml @ ..] => {
            let (show, links) =
                (b"<presentation><sldId r:id='s'/></presentation>", b"<Relationship Id='s' Type='' Target='s'/>");
            let parts =
                [("ppt/presentation.xml", &show[..]), ("ppt/_rels/presentation.xml.rels", links), ("ppt/s", xml)];
            ("a.pptx", zip(&parts))
        }
        [b'z', member @ ..] => ("a.zip", zip(&[("a", member)])),
        [b'a', entries @ ..] => ("a.tar", with_tar_checksums(entries)),
        [b'l', commit @ ..] => {
            let table = FOLDER.path().join("table");
            std::fs::create_dir_all(table.join("_delta_log")).unwrap();
            std::fs::write(table.join("a.parquet"), include_bytes!("../../tests/input/fixtures/plain.parquet"))
                .unwrap();
            std::fs::write(table.join("_delta_log/0.json"), commit).unwrap();
            return Input::new([table], options).unwrap().for_each(drop);
        }
        [b'p', page @ ..] => ("a.pdf", pdf(page)),
        [b'r', json @ ..] => {
            (options.records, options.text_fields) = (Some("a.b".into()), vec!["c.d".into()]);
            ("a.json", json.to_vec())
        }
        [b't', table @ ..] => {
            (options.no_header, options.text_fields) = (true, vec!["1".into()]);
            ("a.csv", table.to_vec())
        }
        _ => ("file", bytes.to_vec()),
    };
    read(FOLDER.path(), name, &file, options);
});

fn read(folder: &Path, name: &str, file: &[u8], options: InputOptions) {
    std::fs::write(folder.join(name), file).unwrap();
    for document in Input::new([folder.join(name)], options).unwrap().flatten() {
        serde_json::from_str::<serde::de::IgnoredAny>(&document.meta).expect("metadata is JSON");
    }
}

fn zip(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in parts {
        archive.start_file(*name, stored).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Makes every block that has the mark of a tar header pass as one.
fn with_tar_checksums(entries: &[u8]) -> Vec<u8> {
    let mut file = entries.to_vec();
    for header in file.as_chunks_mut::<512>().0.iter_mut().filter(|block| block[257..].starts_with(b"ustar")) {
        header[148..156].fill(b' ');
        let sum: u32 = header.iter().copied().map(u32::from).sum();
        header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
    file
}

/// A file of one page, which can also draw itself as the form `X`. Up to the first `|`, `page` has the entries of the
/// stream's dictionary. The parser finds the objects without a table of them.
fn pdf(page: &[u8]) -> Vec<u8> {
    let (entries, instructions) = page.split_at(page.iter().position(|&byte| byte == b'|').unwrap_or(0));
    let start = "%PDF-1.7\n1 0 obj\n<</Type/Catalog/Pages 2 0 R>>\nendobj\n2 0 obj\n<</Type/Pages/Kids[3 0 R]>>\nendobj\n\
                 3 0 obj\n<</Type/Page/Contents 4 0 R/Resources<</XObject<</X 4 0 R>>/Font<</F<</Subtype/Type1\
                 /BaseFont/Times-Roman/Encoding<</Differences[65/acute/bet/uni0651/uniFEFB]>>>>>>>>>>\nendobj\n4 0 obj\n<<";
    let instructions = instructions.get(1..).unwrap_or_default();
    let length = format!("/Length {}>>\nstream\n", instructions.len());
    let end = b"\nendstream\nendobj\ntrailer\n<</Root 1 0 R>>\n%%EOF";
    [start.as_bytes(), entries, length.as_bytes(), instructions, end].concat()
}
