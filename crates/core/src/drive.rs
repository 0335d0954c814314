//! The one loop that takes an engine towards a limit, and the thread on which that happens.

use ergonet_results::StoppedBy;
use ergonet_setup::internal::failed;
use ergonet_sim::engine::{Engine, Progress};
use ergonet_sim::{Failure, Now};

use crate::Error;

/// Whoever holds an engine: a run, a search's trial, a test's simulation or a forecast's pilot.
pub(crate) trait Driver {
    fn engine(&mut self) -> &mut dyn Engine;

    /// Is asked before each stretch of events.
    fn goes_on(&mut self) -> bool;

    /// Handles one stretch.
    fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        self.engine().advance(limit)
    }

    /// Is told of each stretch in which no invariant broke.
    fn has_advanced(&mut self, _: Progress) -> Result<(), Error> {
        Ok(())
    }
}

/// Why [`drive`] has returned.
pub(crate) enum Ending {
    /// At the limit.
    Reached,
    /// Nothing will ever happen again.
    Idle,
    /// Every node is done.
    Done,
    /// The driver would not go on, or the engine could not.
    CutShort,
    /// The engine's referee has the violation.
    InvariantBroke,
    Failed(Failure),
}

impl Ending {
    /// Why a run ends short of its limit, if it does.
    pub fn stopped_by(self) -> Result<Option<StoppedBy>, Error> {
        Ok(Some(match self {
            Self::Reached => return Ok(None),
            Self::Idle => StoppedBy::Idle,
            Self::Done => StoppedBy::Protocol,
            Self::CutShort => StoppedBy::Interrupted,
            Self::InvariantBroke => StoppedBy::Invariant,
            Self::Failed(failure) => return Err(engine_error(failure)),
        }))
    }
}

/// It leaves the engine fit to be read, unless that has failed.
pub(crate) fn drive(driver: &mut impl Driver, limit: Now) -> Result<Ending, Error> {
    let ending = loop {
        if !driver.goes_on() {
            break Ending::CutShort;
        }
        let progress = match driver.advance(limit) {
            Ok(progress) => progress,
            Err(failure) => return Ok(Ending::Failed(failure)),
        };
        let is_broken = driver.engine().referee().is_some_and(|it| it.violation().is_some());
        if !is_broken {
            driver.has_advanced(progress)?;
        }
        return Ok(match progress {
            Progress::Busy if is_broken => break Ending::InvariantBroke,
            Progress::Busy => continue,
            _ if is_broken => Ending::InvariantBroke,
            Progress::Reached => Ending::Reached,
            Progress::Idle => Ending::Idle,
            Progress::Over => Ending::Done,
            Progress::CutOff => Ending::CutShort,
        });
    };
    // The engine is still under way.
    driver.engine().halt().map_err(engine_error)?;
    Ok(ending)
}

/// Drives an engine for as long as `goes_on`, with nothing else to do on the way.
pub(crate) fn drive_while(
    engine: &mut dyn Engine,
    limit: Now,
    goes_on: impl FnMut() -> bool,
) -> Result<Ending, Error> {
    struct Plain<'a, F>(&'a mut dyn Engine, F);

    impl<F: FnMut() -> bool> Driver for Plain<'_, F> {
        fn engine(&mut self) -> &mut dyn Engine {
            self.0
        }

        fn goes_on(&mut self) -> bool {
            self.1()
        }
    }

    drive(&mut Plain(engine, goes_on), limit)
}

pub(crate) fn engine_error(failure: Failure) -> Error {
    if failure.is_bad_input() { Error::new(failure) } else { failed(failure) }
}

/// Runs `work` on a thread of its own, which keeps the engines' runtimes out of any that the
/// caller is in, and turns a panic in a protocol's code into an error.
pub(crate) fn on_own_thread<T: Send>(
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    let mut outcome = None;
    run_on_own_thread(Box::new(|| outcome = Some(work())))?;
    outcome.expect("the work has ended without a panic")
}

/// It is compiled once, rather than for each kind of work.
fn run_on_own_thread(work: Box<dyn FnOnce() + Send + '_>) -> Result<(), Error> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name("ergonet".to_owned()).stack_size(8 << 20);
        let ended = thread.spawn_scoped(scope, work).map_err(failed)?.join();
        ended.map_err(|panic| failed(format!("the run panicked: {}", Failure::text_of(&*panic))))
    })
}
