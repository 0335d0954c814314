use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex even after a panic, which ends the run by itself and is reported there.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
