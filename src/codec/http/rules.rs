//! The rules of an HTTP connection (RFC 9110 and RFC 9112).

use std::ops::Range;
use std::sync::LazyLock;

use bumpalo::Bump;
use regex::bytes::{Captures, Regex};

use super::{BODY, Head, PATH};
use crate::codec::{ConnectionRules, encode};
use crate::expr::{Env, Message, Stored};
use crate::model::escape::escape_clipped;
use crate::model::event::Side;
use crate::spec::{Encoding, Spec};

/// The addresses in a WSDL, which would lead the client to the recorded machine itself.
static SERVICE_ADDRESS: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(r#"(?i-u)((?:location|href)\s*=\s*["'])https?://[^/"']*"#).ok());

pub struct HttpRules;

impl ConnectionRules for HttpRules {
    fn is_disposable(&self) -> bool {
        true
    }

    fn answers_every_request(&self) -> bool {
        true
    }

    fn is_last(&self, message: &Message) -> bool {
        let head = Head(message);
        let is_old = match message.from {
            Side::Device => message.wire().starts_with(b"HTTP/1.0"),
            Side::Host => {
                let after_path = message.wire().get(head.span(PATH).range().end..);
                after_path.is_some_and(|rest| rest.starts_with(b" HTTP/1.0"))
            }
        };
        head.lists("Connection", "close") || is_old && !head.lists("Connection", "keep-alive")
    }

    fn is_challenge(&self, reply: &Message) -> bool {
        let head = Head(reply);
        match head.status() {
            401 => head.header("WWW-Authenticate").is_some(),
            407 => head.header("Proxy-Authenticate").is_some(),
            _ => false,
        }
    }

    fn turned_away(&self, reply: &Message) -> Option<String> {
        let head = Head(reply);
        let status = head.status();
        let cause = match status {
            300..=399 => match head.header("Location") {
                Some(location) => format!("the service is at {}", escape_clipped(location, 200)),
                None => "the service is at another address".to_owned(),
            },
            400 | 421 => "the server may not know itself by this host name".to_owned(),
            401 | 403 => "the server wants credentials, or does not admit this computer".to_owned(),
            404 | 405 | 410 | 501 => "there is no such service at this path".to_owned(),
            407 | 502 | 504 => "a proxy stands in the way".to_owned(),
            426 => "the server wants another protocol, such as HTTPS".to_owned(),
            503 => "the service is not running".to_owned(),
            _ => return None,
        };
        Some(format!("HTTP status {status}: {cause}"))
    }

    fn is_interim(&self, message: &Message) -> bool {
        message.is_well_formed() && (100..200).contains(&Head(message).status())
    }

    fn awaits_interim(&self, unfinished: &[u8]) -> bool {
        memchr::memmem::find(&unfinished.to_ascii_lowercase(), b"100-continue").is_some()
    }

    fn body(&self, message: &Message) -> Option<Range<usize>> {
        Some(Head(message).span(BODY).range()).filter(|body| !body.is_empty())
    }

    fn selector(&self, request: &Message) -> Option<String> {
        let (_, query) = std::str::from_utf8(Head(request).part(PATH)).ok()?.split_once('?')?;
        Some(query.to_lowercase())
    }

    fn redirect(&self, spec: &Spec, reply: &Message, request: &Message) -> Option<Vec<u8>> {
        let (arena, body) = (Bump::new(), Head(reply).part(BODY));
        let layout = spec.lineage(reply.kind?).find_map(|kind| match &kind.encoding {
            Encoding::Http(layout) => Some(layout),
            _ => None,
        })?;
        let pattern = SERVICE_ADDRESS.as_ref().filter(|pattern| pattern.is_match(body))?;
        // The client chose this text, and it goes into XML.
        let mut host = Head(request).header("Host").unwrap_or(b"localhost").to_vec();
        host.retain(|byte| !b"\"'<>&".contains(byte));
        let body = pattern
            .replace_all(body, |found: &Captures<'_>| [&found[1], b"http://", &host].concat());
        let mut values = vec![(layout.body, Stored::Bytes(body.into()))];
        for field in &spec.kind_of(reply)?.fields {
            values.push((field.id, Stored::from(reply.field(field.id, &arena))));
        }
        encode(spec, reply.kind?, &values, Env::empty(&arena)).ok()
    }
}
