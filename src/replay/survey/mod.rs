//! A first reading of a trace: what a replay would send, and whether it may.

mod course;
mod reports;

use std::ops::ControlFlow;
use std::sync::Arc;

use anyhow::{bail, ensure};
use bumpalo::Bump;

pub use self::course::Course;
use self::course::Plotter;
pub use self::reports::{RecordedReports, ReportedValue};
use super::Trace;
use super::entries::{Contents, Entry, Recorded};
use super::key::Key;
use super::meaning::{is_read, turn_of};
use crate::codec::read_frame;
use crate::expr::{Env, Message};
use crate::live::{Forecast, Foreseen};
use crate::model::effect::Effects;
use crate::model::event::Side;
use crate::outcome::{Counted, Hole};
use crate::spec::{RequirementId, Spec, Turn};

/// Traffic for more addresses than this is left out unseen.
const MAX_ADDRESSES: usize = 32;
const FOR_OTHERS: &str = "messages for other devices and services";

pub struct Survey {
    pub spec: Arc<Spec>,
    /// That of the device's own address.
    pub course: Course,
    pub left_out: Vec<Counted>,
    pub(super) reports: RecordedReports,
    pub(super) is_redacted: bool,
    holes: Vec<Hole>,
}

/// What becomes of a message of the host.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fate {
    /// It is played, if this is the device's address.
    For(Key),
    LeftOut(&'static str),
}

impl Survey {
    pub fn of(trace: &Trace) -> anyhow::Result<Survey> {
        let mut surveyor = Surveyor::default();
        let contents = trace.read_all(&mut |spec, entry| surveyor.take(spec, entry))?;
        Ok(surveyor.finish(contents))
    }

    /// The error says why no part of it may be sent, whatever is allowed.
    pub fn check_fit_to_send(&self) -> anyhow::Result<()> {
        let course = &self.course;
        if let (Some(hole), true) = (self.holes.first(), course.forecast.needs.changes()) {
            bail!("{}, and a job that lacks a step could take the machine anywhere", hole.what);
        }
        if let Some((_, first)) = course.lacking.first() {
            let about = |(rule, _): &(usize, String)| self.spec.replay.setup[*rule].about.as_str();
            let lacking: Vec<&str> = course.lacking.iter().map(about).collect();
            bail!(
                "{first} lacks {}, which the trace does not hold. Record the job from its start, \
                 or cut it with `wiregauge extract`, which keeps the setup",
                lacking.join(", and ")
            );
        }
        if let Some(breach) = &course.forecast.breach {
            bail!("{breach}");
        }
        if course.total == 0 && !self.reports.has_any() && course.broken.is_empty() {
            let why = self.left_out.first().map(|it| format!(", only {}", it.what));
            bail!("it holds nothing to send{}", why.unwrap_or_default());
        }
        Ok(())
    }

    pub fn check_allowed(&self, allowed: Effects) -> anyhow::Result<()> {
        let needed = self.course.forecast.needs.effects;
        let mut firsts = self.course.first_with_effects.iter();
        let first = firsts.find(|(effects, _)| effects.without(allowed) != Effects::READ_ONLY);
        let example = first.map(|(_, first)| format!(", first for {first}")).unwrap_or_default();
        ensure!(
            needed.without(allowed) == Effects::READ_ONLY,
            "it needs --allow {needed}{example}"
        );
        Ok(())
    }

    pub(super) fn plays(&self, recorded: &Recorded) -> bool {
        recorded.message.from == Side::Host
            && fate(&self.spec, recorded) == Fate::For(self.course.address)
    }

    /// Gives each message that would be sent to `take`, in order.
    pub fn foresee(
        &self,
        trace: &Trace,
        take: &mut dyn FnMut(Foreseen) -> ControlFlow<()>,
    ) -> anyhow::Result<()> {
        let (mut forecast, mut conversation) = (Forecast::new(&self.spec), None);
        trace.read(&mut |_, entry| match entry {
            Entry::Message(recorded) if self.plays(&recorded) => {
                if conversation.replace(recorded.conversation.number)
                    < Some(recorded.conversation.number)
                {
                    forecast.reconnect();
                }
                forecast.send(recorded.message.wire()).into_iter().try_for_each(&mut *take)
            }
            _ => ControlFlow::Continue(()),
        })?;
        Ok(())
    }
}

