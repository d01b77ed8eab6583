//! The process's one thread pool. It is private, so an app's own use of rayon cannot starve it.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, LazyLock, Mutex, PoisonError, RwLock};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

/// How long a thread waits for another before it sleeps. A frame has up to forty passes, and waking
/// for each would take longer than many of them.
const PATIENCE: Duration = Duration::from_micros(100);

static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

/// It leaves a core to the caller. `None` if the system refuses more threads: callers then do all
/// the work themselves.
static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
    let builder = ThreadPoolBuilder::new().thread_name(|i| format!("edgeaware-{i}"));
    builder.num_threads(cores() - 1).build().ok()
});

thread_local! {
    static IS_LINGERING: Cell<bool> = const { Cell::new(false) };
    static SHARED_TIME: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

pub fn cores() -> usize {
    *CORES
}

/// How long this thread has spent so far in work that the pool could take part in.
pub fn shared_time() -> Duration {
    SHARED_TIME.get()
}

/// Runs `job` on every item, on the calling thread and up to `workers - 1` others.
/// Results come in the items' order, and a job's panic continues in the caller.
pub fn map<I: Send, R: Send>(items: Vec<I>, workers: usize, job: impl Fn(I) -> R + Sync) -> Vec<R> {
    let helpers = workers.min(items.len()).min(cores()).saturating_sub(1);
    let Some(pool) = (helpers > 0).then(|| POOL.as_ref()).flatten() else {
        return items.into_iter().map(job).collect();
    };
    let start = Instant::now();
    let mut results: Vec<_> = items.iter().map(|_| None).collect();
    let queue = Mutex::new(items.into_iter().zip(&mut results));
    let take = || queue.lock().expect("no job runs under this lock").next();
    let run = |(item, result): (I, &mut Option<_>)| {
        *result = Some(catch_unwind(AssertUnwindSafe(|| job(item))));
    };
    let drain = || std::iter::from_fn(take).for_each(run);
    // The caller always has the first item, so it finds its rows of the last pass in its cache.
    let first = take();
    with_help(pool, helpers, &drain, || {
        first.into_iter().for_each(run);
        drain();
    });
    SHARED_TIME.set(shared_time() + start.elapsed());
    let unwind = |panic| resume_unwind(panic);
    results.into_iter().flatten().map(|result| result.unwrap_or_else(unwind)).collect()
}

type Work<'a> = &'a (dyn Fn() + Sync);

/// Work that helpers may join, under the read lock, until this is dropped.
struct Offer(Arc<RwLock<Option<Work<'static>>>>);

/// Runs `own` here, and `work` on those helpers that turn up before that is done. A rayon scope would
/// wait for the others too, which on a busy machine takes milliseconds.
#[allow(unsafe_code)]
fn with_help(pool: &ThreadPool, helpers: usize, work: Work, own: impl FnOnce()) {
    // SAFETY: helpers use the reference only under the read lock, and `offer`, which is dropped
    // before this returns or unwinds, takes it away under the write lock.
    let lasting = unsafe { std::mem::transmute::<Work, Work<'static>>(work) };
    let offer = Offer(Arc::new(RwLock::new(Some(lasting))));
    for _ in 0..helpers {
        let offered = offer.0.clone();
        pool.spawn(move || {
            if let Ok(Some(work)) = offered.try_read().as_deref() {
                work();
            }
            linger();
        });
    }
    own();
}

impl Drop for Offer {
    fn drop(&mut self) {
        let start = Instant::now();
        while self.0.try_write().is_err() && start.elapsed() < PATIENCE {
            std::hint::spin_loop();
        }
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = None;
    }
}

/// Keeps a helper awake for the next pass.
fn linger() {
    if IS_LINGERING.replace(true) {
        return;
    }
    let mut last_job = Instant::now();
    while last_job.elapsed() < PATIENCE {
        match rayon::yield_now() {
            Some(Yield::Executed) => last_job = Instant::now(),
            _ => std::hint::spin_loop(),
        }
    }
    IS_LINGERING.set(false);
}

#[cfg(test)]
mod tests {
    use std::sync::{Barrier, mpsc};

    use super::*;

    fn one_helper() -> ThreadPool {
        ThreadPoolBuilder::new().num_threads(1).build().unwrap()
    }

    #[test]
    fn a_helper_that_has_begun_is_waited_for() {
        let (begun, done) = (Barrier::new(2), Mutex::new(false));
        let work = || {
            begun.wait();
            std::thread::sleep(100 * PATIENCE);
            *done.lock().unwrap() = true;
        };
        with_help(&one_helper(), 1, &work, || _ = begun.wait());
        assert!(*done.lock().unwrap());
    }

    #[test]
    fn a_late_helper_is_not_waited_for_and_finds_nothing() {
        let (pool, (release, released), calls) = (one_helper(), mpsc::channel(), Mutex::new(0));
        pool.spawn(move || released.recv().unwrap());
        with_help(&pool, 1, &|| *calls.lock().unwrap() += 1, || ());
        release.send(()).unwrap();
        pool.install(|| ());
        assert_eq!(*calls.lock().unwrap(), 0);
    }

    #[test]
    fn any_jobs_panic_reaches_the_caller() {
        for faulty in 0..4 {
            let job = |item| assert_ne!(item, faulty);
            assert!(catch_unwind(|| map(vec![0, 1, 2, 3], 4, job)).is_err());
            assert_eq!(map(vec![0, 1, 2, 3], 4, |item| 2 * item), [0, 2, 4, 6]);
        }
    }
}
