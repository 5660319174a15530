use std::io::ErrorKind;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, mpsc};

use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use super::*;
use crate::model::endpoint::Endpoint;
use crate::model::event::{Event, EventKind, EventSink, Mishap, Notice, Transport};
use crate::net::{self, Datagrams, Listener, MAX_DATAGRAM, Stream};

#[derive(Clone, Default)]
pub struct Transcript(Arc<Mutex<Seen>>);

#[derive(Default)]
struct Seen {
    lines: Vec<String>,
    in_full: Vec<String>,
    transports: Vec<Transport>,
    notices: Vec<Notice>,
}

impl Transcript {
    pub fn lines(&self) -> Vec<String> {
        self.0.lock().unwrap().lines.clone()
    }

    pub fn notices(&self) -> Vec<Notice> {
        self.0.lock().unwrap().notices.clone()
    }

    fn mishaps(&self) -> Vec<Mishap> {
        let mishap = |notice| match notice {
            Notice::Mishap { what, .. } => Some(what),
            _ => None,
        };
        self.notices().into_iter().filter_map(mishap).collect()
    }
}

impl EventSink for Transcript {
    fn event(&mut self, event: &Event<'_>) {
        // Whether there are any depends on how busy the computer is.
        if let EventKind::Transit(_) = event.kind {
            return;
        }
        let mut seen = self.0.lock().unwrap();
        let what = match &event.kind {
            EventKind::Opened(link) => {
                seen.transports.push(link.transport.clone());
                "Opened".into()
            }
            EventKind::Bytes(bytes) => String::from_utf8_lossy(bytes).into_owned(),
            EventKind::Gap(gap) => gap.length.map_or("gap".into(), |it| format!("gap of {it}")),
            other => format!("{other:?}"),
        };
        seen.lines.push(format!("{} {:?} {what}", event.link.0, event.from));
        seen.in_full.push(format!("{event:?}"));
    }

    fn notice(&mut self, notice: &Notice) {
        self.0.lock().unwrap().notices.push(notice.clone());
    }
}

struct Bench {
    folder: TempDir,
    endpoint: Endpoint,
    status_ports: Option<(u16, u16)>,
    troubles: mpsc::Receiver<Trouble>,
    stop: oneshot::Sender<()>,
    running: JoinHandle<anyhow::Result<Summary>>,
}

fn any_port() -> Endpoint {
    ":0".parse().unwrap()
}

fn settings(listen: Endpoint, target: &Endpoint, output: PathBuf) -> Settings {
    let (target, info) = (target.clone(), Default::default());
    Settings {
        listen,
        target,
        default_port: None,
        status: None,
        output,
        force: false,
        rotate: None,
        info,
    }
}

impl Bench {
    async fn start(
        target: &Endpoint,
        judge: impl EventSink + Send + 'static,
        adjust: impl FnOnce(&mut Settings),
    ) -> Bench {
        let folder = tempfile::tempdir().unwrap();
        let mut settings = settings(any_port(), target, folder.path().join("job.pcapng"));
        adjust(&mut settings);
        let proxy = Proxy::bind(settings).await.unwrap();
        let (endpoint, status_ports) = (proxy.endpoint().clone(), proxy.status_ports());
        let ((tell, troubles), (stop, stopped)) = (mpsc::channel(), oneshot::channel());
        let tell = move |trouble| drop(tell.send(trouble));
        let running = tokio::spawn(proxy.run(Box::new(judge), tell, async { drop(stopped.await) }));
        Bench { folder, endpoint, status_ports, troubles, stop, running }
    }

    async fn client(&self) -> Stream {
        let endpoint = match &self.endpoint {
            Endpoint::Pty(link) => port_at(link),
            other => other.clone(),
        };
        net::connect(&endpoint, None).await.unwrap()
    }

