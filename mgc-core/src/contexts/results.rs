//! Which result of a reply belongs to which command.

use mgc_codec::message::{Command, ContextId, ErrorDescriptor, Reply, TerminationId, Verb};
use smallvec::SmallVec;

/// The place of a result in its reply: its action, and its place in that.
type Place = (u16, u16);

/// How far a transaction has come.
#[derive(Default)]
pub(super) struct Results {
    /// For each command that has run, its result unless the gateway left that out.
    places: SmallVec<[Option<Place>; 4]>,
    /// The error that stopped the next command, and whether that is known to be the first that has not run.
    pub(super) failure: Option<(ErrorDescriptor, bool)>,
}

/// Some gateways give the results of an action in an order of their own. Each that is named goes to its command's place.
fn put_in_order<'a>(reply: &mut Reply, sent: impl Fn(usize) -> (Verb, Option<&'a TerminationId>)) {
    let mut first = 0;
    for results in reply.actions.iter_mut().map(|action| &mut action.commands) {
        for place in 0..results.len() {
            let (verb, id @ Some(_)) = sent(first + place) else { continue };
            let answers = |result: &Command| result.verb == verb && result.termination() == id;
            if !answers(&results[place])
                && let Some(found) = results.iter().position(answers)
            {
                results.swap(place, found);
            }
        }
        first += results.len();
    }
}

impl Results {
    /// Pairs results with commands by verb and id, and by position only where that fails. `sent` gives each command's verb,
    /// and its termination unless that is a wildcard.
    pub(super) fn of<'a>(
        reply: &mut Reply,
        count: usize,
        sent: impl Fn(usize) -> (Verb, Option<&'a TerminationId>),
    ) -> Self {
        let mut results = Self {
            places: SmallVec::new(),
            failure: reply.error.take().map(|error| (error, !reply.actions.is_empty())),
        };
        let is_complete = reply.actions.iter().map(|action| action.commands.len()).sum::<usize>() == count;
        if is_complete && count > 1 && reply.first_error().is_none() {
            put_in_order(reply, &sent);
        }
        for (at, action) in (0..).zip(&mut reply.actions) {
            for (place, result) in (0..).zip(&action.commands) {
                let next = results.places.len();
                let answers = |index: &usize| {
                    let (verb, id) = sent(*index);
                    verb == result.verb && (id.is_none() || id == result.termination())
                };
                // A wildcard Subtract has a result for each termination.
                let repeats =
                    |index: &usize| sent(*index) == (Verb::Subtract, None) && result.verb == Verb::Subtract;
                let index = match next {
                    _ if is_complete && next < count && (next == 0 || !repeats(&(next - 1))) => next,
                    _ => (next..count)
                        .find(answers)
                        .or(next.checked_sub(1).filter(repeats))
                        .unwrap_or(next.min(count - 1)),
                };
                if let Some(error) = result.error() {
                    results.places.resize(index, None);
                    return Self { failure: Some((error.clone(), true)), ..results };
                }
                results.places.resize(index, None);
                results.places.push(Some((at, place)));
            }
            if let Some(error) = action.error.take() {
                return Self { failure: Some((error, true)), ..results };
            }
        }
        results
    }

    /// The commands up to the last that has a result.
    pub(super) fn answered(&self) -> usize {
        self.places.len()
    }

    /// The context that the reply names for a command that has run, and its result.
    pub(super) fn get<'r>(
        &self,
        index: usize,
        reply: Option<&'r mut Reply>,
    ) -> (ContextId, Option<&'r mut Command>) {
        let place = self.places.get(index).copied().flatten();
        let Some(action) =
            reply.and_then(|reply| reply.actions.get_mut(place.map_or(0, |(at, _)| at.into())))
        else {
            return (ContextId::CHOOSE, None);
        };
        (action.context, place.and_then(|(_, place)| action.commands.get_mut(usize::from(place))))
    }
}
