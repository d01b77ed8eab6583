//! Scratch memory that is not in use. Each thread keeps its own, which is warm in its cache, so a
//! running stream allocates nothing.

use std::any::{Any, TypeId};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

/// A stack for each type.
type Spares = Mutex<Vec<(TypeId, Vec<Box<dyn Any + Send>>)>>;

static OF_ALL_THREADS: Mutex<Vec<Weak<Spares>>> = Mutex::new(Vec::new());

thread_local!(static OWN: Arc<Spares> = {
    let (spares, mut all) = (Arc::default(), lock(&OF_ALL_THREADS));
    all.retain(|spares| spares.strong_count() > 0);
    all.push(Arc::downgrade(&spares));
    spares
});

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn with_stack<T: Any, R>(access: impl FnOnce(&mut Vec<Box<dyn Any + Send>>) -> R) -> R {
    OWN.with(|spares| {
        let (mut stacks, kind) = (lock(spares), TypeId::of::<T>());
        let index = stacks.iter().position(|(own, _)| *own == kind).unwrap_or_else(|| {
            stacks.push((kind, Vec::new()));
            stacks.len() - 1
        });
        access(&mut stacks[index].1)
    })
}

pub fn take<T: Any>() -> Option<Box<T>> {
    with_stack::<T, _>(Vec::pop)?.downcast().ok()
}

pub fn put_back<T: Any + Send>(spare: Box<T>) {
    with_stack::<T, _>(|stack| stack.push(spare));
}

/// Frees the spares of every thread. Streams that still run allocate what they need again.
pub fn free_scratch() {
    for spares in lock(&OF_ALL_THREADS).iter().filter_map(Weak::upgrade) {
        lock(&spares).clear();
    }
}
