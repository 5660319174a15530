//! The state of each conversation and device, rebuilt from the judge's trace, as text.

use std::rc::Rc;
use std::sync::Arc;

use bumpalo::Bump;
use rustc_hash::FxHashMap;
use serde::ser::{Serialize, Serializer};

use crate::expr::{StateRef, Stored, show};
use crate::spec::{Spec, StateVariable};

/// Of a variable with keys, a message shows those that were set last.
const SHOWN_KEYS: usize = 12;
const UNKNOWN: &str = "unknown";

/// The value of a variable, or of one of its keys. What has no cell is unknown.
#[derive(Clone)]
pub struct Cell {
    /// Its position among the spec's variables.
    variable: usize,
    key: Option<Rc<str>>,
    value: Rc<str>,
    /// What the latest message changed it from, if it did.
    earlier: Option<Rc<str>>,
}

impl Serialize for Cell {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.variable, self.key.as_deref(), &*self.value, self.earlier.as_deref())
            .serialize(serializer)
    }
}

/// The variables of one scope, the oldest change first.
#[derive(Default)]
struct Cells(Vec<Cell>);

impl Cells {
    fn initial<'a>(variables: impl Iterator<Item = (usize, &'a StateVariable)>) -> Cells {
        let known = variables.filter(|(_, variable)| variable.initial != Stored::Unknown);
        let cell = |(index, variable): (usize, &StateVariable)| Cell {
            variable: index,
            key: None,
            value: text(variable, &variable.initial),
            earlier: None,
        };
        Cells(known.map(cell).collect())
    }

    fn set(&mut self, variable: usize, key: Option<Rc<str>>, value: Rc<str>) {
        let at = |cell: &Cell| cell.variable == variable && cell.key == key;
        let earlier = match self.0.iter().position(at).map(|index| self.0.remove(index)) {
            Some(old) => Some(old.earlier.unwrap_or(old.value)),
            // A key that is not shown may have had any value.
            None if key.is_some() => Some("".into()),
            None => Some(UNKNOWN.into()),
        };
        let is_keyed = |cell: &Cell| cell.variable == variable && cell.key.is_some();
        if key.is_none() {
            self.0.retain(|cell| !is_keyed(cell));
        } else if self.0.iter().filter(|cell| is_keyed(cell)).count() >= SHOWN_KEYS
            && let Some(oldest) = self.0.iter().position(is_keyed)
        {
            self.0.remove(oldest);
        }
        let earlier = earlier.filter(|earlier| *earlier != value);
        self.0.push(Cell { variable, key, value, earlier });
    }

    fn forget(&mut self) {
        self.0.retain(|cell| cell.key.is_none());
        for cell in &mut self.0 {
            let old = std::mem::replace(&mut cell.value, UNKNOWN.into());
            cell.earlier = cell.earlier.take().or(Some(old)).filter(|old| **old != *UNKNOWN);
        }
    }

    /// Changes count from here on.
    fn close_moment(&mut self) {
        self.0.retain(|cell| cell.key.is_some() || *cell.value != *UNKNOWN);
        for cell in &mut self.0 {
            cell.earlier = None;
        }
    }
}

fn text(variable: &StateVariable, value: &Stored) -> Rc<str> {
    show(value.value(&Bump::new()), &variable.ty).into()
}

pub struct Conversation {
    pub spec: Arc<Spec>,
    pub ends: String,
    /// Its position in [`States::devices`].
    pub device: usize,
    cells: Cells,
}

#[derive(Default)]
pub struct States {
    /// By the judge's number.
    pub conversations: FxHashMap<u64, Conversation>,
    /// Their addresses.
    pub devices: Vec<String>,
    device_cells: Vec<Cells>,
    /// By spec and address.
    device_positions: FxHashMap<(String, String), usize>,
}

/// How a conversation was first seen.
pub struct Beginning {
    pub ends: String,
    pub device: String,
    pub from_start: bool,
}

impl States {
    pub fn begin(&mut self, number: u64, spec: &Arc<Spec>, beginning: Beginning) {
        let Beginning { ends, device, from_start } = beginning;
        let (of_device, own): (Vec<_>, Vec<_>) =
            spec.state.iter().enumerate().partition(|(_, variable)| variable.at.of_device);
        let initial = |variables: Vec<_>| match from_start {
            true => Cells::initial(variables.into_iter()),
            false => Cells::default(),
        };
        let position = self.device_positions.entry((spec.name.clone(), device.clone()));
        let device = *position.or_insert_with(|| {
            self.devices.push(device);
            self.device_cells.push(initial(of_device));
            self.devices.len() - 1
        });
        let spec = Arc::clone(spec);
        self.conversations.insert(number, Conversation { spec, ends, device, cells: initial(own) });
    }

    pub fn set(&mut self, number: u64, at: StateRef, key: Option<String>, value: &Stored) {
        let Some(conversation) = self.conversations.get_mut(&number) else { return };
        let mut variables = conversation.spec.state.iter().enumerate();
        let Some((index, variable)) = variables.find(|(_, variable)| variable.at == at) else {
            return;
        };
        let cells = match at.of_device {
            true => &mut self.device_cells[conversation.device],
            false => &mut conversation.cells,
        };
        cells.set(index, key.map(Rc::from), text(variable, value));
    }

    pub fn forget(&mut self, number: u64) {
        for cells in self.cells_of(number) {
            cells.forget();
        }
    }

    /// The state after a message, with what has changed since the one before.
    pub fn snapshot(&mut self, number: u64) -> Vec<Cell> {
        self.cells_of(number).flat_map(|cells| cells.0.iter().cloned()).collect()
    }

    pub fn close_moment(&mut self, number: u64) {
        for cells in self.cells_of(number) {
            cells.close_moment();
        }
    }

    fn cells_of(&mut self, number: u64) -> impl Iterator<Item = &mut Cells> {
        let both = (self.conversations.get_mut(&number))
            .map(|own| [&mut own.cells, &mut self.device_cells[own.device]]);
        both.into_iter().flatten()
    }
}
