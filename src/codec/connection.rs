//! What a framing says about its connection, beyond where frames end.

use std::ops::Range;

use super::http::HttpRules;
use crate::expr::Message;
use crate::spec::{Framing, Spec};

/// The defaults describe a plain stream, whose connection is the session.
pub trait ConnectionRules {
    /// The connection carries no state, so either side may close it between two exchanges.
    fn is_disposable(&self) -> bool {
        false
    }

    /// Every request gets a reply, in turn, even one that the spec says nothing of.
    fn answers_every_request(&self) -> bool {
        false
    }

    /// The sender says that the connection ends with this exchange.
    fn is_last(&self, _message: &Message) -> bool {
        false
    }

    /// The reply asks for the request again, with credentials, and has not carried it out.
    fn is_challenge(&self, _reply: &Message) -> bool {
        false
    }

    /// Why the request never reached the service, if the reply shows that.
    fn turned_away(&self, _reply: &Message) -> Option<String> {
        None
    }

    /// The message answers the start of a request, and has no place in the order of whole ones.
    fn is_interim(&self, _message: &Message) -> bool {
        false
    }

    /// The host holds back the rest of the request that these bytes start, until an interim reply.
    fn awaits_interim(&self, _unfinished: &[u8]) -> bool {
        false
    }

    /// Where the document lies that the message carries, if the rest only wraps it.
    fn body(&self, _message: &Message) -> Option<Range<usize>> {
        None
    }

    /// What a request asks for beyond its fields.
    fn selector(&self, _request: &Message) -> Option<String> {
        None
    }

    /// A recorded reply that would lead a client to the recorded machine, made to lead to the
    /// server that `request` came to.
    fn redirect(&self, _spec: &Spec, _reply: &Message, _request: &Message) -> Option<Vec<u8>> {
        None
    }
}

struct StreamRules;

impl ConnectionRules for StreamRules {}

#[inline]
pub fn connection_rules(spec: &Spec) -> &'static dyn ConnectionRules {
    match spec.framing.host {
        Framing::Http => &HttpRules,
        _ => &StreamRules,
    }
}
