//! The ServiceChange descriptor (H.248.1 7.2.8).

use serde::{Deserialize, Serialize};

use super::{AuditItem, Mid, Name, Parameter, Text, Timestamp, Value, Version, is_default};

/// `Services`: the parameters of a ServiceChange, or of its result.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ServiceChange {
    /// What happens. Requests only.
    #[serde(default, skip_serializing_if = "is_default")]
    pub method: Option<Method>,
    /// Why: a code, and perhaps words. Requests only; gateways do leave it out.
    #[serde(default, deserialize_with = "super::deserialize::quoted", skip_serializing_if = "is_default")]
    pub reason: Option<Value>,
    /// Seconds until it happens.
    #[serde(default, skip_serializing_if = "is_default")]
    pub delay: Option<u32>,
    /// `ServiceChangeAddress`: where the sender wants requests from now on.
    #[serde(default, skip_serializing_if = "is_default")]
    pub address: Option<ServiceAddress>,
    /// `MgcIdToTry`: the controller that the gateway should turn to.
    #[serde(default, skip_serializing_if = "is_default")]
    pub mgc_id: Option<Mid>,
    /// The profile.
    #[serde(default, skip_serializing_if = "is_default")]
    pub profile: Option<ProfileName>,
    /// The highest version offered, or in a result the version agreed (H.248.1 11.3).
    #[serde(default, skip_serializing_if = "is_default")]
    pub version: Option<Version>,
    /// The sender's clock.
    #[serde(default, skip_serializing_if = "is_default")]
    pub timestamp: Option<Timestamp>,
    /// `ServiceChangeInc`: more ServiceChanges on terminations follow (version 3).
    #[serde(default, skip_serializing_if = "is_default")]
    pub incomplete: bool,
    /// What changed, with reasons 916 and 917 (version 2).
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub info: Vec<AuditItem>,
    /// `X-name = value`
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub extensions: Vec<Parameter>,
}

impl ServiceChange {
    /// A request with a reason code of H.248.8, such as 901 for a cold boot.
    pub fn new(method: Method, reason: u16) -> Self {
        let reason = Text::lossy(&reason.to_string()).into();
        Self { method: Some(method), reason: Some(reason), ..Self::default() }
    }

    /// The number at the start of the reason.
    pub fn reason_code(&self) -> Option<u16> {
        let reason = self.reason.as_ref()?.as_str().trim_start();
        reason.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    }
}

/// `Method`
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// A standby gateway takes over, or the gateway has lost its controller and turns to this one.
    Failover,
    /// Out of service at once; calls are lost.
    Forced,
    /// Out of service after the delay, or when the calls have ended.
    Graceful,
    /// In service after the delay.
    Restart,
    /// The gateway lost contact with this controller and has it again.
    Disconnected,
    /// Control passes to another controller.
    HandOff,
    /// `X-name`
    #[serde(untagged)]
    Extension(Name),
}

/// `ServiceChangeAddress`
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(untagged)]
pub enum ServiceAddress {
    /// Another port of the same host.
    Port(u16),
    /// A whole address.
    Mid(Mid),
}

/// `ResGW/1`
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ProfileName {
    /// The name.
    pub name: Name,
    /// The version.
    pub version: u8,
}
