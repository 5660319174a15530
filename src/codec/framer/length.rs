//! Frames that give their own length.

use super::{Footing, Framer, MAX_FRAME, Piece};
use crate::codec::binary::unsigned;
use crate::expr::Message;
use crate::spec::{Endian, LengthField};

impl Framer {
    pub(super) fn next_by_length(
        &mut self,
        field: &LengthField,
        endian: Endian,
        out: &mut Message,
    ) -> Option<Piece> {
        let header = field.offset + field.size;
        loop {
            let searching = self.footing != Footing::Sure && !field.signature.is_empty();
            if searching {
                self.find_signature(field)?;
            }
            let length = unsigned(self.unread().get(field.offset..header)?, endian);
            let size = usize::try_from(length).unwrap_or(usize::MAX).saturating_add(field.extra);
            if (header..=MAX_FRAME).contains(&size) {
                return (self.unread().len() >= size).then(|| self.take_frame(size, None, out));
            }
            if self.footing == Footing::Sure {
                if size < header {
                    let piece = Piece::Garbage("the length is less than the header's");
                    return Some(self.reject(header, piece, out));
                }
                let start = self.unread().get(..field.signature.len())?;
                if field.signature.iter().zip(start).all(|(range, byte)| range.contains(byte)) {
                    return Some(self.pass_over(size, out));
                }
                let piece = Piece::Garbage("it does not start as a frame does");
                return Some(self.reject(header, piece, out));
            }
            self.skip(1);
        }
    }

    /// Skips to the next bytes that look like a frame's start. `None` until all of them have come.
    fn find_signature(&mut self, field: &LengthField) -> Option<()> {
        let unread = self.unread();
        // A byte that cannot be zero is tried first, since runs of zeros fit much of a header.
        let anchor = field.signature.iter().position(|range| !range.contains(&0)).unwrap_or(0);
        let fits = |at: &usize| {
            unread.get(at + anchor).is_none_or(|byte| field.signature[anchor].contains(byte))
                && field
                    .signature
                    .iter()
                    .zip(&unread[*at..])
                    .all(|(range, byte)| range.contains(byte))
        };
        self.skip((0..unread.len()).find(fits).unwrap_or(unread.len()));
        (self.unread().len() >= field.signature.len()).then_some(())
    }
}
