use super::ams::Address;
use super::channel::SQUARE_ROOT;
use super::*;
use crate::sim::bench::Bench;

const CNC: Address = Address { netid: NetId([10, 0, 0, 5, 1, 1]), port: 552 };
const SERVICE: Address = Address { netid: NetId([10, 0, 0, 9, 1, 1]), port: 30_000 };

fn request(command: u16, data: &[u8]) -> Vec<u8> {
    let length = data.len() as u32;
    Header { target: CNC, source: SERVICE, command, flags: 4, length, error: 0, invoke_id: 7 }
        .frame(data)
}

fn read_write(group: u32, offset: u32, data: &[u8]) -> Vec<u8> {
    request(9, &[&words(&[group, offset, 256, data.len() as u32]), data].concat())
}

fn name(variable: &str) -> Vec<u8> {
    format!("V.G.SERVICE.{variable}\0").into()
}

struct Host(Bench<Cnc>);

impl Host {
    fn new(fault: Option<Fault>) -> Host {
        Host(Bench::new(Cnc::new(fault, Journal::default(), None)))
    }

    /// The value in the response, or its error.
    fn call(&mut self, request: Vec<u8>) -> Result<Vec<u8>, u32> {
        let response = self.0.send(request);
        let word = |at: usize| Cursor(&response[at..]).u32().unwrap();
        match if word(30) == 0 { word(38) } else { word(30) } {
            0 => Ok(response.get(46..).unwrap_or_default().to_vec()),
            error => Err(error),
        }
    }

    fn read(&mut self, variable: &str) -> Result<Vec<u8>, u32> {
        self.call(read_write(0x12_2301, 0x48, &name(variable)))
    }

    fn text(&mut self, variable: &str) -> String {
        String::from_utf8(Cursor(&self.read(variable).unwrap()).text().into()).unwrap()
    }

    fn states(&mut self) -> [u32; 2] {
        ["REQUEST_STATE", "RESPONSE_STATE"].map(|it| Cursor(&self.read(it).unwrap()).u32().unwrap())
    }

    fn write(&mut self, variable: &str, value: &[u8]) -> Result<Vec<u8>, u32> {
        let data = [&name(variable), value].concat();
        self.call(request(3, &[words(&[0x12_2301, 0x4A, data.len() as u32]), data].concat()))
    }

    /// Answers, and gives the two states after each of these waits.
    fn answer<const N: usize>(&mut self, waits: [u64; N]) -> [[u32; 2]; N] {
        self.write("RESPONSE_STATE", &words(&[99])).unwrap();
        waits.map(|millis| {
            self.0.wait(millis);
            self.states()
        })
    }
}

#[test]
fn the_program_waits_for_its_own_service_and_gives_up_on_another() {
    let mut host = Host::new(None);
    host.0.wait(5000);
    for number in ["3", "-4", "16"] {
        assert_eq!([host.text("UUID"), host.text("REQUEST")], [SQUARE_ROOT, number]);
        assert_eq!(host.answer([0, 119, 1]), [[0, 99], [0, 99], [1, 0]]);
    }
    assert_ne!(host.text("UUID"), SQUARE_ROOT);
    host.0.wait(250);
    assert_eq!(host.states(), [0, 0]);
    host.0.wait(120);
    assert_eq!((host.states(), host.text("UUID").as_str()), ([1, 0], SQUARE_ROOT));
}

#[test]
fn a_response_is_framed_as_ads_specifies_however_the_request_is_cut() {
    let mut host = Host::new(None);
    let router = [0, 0x10, 2, 0, 0, 0, 0, 0];
    let bytes = router.into_iter().chain(request(4, &[]));
    let response: Vec<u8> = bytes.flat_map(|byte| host.0.send([byte])).collect();
    let expected = "0000 28000000 0a0000090101 3075 0a0000050101 2802 0400 0500 \
                    08000000 00000000 07000000 00000000 0500 0000";
    assert_eq!(hex::encode(response), expected.replace(' ', ""));
    assert_eq!(host.0.send(request(1, &[])).len(), 38 + 24);
}

#[test]
fn each_channel_has_its_own_variables_by_name_and_by_handle() {
    let mut host = Host::new(None);
    let handle = host.call(read_write(0x12_2302, 0x46, &name("RESPONSE"))).unwrap();
    let described = host.call(read_write(0x12_2302, 0x4C, &name("RESPONSE"))).unwrap();
    assert_eq!(described, [handle.clone(), words(&[9, 3, 128, 0])].concat());
    let key = [handle, words(&[0])].concat();
    host.call(read_write(0x12_2302, 0x49, &[key.as_slice(), b"two\0junk"].concat())).unwrap();
    let value = host.call(read_write(0x2_2302, 0x47, &key)).unwrap();
    assert_eq!((&value[..5], value.len()), (&b"two\0\0"[..], 128));
    assert_eq!(host.text("RESPONSE"), "");
    assert_eq!(host.call(read_write(0x12_2301, 0x47, &key)), Err(0x706));
}

