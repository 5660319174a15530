//! The WCF service of a CINCINNATI BAAM printer's HMI, in the middle of a print.

mod fault;
mod hmi;
mod http;
mod print;
mod soap;
#[cfg(test)]
mod tests;

pub use self::fault::Fault;
use self::hmi::Hmi;
use self::http::{Progress, Request, RequestReader, Response};
use self::soap::Call;
use super::device::{Device, Uptime};
use super::journal::{Class, Journal};
use super::outbox::{Action, Delivery, LATE, Outbox};

pub const DEFAULT_PORT: u16 = 8733;
pub const DEFAULT_PATH: &str = "/Design_Time_Addresses/BaamHmi/CIBaamInterface/";
const OK: &str = "200 OK";
/// Where the faults of those names set in.
const WORN_OUT_AFTER: u32 = 256;
const KEPT_ALIVE_FOR: u32 = 5;
const SOAP_FAULT: &str = "500 Internal Server Error";

pub struct Printer {
    fault: Option<Fault>,
    journal: Journal,
    path: String,
    hmi: Hmi,
    /// It has carried out a SetValue.
    was_set: bool,
}

#[derive(Default)]
pub struct Session {
    reader: RequestReader,
    requests: u32,
    closing: bool,
}

impl Printer {
    pub fn new(fault: Option<Fault>, journal: Journal, path: &str) -> Printer {
        Printer { fault, journal, path: path.to_owned(), hmi: Hmi::new(fault), was_set: false }
    }

    fn answer(
        &mut self,
        session: &Session,
        request: &Request,
        now: Uptime,
    ) -> (Response, Delivery) {
        let call = soap::parse(&request.body);
        match (&call, request.method.as_str()) {
            (Ok(call), _) => self.journal.request(now, call.class(), &call.to_string()),
            (Err(_), method) => {
                let class = if method == "GET" { Class::Read } else { Class::Unknown };
                self.journal.request(now, class, &format!("{method} {}", request.target));
            }
        }
        if let Some(response) = self.answer_without_call(request) {
            return (response, Delivery::Prompt);
        }
        let action = request.header("SOAPAction").unwrap_or_default().trim_matches('"');
        let (blamed, why) = match (call, self.fault) {
            (Err(why), _) => ("Client", why),
            (Ok(call), _) if call.action() != action => {
                ("Client", "SOAPAction does not name the operation in the body")
            }
            (Ok(_), Some(Fault::WearsOut)) if session.requests > WORN_OUT_AFTER => {
                ("Server", "Out of memory")
            }
            (Ok(_), Some(Fault::NullValueFails)) if soap::has_nil(&request.body) => {
                ("Server", "Object reference not set to an instance of an object")
            }
            (Ok(_), Some(Fault::DiesAfterSet)) if self.was_set => {
                return (Response::text(OK, ""), Delivery::Never);
            }
            (Ok(call), _) => return (self.perform(&call, now), self.delivery(&call)),
        };
        (Response::xml(SOAP_FAULT, soap::fault(blamed, why)), Delivery::Prompt)
    }

    /// The WSDL, or the refusal of a request that never reaches the service.
    fn answer_without_call(&self, request: &Request) -> Option<Response> {
        if self.fault == Some(Fault::AsksForLogin) {
            return Some(Response::text("401 Unauthorized", "Log in first"));
        }
        if self.fault == Some(Fault::ExpectRefused) && request.header("Expect").is_some() {
            return Some(Response::text("417 Expectation Failed", "Send no Expect header"));
        }
        let (path, query) = request.target.split_once('?').unwrap_or((&request.target, ""));
        let is_xml = request
            .header("Content-Type")
            .is_some_and(|kind| kind.to_ascii_lowercase().starts_with("text/xml"));
        if !path.trim_end_matches('/').eq_ignore_ascii_case(self.path.trim_end_matches('/')) {
            return Some(Response::text(
                "404 Not Found",
                &format!("The service is at {}", self.path),
            ));
        }
        Some(match (request.method.as_str(), query.to_ascii_lowercase().as_str()) {
            ("POST", _) if is_xml => return None,
            ("POST", _) => Response::text("415 Unsupported Media Type", "Send text/xml"),
            ("GET", "wsdl" | "singlewsdl") => match request.header("Host") {
                Some(host) => Response::xml(OK, soap::wsdl(&format!("http://{host}{}", self.path))),
                None => Response::text("400 Bad Request", "The Host header is missing"),
            },
            ("GET", _) => Response::text(OK, "A simulated BAAM. Its WSDL is at ?singleWsdl"),
            _ => Response::text("405 Method Not Allowed", "Use GET or POST"),
        })
    }

