//! The packages that each kind of termination realizes, and the choice among them for one gateway.

use super::{al, alert, amet, andisp, bcas, bcasaddr, generic, icas, icasc, icascgen, it, mgcinfo, network};
use super::{an, ct, fax, operator, rbs, root, stimal, tonedet, tonegen, xal, xdd};
use crate::config::Config;
use crate::error::SimError;
use crate::gateway::schema::{Catalogue, Event, Item, Package, Property, Signal, Statistic, item_of};
use crate::lack::Lack;

/// In the order of `Class`.
static REALIZED: [&[&Package]; 6] = [
    &[&generic::G, &root::ROOT, &it::IT],
    &[
        &generic::G,
        &al::AL,
        &xal::XAL,
        &alert::ALERT,
        &andisp::ANDISP,
        &amet::AMET,
        &stimal::STIMAL,
        &tonegen::CG,
        &tonegen::DG,
        &tonegen::SRVTN,
        &tonegen::XCG,
        &an::AN,
        &fax::CTYP,
        &tonedet::DD,
        &xdd::XDD,
        &network::NT,
        &network::TDMC,
        &mgcinfo::MGCINFO,
    ],
    &[
        &generic::G,
        &bcas::BCAS,
        &bcasaddr::BCASADDR,
        &rbs::RBS,
        &operator::OSES,
        &operator::OSEXT,
        &tonegen::CG,
        &tonegen::DG,
        &tonegen::SRVTN,
        &tonegen::XCG,
        &an::AN,
        &fax::CTYP,
        &tonedet::DD,
        &tonedet::MFD,
        &network::NT,
        &network::TDMC,
        &mgcinfo::MGCINFO,
    ],
    &[
        &generic::G,
        &bcas::BCAS,
        &icas::ICAS,
        &icas::CASBLK,
        &icas::SIMR2,
        &bcasaddr::BCASADDR,
        &icasc::ICASC,
        &icasc::ICASCO,
        &icasc::ICASCE,
        &icascgen::ICASCGEN,
        &tonegen::CG,
        &tonegen::DG,
        &tonegen::SRVTN,
        &tonegen::XCG,
        &an::AN,
        &fax::CTYP,
        &tonedet::DD,
        &network::NT,
        &network::TDMC,
        &mgcinfo::MGCINFO,
    ],
    &[
        &generic::G,
        &ct::CT,
        &tonegen::CG,
        &tonegen::DG,
        &an::AN,
        &fax::CTYP,
        &tonedet::DD,
        &network::NT,
        &network::TDMC,
        &mgcinfo::MGCINFO,
    ],
    &[
        &generic::G,
        &tonegen::CG,
        &tonegen::DG,
        &tonegen::SRVTN,
        &tonegen::XCG,
        &an::AN,
        &fax::CTYP,
        &fax::IPFAX,
        &network::NT,
        &network::RTP,
        &mgcinfo::MGCINFO,
    ],
];

/// Whether the package or item that a lack names is in the table.
fn is_known(lack: &Lack) -> bool {
    fn has<T: Item>(package: &'static Package, item: &str) -> bool {
        package.items::<T>().any(|it| item_of(it.name()).eq_ignore_ascii_case(item))
    }
    let (package, item) = match lack {
        Lack::OnLines(lack) | Lack::OnTrunks(lack) | Lack::OnRtp(lack) => return is_known(lack),
        Lack::Package(name) | Lack::Unlisted(name) => (name.as_str(), "*"),
        Lack::Item(name) => name.split_once('/').unwrap_or_default(),
        _ => return true,
    };
    let kinds = [has::<Event>, has::<Signal>, has::<Property>, has::<Statistic>];
    let mut named = REALIZED.iter().copied().flatten().filter(|it| it.is(package));
    named.any(|package| item == "*" || kinds.iter().any(|has| has(package, item)))
}

pub(crate) fn provision(config: &Config) -> Result<Catalogue, SimError> {
    let omitted = config.omitted_packages.clone();
    let exists = |name: &str| REALIZED.iter().copied().flatten().any(|package| package.is(name));
    if let Some(unknown) = omitted.iter().find(|name| !exists(name)) {
        return Err(SimError::UnknownName(unknown.clone()));
    }
    if let Some((unknown, _)) = config.lacks.iter().find(|(lack, _)| !is_known(lack)) {
        return Err(SimError::UnknownName(unknown.to_string()));
    }
    let choose = |&package: &&'static Package| match package.name {
        _ if omitted.iter().any(|name| package.is(name)) => None,
        "bcas" if !config.has_line_states => Some(&bcas::VERSION_1),
        "stimal" if !config.has_stimulus_hook => None,
        "simr2" if !config.has_forced_release => None,
        "xdd" if !config.has_extended_digits => None,
        _ => Some(package),
    };
    let realized = REALIZED.iter().map(|all| all.iter().filter_map(choose).collect()).collect();
    let rename = |(old, new): &(String, String)| {
        let mut items = icas::ICAS.events.iter().chain(icas::CASBLK.events);
        let item = items.find(|item| item.name.eq_ignore_ascii_case(old));
        Ok((item.ok_or_else(|| SimError::UnknownName(old.clone()))?.name, new.parse()?))
    };
    let renamed = config.renamed_items.iter().map(rename).collect::<Result<_, SimError>>()?;
    let hook = al::AL.events.iter().map(|event| event.name).filter(|_| config.has_stimulus_hook);
    let superseded = hook.chain(config.has_extended_digits.then_some("dd/ce")).collect();
    let (dtmf, mf, combinations) =
        (tonedet::DD.events, tonedet::MFD.events, &icascgen::ICASCGEN.events[..15]);
    let is_cskt_read_only = config.is_cskt_read_only;
    Ok(Catalogue { realized, omitted, renamed, superseded, is_cskt_read_only, dtmf, mf, combinations })
}
