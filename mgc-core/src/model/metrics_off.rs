//! Stands in for `metrics.rs` without the `metrics` feature.

use std::sync::Arc;
use std::time::Duration;

use super::cause::Cause;
use super::counters::{Counters, GatewayCounters};
use super::event::Direction;

pub(crate) struct ControllerMetrics;

impl ControllerMetrics {
    pub(crate) fn new() -> Self {
        Self
    }

    pub(crate) fn update(&mut self, _: &Counters) {}
}

pub(crate) struct GatewayMetrics;

impl GatewayMetrics {
    pub(crate) fn new(_: &Arc<str>) -> Self {
        Self
    }

    pub(crate) fn update(&mut self, _: &GatewayCounters, _: bool) {}

    pub(crate) fn replied(&self, _: Duration) {}
}

pub(crate) struct GroupMetrics;

impl GroupMetrics {
    pub(crate) fn new(_: &Arc<str>, _: &Arc<str>, _: usize) -> Self {
        Self
    }

    pub(crate) fn rename(&mut self, _: &Arc<str>, _: &Arc<str>) {}

    pub(crate) fn started(&mut self, _: Direction) {}

    pub(crate) fn adopted(&mut self) {}

    pub(crate) fn refused(&self) {}

    pub(crate) fn rerouted(&self) {}

    pub(crate) fn reached(&self, _: Duration) {}

    pub(crate) fn answered(&self, _: Direction, _: Duration) {}

    pub(crate) fn ended(&mut self, _: Direction, _: Cause, _: Option<Duration>) {}
}
