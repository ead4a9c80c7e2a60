//! Ending all ranks, with one message, whichever of them fail.

use std::thread::sleep;
use std::time::{Duration, Instant};

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

use super::Comm;
use crate::error::{Error, Result};

/// How long a failed rank waits for the others to fail too, before it ends them.
const PATIENCE: Duration = Duration::from_secs(5);

/// Prints `message` and ends the job. Higher ranks wait longer, so that only the lowest of several prints.
fn abort(comm: Comm, message: &str, status: i32) -> ! {
    sleep(Duration::from_secs_f64((comm.rank as f64 + 1.0).log2().min(4.0)));
    eprintln!("error: {message}");
    if comm.size == 1 { std::process::exit(status) } else { SimpleCommunicator::world().abort(status) }
}

/// Makes a panic on any rank end the job with status 1, before it can unwind into a C library.
pub fn abort_on_panic(comm: Comm) {
    std::panic::set_hook(Box::new(move |panic| {
        abort(
            comm,
            &format!("internal fault on rank {}: {panic}\nPlease report it with the case file", comm.rank),
            1,
        )
    }));
}

/// Where all ranks meet at the end, apart from any operation that some may be stuck in.
pub struct Finale {
    comm: Comm,
    meeting: SimpleCommunicator,
}

impl Finale {
    /// Collective.
    pub fn new(comm: Comm) -> Self {
        Self { comm, meeting: SimpleCommunicator::world().duplicate() }
    }

    /// Gives every rank the same outcome. If a rank has failed alone, as inside a library, and the
    /// others are waiting for it elsewhere, it ends the job.
    pub fn conclude<T>(self, result: Result<T>) -> Result<T> {
        self.conclude_or(result, |error| error)
    }

    /// The same, where an error that ends the job is first worded by `if_alone`.
    pub fn conclude_or<T>(self, result: Result<T>, if_alone: impl FnOnce(Error) -> Error) -> Result<T> {
        let (mut arrival, start) = (self.meeting.immediate_barrier(), Instant::now());
        while let Err(pending) = arrival.test() {
            arrival = pending;
            match &result {
                Err(error) if start.elapsed() > PATIENCE => {
                    abort(self.comm, &if_alone(error.clone()).to_string(), error.exit_status())
                }
                _ => sleep(Duration::from_millis(1)),
            }
        }
        self.comm.agree(result)
    }
}
