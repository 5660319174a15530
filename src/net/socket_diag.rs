//! Linux's `TCP_INFO` for one of our own connections, by way of sock_diag(7), which needs no rights.

use std::io::Read;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use nix::libc;
use socket2::{Domain, Socket, Type};

use super::delivery::Sending;

const SOCK_DIAG_BY_FAMILY: u16 = 20;
const INET_DIAG_INFO: u16 = 2;
const REQUEST_SIZE: u32 = 72;
const NETLINK_HEADER: usize = 16;
/// `inet_diag_msg`, which the attributes follow.
const DIAG_MESSAGE: usize = 72;
const TIMER_AT: usize = 2;
const ZERO_WINDOW_PROBE_TIMER: u8 = 4;

// Offsets in `tcp_info`, which only ever grows at its end.
const RTO_MICROS: usize = 8;
const UNACKED: usize = 24;
const LAST_DATA_SENT_MILLIS: usize = 44;
const LAST_ACK_RECEIVED_MILLIS: usize = 56;
const TOTAL_RETRANS: usize = 100;

/// `None` when the connection is gone, or the kernel does not tell.
pub fn ask(ours: SocketAddr, theirs: SocketAddr) -> Option<Sending> {
    let protocol = Some(libc::NETLINK_SOCK_DIAG.into());
    let mut socket = Socket::new(Domain::from(libc::AF_NETLINK), Type::DGRAM, protocol).ok()?;
    // The kernel answers within `send`, so there is never anything to wait for.
    socket.set_nonblocking(true).ok()?;
    socket.send(&request(ours, theirs)).ok()?;
    let mut answer = [0; 2048];
    let length = socket.read(&mut answer).ok()?;
    parse(&answer[..length])
}

fn request(ours: SocketAddr, theirs: SocketAddr) -> Vec<u8> {
    let address = |end: SocketAddr| match end.ip() {
        IpAddr::V4(ip) => [&ip.octets()[..], &[0; 12]].concat(),
        IpAddr::V6(ip) => ip.octets().to_vec(),
    };
    let family = if ours.is_ipv4() { libc::AF_INET } else { libc::AF_INET6 };
    let (any_state, any_interface, any_cookie) = ([0xff; 4], [0; 4], [0xff; 8]);
    [
        &REQUEST_SIZE.to_ne_bytes()[..],
        &SOCK_DIAG_BY_FAMILY.to_ne_bytes(),
        &(libc::NLM_F_REQUEST as u16).to_ne_bytes(),
        &[0; 8],
        &[family as u8, libc::IPPROTO_TCP as u8, 1 << (INET_DIAG_INFO - 1), 0],
        &any_state,
        &ours.port().to_be_bytes(),
        &theirs.port().to_be_bytes(),
        &address(ours),
        &address(theirs),
        &any_interface,
        &any_cookie,
    ]
    .concat()
}

fn parse(answer: &[u8]) -> Option<Sending> {
    let short =
        |bytes: &[u8], at: usize| Some(u16::from_ne_bytes(*bytes.get(at..)?.first_chunk()?));
    if short(answer, 4)? != SOCK_DIAG_BY_FAMILY {
        return None;
    }
    let (message, mut attribute) = answer.get(NETLINK_HEADER..)?.split_at_checked(DIAG_MESSAGE)?;
    while short(attribute, 2)? != INET_DIAG_INFO {
        let length = usize::from(short(attribute, 0)?).max(4);
        attribute = attribute.get(length.next_multiple_of(4)..)?;
    }
    let info = |at: usize| Some(u32::from_ne_bytes(*attribute.get(4 + at..)?.first_chunk()?));
    Some(Sending {
        has_unacknowledged: info(UNACKED)? > 0,
        is_window_closed: message[TIMER_AT] == ZERO_WINDOW_PROBE_TIMER,
        retransmissions: info(TOTAL_RETRANS)?,
        since_last_sent: Duration::from_millis(info(LAST_DATA_SENT_MILLIS)?.into()),
        since_last_ack: Duration::from_millis(info(LAST_ACK_RECEIVED_MILLIS)?.into()),
        timeout: Duration::from_micros(info(RTO_MICROS)?.into()),
    })
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::net::{TcpListener, TcpStream};

    use super::*;

    #[test]
    fn a_peer_that_does_not_read_closes_its_window() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        socket2::SockRef::from(&listener).set_recv_buffer_size(2048).unwrap();
        let mut ours = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let _theirs = listener.accept().unwrap();
        let ends = (ours.local_addr().unwrap(), ours.peer_addr().unwrap());
        let Some(idle) = ask(ends.0, ends.1) else {
            return eprintln!("skipped: this kernel has no sock_diag");
        };
        assert!(!idle.has_unacknowledged && !idle.is_window_closed);

        ours.set_nonblocking(true).unwrap();
        while ours.write(&[0; 4096]).is_ok() {}
        let closes = (0..1000).any(|_| {
            std::thread::sleep(Duration::from_millis(10));
            ask(ends.0, ends.1).is_some_and(|sending| sending.is_window_closed)
        });
        assert!(closes);
    }
}
