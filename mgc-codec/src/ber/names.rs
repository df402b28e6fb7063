//! Between the names of packages, items and parameters and their ids.

use super::{Codec, Error, Layout, Result};
use crate::message::{ItemName, Name};
use crate::package::{Kind, Package, ParameterDefinition};

/// The id that stands for every package, or every item.
const ANY: u16 = 0xffff;

/// What a supplied id belongs to. Each sort is numbered apart from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Item {
    /// `package`
    Package,
    /// `package/property`, or `package/property/value`
    Property,
    /// `package/event`, `package/event/parameter`, or `package/event/parameter/value`
    Event,
    /// The same paths, for a signal.
    Signal,
    /// `package/statistic`
    Statistic,
    /// The name of a digit map.
    DigitMap,
}

/// What differs between gateways: the layout of termination ids, and ids that no declaration gives.
///
/// ```
/// # use mgc_codec::ber::{Item, Names};
/// let names = Names::default()
///     .id(Item::Package, "door", 0x8001)
///     .id(Item::Event, "door/bell", 1)
///     .id(Item::Event, "door/bell/side", 1);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Names {
    pub(super) layout: Layout,
    ids: Vec<Supplied>,
}

#[derive(Clone, Debug)]
struct Supplied {
    sort: Item,
    parent: String,
    name: String,
    id: u16,
}

impl Names {
    /// Sets the layout of termination ids.
    #[must_use]
    pub fn layout(mut self, layout: Layout) -> Self {
        self.layout = layout;
        self
    }

    /// Gives the last part of `path` an id, in place of any that is declared or was given before.
    #[must_use]
    pub fn id(mut self, sort: Item, path: &str, id: u16) -> Self {
        let (parent, name) = path.rsplit_once('/').unwrap_or(("", path));
        let is_same =
            |it: &Supplied| it.parent.eq_ignore_ascii_case(parent) && it.name.eq_ignore_ascii_case(name);
        self.ids.retain(|it| it.sort != sort || !is_same(it));
        self.ids.push(Supplied { sort, parent: parent.into(), name: name.into(), id });
        self
    }
}

/// A place in the tree of names: a package, an item, or a parameter, or the root above all packages.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    codec: Codec<'a>,
    sort: Item,
    /// Whether an event's parameters are the observed ones.
    observed: bool,
    pub(super) package: Option<&'static Package>,
    /// The package, the item and the parameter, as far as they go.
    path: [&'a str; 3],
    depth: usize,
}

/// A declared name: its spellings, the first being the one to show, and its id.
type Declared = (&'static [&'static str], Option<u16>);

fn spelled(names: &[&str], name: &str) -> bool {
    names.iter().any(|it| it.eq_ignore_ascii_case(name))
}

fn numeric(name: &str, prefix: &str) -> Option<u16> {
    let (head, digits) = name.split_at_checked(prefix.len())?;
    let octets = head.eq_ignore_ascii_case(prefix).then(|| super::tlv::hex(digits))??;
    Some(u16::from_be_bytes(octets.try_into().ok()?))
}

