//! The datagram of AN.MPIEC.24, "UDP Packet version 20180103".

pub const VERSION: u32 = 20_180_103;
pub const TEXT_BYTES: usize = 18;
const PACKET_BYTES: usize = 360;

/// How full one of the controller's buffers is.
#[derive(Clone, Copy, Default)]
pub struct Fill {
    pub percent: f32,
    pub available: i32,
}

impl Fill {
    pub fn new(used: usize, capacity: usize) -> Fill {
        let used = used.min(capacity);
        Fill { percent: used as f32 * 100.0 / capacity as f32, available: (capacity - used) as i32 }
    }
}

/// An `id` of 0 is no error.
#[derive(Clone, Default)]
pub struct StreamError {
    pub id: u16,
    pub row: u32,
    pub text: String,
}

#[derive(Clone, Default)]
pub struct Status {
    pub version: u32,
    pub packets: u32,
    pub machine_position: [f64; 3],
    /// In the part's coordinates.
    pub position: [f64; 3],
    pub path_velocity: f32,
    pub velocity: [f64; 3],
    pub in_use: bool,
    pub byte_offset: u32,
    pub bytes: Fill,
    pub utilization: f32,
    pub path: Fill,
    pub motion: Fill,
    pub error: StreamError,
    /// MovePath's ErrorID.
    pub move_error: u16,
    pub processed_label: String,
    pub executed_label: String,
    pub processed: u32,
    pub executed: u32,
}

impl Status {
    pub fn encode(&self) -> Vec<u8> {
        let mut packet = vec![0; PACKET_BYTES];
        let mut put = |at: usize, bytes: &[u8]| packet[at..][..bytes.len()].copy_from_slice(bytes);
        for (at, value) in [
            (0, self.version),
            (4, self.packets),
            (208, self.in_use.into()),
            (212, self.byte_offset),
            (216, self.executed),
            (220, self.processed),
            (256, self.error.id.into()),
            (260, self.error.row),
            (288, self.processed),
            (300, self.move_error.into()),
            (348, self.processed),
            (352, self.executed),
        ] {
            put(at, &value.to_le_bytes());
        }
        for (at, axes) in [(8, self.machine_position), (56, self.position), (112, self.velocity)] {
            put(at, axes.map(f64::to_le_bytes).as_flattened());
        }
        put(104, &self.path_velocity.to_le_bytes());
        put(232, &self.utilization.to_le_bytes());
        for (at, fill) in [(224, self.bytes), (236, self.path), (248, self.motion)] {
            put(at, &fill.percent.to_le_bytes());
            put(at + 4, &fill.available.to_le_bytes());
        }
        for (at, text) in
            [(264, &self.error.text), (302, &self.processed_label), (324, &self.executed_label)]
        {
            let text = &text.as_bytes()[..text.len().min(TEXT_BYTES)];
            put(at, &[16, 0, text.len() as u8, 0]);
            put(at + 4, text);
        }
        packet
    }
}
