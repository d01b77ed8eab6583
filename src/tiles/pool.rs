//! The process's one thread pool. It is private, so an app's own use of rayon cannot starve it.

use std::sync::{LazyLock, Mutex};

use rayon::{ThreadPool, ThreadPoolBuilder};

static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

/// `None` if the system refuses more threads: callers then do all the work themselves.
static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
    let builder = ThreadPoolBuilder::new().thread_name(|i| format!("edgeaware-{i}"));
    builder.num_threads(cores()).build().ok()
});

pub fn cores() -> usize {
    *CORES
}

/// Runs `job` on every item, on the calling thread and up to `workers - 1` others.
/// Results come in the items' order, and a job's panic continues in the caller.
pub fn map<I: Send, R: Send>(items: Vec<I>, workers: usize, job: impl Fn(I) -> R + Sync) -> Vec<R> {
    let helpers = workers.min(items.len()).min(cores()).saturating_sub(1);
    let Some(pool) = (helpers > 0).then(|| POOL.as_ref()).flatten() else {
        return items.into_iter().map(job).collect();
    };
    let mut results: Vec<Option<R>> = items.iter().map(|_| None).collect();
    let queue = Mutex::new(items.into_iter().zip(&mut results));
    let take = || queue.lock().expect("no job runs under this lock").next();
    let drain = || {
        while let Some((item, result)) = take() {
            *result = Some(job(item));
        }
    };
    pool.in_place_scope(|scope| {
        for _ in 0..helpers {
            scope.spawn(|_| drain());
        }
        drain();
    });
    results.into_iter().flatten().collect()
}
