//! Sets up every setting once, so that a mistake shows before the first run.

use ergonet_setup::Findings;

use super::inputs::Inputs;
use super::manifest::Manifest;
use super::sharing::{Needs, Shares};
use super::{Plan, RunId};
use crate::drive::on_own_thread;
use crate::output::Logs;
use crate::prepare::ReadyRun;
use crate::registry::Registry;
use crate::{Control, Engine, Error};

/// Settings may each have a remark of their own, and nobody reads thousands.
const MOST_REMARKS: usize = 20;

/// A sweep whose every setting can run.
pub(super) struct Checked {
    /// The settings' notes and warnings, each once.
    pub findings: Findings,
    pub(super) manifest: Manifest,
    pub(super) inputs: Inputs,
    pub(super) shares: Shares,
}

pub(super) fn check(registry: &Registry, plan: &Plan, control: &Control) -> Result<Checked, Error> {
    on_own_thread(|| {
        let mut protocols = Vec::new();
        let mut findings = Findings::default();
        let mut firsts = Vec::new();
        // The keys of all settings come first, since they are quick to check and graphs are not.
        for setting in 0..plan.settings() {
            let run = RunId { setting, replication: 0 };
            let mut check_keys = || {
                let (_, config) = plan.experiment(run)?;
                (registry.find(config.protocol_name())?.check)(&config.protocol)?;
                add_new(&mut protocols, config.protocol_name());
                let live = "the live engine is not reproducible, so its rows differ each time";
                add_new(&mut findings.notes, (config.engine == Engine::Live).then_some(live));
                Ok(())
            };
            check_keys().map_err(|error| plan.blame(setting, error))?;
            firsts.push((Needs::of(plan, run), run));
        }
        firsts.sort();

        let mut inputs = Inputs::new(plan);
        let (mut shares, mut for_runs) = (Shares::default(), Shares::default());
        for (needs, run) in firsts {
            let mut set_up = || {
                let (experiment, config) = plan.experiment(run)?;
                let share = shares.take(needs);
                let problem = share.problem(registry, &experiment, &config)?;
                for_runs.keep(needs, &share, &problem);
                let ready = ReadyRun::new(&experiment, config, problem)?;
                add_new(&mut findings.notes, &ready.findings.notes);
                add_new(&mut findings.warnings, &ready.findings.warnings);
                inputs.add(run.setting, &ready)
            };
            set_up().map_err(|error| plan.blame(run.setting, error))?;
            // A wrong filter would fail every run.
            Logs::check(control)?;
        }
        let manifest = Manifest::new(plan, &inputs, protocols.join(", "));
        Ok(Checked { findings, manifest, inputs, shares: for_runs })
    })
}

pub(super) fn add_new(known: &mut Vec<String>, texts: impl IntoIterator<Item = impl AsRef<str>>) {
    for text in texts {
        if known.len() < MOST_REMARKS && !known.iter().any(|old| old == text.as_ref()) {
            known.push(text.as_ref().to_owned());
        }
    }
}
