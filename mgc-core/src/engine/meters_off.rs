//! Stands in for `meters.rs` without the `metrics` feature.

use std::sync::Arc;
use std::time::Duration;

use crate::{Cause, Counters, Direction, GatewayCounters};

pub(super) struct ControllerMeters;

impl ControllerMeters {
    pub(super) fn new() -> Self {
        Self
    }

    pub(super) fn update(&mut self, _: &Counters) {}
}

pub(super) struct GatewayMeters;

impl GatewayMeters {
    pub(super) fn new(_: &Arc<str>) -> Self {
        Self
    }

    pub(super) fn update(&mut self, _: &GatewayCounters, _: bool) {}

    pub(super) fn replied(&self, _: Duration) {}
}

pub(super) struct GroupMeters;

impl GroupMeters {
    pub(super) fn new(_: &Arc<str>, _: &Arc<str>, _: usize) -> Self {
        Self
    }

    pub(super) fn started(&mut self, _: Direction) {}

    pub(super) fn adopted(&mut self) {}

    pub(super) fn refused(&self) {}

    pub(super) fn rerouted(&self) {}

    pub(super) fn reached(&self, _: Duration) {}

    pub(super) fn answered(&self, _: Direction, _: Duration) {}

    pub(super) fn ended(&mut self, _: Direction, _: Cause, _: Option<Duration>) {}
}
