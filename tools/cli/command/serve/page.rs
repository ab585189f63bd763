//! The page.

use super::Server;
use super::exchange::{Outcome, Reply};

pub fn page(_: &Server) -> Outcome {
    let html = "<!doctype html><html lang=en><title>nearspan</title><a href=openapi.json>The API</a></html>";
    Ok(Reply::text("text/html; charset=utf-8", html))
}
