//! Finds the special cases that no rule tells from their parent, such as one that serves recognition.

use crate::expr::{KindId, KindSet, Node};
use crate::spec::{Encoding, Spec, Turn};

pub fn mark(spec: &mut Spec) {
    for index in 0..spec.kinds.len() {
        spec.kinds[index].is_mere_name = is_mere_name(spec, KindId(index));
    }
}

fn is_mere_name(spec: &Spec, id: KindId) -> bool {
    let kind = spec.kind(id);
    let Some(parent_id) = kind.parent else { return false };
    let parent = spec.kind(parent_id);
    let adds_nothing = matches!(kind.encoding, Encoding::Nothing)
        && kind.instances.is_empty()
        && kind.children.is_empty()
        && kind.show == parent.show
        && [kind, parent]
            .iter()
            .all(|it| it.turn == Turn::OneWay && !it.cancels && !it.is_abstract);
    // A later sibling would take its frames, and state may change before somebody asks its name.
    let can_wait = parent.children.last() == Some(&id)
        && kind.when.iter().all(|when| !when.node.any(&|node| matches!(node, Node::State(..))));
    let tells_apart = |kinds: &KindSet| kinds.contains(id) != kinds.contains(parent_id);
    let tests_kind = |node: &Node| matches!(node, Node::Is(_, kinds) if tells_apart(kinds));
    let is_singled_out = spec.requirements.iter().any(|it| it.on.as_ref().is_some_and(tells_apart))
        || spec.reactions.iter().any(|reaction| {
            tells_apart(&reaction.on)
                || super::reactions::nodes_of(reaction).iter().any(|node| node.any(&tests_kind))
        });
    adds_nothing && can_wait && !is_singled_out
}
