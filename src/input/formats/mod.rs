//! One reader for each format. A format whose feature is off has a stand-in that says so.

pub(super) mod json;
pub(super) mod table;
pub(super) mod tokens;

pub(super) use without_documents::{docx, html, html_charset, pdf};
pub(super) use without_parquet::parquet;

fn needs_feature(job: &super::job::Job, files: &str, feature: &str) -> super::job::Fault {
    job.bad_file(format!("this build does not read {files}; build nearspan with the `{feature}` feature"))
}

mod without_parquet {
    use crate::input::bytes::Bytes;
    use crate::input::job::{Outcome, Reader};

    pub(in crate::input) fn parquet(bytes: Bytes) -> Outcome<Box<dyn Reader>> {
        Err(super::needs_feature(&bytes.job, "Parquet", "parquet"))
    }
}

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
