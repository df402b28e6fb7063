//! The names and binary ids of the packages of H.248.1 Annex E.

use mgc_codec::package::{Kind, Package, ParameterDefinition, Registry};

fn named(name: &str, id: Option<u16>) -> String {
    format!("{name}={:x}", id.unwrap())
}

fn item<'a>(
    name: &str,
    id: Option<u16>,
    parameters: impl Iterator<Item = &'a ParameterDefinition>,
) -> String {
    let parameter = |it: &ParameterDefinition| {
        let values = if let Kind::Enumeration(values) = it.kind { *values } else { &[] };
        values
            .iter()
            .fold(named(it.names[0], it.id), |all, value| all + ":" + &named(value.names[0], value.id))
    };
    parameters.fold(named(name, id), |all, it| all + "," + &parameter(it))
}

/// The package, `<` and its base, and then each Property, Event, Signal and sTatistic. Ids are in hex.
fn summary(package: &Package) -> String {
    let mut words = vec![named(package.name, package.id)];
    words.extend(package.extends.map(|base| format!("<{}", base.name)));
    words.extend(package.properties.iter().map(|it| format!("P.{}", named(it.name, it.id))));
    let events = package.events.iter().map(|it| item(it.name, it.id, it.requested.iter().chain(it.observed)));
    words.extend(events.map(|it| format!("E.{it}")));
    words
        .extend(package.signals.iter().map(|it| format!("S.{}", item(it.name, it.id, it.parameters.iter()))));
    words.extend(package.statistics.iter().map(|it| format!("T.{}", named(it.name, it.id))));
    words.join(" ")
}

#[test]
fn names_and_ids_are_those_of_annex_e() {
    let keys = "S.d0=10 S.d1=11 S.d2=12 S.d3=13 S.d4=14 S.d5=15 S.d6=16 S.d7=17 S.d8=18 S.d9=19 \
                S.da=1a S.db=1b S.dc=1c S.dd=1d S.ds=20 S.do=21";
    let tones = "S.dt=30 S.rt=31 S.bt=32 S.ct=33 S.sit=34 S.wt=35 S.prt=36 S.cw=37 S.cr=38";
    let hook = "strict=1:exact=0:state=1:failWrong=2,init=2";
    for expected in [
        "g=1 E.cause=1,Generalcause=1:NR=1:UR=2:FT=3:FP=4:IW=5:UN=6,Failurecause=2 \
         E.sc=2,SigID=1,Meth=2:TO=1:EV=2:SD=3:NC=4,SLID=3",
        "root=2 P.maxNumberOfContexts=1 P.maxTerminationsPerContext=2 P.normalMGExecutionTime=3 \
         P.normalMGCExecutionTime=4 P.MGProvisionalResponseTimerValue=5 P.MGCProvisionalResponseTimerValue=6 \
         P.MGCOriginatedPendingLimit=7 P.MGOriginatedPendingLimit=8",
        "tonegen=3 S.pt=1,tl=1,ind=2",
        "tonedet=4 E.std=1,tl=1,tid=3 E.etd=2,tl=1,tid=3,dur=2 E.ltd=3,tl=1,dur=2,tid=3",
        &format!("dg=5 <tonegen {keys}"),
        &format!("dd=6 <tonedet E.ce=4,ds=1,Meth=3:UM=1:PM=2:FM=3 {}", keys.replace("S.", "E.")),
        &format!("cg=7 <tonegen {tones}"),
        &format!("cd=8 <tonedet {}", tones.replace("S.", "E.")),
        &format!("al=9 E.on=4,{hook} E.of=5,{hook} E.fl=6,mindur=4,maxdur=5 S.ri=2,cad=6,freq=7"),
        "ct=a E.cmp=5,res=8:success=1:failure=0 S.ct=3 S.rsp=4",
        "nt=b P.jit=7 E.netfail=5,cs=1 E.qualert=6,th=1,th=1 T.dur=1 T.os=2 T.or=3",
        "rtp=c <nt E.pltrans=1,rtppltype=1 T.ps=4 T.pr=5 T.pl=6 T.jit=7 T.delay=8",
        "tdmc=d <nt P.ec=8 P.gain=a",
    ] {
        let name = expected.split('=').next().unwrap();
        assert_eq!(summary(Registry::default().package(name).unwrap()), expected);
    }
}