fn fate(spec: &Spec, recorded: &Recorded) -> Fate {
    let message = &*recorded.message;
    if turn_of(spec, message) == Turn::Reply {
        return Fate::LeftOut("the host's replies to the device");
    }
    if spec.kind_of(message).is_some_and(|kind| kind.unjudged) {
        return Fate::LeftOut("requests that the spec does not judge");
    }
    if !message.is_well_formed()
        && read_frame(spec, Side::Device, message.wire())
            .is_some_and(|read| is_devices_own(spec, &read))
    {
        return Fate::LeftOut("messages that only the device sends");
    }
    // Any end of a line of free text is such a line too, and half a move is another move.
    if recorded.may_be_cut && turn_of(spec, message) == Turn::OneWay && is_free_text(spec, message)
    {
        return Fate::LeftOut("a line that the start of the capture may have cut");
    }
    address_of(spec, message)
}

fn is_devices_own(spec: &Spec, message: &Message) -> bool {
    message.is_well_formed()
        && spec.kind_of(message).is_some_and(|kind| kind.from == Some(Side::Device))
}

fn is_free_text(spec: &Spec, message: &Message) -> bool {
    let tail = message.wire().get(1..).unwrap_or_default();
    !is_read(spec, message)
        && read_frame(spec, Side::Host, tail).is_some_and(|it| it.is_well_formed())
}

fn address_of(spec: &Spec, message: &Message) -> Fate {
    let Some(rule) = &spec.replay.address else { return Fate::For(Key::default()) };
    let arena = Bump::new();
    if !rule.messages.selects(message, &Env::empty(&arena).about(message, None)) {
        return Fate::LeftOut(FOR_OTHERS);
    }
    let values = rule.messages.fields.iter().map(|field| message.field(*field, &arena));
    Fate::For(values.fold(Key::default(), Key::and))
}

#[derive(Default)]
struct Surveyor {
    /// One for each address. Which is the device's shows only at the end.
    plotters: Vec<Plotter>,
    left_out: Vec<Counted>,
    reports: RecordedReports,
    /// What the device broke, other than in a reply.
    broken: Vec<RequirementId>,
}

impl Surveyor {
    fn take(&mut self, spec: &Arc<Spec>, entry: &Entry) {
        match entry {
            Entry::Message(recorded) if recorded.message.from == Side::Host => {
                self.take_own(spec, recorded);
            }
            Entry::Message(recorded) => match &recorded.request {
                Some(request) => {
                    if let Fate::For(address) = address_of(spec, request)
                        && let Some(plotter) =
                            self.plotters.iter_mut().find(|it| it.course.address == address)
                    {
                        plotter.take_reply(recorded, request);
                    }
                }
                None => {
                    add_new(&mut self.broken, &recorded.broke);
                    self.reports.take(spec, recorded, !self.plotters.is_empty());
                }
            },
            Entry::Lapse(lapse) => add_new(&mut self.broken, &[lapse.requirement]),
            Entry::End(ended) => {
                for plotter in &mut self.plotters {
                    plotter.end_conversation(ended);
                }
            }
        }
    }

    fn take_own(&mut self, spec: &Arc<Spec>, recorded: &Recorded) {
        let address = match fate(spec, recorded) {
            Fate::For(address) => address,
            Fate::LeftOut(what) => return Counted::add(&mut self.left_out, what, 1),
        };
        match self.plotters.iter().position(|plotter| plotter.course.address == address) {
            Some(index) => self.plotters[index].take_own(recorded),
            None if self.plotters.len() < MAX_ADDRESSES => {
                self.plotters.push_mut(Plotter::new(spec, address)).take_own(recorded);
            }
            None => Counted::add(&mut self.left_out, FOR_OTHERS, 1),
        }
    }

    fn finish(mut self, contents: Contents) -> Survey {
        let Contents { spec, holes, is_redacted } = contents;
        self.plotters.sort_by_key(|plotter| (plotter.course.telling, plotter.course.total));
        let mut course =
            self.plotters.pop().unwrap_or_else(|| Plotter::new(&spec, Key::default())).finish();
        for other in &self.plotters {
            Counted::add(&mut self.left_out, FOR_OTHERS, other.course.total);
        }
        add_new(&mut course.broken, &self.broken);
        Survey { spec, course, left_out: self.left_out, reports: self.reports, is_redacted, holes }
    }
}

fn add_new(known: &mut Vec<RequirementId>, requirements: &[RequirementId]) {
    for requirement in requirements {
        if !known.contains(requirement) {
            known.push(*requirement);
        }
    }
}
