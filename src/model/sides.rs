//! One value for each side of a conversation.

use std::ops::{Index, IndexMut};

use super::event::Side;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BySide<T> {
    pub host: T,
    pub device: T,
}

impl<T> BySide<T> {
    pub fn from_fn(mut make: impl FnMut(Side) -> T) -> BySide<T> {
        BySide { host: make(Side::Host), device: make(Side::Device) }
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        [&self.host, &self.device].into_iter()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        [&mut self.host, &mut self.device].into_iter()
    }
}

impl<T> Index<Side> for BySide<T> {
    type Output = T;

    #[inline]
    fn index(&self, side: Side) -> &T {
        match side {
            Side::Host => &self.host,
            Side::Device => &self.device,
        }
    }
}

impl<T> IndexMut<Side> for BySide<T> {
    #[inline]
    fn index_mut(&mut self, side: Side) -> &mut T {
        match side {
            Side::Host => &mut self.host,
            Side::Device => &mut self.device,
        }
    }
}
