//! One reader for each format. A format whose feature is off has a stand-in that says so.

#[cfg(feature = "documents")]
mod docx;
#[cfg(any(feature = "parquet", feature = "documents"))]
mod guard;
#[cfg(feature = "documents")]
mod html;
pub(super) mod json;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "documents")]
mod pdf;
pub(super) mod table;
pub(super) mod tokens;

#[cfg(feature = "parquet")]
pub(super) use self::parquet::reader as parquet;
#[cfg(not(feature = "documents"))]
pub(super) use without_documents::{docx, html, html_charset, pdf};
#[cfg(not(feature = "parquet"))]
pub(super) use without_parquet::parquet;
#[cfg(feature = "documents")]
pub(super) use {docx::text as docx, html::charset as html_charset, html::text as html, pdf::text as pdf};

#[cfg(not(all(feature = "parquet", feature = "documents")))]
fn needs_feature(job: &super::job::Job, files: &str, feature: &str) -> super::job::Fault {
    job.bad_file(format!("this build does not read {files}; build nearspan with the `{feature}` feature"))
}

#[cfg(not(feature = "parquet"))]
mod without_parquet {
    use crate::input::bytes::Bytes;
    use crate::input::job::{Outcome, Reader};

    pub(in crate::input) fn parquet(bytes: Bytes) -> Outcome<Box<dyn Reader>> {
        Err(super::needs_feature(&bytes.job, "Parquet", "parquet"))
    }
}

#[cfg(not(feature = "documents"))]
mod without_documents {
    use crate::input::bytes::Bytes;
    use crate::input::job::{Job, Outcome};

    pub(in crate::input) fn docx(bytes: Bytes) -> Outcome<String> {
        Err(super::needs_feature(&bytes.job, "DOCX", "documents"))
    }

    pub(in crate::input) fn pdf(bytes: Bytes) -> Outcome<String> {
        Err(super::needs_feature(&bytes.job, "PDF", "documents"))
    }

    pub(in crate::input) fn html(job: &Job, _: &str) -> Outcome<String> {
        Err(super::needs_feature(job, "HTML", "documents"))
    }

    pub(in crate::input) fn html_charset(_: &[u8]) -> Option<&'static encoding_rs::Encoding> {
        None
    }
}