    #[cfg(unix)]
    async fn next_trouble(&self) -> Trouble {
        for _ in 0..6000 {
            if let Ok(trouble) = self.troubles.try_recv() {
                return trouble;
            }
            tokio::time::sleep(std::time::Duration::from_millis(10)).await;
        }
        panic!("no trouble was told");
    }

    /// What the file holds, and what was said on screen.
    async fn finish(self) -> (Transcript, Vec<Trouble>) {
        drop(self.stop);
        let files = self.running.await.unwrap().unwrap().files;
        let mut recorded = Transcript::default();
        crate::capture::read(&files, &Default::default(), &mut recorded, &|_| {}).unwrap();
        drop(self.folder);
        (recorded, self.troubles.try_iter().collect())
    }
}

fn port_at(link: &std::path::Path) -> Endpoint {
    Endpoint::Serial { port: link.display().to_string(), settings: Default::default() }
}

async fn pass(from: &mut Stream, to: &mut Stream, text: &str) {
    from.write_all(text.as_bytes()).await.unwrap();
    expect(to, text).await;
}

async fn expect(stream: &mut Stream, text: &str) {
    let mut bytes = vec![0; text.len()];
    stream.read_exact(&mut bytes).await.unwrap();
    assert_eq!(bytes, text.as_bytes());
}

async fn end_of(stream: &mut Stream) -> ErrorKind {
    stream.read_u8().await.unwrap_err().kind()
}

#[tokio::test]
async fn connections_half_closes_and_resets_pass_and_the_judge_sees_the_file() {
    let (device, judged) =
        (Listener::bind(&any_port(), None).await.unwrap(), Transcript::default());
    let bench = Bench::start(device.endpoint(), judged.clone(), |s| s.rotate = Some(1500)).await;
    let (mut host_0, mut device_0) = (bench.client().await, device.accept().await.unwrap());
    pass(&mut host_0, &mut device_0, "a").await;
    let (mut host_1, mut device_1) = (bench.client().await, device.accept().await.unwrap());
    pass(&mut device_1, &mut host_1, "b").await;
    host_0.shutdown().await.unwrap();
    assert_eq!(end_of(&mut device_0).await, ErrorKind::UnexpectedEof);
    pass(&mut device_0, &mut host_0, "c").await;
    device_1.reset();
    assert_eq!(end_of(&mut host_1).await, ErrorKind::ConnectionReset);
    drop(device_0);
    assert_eq!(end_of(&mut host_0).await, ErrorKind::UnexpectedEof);

    let (recorded, troubles) = bench.finish().await;
    assert_eq!(
        recorded.lines().join(", "),
        "0 A Opened, 0 A a, 1 A Opened, 1 B b, 0 A Closed, 0 B c, 1 B Reset, 1 A Retired, \
         0 B Closed, 0 A Retired"
    );
    assert!(troubles.is_empty());
    let (recorded, judged) = (recorded.0.lock().unwrap(), judged.0.lock().unwrap());
    assert_eq!(recorded.in_full, judged.in_full);
    assert!(judged.notices.iter().any(|notice| matches!(notice, Notice::NextFile(_))));
    let &Transport::Tcp { a, .. } = host_0.transport() else { unreachable!() };
    assert_eq!(recorded.transports[0], Transport::Tcp { a, b: device.local_addr().unwrap() });
}

#[tokio::test]
async fn an_unreachable_target_is_told_and_the_client_closed() {
    let unlistened = tokio::net::TcpSocket::new_v4().unwrap();
    unlistened.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let target = unlistened.local_addr().unwrap().to_string().parse().unwrap();
    let bench = Bench::start(&target, Transcript::default(), |_| {}).await;
    assert_eq!(end_of(&mut bench.client().await).await, ErrorKind::UnexpectedEof);
    let (recorded, troubles) = bench.finish().await;
    assert!(recorded.lines().is_empty() && matches!(troubles[..], [Trouble::Unreachable(_)]));
    assert!(matches!(recorded.mishaps()[..], [Mishap::Unreachable { .. }]));
}

