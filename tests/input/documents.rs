//! The text of HTML, DOCX and PDF.

use std::io::{Cursor, Write};

use pdf_extract::{Dictionary, Document as Pdf, Stream, dictionary};

use crate::support::*;

#[test]
fn a_page_gives_its_visible_text() {
    let page = "<!DOCTYPE html><title>Kilns</title><style>p{}</style><script>if (a<b) x('</p>')</script>\
                <p>The <b>ki</b>ln\n   cools &amp; cracks&#33;<!-- no --><br>Caf&eacute;<template>no</template>\
                <table><td>a<td>b</table><pre>x  y</pre><ruby>窯<rt>かま</rt></ruby>元";
    for name in ["a.html", "saved"] {
        assert_eq!(read(name, page).texts(), ["Kilns\nThe kiln cools & cracks!\nCafé\na\nb\nx  y\n窯元"]);
    }
}

#[test]
fn a_declared_charset_counts_unless_the_page_is_utf8() {
    assert_eq!(read("a.html", b"<meta charset='koi8-r'><p>\xd1").texts(), ["я"]);
    assert_eq!(read("a.html", "<meta charset='koi8-r'><p>я").texts(), ["я"]);
}

fn docx(body: &str) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let note = "<w:footnotes><w:p><w:r><w:t>A note.</w:t></w:r></w:p></w:footnotes>";
    for (name, xml) in [("[Content_Types].xml", "<Types/>"), ("word/document.xml", body), ("word/footnotes.xml", note)]
    {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_word_document_gives_its_text_with_changes_accepted() {
    let file = docx(
        "<w:document><w:p><w:pPr><w:tabs><w:tab/></w:tabs></w:pPr><w:r><w:t>The ki</w:t></w:r>\
         <w:del><w:r><w:delText>no</w:delText></w:r></w:del><w:ins><w:r><w:t>ln &amp; &#233;</w:t></w:r></w:ins>\
         <w:r><w:instrText>PAGE</w:instrText><w:tab/><w:t>ash</w:t></w:r></w:p>\
         <w:p><mc:Choice><w:t>box</w:t></mc:Choice><mc:Fallback><w:t>box</w:t></mc:Fallback></w:p></w:document>",
    );
    for name in ["a.docx", "upload"] {
        assert_eq!(read(name, &file).texts(), ["The kiln & é\tash\nbox\nA note."]);
    }
    read("a.docx", &file[..file.len() / 2]).fails_with(&["a.docx", "DOCX"]);
    read("a.docx", docx("<w:document><w:p>")).fails_with(&["cut off"]);
}

#[test]
fn a_pdf_gives_its_pages_or_says_why_not() {
    let essay = fixture("essay.pdf");
    assert_eq!(read("paper", &essay).texts(), ["The kiln cools overnight.\n\nTöpfer wait until noon."]);
    read("a.pdf", &essay[..essay.len() / 2]).fails_with(&["a.pdf", "cannot be read as PDF"]);
    read("a.pdf", fixture("drawing.pdf")).fails_with(&["no text layer", "OCR"]);
    read("a.pdf", fixture("locked.pdf")).fails_with(&["password"]);
}

/// A page with the font `F` and the form `X`. In the form, `F` is a font that shows `a` as `z`.
fn pdf(page: &str, form: &str) -> Vec<u8> {
    let mut pdf = Pdf::with_version("1.4");
    let font = dictionary! { "Type" => "Font", "Subtype" => "Type1", "BaseFont" => "Helvetica" };
    let mut other = font.clone();
    other.set("Encoding", dictionary! { "Differences" => vec![97.into(), "z".into()] });
    let (form_id, pages) = (pdf.new_object_id(), pdf.new_object_id());
    let resources =
        |font| dictionary! { "Font" => dictionary! { "F" => font }, "XObject" => dictionary! { "X" => form_id } };
    let form = Stream::new(dictionary! { "Subtype" => "Form", "Resources" => resources(other) }, form.into());
    pdf.set_object(form_id, form);
    let contents = pdf.add_object(Stream::new(Dictionary::new(), page.into()));
    let size = vec![0.into(), 0.into(), 600.into(), 800.into()];
    let page = pdf.add_object(dictionary! {
        "Type" => "Page", "Parent" => pages, "Contents" => contents, "MediaBox" => size, "Resources" => resources(font),
    });
    pdf.set_object(pages, dictionary! { "Type" => "Pages", "Kids" => vec![page.into()], "Count" => 1 });
    let root = pdf.add_object(dictionary! { "Type" => "Catalog", "Pages" => pages });
    pdf.trailer.set("Root", root);
    let mut file = Vec::new();
    pdf.save_to(&mut file).unwrap();
    file
}

#[test]
fn text_shown_by_quote_operators_and_in_forms_is_read() {
    let file = pdf("BT /F 10 Tf 12 TL 50 700 Td (a) Tj (b) ' 0 0 (c) \" ET /X Do", "BT /F 10 Tf 50 50 Td (a) ' ET");
    assert_eq!(read("a.pdf", file).texts()[0].split_whitespace().collect::<Vec<_>>(), ["a", "b", "c", "z"]);
}

#[test]
fn a_form_that_draws_itself_is_an_error() {
    read("a.pdf", pdf("/X Do", "/X Do")).fails_with(&["nested"]);
}

#[test]
fn a_panic_in_the_parser_is_an_error() {
    read("a.pdf", pdf("BT /Missing 10 Tf (a) Tj ET", "")).fails_with(&["a.pdf", "cannot be read as PDF"]);
}

#[test]
fn a_panic_in_the_parser_prints_nothing() {
    let test = ["--exact", "documents::a_panic_in_the_parser_is_an_error", "--nocapture"];
    let run = std::process::Command::new(std::env::current_exe().unwrap()).args(test).output().unwrap();
    assert!(String::from_utf8_lossy(&run.stdout).contains("1 passed"));
    assert_eq!(String::from_utf8_lossy(&run.stderr), "");
}
