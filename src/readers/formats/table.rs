//! The table of formats.
//!
//! Each row gives a format's names (the first is its own, and all are file extensions), how its content shows it, what
//! it holds, and its reader with the Cargo feature that this needs. The rows' order is that of the public `Format`, so a
//! new row goes at the end. Signatures are tried in the same order. `mod.rs` has the values of each field.

/// Calls a macro with the rows of the table.
#[macro_export]
macro_rules! with_format_table {
    ($user:ident) => {
        $user! {
            /// Plain text or Markdown: one document, unchanged.
            Text {
                names: ["text", "txt", "md", "markdown"],
                signature: Unmarked,
                holds: Anything,
                reader: FromText(plain::reader),
            }
            /// One JSON object a line.
            JsonLines {
                names: ["jsonl", "ndjson", "jsonlines", "ldjson", "jl"],
                signature: Unmarked,
                holds: Records,
                reader: FromText(json::reader),
            }
            /// A JSON array of objects, or objects one after another.
            Json {
                names: ["json"],
                signature: InText(signatures::json),
                holds: Records,
                reader: FromText(json::reader),
            }
            /// A table with a header, separated by commas, semicolons, tabs or bars.
            Csv {
                names: ["csv"],
                signature: InText(signatures::table),
                holds: Records,
                reader: FromText(csv::reader),
            }
            /// A table with a header, separated by tabs.
            Tsv {
                names: ["tsv", "tab"],
                signature: Unmarked,
                holds: Records,
                reader: FromText(csv::reader),
            }
            /// Apache Parquet. Needs the `parquet` feature.
            Parquet {
                names: ["parquet", "pq", "parq"],
                signature: Sure(|head| head.starts_with(b"PAR1\x15")),
                holds: Records,
                reader: FromBytes(parquet::reader),
                feature: Needs("parquet"),
            }
            /// The visible text of a web page. Needs the `documents` feature.
            Html {
                names: ["html", "htm", "xhtml"],
                signature: InText(signatures::page),
                holds: Document,
                reader: FromText(html::reader),
                feature: Needs("documents"),
            }
            /// The text of a Word document. Needs the `documents` feature.
            Docx {
                names: ["docx", "docm", "dotx"],
                signature: Sure(|head| signatures::is_office_package(head, "word/")),
                holds: Document,
                reader: FromBytes(docx::reader),
                feature: Needs("documents"),
            }
            /// The text layer of a PDF. Needs the `documents` feature.
            Pdf {
                names: ["pdf"],
                signature: Sure(|head| head.starts_with(b"%PDF-")),
                holds: Document,
                reader: FromBytes(pdf::reader),
                feature: Needs("documents"),
            }
            /// For each document a little-endian `i32` count, then that many `i32` tokens.
            Tokens {
                names: ["tokens"],
                signature: Unmarked,
                holds: Records,
                reader: FromBytes(tokens::reader),
            }
            /// The text of an OpenDocument text, as LibreOffice writes it. Needs the `documents` feature.
            Odt {
                names: ["odt"],
                signature: Sure(|head| signatures::is_package(head, "application/vnd.oasis.opendocument.text")),
                holds: Document,
                reader: FromBytes(odt::reader),
                feature: Needs("documents"),
            }
            /// The chapters of an e-book, as one document. Needs the `documents` feature.
            Epub {
                names: ["epub"],
                signature: Sure(|head| signatures::is_package(head, "application/epub+zip")),
                holds: Document,
                reader: FromBytes(epub::reader),
                feature: Needs("documents"),
            }
            /// The cells of a Jupyter notebook, as one document. Needs the `documents` feature.
            Notebook {
                names: ["ipynb"],
                signature: Likely(signatures::notebook),
                holds: Document,
                reader: FromBytes(notebook::reader),
                feature: Needs("documents"),
            }
            /// The pages of a web archive (WARC), or their extracted texts (WET). Needs the `warc` feature.
            Warc {
                names: ["warc", "wet"],
                signature: Sure(signatures::warc),
                holds: Documents,
                reader: FromBytes(warc::reader),
                feature: Needs("warc"),
            }
            /// Apache Arrow's stream or file format, in which Hugging Face `datasets` saves. Needs the `arrow` feature.
            Arrow {
                names: ["arrow", "feather"],
                signature: Sure(signatures::arrow),
                holds: Records,
                reader: FromBytes(arrow::reader),
                feature: Needs("arrow"),
            }
            /// A zip archive, whose members are read like the files of a folder.
            Zip {
                names: ["zip"],
                signature: Likely(signatures::zip),
                holds: Files,
                reader: FromBytes(zip::reader),
            }
            /// A tar archive, whose members are read like the files of a folder.
            Tar {
                names: ["tar", "tgz", "tbz", "tbz2", "txz", "tzst"],
                signature: Sure(signatures::tar),
                holds: Files,
                reader: FromBytes(tar::reader),
            }
            /// The text of a document in Rich Text Format. Needs the `documents` feature.
            Rtf {
                names: ["rtf"],
                signature: Sure(signatures::rtf),
                holds: Document,
                reader: FromBytes(rtf::reader),
                feature: Wants("documents"),
            }
            /// The slides and notes of a PowerPoint presentation. Needs the `documents` feature.
            Pptx {
                names: ["pptx", "pptm", "ppsx", "potx"],
                signature: Sure(|head| signatures::is_office_package(head, "ppt/")),
                holds: Document,
                reader: FromBytes(pptx::reader),
                feature: Wants("documents"),
            }
            /// The subject and body of an e-mail, and its attachments. Needs the `documents` feature.
            Mail {
                names: ["eml", "mail"],
                signature: Likely(|head, _| signatures::mail(head)),
                holds: Document,
                reader: FromBytes(mail::reader),
                feature: Wants("documents"),
            }
            /// The mails of an mbox file. Needs the `documents` feature.
            Mailbox {
                names: ["mbox", "mbx"],
                signature: Likely(|head, _| signatures::mailbox(head)),
                holds: Documents,
                reader: FromBytes(mailbox::reader),
                feature: Wants("documents"),
            }
            /// What is said in SRT or WebVTT subtitles. Needs the `documents` feature.
            Subtitles {
                names: ["subtitles", "srt", "vtt"],
                signature: InText(signatures::subtitles),
                holds: Document,
                reader: FromText(subtitles::reader),
                feature: Wants("documents"),
            }
            /// The words of scanned pages in ALTO XML. Needs the `documents` feature.
            Alto {
                names: ["alto"],
                signature: InText(|sample| sample.has_root(signatures::ALTO_ROOTS)),
                holds: Document,
                reader: FromText(alto::reader),
                feature: Wants("documents"),
            }
            /// The words of a scanned page in PAGE XML. Needs the `documents` feature.
            PageXml {
                names: ["pagexml"],
                signature: InText(|sample| sample.has_root(signatures::PAGE_ROOTS)),
                holds: Document,
                reader: FromText(page_xml::reader),
                feature: Wants("documents"),
            }
            /// The reading text of an edition in TEI XML. Needs the `documents` feature.
            Tei {
                names: ["tei"],
                signature: InText(|sample| sample.has_root(signatures::TEI_ROOTS)),
                holds: Document,
                reader: FromText(tei::reader),
                feature: Wants("documents"),
            }
        }
    };
}
