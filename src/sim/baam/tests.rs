use super::*;
use crate::sim::bench::Bench;

struct Host(Bench<Printer>);

fn envelope(id: &str, value: Option<&str>) -> (String, String) {
    let operation = if value.is_some() { "SetValue" } else { "GetValue" };
    let value = value.map_or(String::new(), |it| format!("<t:commandValue>{it}</t:commandValue>"));
    let head = format!(
        "POST {DEFAULT_PATH} HTTP/1.1\r\nContent-Type: text/xml\r\n\
         SOAPAction: \"http://tempuri.org/ICIBaamInterface/{operation}\"\r\n"
    );
    let body = format!(
        "<Envelope xmlns='http://schemas.xmlsoap.org/soap/envelope/' xmlns:t='http://tempuri.org/'>\
         <Body><t:{operation}><t:commandID>{id}</t:commandID>{value}</t:{operation}></Body></Envelope>"
    );
    (head, body)
}

fn sized((head, body): (String, String)) -> String {
    format!("{head}Content-Length: {}\r\n\r\n{body}", body.len())
}

impl Host {
    fn new(fault: Option<Fault>) -> Host {
        Host(Bench::new(Printer::new(fault, Journal::default(), DEFAULT_PATH)))
    }

    fn send(&mut self, text: &str) -> String {
        String::from_utf8(self.0.send(text)).unwrap()
    }

    /// Plays steps that are parted by blanks: `ID` gets, `ID=VALUE` sets, `+MILLIS` waits,
    /// `reconnect`, Continue with a `null` value, or a call with an `expect` header.
    fn play(&mut self, script: &str) -> Vec<String> {
        let step = |step: &str| match (step.strip_prefix('+'), step.split_once('=')) {
            (Some(millis), _) => String::from_utf8(self.0.wait(millis.parse().unwrap())).unwrap(),
            (_, Some((id, value))) => self.send(&sized(envelope(id, Some(value)))),
            _ if step == "reconnect" => {
                self.0.reconnect();
                String::new()
            }
            _ if step == "null" => {
                let (head, body) = envelope("2", Some(""));
                let nil = "<t:commandValue i:nil=\"true\" xmlns:i='urn:instance'>";
                self.send(&sized((head, body.replace("<t:commandValue>", nil))))
            }
            _ if step == "expect" => {
                let (head, body) = envelope("2", None);
                self.send(&sized((head + "Expect: 100-continue\r\n", body)))
            }
            _ => self.send(&sized(envelope(step, None))),
        };
        script.split(' ').map(step).collect()
    }

    /// The result of each step, parted by `|`.
    fn results(&mut self, script: &str) -> String {
        let result = |reply: String| {
            let after_tag = reply.split_once("Result>").map_or("", |(_, rest)| rest);
            after_tag.split('<').take(1).collect::<String>()
        };
        self.play(script).into_iter().map(result).collect::<Vec<_>>().join("|")
    }
}

#[test]
fn the_print_goes_through_layers_and_dwells() {
    let mut host = Host::new(None);
    assert_eq!(host.results("2 3 4 5 9"), "3|0|square_column.nc|7200|1200");
    assert_eq!(
        host.results("+1000 6 7 8 10 11 12 13"),
        "|01:59:59|00:00:05|1|0|X:12.000 Y:36.000 Z:0.000 W:-0.050|180.0|3"
    );
    assert_eq!(host.results("+4250 8 10 12 2= 8 10"), "|1|750|0.0|0|2|0");
    host.0.now += std::time::Duration::from_secs(8000);
    assert_eq!(host.results("2 6 7 8"), "4|00:00:00|00:00:00|1200");
}

#[test]
fn overrides_change_the_speeds() {
    assert_eq!(Host::new(None).results("0=100 1=-50 12 +4250 10"), "0|0|90.0||750");
    assert_eq!(Host::new(None).results("0=-500 +9000 8 6"), "0||1|02:00:00");
}

#[test]
fn a_refused_value_changes_nothing() {
    let results = Host::new(None).results("0=&#45;7 0=1.5 0 199=-3.23 199=NaN 199 200=1 4=x");
    assert_eq!(results, "0|1|-7|0|1|-3.23|1|1");
}

#[test]
fn a_chunked_request_may_wait_for_continue_and_come_byte_by_byte() {
    let (head, body) = envelope("2", None);
    let mut host = Host::new(None);
    let head = format!("{head}Expect: 100-continue\r\nTransfer-Encoding: chunked\r\n\r\n");
    assert_eq!(host.send(&head), "HTTP/1.1 100 Continue\r\n\r\n");
    let (first, rest) = body.split_at(10);
    let chunks =
        format!("a\r\n{first}\r\n{:x};x=y\r\n{rest}\r\n0\r\nTrailer: 1\r\n\r\n", rest.len());
    let reply: String = chunks.chars().map(|byte| host.send(&byte.to_string())).collect();
    assert!(reply.contains("<GetValueResult>3<"), "{reply}");
    assert_eq!((host.results("3").as_str(), host.0.closed), ("0", false));
}

