//! From one termination or context to all of its call.

use std::sync::Arc;

use mgc_core::Error;
use mgc_core::machine::{Block, RecoveryHandle};
use mgc_core::message::{ErrorCode, TerminationId};

use super::shared::{Service, Site};
use crate::audit::Found;
use crate::survey::{Context, Surveyor, Whereabouts};
use crate::{Policy, TerminationAudit};

/// Terminations that are followed from one. No call has nearly so many.
const LARGEST_CLUSTER: usize = 256;

/// Where the search for a call starts.
pub(crate) enum Lead {
    Termination(TerminationId),
    Context(Context),
}

#[derive(Default)]
pub(super) struct Trail {
    pub(super) found: Vec<(Arc<Surveyor>, Vec<Found>)>,
    /// The tag of a gateway that could not be asked.
    pub(super) silent_gateway: Option<u64>,
    /// A block names a termination that is busy, in a context that could not be found.
    pub(super) has_unplaced_peer: bool,
}

impl Service {
    /// Audits the lead's context, and whatever the blocks in it name.
    pub(super) async fn follow(&self, site: &Site, lead: Lead, policy: &Policy) -> Result<Trail, Error> {
        let (mut trail, mut leads) = (Trail::default(), vec![(site.surveyor.clone(), lead)]);
        for step in 0..LARGEST_CLUSTER {
            let Some((surveyor, lead)) = leads.pop() else { break };
            let place =
                trail.found.iter().position(|(known, _)| known.tag == surveyor.tag).unwrap_or_else(|| {
                    trail.found.push((surveyor.clone(), Vec::new()));
                    trail.found.len() - 1
                });
            let known = &mut trail.found[place].1;
            let mut more = match examine(&surveyor, lead, known).await {
                Ok(Ok(more)) => more,
                Ok(Err(code)) if step == 0 => {
                    return Err(RecoveryHandle::error(&surveyor.gateway, Some(code.into())));
                }
                Ok(Err(_)) => {
                    trail.has_unplaced_peer = true;
                    continue;
                }
                Err(error) if step == 0 || surveyor.is_reachable() => return Err(error),
                Err(_) => {
                    trail.silent_gateway = Some(surveyor.tag);
                    continue;
                }
            };
            more.retain(|new| known.iter().all(|old| old.audit.id != new.audit.id));
            // A plan that is applied may have another format than the one that the controller writes.
            for found in more.iter_mut().filter(|_| !Arc::ptr_eq(&policy.format, &self.config.policy.format))
            {
                found.block = found.block.take().map(|_| policy.format.read(&found.audit.block));
            }
            for found in &more {
                let Some(Ok(block)) = &found.block else { continue };
                let entries = match block {
                    Block::Endpoint(entries) => entries,
                    Block::Media { home, .. } => {
                        let home = home.iter().filter(|home| more.iter().all(|it| it.audit.id != **home));
                        leads.extend(home.map(|id| (surveyor.clone(), Lead::Termination(id.clone()))));
                        continue;
                    }
                };
                for entry in entries {
                    let held = entry.on_hold_in.filter(|context| context.is_specific());
                    let held =
                        held.map(|context| Lead::Context(Context { id: context.0, members: Vec::new() }));
                    leads.extend(held.map(|lead| (surveyor.clone(), lead)));
                    let Some(peer) = &entry.peer else { continue };
                    match self.site_tagged(peer.gateway).await {
                        Some(site) => {
                            leads.push((site.surveyor.clone(), Lead::Termination(peer.termination.clone())))
                        }
                        None => trail.silent_gateway = Some(peer.gateway),
                    }
                }
            }
            if known.is_empty() { *known = more } else { known.extend(more) }
        }
        Ok(trail)
    }
}

/// What a lead adds to the terminations that are `known` on its gateway. The inner error is for a termination whose
/// context cannot be found.
async fn examine(
    surveyor: &Arc<Surveyor>,
    lead: Lead,
    known: &[Found],
) -> Result<Result<Vec<Found>, ErrorCode>, Error> {
    let id = match lead {
        Lead::Context(context) if known.iter().any(|it| it.audit.context == Some(context.id)) => {
            return Ok(Ok(Vec::new()));
        }
        Lead::Context(context) => return surveyor.context(context.id, &context.members).await.map(Ok),
        Lead::Termination(id) if known.iter().any(|it| it.audit.id == id) => return Ok(Ok(Vec::new())),
        Lead::Termination(id) => id,
    };
    let has_it = |found: &Vec<Found>| found.iter().any(|it| it.audit.id == id);
    if let Some(context) = surveyor.place_of(&id) {
        let found = surveyor.context(context, std::slice::from_ref(&id)).await?;
        if has_it(&found) {
            return Ok(Ok(found));
        }
        surveyor.forget_place(&id);
    }
    let likely: Vec<u32> =
        known.iter().filter(|it| it.audit.is_unlisted).filter_map(|it| it.audit.context).collect();
    let found = match surveyor.locate(&id, &likely).await? {
        Whereabouts::In(context) => surveyor.context(context, std::slice::from_ref(&id)).await?,
        Whereabouts::Idle => Vec::new(),
        Whereabouts::Unknown(code) => return Ok(Err(code)),
    };
    // If it has moved meanwhile, then it is this controller that has moved it.
    Ok(Ok(if has_it(&found) {
        found
    } else {
        vec![Found { audit: TerminationAudit::new(id, None), block: None }]
    }))
}
