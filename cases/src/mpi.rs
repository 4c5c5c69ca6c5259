//! The ranks of `MPI_COMM_WORLD`.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::ManuallyDrop;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use halocline_driver::cluster::{self, Mpi};
use halocline_runtime::{Message, Network, Reduction};
use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::datatype::{DynBuffer, DynBufferMut};
use mpi::environment::Universe;
use mpi::request::{WaitGuard, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Source};

/// How long a rank that has failed waits to hear that all the others have.
const PATIENCE: Duration = Duration::from_secs(2);
/// The tag of ordinary messages. Notices of failure have higher tags.
const DATA: i32 = 0;

pub const MPI: Mpi = Mpi { join: || Ok(Arc::new(World::join()?)), describe: library };

struct World {
    /// This rank's number, and how many ranks there are.
    place: [usize; 2],
    place_on_node: [usize; 2],
    /// This rank's part of the cores that it may run on.
    threads: usize,
    /// Asked only once there is a GPU: without one, some builds of MPICH abort on the question.
    takes_device_memory: OnceLock<bool>,
    /// Held during every call, as `MPI_THREAD_SERIALIZED` requires.
    state: Mutex<State>,
}

struct State {
    /// Dropping the universe waits for all ranks, which a panic must not do.
    universe: Option<ManuallyDrop<Universe>>,
    /// How many failures this rank has announced.
    failures: i32,
    has_failed_alone: bool,
}

// SAFETY: the universe is only kept, and is dropped by the thread that made it, as the command line ends.
unsafe impl Send for State {}

/// The name and version of the MPI library.
fn library() -> String {
    let version = mpi::environment::library_version().unwrap_or_default();
    version.split([',', '\n', '\0']).next().unwrap_or_default().trim().into()
}

/// Open MPI, MPICH and Cray's MPI each have a function that says whether buffers may lie on a GPU.
fn takes_device_memory() -> bool {
    let program = libloading::os::unix::Library::this();
    // SAFETY: wherever a function of that name exists, it has this type.
    let query =
        unsafe { program.get::<unsafe extern "C" fn() -> std::ffi::c_int>(c"MPIX_Query_cuda_support") };
    // SAFETY: it may be called once MPI has started.
    query.is_ok_and(|query| unsafe { query() } == 1)
}

/// A hash of the set of cores that this rank may run on.
fn affinity() -> u64 {
    let (status, mut hasher) =
        (std::fs::read_to_string("/proc/self/status").unwrap_or_default(), DefaultHasher::new());
    status.lines().find(|line| line.starts_with("Cpus_allowed:")).hash(&mut hasher);
    hasher.finish()
}

impl World {
    fn join() -> Result<Self, String> {
        let (universe, threading) =
            mpi::initialize_with_threading(Threading::Serialized).ok_or("MPI has already been started")?;
        let universe = ManuallyDrop::new(universe);
        if threading < Threading::Serialized {
            return Err(format!("{} cannot be called from a second thread", library()));
        }
        let place = |among: &SimpleCommunicator| [among.rank(), among.size()].map(|it| it as usize);
        let world = universe.world();
        let node = world.split_shared(world.rank());
        let (own, mut affinities) = (affinity(), vec![0_u64; node.size() as usize]);
        node.all_gather_into(&own, &mut affinities[..]);
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Ok(Self {
            place: place(&world),
            place_on_node: place(&node),
            threads: (cores / affinities.iter().filter(|&&other| other == own).count()).max(1),
            takes_device_memory: OnceLock::new(),
            state: Mutex::new(State { universe: Some(universe), failures: 0, has_failed_alone: false }),
        })
    }

    fn lock(&self) -> (MutexGuard<'_, State>, SimpleCommunicator) {
        (self.state.lock().unwrap_or_else(PoisonError::into_inner), SimpleCommunicator::world())
    }
}

impl cluster::World for World {
    fn threads(&self) -> usize {
        self.threads
    }

    /// Finalises MPI, which waits for all ranks.
    fn leave(&self) {
        drop(self.lock().0.universe.take().map(ManuallyDrop::into_inner));
    }

    /// Ends all ranks.
    fn abort(&self, status: u8) {
        self.lock().1.abort(status.into())
    }
}

impl Network for World {
    fn place(&self) -> [usize; 2] {
        self.place
    }

    fn place_on_node(&self) -> [usize; 2] {
        self.place_on_node
    }

    fn reduce(&self, values: &mut [f64], by: Reduction) {
        let ((_turn, world), own) = (self.lock(), values.to_vec());
        let operation = if by == Reduction::Sum { SystemOperation::sum() } else { SystemOperation::max() };
        world.all_reduce_into(&own[..], values, operation);
    }

    unsafe fn exchange(&self, sends: &[Message], receives: &[Message], meanwhile: &mut dyn FnMut()) {
        let ((_turn, world), byte) = (self.lock(), u8::equivalent_datatype());
        // The buffers may lie on a GPU, and so cannot be slices.
        let outgoing = Vec::from_iter(sends.iter().map(|it| {
            // SAFETY: the caller vouches for the memory, and no message has more bytes than MPI can count.
            unsafe { DynBuffer::from_raw(it.address as *const u8, it.bytes as i32, byte) }
        }));
        let mut incoming = Vec::from_iter(receives.iter().map(|it| {
            // SAFETY: as for the outgoing messages.
            unsafe { DynBufferMut::from_raw(it.address as *mut u8, it.bytes as i32, byte) }
        }));
        let peer = |message: &Message| world.process_at_rank(message.rank as i32);
        scope(|scope| {
            let receive = |(buffer, message)| {
                WaitGuard::from(peer(message).immediate_receive_into_with_tag(scope, buffer, DATA))
            };
            let _receives = Vec::from_iter(incoming.iter_mut().zip(receives).map(receive));
            let send = |(buffer, message)| {
                WaitGuard::from(peer(message).immediate_send_with_tag(scope, buffer, DATA))
            };
            let _sends = Vec::from_iter(outgoing.iter().zip(sends).map(send));
            meanwhile();
        });
    }

    fn takes_device_memory(&self) -> bool {
        *self.takes_device_memory.get_or_init(|| {
            let _turn = self.lock();
            takes_device_memory()
        })
    }

    /// The other ranks may be waiting in any MPI call, so a rank that fails sends each a notice and waits briefly for
    /// theirs. Of the ranks that failed, the lowest reports the error.
    fn all_have_failed(&self) -> bool {
        let ((mut state, world), [rank, count], started) = (self.lock(), self.place, Instant::now());
        if state.has_failed_alone {
            return false;
        }
        state.failures += 1;
        let (tag, mut heard, mut is_lowest) = (DATA + state.failures, 1, true);
        let others = (0..count).filter(|&other| other != rank);
        let notes = others.map(|other| {
            world.process_at_rank(other as i32).immediate_send_with_tag(mpi::request::StaticScope, &0_u8, tag)
        });
        // Waiting for a notice that is never received would hang.
        let notes = ManuallyDrop::new(Vec::from_iter(notes));
        while heard < count {
            if let Some(status) = world.any_process().immediate_probe_with_tag(tag) {
                world.process_at_rank(status.source_rank()).receive_with_tag::<u8>(tag);
                (heard, is_lowest) = (heard + 1, is_lowest && rank < status.source_rank() as usize);
            } else if is_lowest && started.elapsed() > PATIENCE {
                state.has_failed_alone = true;
                return false;
            } else {
                std::thread::sleep(Duration::from_millis(1));
            }
        }
        ManuallyDrop::into_inner(notes).into_iter().for_each(|note| note.wait_without_status());
        true
    }
}
