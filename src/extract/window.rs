//! The part of a source that the user asked for.

use rustc_hash::FxHashMap;

use crate::model::event::Place;
use crate::model::extent::Extent;
use crate::model::time::Time;

/// Stands for every frame of the parts before the one that the user named.
pub const EARLIER: Place = Place::Frame(0);

pub struct Window {
    extent: Extent,
    pub start: Time,
    /// With earlier parts: the number that `show` gives a conversation in the named parts alone.
    shown_numbers: Option<FxHashMap<u64, u64>>,
}

impl Window {
    pub fn new(extent: Extent) -> Window {
        Window { extent, start: Time(0), shown_numbers: None }
    }

    pub fn after_earlier_parts(extent: Extent) -> Window {
        Window { shown_numbers: Some(FxHashMap::default()), ..Window::new(extent) }
    }

    pub fn is_whole(&self) -> bool {
        self.extent.is_whole() && self.shown_numbers.is_none()
    }

    /// Must hear of every event before it is asked about it.
    pub fn note(&mut self, conversation: u64, place: Place) {
        if let Some(numbers) = &mut self.shown_numbers
            && place != EARLIER
        {
            let next = numbers.len() as u64 + 1;
            numbers.entry(conversation).or_insert(next);
        }
    }

    pub fn has_moment(&self, place: Place, time: Time) -> bool {
        place != EARLIER && self.extent.has_place(place) && self.extent.has_time(time, self.start)
    }

    pub fn has(&self, conversation: u64, place: Place, time: Time) -> bool {
        let number = match &self.shown_numbers {
            Some(numbers) => numbers.get(&conversation).copied(),
            None => Some(conversation),
        };
        number.is_some_and(|number| self.extent.has_conversation(number))
            && self.has_moment(place, time)
    }
}
