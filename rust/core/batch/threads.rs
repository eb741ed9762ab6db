//! Tasks on scoped threads. They end with the call, so a later fork is safe.

use crate::{Failure, Outcome};
use std::{
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    thread,
    time::Duration,
};

/// How often a caller that has run out of tasks is asked whether to go on.
const PATIENCE: Duration = Duration::from_millis(50);

/// The result of each task, in their order. The calling thread is one of the `threads`, and calls `watch` between its
/// tasks and while it waits. An error of that or of a task stops them all.
pub(super) fn each<Task: Sync, Found: Send>(
    tasks: &[Task],
    threads: usize,
    work: impl Fn(&Task) -> Outcome<Found> + Sync,
    watch: impl Fn() -> Outcome<()>,
) -> Outcome<Vec<Found>> {
    let helpers = threads.min(tasks.len()).saturating_sub(1);
    let (next, working, stopped) = (AtomicUsize::new(0), AtomicUsize::new(helpers), AtomicBool::new(false));
    let take_turns = |between: &dyn Fn() -> Outcome<()>| -> Outcome<Vec<(usize, Found)>> {
        let mut found = vec![];
        loop {
            let index = next.fetch_add(1, Relaxed);
            let Some(task) = tasks.get(index).filter(|_| !stopped.load(Relaxed)) else { return Ok(found) };
            found.push((
                index,
                between().and_then(|()| work(task)).inspect_err(|_| stopped.store(true, Relaxed))?,
            ));
        }
    };
    let caller = thread::current();
    thread::scope(|scope| {
        let help = || {
            let found = take_turns(&|| Ok(()));
            working.fetch_sub(1, Relaxed);
            caller.unpark();
            found
        };
        let helpers: Vec<_> = (0..helpers).map(|_| scope.spawn(help)).collect();
        let mut all = take_turns(&watch)?;
        while working.load(Relaxed) > 0 && !helpers.iter().all(|helper| helper.is_finished()) {
            thread::park_timeout(PATIENCE);
            watch().inspect_err(|_| stopped.store(true, Relaxed))?;
        }
        for helper in helpers {
            all.extend(helper.join().map_err(|_| Failure::Source("a thread panicked".into()))??);
        }
        all.sort_unstable_by_key(|(index, _)| *index);
        Ok(all.into_iter().map(|(_, found)| found).collect())
    })
}
