//! From one termination or context to all of its call.

use std::sync::Arc;

use mgc_core::Error;
use mgc_core::machine::Block;
use mgc_core::message::TerminationId;

use super::{Service, Site};
use crate::{Policy, TerminationAudit};

/// Terminations that are followed from one. No call has nearly so many.
const LARGEST_CLUSTER: usize = 256;

/// Where the search for a call starts.
pub(crate) enum Lead {
    Termination(TerminationId),
    /// With the terminations that are known to be in it.
    Context(u32, Vec<TerminationId>),
}

pub(super) struct Trail {
    pub(super) found: Vec<(Arc<Site>, Vec<TerminationAudit>)>,
    /// The tag of a gateway that could not be asked.
    pub(super) missing: Option<u64>,
}

impl Service {
    /// Audits the lead's context, and whatever the blocks in it name.
    pub(super) async fn follow(&self, site: Arc<Site>, lead: Lead, policy: &Policy) -> Result<Trail, Error> {
        let (mut found, mut missing) = (Vec::<(Arc<Site>, Vec<TerminationAudit>)>::new(), None);
        let mut leads = vec![(site, lead)];
        for step in 0..LARGEST_CLUSTER {
            let Some((site, lead)) = leads.pop() else { break };
            let place = found.iter().position(|(known, _)| Arc::ptr_eq(known, &site)).unwrap_or_else(|| {
                found.push((site.clone(), Vec::new()));
                found.len() - 1
            });
            let known = &mut found[place].1;
            let mut more = match examine(&site, lead, known).await {
                Ok(more) => more,
                Err(error) if step == 0 || site.surveyor.is_reachable() => return Err(error),
                Err(_) => {
                    missing = Some(site.surveyor.tag);
                    continue;
                }
            };
            more.retain(|new| known.iter().all(|old| old.id != new.id));
            let blocks = more
                .iter()
                .filter(|it| !it.block.is_empty())
                .filter_map(|it| policy.format.read(&it.block).ok());
            for block in blocks.collect::<Vec<_>>() {
                match block {
                    Block::Media { home, .. } => {
                        leads.extend(home.map(|id| (site.clone(), Lead::Termination(id))))
                    }
                    Block::Endpoint(entries) => {
                        for entry in entries {
                            let held = entry.on_hold_in.filter(|context| context.is_specific());
                            leads.extend(
                                held.map(|context| (site.clone(), Lead::Context(context.0, Vec::new()))),
                            );
                            let Some(peer) = entry.peer else { continue };
                            match self.site_tagged(peer.gateway).await {
                                Some(site) => leads.push((site, Lead::Termination(peer.termination))),
                                None => missing = Some(peer.gateway),
                            }
                        }
                    }
                }
            }
            known.extend(more);
        }
        Ok(Trail { found, missing })
    }
}

/// What a lead adds to the terminations that are `known` on its gateway.
async fn examine(
    site: &Site,
    lead: Lead,
    known: &[TerminationAudit],
) -> Result<Vec<TerminationAudit>, Error> {
    let surveyor = &site.surveyor;
    match lead {
        Lead::Context(id, _) if known.iter().any(|it| it.context == Some(id)) => Ok(Vec::new()),
        Lead::Context(id, members) => surveyor.context(id, &members).await,
        Lead::Termination(id) if known.iter().any(|it| it.id == id) => Ok(Vec::new()),
        Lead::Termination(id) => {
            let listed = site.places().get(&id).copied();
            if let Some(context) = listed {
                let found = surveyor.context(context, std::slice::from_ref(&id)).await?;
                if found.iter().any(|it| it.id == id) {
                    return Ok(found);
                }
            }
            let mut found = match surveyor.locate(&id).await? {
                Some(context) => surveyor.context(context, std::slice::from_ref(&id)).await?,
                None => Vec::new(),
            };
            // If it has moved meanwhile, then it is this controller that has moved it.
            if found.iter().all(|it| it.id != id) {
                found = vec![TerminationAudit::new(id, None)];
            }
            Ok(found)
        }
    }
}