impl<'a> Scope<'a> {
    fn lineage(self) -> impl Iterator<Item = &'static Package> {
        self.package.into_iter().flat_map(Package::lineage)
    }

    pub(super) fn child(mut self, name: &'a str) -> Self {
        if self.depth == 0 {
            self.package = self.codec.registry.package(name);
        }
        self.path[self.depth] = name;
        self.depth += 1;
        self
    }

    /// The same package's items of another sort.
    pub(super) fn items(self, sort: Item) -> Self {
        Self { sort, depth: 1, ..self }
    }

    pub(super) fn codec(self) -> Codec<'a> {
        self.codec
    }

    pub(super) fn path(self) -> String {
        self.path[..self.depth].join("/")
    }

    pub(super) fn last(self) -> &'a str {
        self.path[self.depth - 1]
    }

    fn parameters(self) -> impl Iterator<Item = &'static ParameterDefinition> {
        self.lineage().flat_map(move |package| {
            let is_item = |name: &str| name.eq_ignore_ascii_case(self.path[1]);
            let found = match self.sort {
                Item::Signal => package.signals.iter().find(|it| is_item(it.name)).map(|it| it.parameters),
                _ => (package.events.iter().find(|it| is_item(it.name)))
                    .map(|it| if self.observed { it.observed } else { it.requested }),
            };
            found.unwrap_or_default()
        })
    }

    /// The declared types of this property, statistic or parameter; an extension may add one.
    pub(super) fn kinds(self) -> Vec<&'static Kind> {
        let is_item = |name: &str| name.eq_ignore_ascii_case(self.path[1]);
        let kinds: Vec<_> = match self.sort {
            Item::Property => self
                .lineage()
                .flat_map(|it| it.properties)
                .filter(|it| is_item(it.name))
                .map(|it| it.kind)
                .collect(),
            Item::Statistic => self
                .lineage()
                .flat_map(|it| it.statistics)
                .filter(|it| is_item(it.name))
                .map(|it| it.kind)
                .collect(),
            _ => self.parameters().filter(|it| spelled(it.names, self.path[2])).map(|it| it.kind).collect(),
        };
        kinds.into_iter().map(|kind| if let Kind::List(inner) = kind { inner } else { kind }).collect()
    }

    /// What the declarations name below this place.
    fn declared(self) -> Vec<Declared> {
        macro_rules! named {
            ($items:expr) => {
                $items.map(|it| (std::slice::from_ref(&it.name), it.id)).collect()
            };
        }
        match (self.depth, self.sort) {
            (0, Item::DigitMap) if self.supplied().any(|it| it.id == 0) => Vec::new(),
            (0, Item::DigitMap) => vec![(&["dialplan"], Some(0))],
            (0, _) => named!(self.codec.registry.packages()),
            (1, Item::Property) => named!(self.lineage().flat_map(|it| it.properties)),
            (1, Item::Event) => named!(self.lineage().flat_map(|it| it.events)),
            (1, Item::Signal) => named!(self.lineage().flat_map(|it| it.signals)),
            (1, _) => named!(self.lineage().flat_map(|it| it.statistics)),
            (2, Item::Event | Item::Signal) => self.parameters().map(|it| (it.names, it.id)).collect(),
            _ => (self.kinds().into_iter())
                .flat_map(|kind| if let Kind::Enumeration(values) = kind { *values } else { &[] })
                .map(|it| (it.names, it.id))
                .collect(),
        }
    }

    /// The ids supplied below this place, under this package's name or that of one it extends.
    fn supplied(self) -> impl Iterator<Item = &'a Supplied> {
        let sort = if self.depth == 0 && self.sort != Item::DigitMap { Item::Package } else { self.sort };
        self.codec.names.ids.iter().filter(move |it| {
            let mut parts = it.parent.split_terminator('/');
            let is_base = |part: &str| self.lineage().any(|base| base.name.eq_ignore_ascii_case(part));
            it.sort == sort
                && self.path[..self.depth].iter().enumerate().all(|(level, own)| {
                    parts
                        .next()
                        .is_some_and(|part| part.eq_ignore_ascii_case(own) || level == 0 && is_base(part))
                })
                && parts.next().is_none()
        })
    }

    pub(super) fn find_id(self, name: &str) -> Option<u16> {
        let declared = self.declared();
        let mut declared = declared.iter().filter(|(names, _)| spelled(names, name)).peekable();
        let own = [name];
        let spellings = declared.peek().map_or(&own[..], |(names, _)| names);
        let supplied = self.supplied().find(|it| spelled(spellings, &it.name));
        supplied.map(|it| it.id).or_else(|| declared.find_map(|(_, id)| *id))
    }

    pub(super) fn find_name(self, id: u16) -> Option<&'a str> {
        let declared = self.declared();
        let mut supplied = self.supplied().filter(|it| it.id == id).map(|it| it.name.as_str()).peekable();
        let first = supplied.peek().copied();
        let respelled = supplied.find_map(|name| declared.iter().find(|(names, _)| spelled(names, name)));
        let kept = |(names, known): &&Declared| {
            *known == Some(id) && !self.supplied().any(|it| spelled(names, &it.name))
        };
        let spelling = |(names, _): &Declared| names[0];
        respelled.map(spelling).or(first).or_else(|| declared.iter().find(kept).map(spelling))
    }

    pub(super) fn missing(self, name: &str) -> Error {
        Error::NoId(if self.depth == 0 {
            format!("package {name}")
        } else {
            format!("{}/{name}", self.path())
        })
    }

    /// The id of a package, item or parameter below this place.
    pub(super) fn id(self, name: &str) -> Result<u16> {
        let any = (name == "*").then_some(ANY);
        any.or_else(|| self.find_id(name)).or_else(|| numeric(name, "x")).ok_or_else(|| self.missing(name))
    }

    /// The name of a package, item or parameter below this place. One that is unknown is `x` and its id.
    pub(super) fn name(self, id: u16) -> Name {
        let known = if id == ANY && self.depth < 2 { Some("*") } else { self.find_name(id) };
        known.and_then(|name| name.parse().ok()).unwrap_or_else(|| Name::from_checked(&format!("x{id:04x}")))
    }
}