#[test]
fn the_wsdl_names_the_address_that_the_host_used() {
    for query in ["wsdl", "singleWsdl"] {
        let mut host = Host::new(None);
        let headers = "Host: a\"b:81\r\nConnection: close";
        let reply = host.send(&format!("GET {DEFAULT_PATH}?{query} HTTP/1.1\r\n{headers}\r\n\r\n"));
        assert!(
            reply.contains(&format!("location=\"http://a&quot;b:81{DEFAULT_PATH}\"")),
            "{reply}"
        );
        assert!(host.0.closed);
    }
}

#[test]
fn bad_requests_are_refused_with_their_cause() {
    let good = sized(envelope("2", None));
    for (request, status, cause) in [
        ("CH\r\n\r\n".into(), "400", "not an HTTP request"),
        (good.replace("CIBaamInterface/ ", "ClBaamInterface/ "), "404", DEFAULT_PATH),
        (good.replace("text/xml", "application/soap+xml"), "415", "text/xml"),
        (good.replace("Length: ", "Length: 99999"), "400", "too large"),
        (good.replace("/GetValue\"", "/SetValue\""), "500", "SOAPAction"),
        (good.replace("t='http://tempuri", "t='http://tempura"), "500", "neither"),
        (good.replace("</Body>", "</Bodx>"), "500", "well-formed"),
        (sized(envelope("two", None)), "500", "commandID"),
    ] {
        let reply = Host::new(None).send(&request);
        assert!(
            reply.starts_with(&format!("HTTP/1.1 {status}")) && reply.contains(cause),
            "{reply}"
        );
    }
}

