//! Who may ask: the addresses to listen at, the names in `Host` and `Origin`, and the tokens.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};

use hyper::StatusCode;
use hyper::header::{AUTHORIZATION, HOST, ORIGIN};
use hyper::http::request::Parts;
use hyper::http::uri::Authority;
use nearspan::{Error, Result};
use subtle::ConstantTimeEq;

use super::exchange::Failure;

/// What a route needs, or a client has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Right {
    None,
    Read,
    Full,
}

/// It has no `Debug`, so that it cannot be logged.
#[derive(Default)]
pub struct Tokens {
    full: Option<String>,
    read: Option<String>,
}

impl Tokens {
    pub fn from_environment() -> Result<Self> {
        let token = |variable: &str| {
            let Some(value) = std::env::var_os(variable) else { return Ok(None) };
            // An empty one is mostly a secret that failed to arrive, and must not open the server to all.
            let is_sound = |token: &&str| !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic());
            let token = value.to_str().map(str::trim).filter(is_sound).map(|token| Some(token.to_owned()));
            let problem = "must be visible ASCII without spaces, and not empty; make one with `openssl rand -hex 32`";
            token.ok_or_else(|| Error::Invalid(format!("{variable} {problem}, or unset it")))
        };
        let tokens = Self { full: token("NEARSPAN_TOKEN")?, read: token("NEARSPAN_READ_TOKEN")? };
        if tokens.full.is_some() && tokens.full == tokens.read {
            return Err(Error::Invalid(
                "NEARSPAN_READ_TOKEN is the same as NEARSPAN_TOKEN; give readers another".into(),
            ));
        }
        Ok(tokens)
    }

    pub fn admit_only_readers(&self) -> bool {
        self.full.is_none() && self.read.is_some()
    }

    fn are_absent(&self) -> bool {
        self.full.is_none() && self.read.is_none()
    }
}

/// The addresses that `listen` stands for, unless other machines could reach one and there is no token.
pub fn addresses(listen: &str, tokens: &Tokens) -> Result<Vec<SocketAddr>> {
    let unknown = |error| Error::Invalid(format!("--listen {listen}: {error}; give one such as 127.0.0.1:7207"));
    let addresses = Vec::from_iter(listen.to_socket_addrs().map_err(unknown)?);
    if tokens.are_absent() && !addresses.iter().all(|address| address.ip().to_canonical().is_loopback()) {
        return Err(Error::Invalid(format!(
            "--listen {listen} would let other machines use the index without a token; set NEARSPAN_TOKEN to a long \
             secret, or listen on 127.0.0.1"
        )));
    }
    Ok(addresses)
}

pub struct Access {
    tokens: Tokens,
    /// As `host_of` spells them.
    hosts: Vec<String>,
}

/// The name or address in `host:port` or in an origin, in lower case and without brackets or a closing dot.
fn host_of(text: &str) -> Option<String> {
    let text = ["http://", "https://"].iter().find_map(|scheme| text.strip_prefix(scheme)).unwrap_or(text);
    let authority: Authority = text.parse().ok().filter(|_| !text.contains('@'))?;
    Some(authority.host().trim_matches(['[', ']']).trim_end_matches('.').to_ascii_lowercase())
}

impl Access {
    pub fn new(tokens: Tokens, listen: &str, allowed: &[String]) -> Result<Self> {
        let mut hosts = Vec::from_iter(host_of(listen));
        for name in allowed {
            let host = name.parse().map(|ip: IpAddr| ip.to_string()).ok().or_else(|| host_of(name));
            let refusal = || Error::Invalid(format!("--allow-host {name:?} is no name such as search.example.org"));
            hosts.push(host.filter(|host| !host.is_empty() && !host.contains('*')).ok_or_else(refusal)?);
        }
        Ok(Self { tokens, hosts })
    }

    /// Refuses a request that another site's page may have had a browser send. `reached` is the server's own address.
    pub fn check_names(&self, request: &Parts, reached: IpAddr) -> std::result::Result<(), Failure> {
        let is_own = |host: String| {
            let ip = host.parse().map(|ip: IpAddr| ip.to_canonical());
            ip.is_ok_and(|ip| ip.is_loopback() || ip == reached.to_canonical())
                || host == "localhost"
                || host.ends_with(".localhost")
                || self.hosts.contains(&host)
        };
        let headers = [("Host", HOST), ("Origin", ORIGIN)].into_iter().flat_map(|(name, header)| {
            request.headers.get_all(header).iter().map(move |value| (name, value.to_str().unwrap_or("")))
        });
        let mut names = headers.chain(request.uri.authority().map(|authority| ("Host", authority.as_str())));
        match names.find(|(_, value)| !host_of(value).is_some_and(is_own)) {
            None => Ok(()),
            Some((name, value)) => Err(Failure::new(
                StatusCode::FORBIDDEN,
                format!("the {name} {value:?} is foreign; if it is yours, start the server with --allow-host NAME"),
            )),
        }
    }

    pub fn right_of(&self, request: &Parts) -> Right {
        let header = request.headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let given = header.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).map_or("", |(_, it)| it.trim());
        let is_given =
            |token: &Option<String>| token.as_ref().is_some_and(|it| it.as_bytes().ct_eq(given.as_bytes()).into());
        match (is_given(&self.tokens.full) || self.tokens.are_absent(), is_given(&self.tokens.read)) {
            (true, _) => Right::Full,
            (false, true) => Right::Read,
            (false, false) => Right::None,
        }
    }
}

impl Right {
    pub fn require(self, needed: Self) -> std::result::Result<(), Failure> {
        match self {
            _ if self >= needed => Ok(()),
            Self::None => Err(Failure::new(
                StatusCode::UNAUTHORIZED,
                "this needs the server's token; send it in the header `Authorization: Bearer TOKEN`",
            )),
            _ => Err(Failure::new(StatusCode::FORBIDDEN, "this token only reads; use that of NEARSPAN_TOKEN")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_needs_no_token() {
        let (none, some) = (Tokens::default(), Tokens { read: Some("secret".into()), full: None });
        for (listen, is_loopback) in [("127.0.0.2:0", true), ("[::1]:0", true), ("0.0.0.0:0", false), ("[::]:0", false)]
        {
            assert_eq!([&none, &some].map(|tokens| addresses(listen, tokens).is_ok()), [is_loopback, true], "{listen}");
        }
    }

    #[test]
    fn a_name_is_foreign_unless_it_is_loopback_the_servers_own_or_allowed() {
        let access = Access::new(Tokens::default(), "127.0.0.1:1", &["Books.Example".into()]).unwrap();
        let own = "localhost LOCALHOST.:80 app.localhost 127.9.9.9:1 [::1]:7207 192.0.2.1:1 https://books.example:8443";
        let foreign = "null example localhost.example 127.0.0.1.example notlocalhost 192.0.2.2 a.books.example \
                       example@localhost http://example/localhost ftp://localhost localhost,example";
        for (names, expected) in [(own, true), (foreign, false)] {
            for (name, header) in names.split(' ').flat_map(|name| [(name, HOST), (name, ORIGIN)]) {
                let (request, ()) = hyper::Request::builder().header(header, name).body(()).unwrap().into_parts();
                assert_eq!(access.check_names(&request, [192, 0, 2, 1].into()).is_ok(), expected, "{name}");
            }
        }
    }
}
