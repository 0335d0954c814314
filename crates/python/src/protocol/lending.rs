//! Lends a borrowed value to Python for the time of one call.
//!
//! What Python holds is only a key to the thread's present loan. So an object that is kept beyond
//! its call raises an exception, where a pointer would dangle.

macro_rules! loan {
    ($name:ident, $lent:ty, $refusal:literal) => {
        pub mod $name {
            use pyo3::PyResult;
            use pyo3::exceptions::PyRuntimeError;

            type Visit<'v> = &'v mut dyn FnMut(&mut $lent);

            // A closure hides the value's own lifetime, which could not be shortened to the loan's.
            scoped_tls_hkt::scoped_thread_local!(
                static mut LENT: for<'a> &'a mut (dyn FnMut(Visit<'_>) + 'a)
            );

            #[inline]
            pub fn lend<T>(lent: &mut $lent, call: impl FnOnce() -> T) -> T {
                LENT.set(&mut |visit: Visit<'_>| visit(lent), call)
            }

            /// None outside a loan. `work` must not call Python, which could not borrow meanwhile.
            #[inline]
            pub fn try_with<T>(work: impl FnOnce(&mut $lent) -> T) -> Option<T> {
                let (mut work, mut outcome) = (Some(work), None);
                if LENT.is_set() {
                    LENT.with(|open| open(&mut |lent| outcome = work.take().map(|work| work(lent))));
                }
                outcome
            }

            #[inline]
            pub fn with<T>(work: impl FnOnce(&mut $lent) -> T) -> PyResult<T> {
                try_with(work).ok_or_else(|| PyRuntimeError::new_err($refusal))
            }
        }
    };
}

loan!(
    context,
    ergonet::Context<'_, crate::protocol::Value>,
    "a context works only inside a handler, and not in a witness"
);
loan!(setup, ergonet::Setup<'_>, "this works only inside the protocol's `setup`");
loan!(witness, ergonet::Witness<'_>, "a witness works only inside the function that is given it");
loan!(node_metrics, ergonet::NodeMetrics<'_>, "this works only inside the protocol's `measure`");
loan!(survey, ergonet::Survey<'_>, "this works only inside the protocol's `survey`");