/// Hangs until it is released, then panics.
struct BadJudge(mpsc::Receiver<()>);

impl EventSink for BadJudge {
    fn event(&mut self, _: &Event<'_>) {
        self.0.recv().unwrap();
    }

    fn notice(&mut self, _: &Notice) {}
}

#[tokio::test]
async fn a_judge_that_hangs_and_panics_stops_nothing() {
    let (device, (release, gate)) =
        (Listener::bind(&any_port(), None).await.unwrap(), mpsc::channel());
    let bench = Bench::start(device.endpoint(), BadJudge(gate), |_| {}).await;
    let (mut host, mut device) = (bench.client().await, device.accept().await.unwrap());
    pass(&mut host, &mut device, "before").await;
    drop(release);
    pass(&mut device, &mut host, "after").await;
    let (recorded, troubles) = bench.finish().await;
    assert_eq!(recorded.lines(), ["0 A Opened", "0 A before", "0 B after", "0 A Retired"]);
    assert!(matches!(troubles[..], [Trouble::JudgeCrashed]));
}

#[tokio::test]
async fn status_is_relayed_and_recorded_as_sent_to_the_host() {
    let device = Listener::bind(&any_port(), None).await.unwrap();
    let with_status =
        |settings: &mut Settings| settings.status = Some(StatusPort { fixed: Some(0), offset: 1 });
    let bench = Bench::start(device.endpoint(), Transcript::default(), with_status).await;
    let loopback = |port| SocketAddr::from(([127, 0, 0, 1], port));
    let (received_at, relayed_to) = bench.status_ports.unwrap();
    assert_eq!(bench.endpoint.to_string(), format!("tcp://{}", loopback(relayed_to - 1)));
    let (inbox, sender) =
        (Datagrams::bind(loopback(relayed_to)).unwrap(), Datagrams::bind(loopback(0)).unwrap());
    let (mut host, mut device) = (bench.client().await, device.accept().await.unwrap());
    pass(&mut host, &mut device, "G1").await;
    sender.send(b"status", loopback(received_at)).await.unwrap();
    let mut buffer = vec![0; MAX_DATAGRAM];
    let length = inbox.receive(&mut buffer).await.unwrap().length;
    assert_eq!(&buffer[..length], b"status");

    let (recorded, _) = bench.finish().await;
    assert_eq!(recorded.lines()[1..4], ["0 A G1", "1 A Opened", "1 A status"]);
    let status = Transport::Udp { a: sender.local_addr(), b: loopback(received_at) };
    assert_eq!(recorded.0.lock().unwrap().transports, [device.transport().clone(), status]);
}

#[tokio::test]
async fn a_failed_bind_creates_no_file() {
    let (folder, taken) =
        (tempfile::tempdir().unwrap(), Listener::bind(&any_port(), None).await.unwrap());
    let output = folder.path().join("job.pcapng");
    let proxy = Proxy::bind(settings(taken.endpoint().clone(), taken.endpoint(), output.clone()));
    assert!(proxy.await.err().unwrap().to_string().contains("in use"));
    assert!(!output.exists());
}

#[cfg(unix)]
#[tokio::test]
async fn a_serial_device_is_one_link_for_serial_and_tcp_clients() {
    for has_serial_clients in [true, false] {
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("device");
        let port = Listener::bind(&Endpoint::Pty(link.clone()), None).await.unwrap();
        let mut device = port.accept().await.unwrap();
        let listen =
            if has_serial_clients { Endpoint::Pty(folder.path().join("host")) } else { any_port() };
        let bench =
            Bench::start(&port_at(&link), Transcript::default(), |s| s.listen = listen).await;
        for _ in 0..2 {
            let mut host = bench.client().await;
            pass(&mut host, &mut device, "?").await;
            host.shutdown().await.unwrap();
            pass(&mut device, &mut host, "!").await;
        }
        let lines = bench.finish().await.0.lines();
        assert_eq!(lines, ["0 A Opened", "0 A ?", "0 B !", "0 A ?", "0 B !", "0 A Retired"]);
    }
}

