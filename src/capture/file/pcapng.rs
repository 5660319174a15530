//! The pcapng format: sections, their interfaces, and which blocks count as frames.

use byteorder::{BigEndian, LittleEndian};
use pcap_file::Endianness;
use pcap_file::pcapng::blocks::block_common::RawBlock;

use super::block::{self, Block, Order};
use super::{Damage, Input, Interface, MAX_RECORD, Packet, Record};

/// Type, length and trailing length: the least that a block has.
const FRAMING: usize = 12;
pub const MAX_INTERFACES: usize = 4096;
const MAX_NAME: usize = 256;

/// Wireshark numbers these too: journal entries, custom blocks and Sysdig events.
const FRAMES_WITHOUT_PACKET: [u32; 6] = [9, 0xbad, 0x4000_0bad, 0x204, 0x216, 0x221];

pub struct PcapNg {
    order: Order,
    interfaces: Vec<Interface>,
}

impl PcapNg {
    /// Checks the first section header, and leaves it to be read as a record.
    pub fn new(input: &mut Input) -> Result<Self, Damage> {
        let mut file = PcapNg { order: Order(Endianness::Little), interfaces: Vec::new() };
        let length = file.next_length(input)?.ok_or(Damage::EndsInBlock)?;
        file.block(input.peek(length)?, length)?;
        Ok(file)
    }

    #[inline]
    pub fn next_record<'a>(
        &'a mut self,
        input: &'a mut Input,
        frames: &mut u64,
    ) -> Result<Option<Record<'a>>, Damage> {
        let Some(length) = self.next_length(input)? else { return Ok(None) };
        let block = self.block(input.advance(length)?, length)?;
        match block.kind {
            block::SECTION => {
                self.interfaces.clear();
                return Ok(Some(Record::Section(block)));
            }
            block::ENHANCED_PACKET | block::OBSOLETE_PACKET | block::SIMPLE_PACKET => {
                let packet = self.packet(block, *frames + 1).ok_or_else(|| {
                    Damage::Malformed("a packet's length or interface is impossible".into())
                })?;
                *frames += 1;
                return Ok(Some(Record::Packet(packet)));
            }
            block::INTERFACE if self.interfaces.len() == MAX_INTERFACES => {
                return Err(Damage::Malformed(format!("more than {MAX_INTERFACES} interfaces")));
            }
            block::INTERFACE => {
                let interface =
                    interface(block, self.interfaces.len() as u32).ok_or_else(|| {
                        Damage::Malformed("an interface's description is impossible".into())
                    })?;
                self.interfaces.push(interface);
            }
            kind => *frames += u64::from(FRAMES_WITHOUT_PACKET.contains(&kind)),
        }
        Ok(Some(Record::Other(block)))
    }

    /// The length of the next block. A section header also sets the byte order.
    #[inline]
    fn next_length(&mut self, input: &mut Input) -> Result<Option<usize>, Damage> {
        let head = input.peek(FRAMING)?;
        let length = match self.order.words(head) {
            None if head.is_empty() => return Ok(None),
            None => return Err(Damage::EndsInBlock),
            Some([0, 0, 0]) => return Err(Damage::Zeros),
            Some([block::SECTION, length, magic])
                if magic.swap_bytes() == block::BYTE_ORDER_MAGIC =>
            {
                self.order = Order(match self.order.0 {
                    Endianness::Big => Endianness::Little,
                    Endianness::Little => Endianness::Big,
                });
                length.swap_bytes()
            }
            Some([_, length, _]) => length,
        };
        if !(FRAMING..=MAX_RECORD).contains(&(length as usize)) {
            return Err(Damage::Length(length));
        }
        Ok(Some(length as usize))
    }

    #[inline]
    fn block<'a>(&self, bytes: &'a [u8], length: usize) -> Result<Block<'a>, Damage> {
        if bytes.len() < length {
            let in_packet = self.order.words(bytes) == Some([block::ENHANCED_PACKET]);
            return Err(if in_packet { Damage::EndsInPacket } else { Damage::EndsInBlock });
        }
        let (_, raw) = match self.order.0 {
            Endianness::Big => RawBlock::from_slice::<BigEndian>(bytes),
            Endianness::Little => RawBlock::from_slice::<LittleEndian>(bytes),
        }
        .map_err(|_| Damage::Malformed("its framing is inconsistent".into()))?;
        Ok(Block { order: self.order, kind: raw.type_, body: &bytes[8..length - 4] })
    }

    #[inline]
    fn packet<'a>(&'a self, block: Block<'a>, frame: u64) -> Option<Packet<'a>> {
        let (interface, stamp, fields, length, original_length);
        if block.kind == block::SIMPLE_PACKET {
            [original_length] = self.order.words(block.body)?;
            (interface, stamp, fields) = (self.interfaces.first()?, None, 4);
            length = match interface.snap_length {
                0 => original_length,
                snap_length => original_length.min(snap_length),
            };
        } else {
            let (mut index, high, low);
            [index, high, low, length, original_length] = self.order.words(block.body)?;
            if block.kind == block::OBSOLETE_PACKET {
                index = self.order.short(block.body)?.into();
            }
            interface = self.interfaces.get(index as usize)?;
            (stamp, fields) = (Some(u64::from(high) << 32 | u64::from(low)), block::PACKET_FIELDS);
        }
        let data = block.body.get(fields..)?.get(..length as usize)?;
        let options = block.options_after(fields + data.len().next_multiple_of(4));
        Some(Packet { frame, interface, stamp, data, original_length, options, block: Some(block) })
    }
}

fn interface(block: Block, index: u32) -> Option<Interface> {
    let [_, snap_length] = block.order.words(block.body)?;
    let mut interface = Interface {
        index,
        link_type: block.order.short(block.body)?,
        name: None,
        snap_length,
        units_per_second: 1_000_000,
        offset_seconds: 0,
    };
    for (code, value) in block.options_after(8) {
        match (code, value) {
            (block::INTERFACE_NAME, [_, ..]) => {
                let name = String::from_utf8_lossy(&value[..value.len().min(MAX_NAME)]);
                interface.name = Some(name.trim_end_matches('\0').to_owned());
            }
            (block::TIME_RESOLUTION, &[exponent, ..]) => {
                let base: u64 = if exponent & 0x80 == 0 { 10 } else { 2 };
                interface.units_per_second = base.checked_pow(u32::from(exponent & 0x7f))?;
            }
            (block::TIME_OFFSET, _) => {
                let bytes = block.order.arrange(*value.first_chunk()?);
                interface.offset_seconds = i64::from_le_bytes(bytes);
            }
            _ => {}
        }
    }
    Some(interface)
}