    fn perform(&mut self, call: &Call, now: Uptime) -> Response {
        self.hmi.advance(now);
        let result = match (call, self.fault) {
            (Call::Get(12), Some(Fault::GetFails)) | (Call::Set(..), Some(Fault::SetFails)) => {
                return Response::xml(
                    SOAP_FAULT,
                    soap::fault("Server", "The CNC is not answering"),
                );
            }
            (Call::Get(id), _) => self.hmi.get(*id),
            (Call::Set(id, value), _) => {
                self.was_set = true;
                self.hmi.set(*id, value).to_string()
            }
        };
        self.observe(now);
        let body = soap::response(call.operation(), &result);
        if !matches!(call, Call::Get(12)) {
            return Response::xml(OK, body);
        }
        match self.fault {
            Some(Fault::Http503) => Response::xml("503 Service Unavailable", body),
            Some(Fault::WrongElement) => Response::xml(OK, soap::response("SetValue", "0")),
            Some(Fault::WrongNamespace) => {
                Response::xml(OK, body.replace(soap::SERVICE, "urn:baam"))
            }
            Some(Fault::MalformedXml) => Response::xml(OK, body.replace("</s:Envelope>", "")),
            Some(Fault::TextPlain) => Response::text(OK, &body),
            Some(Fault::BadContentLength) => {
                Response { length_unit: " bytes", ..Response::xml(OK, body) }
            }
            Some(Fault::DoubleReply) => Response { copies: 2, ..Response::xml(OK, body) },
            _ => Response::xml(OK, body),
        }
    }

    fn delivery(&self, call: &Call) -> Delivery {
        if !matches!(call, Call::Get(8)) {
            return Delivery::Prompt;
        }
        match self.fault {
            Some(Fault::Late) => Delivery::After(LATE),
            Some(Fault::Hangs) => Delivery::Hang,
            Some(Fault::ClosesMidReply) => Delivery::Cut,
            Some(Fault::Floods) => Delivery::Flood {
                start: "HTTP/1.1 200 OK\r\nContent-Type: text/xml; charset=utf-8\r\n\
                        Transfer-Encoding: chunked\r\n\r\n"
                    .into(),
                repeat: format!("100\r\n{}\r\n", " ".repeat(0x100)).into(),
            },
            _ => Delivery::Prompt,
        }
    }
}

impl Device for Printer {
    type Session = Session;

    fn connect(&mut self, _: Uptime) -> Self::Session {
        Session::default()
    }

    fn receive(
        &mut self,
        session: &mut Self::Session,
        bytes: &[u8],
        now: Uptime,
        out: &mut Outbox,
    ) {
        if !session.closing {
            session.reader.extend(bytes);
        }
        while !session.closing {
            let ((response, delivery), close) = match session.reader.next() {
                Ok(None) => return,
                Ok(Some(Progress::Continue)) => {
                    out.push(now, Action::Write("HTTP/1.1 100 Continue\r\n\r\n".into()));
                    continue;
                }
                Ok(Some(Progress::Complete(request))) => {
                    session.requests = session.requests.saturating_add(1);
                    (self.answer(session, &request, now), request.wants_close())
                }
                Err(why) => {
                    self.journal.request(now, Class::Unknown, why);
                    ((Response::text("400 Bad Request", why), Delivery::Prompt), true)
                }
            };
            out.reply(now, response.encode(close), delivery);
            let drops = self.fault == Some(Fault::DropsKeepAlive);
            if close || drops && session.requests == KEPT_ALIVE_FOR {
                session.closing = true;
                out.push(now, Action::Close);
            }
        }
    }

    fn disconnect(&mut self, _: Session, _: Uptime) {
        self.hmi.lose_client();
    }

    fn observe(&mut self, now: Uptime) {
        self.hmi.advance(now);
        self.journal.state(now, || self.hmi.state());
    }
}
