//! A small HTTP client that keeps its connection, and sends just what it is told to. The benchmark uses it too.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use serde_json::Value;

pub struct Client(pub BufReader<TcpStream>);

#[derive(Debug)]
pub struct Response {
    pub status: u16,
    /// The status line and the headers.
    pub head: String,
    pub body: String,
}

impl Response {
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.head.lines().filter_map(|line| line.split_once(": "));
        headers.find(|header| header.0.eq_ignore_ascii_case(name)).map(|header| header.1)
    }

    /// `null` if it is no JSON.
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_default()
    }

    /// A figure in the text of `/metrics`, which is 0 until it is first counted.
    pub fn metric(&self, name: &str) -> f64 {
        let value = |line: &str| line.strip_prefix("nearspan_")?.strip_prefix(name)?.strip_prefix(' ')?.parse().ok();
        self.body.lines().find_map(value).unwrap_or(0.0)
    }
}

impl Client {
    /// `address` is `HOST:PORT`.
    pub fn connect(address: &str) -> io::Result<Self> {
        let stream = TcpStream::connect(address)?;
        stream.set_nodelay(true)?;
        Ok(Self(BufReader::new(stream)))
    }

    /// `line` is the method and the path. `Host` and `Content-Length` are added unless `headers` has their like.
    pub fn send(&mut self, line: &str, headers: &[&str], body: &[u8]) -> io::Result<()> {
        let has = |name: &str| headers.iter().any(|header| header.starts_with(name));
        let mut head = format!("{line} HTTP/1.1\r\n");
        if !has("Host:") {
            head += "Host: localhost\r\n";
        }
        if !has("Content-Length:") && !has("Transfer-Encoding:") {
            head += &format!("Content-Length: {}\r\n", body.len());
        }
        head.extend(headers.iter().flat_map(|header| [header, "\r\n"]));
        self.0.get_mut().write_all(&[head.as_bytes(), b"\r\n", body].concat())
    }

    pub fn receive(&mut self) -> io::Result<Response> {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            if self.0.read_line(&mut head)? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        let status = head.split(' ').nth(1).and_then(|status| status.parse().ok()).ok_or(io::ErrorKind::InvalidData)?;
        let response = Response { status, head, body: String::new() };
        let mut body = vec![0; response.header("Content-Length").and_then(|length| length.parse().ok()).unwrap_or(0)];
        self.0.read_exact(&mut body)?;
        Ok(Response { body: String::from_utf8(body).map_err(io::Error::other)?, ..response })
    }

    pub fn ask(&mut self, line: &str, body: &str) -> io::Result<Response> {
        self.send(line, &[], body.as_bytes()).and_then(|()| self.receive())
    }
}
