//! The circuits and the call that an operator has named for recovery to clear.

use mgc::recovery::{Audit, Place, Plan, Policy, plan};

#[derive(Debug)]
pub struct Targets {
    pub clear: Vec<Place>,
    /// The id of a leg.
    pub call: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum TargetError {
    #[error("no gateway is named {0:?}")]
    NoGateway(String),
    #[error("there is no {0}; `mgc audit` lists the terminations")]
    NoTermination(Place),
    #[error("no gateway that has answered has a call with the id {0:?}")]
    NoCall(String),
    #[error("{0} cannot be cleared, since its gateway has not answered")]
    Silent(Place),
}

pub fn parse_place(text: &str) -> Result<Place, String> {
    let (gateway, id) =
        text.trim().rsplit_once(':').ok_or("expected GATEWAY:TERMINATION, such as tgw:ds/1/7")?;
    Ok(Place::new(gateway, id.parse().map_err(|error| format!("{error}"))?))
}

impl Targets {
    /// The plan that releases them; or the whole plan, if none is named.
    pub fn plan(&self, audit: &Audit, policy: &Policy) -> Result<Plan, TargetError> {
        let circuits = self.clear.iter().map(|place| find_place(audit, place));
        let call = self.call.iter().map(|id| find_call(&plan(audit, policy), id));
        let places: Vec<Place> = circuits.chain(call).collect::<Result<_, _>>()?;
        let mut plan = plan(audit, &places.iter().cloned().fold(policy.clone(), Policy::clear));
        if !places.is_empty() {
            plan.decisions.retain(|decision| decision.terminations.iter().any(|it| places.contains(it)));
        }
        Ok(plan)
    }
}

/// The place as the audit spells it.
pub(crate) fn find_place(audit: &Audit, place: &Place) -> Result<Place, TargetError> {
    let gateway = audit.gateways.iter().find(|it| it.name.eq_ignore_ascii_case(&place.gateway));
    let gateway = gateway.ok_or_else(|| TargetError::NoGateway(place.gateway.clone()))?;
    match gateway.terminations.iter().find(|it| it.id == place.termination) {
        Some(found) => Ok(Place::new(&gateway.name, found.id.clone())),
        None if gateway.has_answered => Err(TargetError::NoTermination(place.clone())),
        None => Err(TargetError::Silent(place.clone())),
    }
}

/// A line may have a second call on hold, so this is the end of the call that has the fewest others.
fn find_call(plan: &Plan, id: &str) -> Result<Place, TargetError> {
    let legs = || plan.decisions.iter().flat_map(|decision| &decision.legs);
    let is_named = |leg: &mgc::recovery::Leg| leg.id.to_string().eq_ignore_ascii_case(id.trim());
    let call = plan.decisions.iter().find(|decision| decision.legs.iter().any(is_named));
    // A decision with more legs than two may be about several calls.
    let ends =
        call.iter().flat_map(|call| call.legs.iter().filter(|leg| call.legs.len() <= 2 || is_named(leg)));
    let end = ends.min_by_key(|end| legs().filter(|leg| leg.place == end.place).count());
    end.map(|end| end.place.clone()).ok_or_else(|| TargetError::NoCall(id.into()))
}
