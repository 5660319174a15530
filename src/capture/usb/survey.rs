//! The first look at each record: learns what it says of its device, and keeps what a port will need.

use rustc_hash::FxHashMap;

use super::device::{Device, identity_in};
use super::received::notifies_of_error;
use super::transfer::{Address, INWARD, Pipe, Request, Stage, Transfer};

/// A bus has at most 127 devices, and a computer a few buses.
pub const MAX_DEVICES: usize = 1024;
const MAX_OPEN_REQUESTS: usize = 16;

/// What a record means for a serial port.
#[derive(Debug, PartialEq, Eq)]
pub enum Activity {
    /// Bytes in the direction of the endpoint, and whether the capture lacks their end.
    Data {
        bytes: Vec<u8>,
        is_cut: bool,
    },
    /// The computer waits for bytes.
    Listening,
    /// A read was cancelled, as when the port is closed, or failed, as when it is unplugged.
    ReadAborted,
    WriteAborted,
    /// A notice of an error on the line of the port with this interface.
    LineError {
        interface: u8,
    },
    Request(Request, Vec<u8>),
}

#[derive(Default)]
pub struct Survey {
    pub devices: Vec<Device>,
    by_address: FxHashMap<Address, usize>,
    /// Control requests whose data is still to come, with their device's address and their id.
    open_requests: Vec<(Address, u64, Request)>,
    pub is_overfull: bool,
}

impl Survey {
    /// Gives the index of the device too.
    pub fn take(&mut self, transfer: &Transfer<'_>) -> Option<(usize, Activity)> {
        match transfer.pipe {
            Pipe::Control(started) => self.control(transfer, started),
            Pipe::Interrupt if notifies_of_error(transfer.data) => {
                let interface = transfer.data[4];
                Some((self.device(transfer.address)?, Activity::LineError { interface }))
            }
            Pipe::Interrupt => None,
            Pipe::Bulk => {
                let device = self.device(transfer.address)?;
                let activity = bulk_activity(transfer)?;
                self.devices[device].learn_from_bulk(transfer.endpoint, transfer.data);
                Some((device, activity))
            }
        }
    }

    fn control(
        &mut self,
        transfer: &Transfer<'_>,
        started: Option<Request>,
    ) -> Option<(usize, Activity)> {
        let Transfer { address, id, data, .. } = *transfer;
        let open = self.open_requests.iter().position(|open| (open.0, open.1) == (address, id));
        let open = open.map(|index| self.open_requests.remove(index).2);
        let request = started.or(open)?;
        if started.is_some() && request.length > 0 && data.is_empty() {
            if self.open_requests.len() == MAX_OPEN_REQUESTS {
                self.open_requests.remove(0);
            }
            self.open_requests.push((address, id, request));
            return None;
        }
        let mut device = self.device(address)?;
        // The address of a device that was unplugged may go to another.
        if identity_in(request, data).is_some_and(|new| !self.devices[device].could_be(new)) {
            self.by_address.remove(&address);
            device = self.device(address)?;
        }
        self.devices[device].learn_from_request(request, data);
        Some((device, Activity::Request(request, data.to_vec())))
    }

    fn device(&mut self, address: Address) -> Option<usize> {
        if let Some(known) = self.by_address.get(&address) {
            return Some(*known);
        }
        if self.devices.len() == MAX_DEVICES {
            self.is_overfull = true;
            return None;
        }
        self.by_address.insert(address, self.devices.len());
        self.devices.push(Device::new(address));
        Some(self.devices.len() - 1)
    }
}

/// Bytes go out when the write is submitted, and come in when the read ends.
fn bulk_activity(transfer: &Transfer<'_>) -> Option<Activity> {
    let Transfer { data, is_cut, stage, .. } = *transfer;
    let has_data = !data.is_empty() || is_cut;
    let data = || Activity::Data { bytes: data.to_vec(), is_cut };
    if transfer.endpoint & INWARD == 0 {
        match stage {
            Stage::Submitted if has_data => Some(data()),
            Stage::Aborted => Some(Activity::WriteAborted),
            _ => None,
        }
    } else {
        match stage {
            Stage::Completed | Stage::Aborted if has_data => Some(data()),
            Stage::Aborted => Some(Activity::ReadAborted),
            _ => Some(Activity::Listening),
        }
    }
}
