//! A run that `mpirun` or `srun` has started several times over.

use std::io::IsTerminal;

use crate::{App, Control, Destination, Error, Experiment, Outcome};

/// How this process was started.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
enum Launch {
    Alone,
    /// As one of so many that MPI can join.
    Ranks(usize),
    /// As a rank, by a launcher that tells only MPI how many there are.
    Untold {
        has_others: bool,
    },
    /// As one of so many tasks of Slurm, which MPI cannot join.
    Tasks(usize),
}

impl Launch {
    fn of_this_process() -> Self {
        let variable = |name: &str| std::env::var(name).ok();
        let is_typed = std::io::stdin().is_terminal()
            && variable("SLURM_TASK_PID") != Some(std::process::id().to_string());
        Self::read(variable, is_typed)
    }

    /// Launchers nest, and the inner one leaves the variables of the outer. MPI's own are inside
    /// Slurm, so they come first. A batch script has `SLURM_NTASKS`, but nothing of a step.
    /// `is_typed` says that a shell on a terminal has started the process.
    fn read(variable: impl Fn(&str) -> Option<String>, is_typed: bool) -> Self {
        let number = |name| variable(name)?.parse::<usize>().ok();
        let several =
            |count, launch: fn(usize) -> Self| if count > 1 { launch(count) } else { Self::Alone };
        // Only Hydra sets this.
        let on_this_machine = number("MPI_LOCALNRANKS");
        let untold = |rank| Self::Untold { has_others: rank > 0 || on_this_machine > Some(1) };
        let is_slurms_pmix = variable("PMIX_NAMESPACE").is_some_and(|it| it.starts_with("slurm."));
        // The other tasks of `srun --pty` are shells too, and not this program.
        let is_in_slurms_shell = is_typed && variable("SLURM_PTY_PORT").is_some();

        if let Some(ranks) = number("OMPI_COMM_WORLD_SIZE") {
            several(ranks, Self::Ranks)
        } else if let Some(rank) = variable("PMI_PORT").and(number("PMI_ID")) {
            untold(rank)
        } else if let Some(ranks) =
            number("PMI_SIZE").filter(|_| !is_in_slurms_shell || on_this_machine.is_some())
        {
            several(ranks, Self::Ranks)
        } else if let Some(rank) = number("PMIX_RANK").filter(|_| !is_slurms_pmix) {
            untold(rank)
        } else if is_in_slurms_shell {
            Self::Alone
        } else {
            let launch = if is_slurms_pmix { Self::Ranks } else { Self::Tasks };
            several(number("SLURM_STEP_NUM_TASKS").unwrap_or(1), launch)
        }
    }

    /// Words for all the processes, if there are known to be several.
    fn company(self) -> Option<String> {
        match self {
            Self::Alone | Self::Untold { has_others: false } => None,
            Self::Untold { has_others: true } => Some("processes".to_owned()),
            Self::Ranks(count) | Self::Tasks(count) => Some(format!("{count} processes")),
        }
    }
}

/// Gives no outcome on a rank other than 0.
pub(super) fn run(
    app: &App,
    experiment: Result<Experiment, Error>,
    destination: Option<Destination>,
    control: &Control,
) -> Result<Option<Outcome>, Error> {
    let processes = match Launch::of_this_process() {
        #[cfg(feature = "mpi")]
        Launch::Ranks(_) | Launch::Untold { .. } => {
            return app.run_on_ranks(experiment, destination, control);
        }
        launch => launch.company(),
    };
    // Separate runs may be just what is meant, so this is no error.
    if let Some(processes) = processes {
        let cure = if cfg!(feature = "mpi") {
            "start it with srun --mpi=pmi2, or whichever `srun --mpi=list` has for your MPI"
        } else {
            "this program needs ergonet's cargo feature `mpi`, as in cargo install --locked --features mpi --path ."
        };
        control.warn(format!(
            "each of the {processes} does a whole run by itself; to split one run over them, {cure}"
        ));
    }
    app.run_with(&experiment?, destination, control).map(Some)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn launch(variables: &str, is_typed: bool) -> Launch {
        let pairs = || variables.split(' ').filter_map(|pair| pair.split_once('='));
        Launch::read(|name| Some(pairs().find(|pair| pair.0 == name)?.1.to_owned()), is_typed)
    }

    #[test]
    fn each_launcher_is_known_by_what_it_sets() {
        use Launch::{Alone, Ranks, Tasks, Untold};
        for (variables, expected) in [
            ("", Alone),
            ("OMPI_COMM_WORLD_SIZE=4 PMIX_RANK=0 PMIX_NAMESPACE=prterun-a-1@1", Ranks(4)),
            ("PMI_SIZE=4 MPI_LOCALNRANKS=2", Ranks(4)),
            // Hydra with -pmi-port, and PMIx's own launcher.
            ("PMI_PORT=a:1 PMI_ID=0 MPI_LOCALNRANKS=2", Untold { has_others: true }),
            ("PMIX_RANK=0 PMIX_NAMESPACE=prterun-a-1@1", Untold { has_others: false }),
            ("PMIX_RANK=3 PMIX_NAMESPACE=prterun-a-1@1", Untold { has_others: true }),
            // A batch script, and srun with no MPI, with pmi2 and with pmix.
            ("SLURM_NTASKS=4 SLURM_PROCID=0 SLURM_ARRAY_TASK_ID=2", Alone),
            ("SLURM_NTASKS=4 SLURM_STEP_NUM_TASKS=4", Tasks(4)),
            ("SLURM_STEP_NUM_TASKS=4 PMI_SIZE=4", Ranks(4)),
            ("SLURM_STEP_NUM_TASKS=4 PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.0", Ranks(4)),
            ("SLURM_NTASKS=4 SLURM_STEP_NUM_TASKS=1 PMI_SIZE=1", Alone),
            // A step of Slurm around mpirun, or one that starts its daemons.
            ("SLURM_STEP_NUM_TASKS=1 PMI_SIZE=1 OMPI_COMM_WORLD_SIZE=4", Ranks(4)),
            ("SLURM_STEP_NUM_TASKS=2 PMI_SIZE=1 MPI_LOCALNRANKS=1", Alone),
            ("SLURM_STEP_NUM_TASKS=2 OMPI_COMM_WORLD_SIZE=1 PMIX_RANK=0", Alone),
        ] {
            assert_eq!(launch(variables, false), expected, "{variables}");
        }
    }

    #[test]
    fn a_command_in_an_interactive_step_is_one_process() {
        let step = "SLURM_STEP_NUM_TASKS=4 PMI_SIZE=4 SLURM_PTY_PORT=9";
        assert_eq!(launch(step, true), Launch::Alone);
        assert_eq!(launch(step, false), Launch::Ranks(4));
        assert_eq!(launch(&format!("OMPI_COMM_WORLD_SIZE=2 {step}"), true), Launch::Ranks(2));
    }
}