#[cfg(unix)]
#[tokio::test]
async fn a_serial_host_reaches_a_tcp_device_again_after_it_has_closed() {
    let (folder, device) =
        (tempfile::tempdir().unwrap(), Listener::bind(&any_port(), None).await.unwrap());
    let listen = Endpoint::Pty(folder.path().join("host"));
    let bench = Bench::start(device.endpoint(), Transcript::default(), |s| s.listen = listen).await;
    let (mut host, mut first) = (bench.client().await, device.accept().await.unwrap());
    pass(&mut first, &mut host, "!").await;
    first.shutdown().await.unwrap();
    assert_eq!(end_of(&mut first).await, ErrorKind::UnexpectedEof);
    host.write_all(b"?").await.unwrap();
    let mut second = device.accept().await.unwrap();
    expect(&mut second, "?").await;
    assert_eq!(
        bench.finish().await.0.lines().join(", "),
        "0 A Opened, 0 B !, 0 B Closed, 0 A Retired, 0 A Opened, 0 A ?, 0 A Retired"
    );
}

#[cfg(unix)]
#[tokio::test]
async fn a_serial_device_that_comes_back_is_opened_again() {
    let folder = tempfile::tempdir().unwrap();
    let link = Endpoint::Pty(folder.path().join("device"));
    let target = port_at(&folder.path().join("device"));
    let port = Listener::bind(&link, None).await.unwrap();
    let mut device = port.accept().await.unwrap();
    let bench = Bench::start(&target, Transcript::default(), |_| {}).await;
    let mut host = bench.client().await;
    pass(&mut host, &mut device, "before").await;

    drop((device, port));
    assert!(matches!(bench.next_trouble().await, Trouble::Unplugged(_)));
    // What the host says meanwhile must never reach the machine late.
    host.write_all(b"stale").await.unwrap();
    tokio::time::sleep(std::time::Duration::from_millis(100)).await;
    let port = Listener::bind(&link, None).await.unwrap();
    let mut device = port.accept().await.unwrap();
    assert!(matches!(bench.next_trouble().await, Trouble::Reopened(_)));
    pass(&mut host, &mut device, "after").await;
    pass(&mut device, &mut host, "!").await;

    let (recorded, _) = bench.finish().await;
    assert_eq!(
        recorded.lines().join(", "),
        "0 A Opened, 0 A before, 0 A gap, 0 B gap, 0 A after, 0 B !, 0 A Retired"
    );
    assert!(matches!(recorded.mishaps()[..], [Mishap::Unplugged { .. }, Mishap::Reopened { .. }]));
}

#[cfg(unix)]
#[tokio::test]
async fn a_serial_host_that_comes_back_is_heard_again() {
    let folder = tempfile::tempdir().unwrap();
    let (link, listen) = (folder.path().join("host"), port_at(&folder.path().join("host")));
    let port = Listener::bind(&Endpoint::Pty(link.clone()), None).await.unwrap();
    let device = Listener::bind(&any_port(), None).await.unwrap();
    let bench = Bench::start(device.endpoint(), Transcript::default(), |s| s.listen = listen).await;
    let (mut host, mut first) = (port.accept().await.unwrap(), device.accept().await.unwrap());
    pass(&mut host, &mut first, "before").await;

    drop((host, port));
    assert!(matches!(bench.next_trouble().await, Trouble::Unplugged(_)));
    let port = Listener::bind(&Endpoint::Pty(link), None).await.unwrap();
    assert!(matches!(bench.next_trouble().await, Trouble::Reopened(_)));
    port.accept().await.unwrap().write_all(b"after").await.unwrap();
    expect(&mut device.accept().await.unwrap(), "after").await;
}
