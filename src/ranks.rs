//! The processes that share a solve under `mpirun`. All run the same steps on the same numbers, and share the work
//! within a step. Every function here but `count` and `own` must be called by all of them, in the same order.
//! A process that runs alone is rank 0 of 1, and they then do nothing.

use std::sync::OnceLock;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

/// This process's rank, the number of ranks, and the number on its machine.
static PLACE: OnceLock<[usize; 3]> = OnceLock::new();

fn place() -> [usize; 3] {
    PLACE.get().copied().unwrap_or([0, 1, 1])
}

pub fn own() -> usize {
    place()[0]
}

pub fn count() -> usize {
    place()[1]
}

/// The sum over the machines of an amount that each has, reckoned by the rank with the least of it.
pub fn pooled(amount: f64) -> f64 {
    -largest([-amount / place()[2] as f64])[0] * count() as f64
}

/// Replaces each value by its sum over the ranks, with the same bits on all.
pub fn sum(values: &mut [f64]) {
    reduce(values, true);
}

pub fn largest<const N: usize>(mut values: [f64; N]) -> [f64; N] {
    reduce(&mut values, false);
    values
}

#[cfg(not(feature = "mpi"))]
fn reduce(_: &mut [f64], _: bool) {}

#[cfg(feature = "mpi")]
fn reduce(values: &mut [f64], is_sum: bool) {
    use mpi::collective::SystemOperation;
    use mpi::traits::{Communicator, Root};
    if count() > 1 {
        let (world, operation) = (
            mpi::topology::SimpleCommunicator::world(),
            if is_sum { SystemOperation::sum() } else { SystemOperation::max() },
        );
        // Reducing to all at once may round differently on each.
        match own() {
            0 => world.process_at_rank(0).reduce_into_root(&values.to_vec()[..], values, operation),
            _ => world.process_at_rank(0).reduce_into(&values[..], operation),
        }
        world.process_at_rank(0).broadcast_into(values);
    }
}

/// Completes a list of which each entry is known to one rank.
pub fn completed<T: Serialize + DeserializeOwned>(mut entries: Vec<Option<T>>) -> Vec<T> {
    let known = entries.iter().enumerate().filter_map(|(index, entry)| Some((index, entry.as_ref()?)));
    let mut message = Vec::new();
    ciborium::into_writer(&known.collect::<Vec<_>>(), &mut message).expect("a vector takes any bytes");
    for message in from_the_others(&message) {
        let theirs: Vec<(usize, T)> = ciborium::from_reader(&message[..]).expect("all ranks run the same program");
        theirs.into_iter().for_each(|(index, entry)| entries[index] = Some(entry));
    }
    entries.into_iter().flatten().collect()
}

#[cfg(not(feature = "mpi"))]
fn from_the_others(_: &[u8]) -> Vec<Vec<u8>> {
    Vec::new()
}

#[cfg(feature = "mpi")]
fn from_the_others(message: &[u8]) -> Vec<Vec<u8>> {
    use mpi::traits::{Communicator, Root};
    let receive = |rank: usize| {
        let (world, mut length) = (mpi::topology::SimpleCommunicator::world(), message.len());
        world.process_at_rank(rank as i32).broadcast_into(&mut length);
        let mut bytes = if rank == own() { message.to_vec() } else { vec![0; length] };
        world.process_at_rank(rank as i32).broadcast_into(&mut bytes[..]);
        (rank != own()).then_some(bytes)
    };
    (0..count()).filter(|_| count() > 1).filter_map(receive).collect()
}

/// Fails on all ranks if `result` has on any. The first of those keeps its error, so that it is told once.
pub fn together<T>(result: Result<T>) -> Result<T> {
    let has_cause = result.as_ref().is_err_and(|error| !matches!(error, Error::OnAnotherRank));
    match largest([if has_cause { (count() - own()) as f64 } else { 0.0 }])[0] as usize {
        first if first == 0 || first == count() - own() => result,
        _ => Err(Error::OnAnotherRank),
    }
}

/// The rank that a launcher has given this process, if it started several.
#[cfg(feature = "cli")]
pub fn launched_rank() -> Option<usize> {
    let variable =
        |names: [&str; 3]| names.into_iter().find_map(|name| std::env::var(name).ok()?.parse::<usize>().ok());
    let is_shared = variable(["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"]).is_some_and(|size| size > 1);
    variable(["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"]).filter(|_| is_shared)
}

/// Does some work as one of the ranks of a launcher, if there is one.
#[cfg(feature = "cli")]
pub fn launched<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let Some(rank) = launched_rank() else { return work() };
    let refuse = |cause: &str, remedy| {
        Err(if rank == 0 {
            Error::Device { device: "ranks of MPI", cause: cause.to_owned(), remedy }
        } else {
            Error::OnAnotherRank
        })
    };
    #[cfg(not(feature = "mpi"))]
    return refuse("this build has no MPI support", "build with `--features mpi`, or run without `mpirun`");
    #[cfg(feature = "mpi")]
    {
        use mpi::traits::Communicator;
        let started = mpi::initialize_with_threading(mpi::Threading::Serialized);
        let Some((universe, _)) = started.filter(|(_, level)| *level >= mpi::Threading::Serialized) else {
            return refuse("this MPI does not allow calls from a thread", "use one that does, such as Open MPI");
        };
        let world = universe.world();
        PLACE.get_or_init(|| [world.rank(), world.size(), world.split_shared(0).size()].map(|number| number as usize));
        // Unwinding would wait for the others for ever.
        let tell = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            tell(panic);
            std::process::exit(1);
        }));
        together(work())
    }
}
