//! One file of a recording, as pcapng blocks.

use std::time::Duration;

use pcap_file::DataLink;
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketBlock;
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};

use super::header::Header;
use super::mark::Mark;
use crate::model::endpoint::Endpoint;
use crate::model::event::Place;
use crate::model::time::Time;

const SNAP_LENGTH: u32 = 262_144;

pub struct Part {
    writer: PcapNgWriter<Vec<u8>>,
    pub frames: u64,
    /// The bytes handed on so far.
    pub size: u64,
    /// Where the mark stands that keeps room for the news of a failure.
    room_at: u64,
}

impl Part {
    pub fn begin(header: &Header) -> anyhow::Result<Part> {
        let writer = PcapNgWriter::with_section_header(Vec::new(), header.to_block()?)?;
        let mut part = Part { writer, frames: 0, size: 0, room_at: 0 };
        // Only the link type that will be used, as libpcap refuses a file that has two.
        part.interface(match header.info.target.parse() {
            Ok(Endpoint::Serial { .. } | Endpoint::Pty(_)) => DataLink::RTAC_SERIAL,
            _ => DataLink::ETHERNET,
        })?;
        part.mark(Time(0), &Mark::Begins)?;
        part.room_at = part.writer.get_mut().len() as u64;
        part.mark(Time(0), &Mark::room())?;
        Ok(part)
    }

    /// A block that says why the file stops, and the offset at which it replaces another.
    pub fn epitaph(&mut self, cause: &str) -> anyhow::Result<(u64, Vec<u8>)> {
        self.writer.get_mut().clear();
        self.mark(Time(0), &Mark::cut_short(cause.to_owned()))?;
        Ok((self.room_at, std::mem::take(self.writer.get_mut())))
    }

    pub fn mark(&mut self, time: Time, mark: &Mark) -> anyhow::Result<Place> {
        self.writer.write_pcapng_block(mark.to_block(timestamp(time))?)?;
        Ok(mark.place(self.frames))
    }

    pub fn frame(&mut self, time: Time, link: DataLink, data: &[u8]) -> anyhow::Result<Place> {
        let packet = EnhancedPacketBlock {
            interface_id: self.interface(link)?,
            timestamp: timestamp(time),
            original_len: u32::try_from(data.len())?,
            data: data.into(),
            options: Vec::new(),
        };
        self.writer.write_pcapng_block(packet)?;
        self.frames += 1;
        Ok(Place::Frame(self.frames))
    }

    /// Hands on the blocks written since the last call.
    pub fn drain(&mut self, take: impl FnOnce(&[u8])) {
        let blocks = self.writer.get_mut();
        self.size += blocks.len() as u64;
        take(blocks);
        blocks.clear();
    }

    fn interface(&mut self, linktype: DataLink) -> anyhow::Result<u32> {
        let interfaces = self.writer.interfaces();
        let known = interfaces.iter().position(|interface| interface.linktype == linktype);
        let index = known.unwrap_or(interfaces.len());
        if known.is_none() {
            let options = vec![InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO)];
            let interface = InterfaceDescriptionBlock { linktype, snaplen: SNAP_LENGTH, options };
            self.writer.write_pcapng_block(interface)?;
        }
        Ok(u32::try_from(index)?)
    }
}

fn timestamp(time: Time) -> Duration {
    time.since(Time(0))
}
