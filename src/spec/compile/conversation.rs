//! Compiles the sections on how messages make up a conversation.

use super::names::Names;
use crate::expr::{KindId, KindSet, Stored, Type};
use crate::spec::source::Checked;
use crate::spec::{Busy, Datagrams, Definition, Pacing, Spec, Unreachable};

pub fn compile(spec: &mut Spec, definition: &Definition) -> Checked<()> {
    let syntax = &definition.syntax;
    let all: KindSet = (0..spec.kinds.len()).map(KindId).collect();
    spec.recognise = if syntax.recognise.is_empty() {
        all.clone()
    } else {
        spec.kinds_named(&syntax.recognise)?
    };
    spec.resembles = spec.kinds_named(&syntax.resembles)?;
    if let Some(datagrams) = &syntax.transport.datagrams {
        let port = datagrams.port.as_ref().map(|text| {
            match Names::new(spec).constant(text, &Type::Integer)? {
                Stored::Int(port) => u16::try_from(port)
                    .map(Some)
                    .map_err(|_| text.error(format!("{port} is not a port number"))),
                _ => Ok(None),
            }
        });
        spec.datagrams = Some(Datagrams {
            port: port.transpose()?.flatten(),
            port_offset: datagrams.port_offset,
        });
    }
    if let Some(pairing) = &syntax.pairing {
        let place = definition.place_of("pairing");
        spec.pairing = super::pairing::compile(spec, pairing, &all, &place)?;
    }
    if let Some(unreachable) = &syntax.unreachable {
        let when = Names::new(spec).about(&all).condition(&unreachable.when)?;
        spec.unreachable = Unreachable { hint: Some(unreachable.hint.to_string()), when };
    }
    if let Some(pacing) = &syntax.pacing {
        let on = spec.kinds_named(&pacing.on)?;
        let names = Names::new(spec).about(&on);
        let healthy = pacing
            .healthy
            .as_ref()
            .map(|healthy| names.assertion(healthy, &None, &None))
            .transpose()?;
        let (room, within) =
            (names.typed(&pacing.room, &Type::Integer)?, names.budget(&pacing.within)?);
        let busy = match (&pacing.busy, &pacing.busy_within) {
            (Some(when), Some(within)) => {
                Some(Busy { when: names.typed(when, &Type::Bool)?, within: names.budget(within)? })
            }
            (Some(alone), None) | (None, Some(alone)) => {
                return alone.fail("`busy` and `busy_within` go together");
            }
            (None, None) => None,
        };
        spec.pacing = Some(Pacing { on, room, healthy, within, busy });
    }
    Ok(())
}
