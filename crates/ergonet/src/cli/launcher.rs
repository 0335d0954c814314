//! A run that `mpirun` or `srun` has started several times over.

use crate::{App, Control, Destination, Error, Experiment, Outcome};

fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.parse().ok()
}

/// How many processes a launcher has started that MPI can join.
fn mpi_processes() -> usize {
    let by_pmix = || number("PMIX_RANK").and(number("SLURM_STEP_NUM_TASKS"));
    number("PMI_SIZE").or(number("OMPI_COMM_WORLD_SIZE")).or_else(by_pmix).unwrap_or(1)
}

/// Gives no outcome on a rank other than 0.
pub(super) fn run(
    app: &App,
    experiment: Result<Experiment, Error>,
    destination: Option<Destination>,
    control: &Control,
) -> Result<Option<Outcome>, Error> {
    #[cfg(feature = "mpi")]
    if mpi_processes() > 1 {
        return app.run_on_ranks(experiment, destination, control);
    }
    // Separate runs may be just what is meant, so this is no error.
    let processes = mpi_processes().max(number("SLURM_STEP_NUM_TASKS").unwrap_or(1));
    if processes > 1 {
        let cure = match cfg!(feature = "mpi") {
            true => {
                "start it with srun --mpi=pmi2, or whichever `srun --mpi=list` has for your MPI"
            }
            false => {
                "this program needs ergonet's cargo feature `mpi`, as in cargo install --locked --features mpi --path ."
            }
        };
        control.warn(format!(
            "each of the {processes} processes does a whole run by itself; to split one run over them, {cure}"
        ));
    }
    app.run_with(&experiment?, destination, control).map(Some)
}
