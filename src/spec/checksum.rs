//! The checksums that a spec can name.

use crc::Crc;

#[derive(Debug)]
pub struct Algorithm {
    pub name: &'static str,
    /// The bytes in its value.
    pub size: usize,
    pub compute: fn(&[u8]) -> u64,
}

macro_rules! crc {
    ($name:literal, $width:ty, $parameters:ident) => {
        Algorithm {
            name: $name,
            size: size_of::<$width>(),
            compute: |bytes| {
                static CRC: Crc<$width> = Crc::<$width>::new(&crc::$parameters);
                CRC.checksum(bytes).into()
            },
        }
    };
}

fn sum(bytes: &[u8]) -> u64 {
    bytes.iter().map(|byte| u64::from(*byte)).sum()
}

fn xor(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |all, byte| all ^ byte).into()
}

/// The CRCs go by their names in the Catalogue of Parametrised CRC Algorithms.
pub static ALGORITHMS: [Algorithm; 26] = [
    Algorithm { name: "xor", size: 1, compute: xor },
    Algorithm { name: "sum-8", size: 1, compute: |bytes| sum(bytes) & 0xff },
    Algorithm { name: "sum-16", size: 2, compute: |bytes| sum(bytes) & 0xffff },
    Algorithm { name: "negated-sum-8", size: 1, compute: |bytes| sum(bytes).wrapping_neg() & 0xff },
    Algorithm { name: "inverted-sum-8", size: 1, compute: |bytes| !sum(bytes) & 0xff },
    crc!("crc-8/smbus", u8, CRC_8_SMBUS),
    crc!("crc-8/maxim-dow", u8, CRC_8_MAXIM_DOW),
    crc!("crc-8/sae-j1850", u8, CRC_8_SAE_J1850),
    crc!("crc-8/autosar", u8, CRC_8_AUTOSAR),
    crc!("crc-16/modbus", u16, CRC_16_MODBUS),
    crc!("crc-16/arc", u16, CRC_16_ARC),
    crc!("crc-16/xmodem", u16, CRC_16_XMODEM),
    crc!("crc-16/kermit", u16, CRC_16_KERMIT),
    crc!("crc-16/ibm-3740", u16, CRC_16_IBM_3740),
    crc!("crc-16/ibm-sdlc", u16, CRC_16_IBM_SDLC),
    crc!("crc-16/dnp", u16, CRC_16_DNP),
    crc!("crc-16/usb", u16, CRC_16_USB),
    crc!("crc-16/umts", u16, CRC_16_UMTS),
    crc!("crc-16/mcrf4xx", u16, CRC_16_MCRF4XX),
    crc!("crc-16/maxim-dow", u16, CRC_16_MAXIM_DOW),
    crc!("crc-16/spi-fujitsu", u16, CRC_16_SPI_FUJITSU),
    crc!("crc-16/profibus", u16, CRC_16_PROFIBUS),
    crc!("crc-32/iso-hdlc", u32, CRC_32_ISO_HDLC),
    crc!("crc-32/iscsi", u32, CRC_32_ISCSI),
    crc!("crc-32/bzip2", u32, CRC_32_BZIP2),
    crc!("crc-32/mpeg-2", u32, CRC_32_MPEG_2),
];

impl Algorithm {
    pub fn named(name: &str) -> Option<&'static Algorithm> {
        ALGORITHMS.iter().find(|algorithm| algorithm.name.eq_ignore_ascii_case(name))
    }

    /// A value in as many hex digits as the checksum has.
    pub fn in_hex(&self, value: u64) -> String {
        format!("{value:0width$X}", width = 2 * self.size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_gives_its_published_check_value() {
        for (name, value) in [
            ("xor", 0x31),
            ("sum-8", 0xDD),
            ("sum-16", 0x01DD),
            ("negated-sum-8", 0x23),
            ("inverted-sum-8", 0x22),
            ("crc-8/smbus", 0xF4),
            ("CRC-16/MODBUS", 0x4B37),
            ("crc-16/xmodem", 0x31C3),
            ("crc-32/iso-hdlc", 0xCBF4_3926),
        ] {
            assert_eq!((Algorithm::named(name).unwrap().compute)(b"123456789"), value, "{name}");
        }
    }
}
