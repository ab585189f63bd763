//! The routes that tell of the server and its index.

use super::super::wording::worded_stats;
use super::access::Right;
use super::exchange::{Call, Outcome, Reply};
use super::replies::{About, Health, StatedLimits};
use super::requests::TaskKind;
use super::{Limits, Server, tasks};

pub fn health(_: &Server) -> Outcome {
    Reply::json(&Health { status: "ok".into() })
}

pub fn stats(call: &Call) -> Outcome {
    Reply::json(&worded_stats(&call.server.served.index())?)
}

pub fn server(&Call { server, right, .. }: &Call) -> Outcome {
    let Limits { body_bytes, matches, queue, timeout } = server.limits;
    let may_start = |kind: &TaskKind| right == Right::Full && tasks::require_possible(server, *kind).is_ok();
    Reply::json(&About {
        version: env!("CARGO_PKG_VERSION").into(),
        name: server.served.name(),
        can_write: right == Right::Full && server.served.require_writable().is_ok(),
        tasks: [TaskKind::Compact, TaskKind::Verify, TaskKind::Backup].into_iter().filter(may_start).collect(),
        limits: StatedLimits { body_bytes, matches, queue, timeout_ms: timeout.as_millis() as u64 },
    })
}
