//! The macro that declares a package.

/// Declares a package in the module that it is called in.
///
/// Each section may be left out, but they keep this order. Each item gives its Rust name, then its text
/// name and binary id in parentheses; leave out an id that is not known. A parameter or an enumeration's
/// value may list further spellings to accept: `("loc" | "oc", 3)`. Types are those that implement
/// [`ValueType`](crate::package::ValueType).
///
/// ```
/// mod door {
///     use mgc_codec::package::Bounded;
///
///     mgc_codec::package! {
///         package("door", 0x8001), version 1;
///         enums {
///             /// Which door.
///             Side { Front("front", 1), Back("back", 2), }
///         }
///         properties {
///             /// Whether the bell works.
///             Enabled("on", 1): bool, TerminationState, ReadWrite;
///         }
///         events {
///             /// Someone rang.
///             Bell("bell", 1) {
///                 request { optional { side("side", 1): Side, } }
///                 observed { required { side("side", 1): Side, } }
///             }
///         }
///         signals {
///             /// Unlocks a door.
///             Open("open", 1): Brief { required { side("side", 1): Side, } optional { seconds("s", 2): Bounded<1, 9>, } }
///         }
///         statistics {
///             /// Times opened.
///             Opened("n", 1): u32;
///         }
///     }
/// }
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// use mgc_codec::message::{Descriptor, Message, Signals, Transaction};
///
/// let open = Signals::from(door::signal::Open::new(door::Side::Back));
/// assert_eq!(Descriptor::from(open).to_string(), "SG{door/open{side=back}}");
///
/// let message: Message = "!/1 mg T=1{C=-{N=d/1{OE=1{DOOR/Bell{side=FRONT}}}}}".parse()?;
/// let Transaction::Request(request) = &message.transactions()[0] else { unreachable!() };
/// let event = &request.actions[0].commands[0].observed_events().unwrap().events[0];
/// assert_eq!(door::observed::Bell::of(event).unwrap().side()?, door::Side::Front);
/// # Ok(()) }
/// ```
#[macro_export]
macro_rules! package {
    (
        package($package:literal $(, $package_id:literal)?), version $version:literal $(, extends $base:path)?;
        $(enums {$(
            $(#[$enum_doc:meta])*
            $enum:ident {$(
                $(#[$value_doc:meta])*
                $value:ident($value_name:literal $(| $value_alias:literal)* $(, $value_id:literal)?),
            )*}
        )*})?
        $(properties {$(
            $(#[$property_doc:meta])*
            $property:ident($property_name:literal $(, $property_id:literal)?):
                $property_type:ty, $place:ident, $access:ident;
        )*})?
        $(events {$(
            $(#[$event_doc:meta])*
            $event:ident($event_name:literal $(, $event_id:literal)?) {
                $(request { $($requested:tt)* })?
                $(observed { $($observed:tt)* })?
            }
        )*})?
        $(signals {$(
            $(#[$signal_doc:meta])*
            $signal:ident($signal_name:literal $(, $signal_id:literal)?): $signal_type:ident { $($parameters:tt)* }
        )*})?
        $(statistics {$(
            $(#[$statistic_doc:meta])*
            $statistic:ident($statistic_name:literal $(, $statistic_id:literal)?): $statistic_type:ty;
        )*})?
    ) => {
        #[doc = concat!("The declaration of `", $package, "`, version ", $version, ".")]
        pub static PACKAGE: $crate::package::Package = {
            use $crate::package::support as s;
            const PROPERTIES: &[$crate::package::PropertyDefinition] = &[$($(s::property::<$property_type>(
                $property_name,
                &[$($property_id)?],
                $crate::package::Place::$place,
                $crate::package::Access::$access,
            ),)*)?];
            const EVENTS: &[$crate::package::EventDefinition] = &[$($(s::event(
                $event_name,
                &[$($event_id)?],
                $crate::package!(@table $($($requested)*)?),
                $crate::package!(@table $($($observed)*)?),
            ),)*)?];
            const SIGNALS: &[$crate::package::SignalDefinition] = &[$($(s::signal(
                $signal_name,
                &[$($signal_id)?],
                $crate::message::SignalType::$signal_type,
                $crate::package!(@table $($parameters)*),
            ),)*)?];
            const STATISTICS: &[$crate::package::StatisticDefinition] =
                &[$($(s::statistic::<$statistic_type>($statistic_name, &[$($statistic_id)?]),)*)?];
            let identity = ($package, s::optional(&[$($package_id)?]), $version, s::optional(&[$(&$base)?]));
            s::package(identity, PROPERTIES, EVENTS, SIGNALS, STATISTICS)
        };

        $($(
            $(#[$enum_doc])*
            #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
            #[non_exhaustive]
            pub enum $enum {$(
                #[doc = concat!("`", $value_name, "`")]
                $(#[$value_doc])*
                $value,
            )*}

            impl $enum {
                /// The name in text.
                pub const fn as_str(self) -> &'static str {
                    match self { $(Self::$value => $value_name,)* }
                }
            }

            impl $crate::package::ValueType for $enum {
                const KIND: &'static $crate::package::Kind = &$crate::package::Kind::Enumeration(&[$(
                    $crate::package::support::enum_value(&[$value_name $(, $value_alias)*], &[$($value_id)?]),
                )*]);

                fn to_value(&self) -> $crate::message::ParameterValue {
                    $crate::message::Name::from_static(self.as_str()).into()
                }

                fn from_value(value: &$crate::message::ParameterValue) -> Option<Self> {
                    Some([$(Self::$value),*][$crate::package::support::enum_index(Self::KIND, value)?])
                }
            }
        )*)?

        $(
            /// Properties, to set and to read.
            pub mod property {
                #[allow(unused_imports)]
                use super::*;
                $(
                    #[doc = concat!("`", $package, "/", $property_name, "`")]
                    $(#[$property_doc])*
                    #[derive(Clone, Copy, Debug)]
                    pub struct $property;

                    impl $property {
                        $crate::package!(@name $package $property_name);
                        $crate::package!(@setter $access $property_type);

                        /// Its value among these properties, if it is there.
                        pub fn read(
                            properties: &[$crate::message::Parameter],
                        ) -> Result<Option<$property_type>, $crate::package::PackageError> {
                            $crate::package::support::read_property(&Self::NAME, properties)
                        }
                    }
                )*
            }
        )?

        $(
            /// Events to ask for.
            pub mod event {
                #[allow(unused_imports)]
                use super::*;
                $($crate::package! {
                    @builder RequestedEvent $package $event_name $(#[$event_doc])* $event { $($($requested)*)? }
                })*
            }

            /// Events that were reported.
            pub mod observed {
                #[allow(unused_imports)]
                use super::*;
                $($crate::package! {
                    @view $package $event_name $(#[$event_doc])* $event { $($($observed)*)? }
                })*
            }
        )?

        $(
            /// Signals to play.
            pub mod signal {
                #[allow(unused_imports)]
                use super::*;
                $($crate::package! {
                    @builder Signal $package $signal_name $(#[$signal_doc])* $signal { $($parameters)* }
                })*
            }
        )?

        $(
            /// Statistics to read.
            pub mod statistic {
                #[allow(unused_imports)]
                use super::*;
                $(
                    #[doc = concat!("`", $package, "/", $statistic_name, "`")]
                    $(#[$statistic_doc])*
                    #[derive(Clone, Copy, Debug)]
                    pub struct $statistic;

                    impl $statistic {
                        $crate::package!(@name $package $statistic_name);

                        /// Its value among these statistics, if it is there.
                        pub fn read(
                            statistics: &[$crate::message::Statistic],
                        ) -> Result<Option<$statistic_type>, $crate::package::PackageError> {
                            $crate::package::support::read_statistic(&Self::NAME, statistics)
                        }
                    }
                )*
            }
        )?
    };

    (@name $package:literal $item:literal) => {
        /// The name in text.
        pub const NAME: $crate::message::ItemName =
            $crate::message::ItemName::from_static(concat!($package, "/", $item));
    };

    (@setter ReadOnly $type:ty) => {};
    (@setter ReadWrite $type:ty) => {
        /// The property with this value.
        pub fn set(value: $type) -> $crate::message::Parameter {
            $crate::message::Parameter::new(Self::NAME, $crate::package::ValueType::to_value(&value))
        }
    };

    (@table
        $(required {$($(#[$rd:meta])* $r:ident($rn:literal $(| $ra:literal)* $(, $ri:literal)?): $rt:ty,)*})?
        $(optional {$($(#[$od:meta])* $o:ident($on:literal $(| $oa:literal)* $(, $oi:literal)?): $ot:ty,)*})?
    ) => {
        const { &[
            $($($crate::package::support::parameter::<$rt>(&[$rn $(, $ra)*], &[$($ri)?], true),)*)?
            $($($crate::package::support::parameter::<$ot>(&[$on $(, $oa)*], &[$($oi)?], false),)*)?
        ] }
    };

    (@builder $built:ident $package:literal $name:literal $(#[$doc:meta])* $item:ident {
        $(required {$($(#[$rd:meta])* $r:ident($rn:literal $(| $ra:literal)* $(, $ri:literal)?): $rt:ty,)*})?
        $(optional {$($(#[$od:meta])* $o:ident($on:literal $(| $oa:literal)* $(, $oi:literal)?): $ot:ty,)*})?
    }) => {
        #[doc = concat!("`", $package, "/", $name, "`")]
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq)]
        #[must_use]
        pub struct $item($crate::message::$built);

        impl $item {
            $crate::package!(@name $package $name);

            /// With its required parameters.
            $($(
                #[doc = concat!("\n`", stringify!($r), "` (`", $rn, "`)")]
                $(#[$rd])*
            )*)?
            #[allow(clippy::new_without_default)]
            pub fn new($($($r: $rt),*)?) -> Self {
                #[allow(unused_mut)]
                let mut item = $crate::message::$built::new(Self::NAME);
                $($($crate::package::support::set(&mut item.parameters, const { $crate::message::Name::from_static($rn) }, &$r);)*)?
                Self(item)
            }

            $($(
                #[doc = concat!("`", $on, "`")]
                $(#[$od])*
                pub fn $o(mut self, value: $ot) -> Self {
                    $crate::package::support::set(&mut self.0.parameters, const { $crate::message::Name::from_static($on) }, &value);
                    self
                }
            )*)?

            /// The untyped form, on which the options of H.248.1 itself can be set.
            pub fn build(self) -> $crate::message::$built {
                self.0
            }
        }

        impl From<$item> for $crate::message::$built {
            fn from(item: $item) -> Self {
                item.0
            }
        }
    };

    (@view $package:literal $name:literal $(#[$doc:meta])* $item:ident {
        $(required {$($(#[$rd:meta])* $r:ident($rn:literal $(| $ra:literal)* $(, $ri:literal)?): $rt:ty,)*})?
        $(optional {$($(#[$od:meta])* $o:ident($on:literal $(| $oa:literal)* $(, $oi:literal)?): $ot:ty,)*})?
    }) => {
        #[doc = concat!("`", $package, "/", $name, "`")]
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $item<'a>(&'a $crate::message::ObservedEvent);

        impl<'a> $item<'a> {
            /// A typed view of `event`, if it is this event.
            pub fn of(event: &'a $crate::message::ObservedEvent) -> Option<Self> {
                $crate::package::support::names(&super::PACKAGE, $name, event.name.as_str()).then_some(Self(event))
            }

            /// The event as it came.
            pub fn raw(self) -> &'a $crate::message::ObservedEvent {
                self.0
            }

            $($(
                #[doc = concat!("`", $rn, "`")]
                $(#[$rd])*
                pub fn $r(self) -> Result<$rt, $crate::package::PackageError> {
                    $crate::package::support::read_required(self.0, &[$rn $(, $ra)*])
                }
            )*)?

            $($(
                #[doc = concat!("`", $on, "`")]
                $(#[$od])*
                pub fn $o(self) -> Result<Option<$ot>, $crate::package::PackageError> {
                    $crate::package::support::read_optional(self.0, &[$on $(, $oa)*])
                }
            )*)?
        }
    };
}

// The macro under a name that no module shares, so that it can be re-exported by itself.
pub use package as declare;
