//! The page.

use std::sync::LazyLock;

use hyper::header::CONTENT_SECURITY_POLICY;

use super::Server;
use super::exchange::{Outcome, Reply};

pub fn page(_: &Server) -> Outcome {
    static PAGE: LazyLock<(String, String)> = LazyLock::new(nearspan::report::server_page);
    let (html, policy) = &*PAGE;
    Ok(Reply::text("text/html; charset=utf-8", html.as_str()).with_header(CONTENT_SECURITY_POLICY, policy))
}
