//! Where a device or a listener is, as people type it.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use super::port_settings::PortSettings;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Endpoint {
    Network(NetworkEndpoint),
    Serial {
        port: String,
        settings: PortSettings,
    },
    /// A pseudo-terminal to create, with a link to it at this path. Unix only, and for listening only.
    Pty(PathBuf),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NetworkEndpoint {
    /// A name or an address, IPv6 without brackets. Loopback when only a port was given.
    pub host: String,
    /// `None` stands for the protocol's usual port.
    pub port: Option<u16>,
    /// The path of an `http://` URL. `None` stands for the protocol's usual path.
    pub path: Option<String>,
    /// `None` stands for the one that the spec's protocol uses.
    pub carrier: Option<Carrier>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carrier {
    Tcp,
    Udp,
}

impl NetworkEndpoint {
    /// `HOST:PORT`, or `HOST` alone, as a URL or a Host header spells it.
    pub fn authority(&self) -> String {
        let host = &self.host;
        let host = if host.contains(':') { format!("[{host}]") } else { host.clone() };
        self.port.map_or_else(|| host.clone(), |port| format!("{host}:{port}"))
    }
}

impl Endpoint {
    /// As a client needs it spelled: an HTTP URL, where there is a path to give.
    pub fn or_path(&self, path: Option<&str>) -> Endpoint {
        let Endpoint::Network(network) = self else { return self.clone() };
        let path = network.path.as_deref().or(path).map(str::to_owned);
        Endpoint::Network(NetworkEndpoint { path, ..network.clone() })
    }

    /// For a protocol that runs over `carrier`. The error completes a sentence about that protocol.
    pub fn over(&self, carrier: Carrier) -> Result<Endpoint, String> {
        let Endpoint::Network(network) = self else { return Ok(self.clone()) };
        let right =
            Endpoint::Network(NetworkEndpoint { carrier: Some(carrier), ..network.clone() });
        match (network.carrier, carrier) {
            (Some(Carrier::Udp), Carrier::Tcp) => Err(format!(
                "runs over TCP, so write {right}. A spec for UDP has `transport: {{ udp: true }}`"
            )),
            (Some(Carrier::Tcp), Carrier::Udp) => Err(format!("runs over UDP, so write {right}")),
            _ => Ok(right),
        }
    }

    pub fn is_udp(&self) -> bool {
        matches!(self, Endpoint::Network(NetworkEndpoint { carrier: Some(Carrier::Udp), .. }))
    }

    pub fn path(&self) -> Option<&str> {
        if let Endpoint::Network(network) = self { network.path.as_deref() } else { None }
    }
}

impl FromStr for Endpoint {
    type Err = String;

    fn from_str(text: &str) -> Result<Endpoint, String> {
        let text = text.trim();
        let (scheme, rest) = text.split_once(':').unwrap_or(("", text));
        let slashes = rest.strip_prefix("//");
        match (scheme.to_ascii_lowercase().as_str(), slashes) {
            ("serial", _) => serial(slashes.unwrap_or(rest)),
            ("pty", _) => Ok(Endpoint::Pty(slashes.unwrap_or(rest).into())),
            ("tcp", Some(rest)) => network(rest.trim_end_matches('/'), None, Some(Carrier::Tcp)),
            ("udp", Some(rest)) => network(rest.trim_end_matches('/'), None, Some(Carrier::Udp)),
            ("http", Some(rest)) => {
                let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
                network(authority, Some(path).filter(|path| !path.is_empty()), Some(Carrier::Tcp))
            }
            (other, Some(_)) => Err(format!(
                "`{other}://` is not supported; use tcp://HOST:PORT, udp://HOST:PORT, http://HOST:PORT/PATH or serial:PORT"
            )),
            _ if names_a_serial_port(text) => serial(text),
            _ => network(text, None, None),
        }
    }
}

fn names_a_serial_port(text: &str) -> bool {
    let port = text.split('?').next().unwrap_or(text).trim_end_matches(':').to_ascii_uppercase();
    let is_com = port.strip_prefix("COM").is_some_and(|number| number.parse::<u16>().is_ok());
    is_com || port.starts_with(['/', '\\'])
}

fn serial(text: &str) -> Result<Endpoint, String> {
    let (port, options) = text.split_once('?').unwrap_or((text, ""));
    let settings = options.parse()?;
    match port.trim_end_matches(':') {
        "" => {
            Err("the serial port is missing; write `serial:COM2` or `serial:/dev/ttyUSB0`".into())
        }
        port => Ok(Endpoint::Serial { port: port.to_owned(), settings }),
    }
}

fn network(
    authority: &str,
    path: Option<&str>,
    carrier: Option<Carrier>,
) -> Result<Endpoint, String> {
    let (host, port) = match authority.rsplit_once(':') {
        Some((host, port)) if !host.contains(':') || host.ends_with(']') => (host, Some(port)),
        None if authority.parse::<u16>().is_ok() => ("", Some(authority)),
        _ => (authority, None),
    };
    let port = port
        .map(|port| port.parse().map_err(|_| format!("`{port}` is not a port number (0 to 65535)")))
        .transpose()?;
    let host = match host.trim_matches(['[', ']']) {
        "" if port.is_some() => "127.0.0.1",
        host => host,
    };
    if host.is_empty() || !host.chars().all(|c| c.is_alphanumeric() || ".-_:%".contains(c)) {
        return Err(format!("`{}` is not a host name or an address", host.escape_debug()));
    }
    if path.is_some_and(|path| !path.bytes().all(|byte| byte.is_ascii_graphic())) {
        return Err("the path holds a blank or a special character; write a blank as %20".into());
    }
    let (host, path) = (host.to_owned(), path.map(str::to_owned));
    Ok(Endpoint::Network(NetworkEndpoint { host, port, path, carrier }))
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Endpoint::Network(network) => match &network.path {
                Some(path) => write!(f, "http://{}{path}", network.authority()),
                None if self.is_udp() => write!(f, "udp://{}", network.authority()),
                None => write!(f, "tcp://{}", network.authority()),
            },
            Endpoint::Serial { port, settings } => write!(f, "serial:{port}{settings}"),
            Endpoint::Pty(path) => write!(f, "pty:{}", path.display()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn endpoints_are_read_as_people_type_them() {
        for (typed, meant) in [
            ("cmm-3", "tcp://cmm-3"),
            ("cmm-3:5440", "tcp://cmm-3:5440"),
            ("TCP://[::1]:5440/", "tcp://[::1]:5440"),
            (":0", "tcp://127.0.0.1:0"),
            ("http://printer:8733/a/b/", "http://printer:8733/a/b/"),
            ("UDP://plc:502", "udp://plc:502"),
            ("com12", "serial:com12"),
            (r"\\.\COM12", r"serial:\\.\COM12"),
            ("/dev/ttyUSB0", "serial:/dev/ttyUSB0"),
            ("serial:COM2?baud=19200", "serial:COM2?baud=19200"),
            ("COM2?flow=XONXOFF&format=7e2,baud=9600", "serial:COM2?format=7E2,flow=xonxoff"),
            ("pty:/tmp/cmm", "pty:/tmp/cmm"),
        ] {
            assert_eq!(typed.parse::<Endpoint>().unwrap().to_string(), meant);
        }
    }

    #[test]
    fn a_bare_address_takes_the_carrier_of_its_protocol() {
        let over = |typed: &str, carrier| typed.parse::<Endpoint>().unwrap().over(carrier);
        assert_eq!(over("plc:502", Carrier::Udp).unwrap().to_string(), "udp://plc:502");
        assert!(over("tcp://plc", Carrier::Udp).unwrap_err().contains("write udp://plc"));
        assert!(over("udp://plc", Carrier::Tcp).unwrap_err().contains("write tcp://plc"));
    }

    #[test]
    fn mistakes_are_named() {
        for (typed, cause) in [
            ("https://printer", "not supported"),
            ("cmm:99999", "not a port number"),
            ("COM2?parity=odd", "not a serial option"),
            ("COM2?format=9N1", "`format=9N1` is not a serial option"),
            ("http://printer/a\r\nb", "special character"),
            ("", "not a host name"),
        ] {
            assert!(typed.parse::<Endpoint>().unwrap_err().contains(cause), "{typed}");
        }
    }
}