impl<'a> Codec<'a> {
    pub(super) fn root(self, sort: Item) -> Scope<'a> {
        Scope { codec: self, sort, observed: false, package: None, path: [""; 3], depth: 0 }
    }

    pub(super) fn scope(self, sort: Item, name: &'a str) -> Scope<'a> {
        let (package, item) = name.split_once('/').unwrap_or((name, ""));
        self.root(sort).child(package).child(item)
    }

    pub(super) fn observed_scope(self, name: &'a ItemName) -> Scope<'a> {
        Scope { observed: true, ..self.scope(Item::Event, name.as_str()) }
    }

    /// A PkgdName.
    pub(super) fn item_id(self, sort: Item, name: &str) -> Result<[u8; 4]> {
        let (package, item) = name.split_once('/').ok_or_else(|| Error::NoId(name.into()))?;
        let root = self.root(sort);
        let scope = root.child(package);
        let id = scope.id(item)?;
        // An extension may reuse the number of an inherited item, which then goes under its own package.
        let means_item =
            |scope: Scope<'_>| scope.find_name(id).is_some_and(|it| it.eq_ignore_ascii_case(item));
        let owner = scope.lineage().find(|it| means_item(root.child(it.name))).map_or(package, |it| it.name);
        let package = root.id(owner).map_err(|_| Error::NoId(format!("the package of {name}")))?;
        Ok((u32::from(package) << 16 | u32::from(id)).to_be_bytes())
    }

    pub(super) fn item_name(self, sort: Item, [a, b, c, d]: [u8; 4]) -> ItemName {
        let root = self.root(sort);
        let package = root.name(u16::from_be_bytes([a, b]));
        let item = root.child(package.as_str()).name(u16::from_be_bytes([c, d]));
        ItemName(Name::from_checked(&[package.as_str(), "/", item.as_str()].concat()))
    }

    /// A digit map's name has two octets, so one that was given no id is hashed (FNV-1a, folded).
    pub(super) fn digit_map_id(self, name: &Name) -> [u8; 2] {
        let name = name.as_str();
        let step =
            |hash: u32, byte: u8| (hash ^ u32::from(byte.to_ascii_lowercase())).wrapping_mul(0x0100_0193);
        let hash = name.bytes().fold(0x811c_9dc5, step);
        let known = self.root(Item::DigitMap).find_id(name).or_else(|| numeric(name, "dm"));
        known.unwrap_or((hash >> 16 ^ hash) as u16).to_be_bytes()
    }

    pub(super) fn digit_map_name(self, id: [u8; 2]) -> Name {
        let id = u16::from_be_bytes(id);
        let known = self.root(Item::DigitMap).find_name(id).and_then(|name| name.parse().ok());
        known.unwrap_or_else(|| Name::from_checked(&format!("dm{id:04x}")))
    }
}