#[test]
fn bad_requests_get_their_ads_error() {
    let mut host = Host::new(None);
    assert_eq!(host.call(read_write(0x12_2300, 0x48, &name("UUID"))), Err(0x702));
    assert_eq!(host.call(read_write(0x12_2301, 0x50, &name("UUID"))), Err(0x703));
    assert_eq!(host.read("NOTHING"), Err(0x710));
    assert_eq!(host.write("RESPONSE", &[b'x'; 129]), Err(0x705));
    assert_eq!(host.write("RESPONSE_STATE", &[1]), Err(0x705));
    assert_eq!(host.call(request(9, &[1, 2])), Err(0x705));
    assert_eq!(host.call(request(77, &[])), Err(0x701));
    let mut other_port = request(4, &[]);
    other_port[12] += 1;
    assert_eq!(host.call(other_port), Err(0x6));
    host.0.device.netid = Some("1.2.3.4.1.1".parse().unwrap());
    assert_eq!(host.read("UUID"), Err(0x7));
    assert!(host.0.send("GET / HTTP/1.1").is_empty() && host.0.closed);
}

/// `None` for a fault that takes a whole scenario to show, as `tests/faults.rs` runs it.
fn shows(fault: Fault, host: &mut Host) -> Option<bool> {
    let poll = |host: &mut Host| host.0.send(read_write(0x12_2301, 0x48, &name("REQUEST")));
    let sound = poll(&mut Host::new(None));
    let differs_only_at = |response: Vec<u8>, at: usize| {
        let same = |(index, (a, b))| (a == b) != (index == at);
        response.len() == sound.len() && response.iter().zip(&sound).enumerate().all(same)
    };
    let is_shown = match fault {
        Fault::BadPrefixLength => differs_only_at(poll(host)[..sound.len()].to_vec(), 2),
        Fault::BadLength => differs_only_at(poll(host), 26),
        Fault::BadDataLength => differs_only_at(poll(host), 42),
        Fault::WrongInvokeId => differs_only_at(poll(host), 37),
        Fault::WrongCommand => differs_only_at(poll(host), 22),
        Fault::NotSwapped => poll(host)[6..12] == CNC.netid.0,
        Fault::NoResponse => poll(host).is_empty() && host.states() == [1, 0],
        Fault::DoubleResponse => poll(host) == sound.repeat(2),
        Fault::UnaskedResponse => {
            poll(host).strip_suffix(&sound[..]).is_some_and(|it| differs_only_at(it.into(), 37))
        }
        Fault::ReadRefused => host.read("REQUEST") == Err(0x704),
        Fault::WriteRefused => host.write("RESPONSE", b"2\0") == Err(0x704),
        Fault::HandleRefused => {
            let handle = host.call(read_write(0x12_2301, 0x46, &name("UUID"))).unwrap();
            host.call(read_write(0x12_2301, 0x47, &[handle, words(&[0])].concat())).is_err()
        }
        Fault::LongRequest => host.text("REQUEST").len() == 140,
        Fault::LongResponse => host.text("RESPONSE").len() == 140,
        Fault::RequestStateKept => host.answer([9999]) == [[1, 99]],
        Fault::RequestStateLate => host.answer([2499, 1]) == [[1, 99], [0, 99]],
        Fault::ResponseStateKept => host.answer([0, 120]) == [[0, 99], [1, 99]],
        Fault::Late => poll(host).is_empty() && host.0.wait(2500) == sound,
        Fault::Hangs => poll(host).is_empty() && host.0.send(request(4, &[])).is_empty(),
        Fault::ClosesMidReply => poll(host) == sound[..sound.len() / 2] && host.0.closed,
        Fault::Closes => host.read("REQUEST_STATE").is_ok() && host.0.closed,
        Fault::Floods => poll(host).len() + host.0.wait(100).len() > 10_000,
        Fault::Flaky => [(); 3].map(|()| host.read("REQUEST").is_ok()) == [true, true, false],
        _ => return None,
    };
    Some(is_shown)
}

#[test]
fn faults_on_the_wire_show_their_symptoms() {
    for (fault, _) in Fault::ALL {
        if let Some(is_shown) = shows(*fault, &mut Host::new(Some(*fault))) {
            assert!(is_shown, "{fault:?}");
            assert_eq!(shows(*fault, &mut Host::new(None)), Some(false), "{fault:?} without it");
        }
    }
}