/// A script, and what only the faulty printer has in its answer to the last step.
fn symptom(fault: Fault) -> (String, &'static str) {
    let (script, expected) = match fault {
        Fault::GetFails => ("12", "<s:Fault>"),
        Fault::SetFails => ("110=1", "<s:Fault>"),
        Fault::Http503 => ("12", "1.1 503"),
        Fault::WrongElement => ("12", "<SetValueResponse"),
        Fault::WrongNamespace => ("12", "urn:baam"),
        Fault::MalformedXml => ("12", "</s:Body>$"),
        Fault::TextPlain => ("12", "Type: text/plain"),
        Fault::BadContentLength => ("12", " bytes\r\n"),
        Fault::DoubleReply => ("12", "Envelope>HTTP/1.1 200"),
        Fault::FeedNotInteger => ("0", ">0%<"),
        Fault::ExtruderNotInteger => ("1", ">0%<"),
        Fault::RunStatus5 => ("2", ">5<"),
        Fault::Mode2 => ("3", ">2<"),
        Fault::RunTimeNotNumber => ("5", ">02:00:00<"),
        Fault::RemainingNoHours => ("6", ">00:00<"),
        Fault::LayerTimeNoHours => ("7", ">00:06<"),
        Fault::LayerNotInteger => ("8", ">1.5<"),
        Fault::TotalLayersNotInteger => ("9", ">1200.5<"),
        Fault::DwellNotNumber => ("10", ">0 ms<"),
        Fault::NoWAxis => ("11", "Z:0.000<"),
        Fault::DecimalComma => ("11", "X:0,000"),
        Fault::SpeedNotNumber => ("12", " RPM<"),
        Fault::HtmlTag => ("12", ">&lt;img "),
        Fault::LineNotInteger => ("13", ">N1<"),
        Fault::GlobalNotNumber => ("150", ">#0<"),
        Fault::Minutes75 => ("6", ":75:"),
        Fault::Seconds60 => ("7", ":60<"),
        Fault::NegativeRunTime => ("5", ">-1<"),
        Fault::NegativeLayer => ("8", ">-1<"),
        Fault::NegativeTotalLayers => ("9", ">-1<"),
        Fault::NegativeDwell => ("10", ">-1<"),
        Fault::NegativeLine => ("13", ">-1<"),
        Fault::LayerAboveTotal => ("8", ">1201<"),
        Fault::SetReturns3 => ("0=5", ">3<"),
        Fault::RefusesOverride => ("0=5", ">1<"),
        Fault::RefusesNegative => ("1=-5", ">1<"),
        Fault::RefusesContinue => ("2=", ">1<"),
        Fault::RefusesGlobal => ("110=5", ">1<"),
        Fault::AcceptsOtherId => ("50=5", ">0<"),
        Fault::AcceptsWrongKind => ("0=fast", ">0<"),
        Fault::RefusalChanges => ("110=5 110=five 110", ">6<"),
        Fault::InternalError => ("110=5", ">2<"),
        Fault::DropsSign => ("1=-22 1", ">22<"),
        Fault::OverrideForgotten => ("0=5 0", ">0<"),
        Fault::GlobalOffByOne => ("110=5 110", ">6<"),
        Fault::Late => ("8 +2499 +1", ">1<"),
        Fault::Hangs => ("8 +9000 2", "^$"),
        Fault::ClosesMidReply => ("8", "$closed"),
        Fault::Floods => ("8 +2", "^100\r\n "),
        Fault::Flaky => ("2 2 2", ">5<"),
        Fault::OverridesAlias => ("0=5 1", ">5<"),
        Fault::OverrideClamped => ("0=150 0", ">100<"),
        Fault::LargeOverrideLost => ("0=150 0", ">0<"),
        Fault::OverrideAdds => ("0=5 0=5 0", ">10<"),
        Fault::ZeroIgnored => ("0=5 0=0 0", ">5<"),
        Fault::ReadsTotal => ("0=5 0", ">105<"),
        Fault::ResetOnClose => ("0=5 reconnect 0", ">0<"),
        Fault::ReadClears => ("110=5 110 110", ">0<"),
        Fault::OverridesExpire => ("0=5 +2001 0", ">0<"),
        Fault::GlobalsAlias => ("110=5 160", ">5<"),
        Fault::GlobalSpills => ("110=5 111", ">5<"),
        Fault::GlobalOneDecimal => ("110=-3.23 110", ">-3.2<"),
        Fault::GlobalSingle => ("110=16777217 110", ">16777216<"),
        Fault::LastGlobalRefused => ("199=5", ">1<"),
        Fault::OrderLosesFeed => ("0=5 1=5 110=5 11 0", ">0<"),
        Fault::ContinueIgnored => ("+2500 2= 10", ">3500<"),
        Fault::ContinueClearsOverrides => ("1=5 2= 1", ">0<"),
        Fault::ContinueStops => ("2= 2", ">1<"),
        Fault::ContinueSkipsLine => ("2= 13", ">2<"),
        Fault::LineKeepsStep => ("13 13 13 13 13", ">2<"),
        Fault::NullValueFails => ("null", "<s:Fault>"),
        Fault::ExpectRefused => ("expect", "1.1 417"),
        Fault::NameEscapedTwice => ("4", "&amp;amp;"),
        Fault::LayerTimeIsTotal => ("7", ">02:00:00<"),
        Fault::LayerIsTotal => ("8", ">1200<"),
        Fault::LineFrozen => ("+1000 13", ">1<"),
        Fault::DwellFrozen => ("10", ">4000<"),
        Fault::RunsInJog => ("3", ">1<"),
        Fault::SaysReady => ("2", ">2<"),
        Fault::NoName => ("4", "Result></GetValueResult"),
        Fault::TotalInMinutes => ("5", ">120<"),
        Fault::TotalInMilliseconds => ("5", ">7200000<"),
        Fault::TotalCountsDown => ("+2500 5", ">7198<"),
        Fault::TimesSwapped => ("7", ">02:00:00<"),
        Fault::RemainingFrozen => ("+2500 6", ">02:00:00<"),
        Fault::TimesFrozen => ("+2500 7", ">00:00:06<"),
        Fault::DwellInSeconds => ("+2500 10", ">4<"),
        Fault::PositionsInMillimetres => ("+500 11", "X:304.8"),
        Fault::ProgramWritesGlobals => ("+500 150", ">50<"),
        Fault::OtherClient => ("+500 0", ">5<"),
        Fault::Rewound => ("0=5 1=5 2", ">2<"),
        Fault::DiesAfterSet => ("110=5 110", "^$"),
        Fault::AsksForLogin => ("2", "1.1 401"),
        Fault::ScanCycle => ("110=5 +40 110=6 +39 110", ">5<"),
        Fault::DropsKeepAlive => ("2 2 2 2 2", "$closed"),
        Fault::CountsWithPoint => ("8", ">1.0<"),
        Fault::ThreeDecimals => ("110", ">0.000<"),
        Fault::WearsOut => return ("2 ".repeat(256) + "2", "<s:Fault>"),
    };
    (script.to_owned(), expected)
}

#[test]
fn every_fault_shows_its_symptom() {
    for (fault, _) in Fault::ALL {
        let (script, expected) = symptom(*fault);
        let [sound, faulty] = [None, Some(*fault)].map(|fault| {
            let mut host = Host::new(fault);
            let last = host.play(&script).pop().unwrap();
            format!("^{last}${}", if host.0.closed { "closed" } else { "" })
        });
        assert!(faulty.contains(expected), "{fault:?}: {faulty:?}");
        assert!(!sound.contains(expected), "{fault:?}: {sound:?}");
    }
}
