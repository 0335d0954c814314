//! What a protocol has beyond its methods.

use std::marker::PhantomData;

/// Takes what a protocol has beyond its methods, for nodes of the type `N` and messages of the
/// type `M`. See [`Protocol::features`](crate::Protocol::features).
pub struct Features<N, M> {
    pub(crate) general: GeneralFeatures,
    types: PhantomData<fn(&N, &M)>,
}

/// Those that name no node or message type.
#[derive(Clone, Default)]
pub struct GeneralFeatures {
    /// See [`Features::ignores_activations`].
    pub ignores_activations: bool,
    /// Its handlers poll futures, which is slow inside one of tokio's schedulers.
    pub(crate) polls_futures: bool,
}

impl<N, M> Features<N, M> {
    pub(crate) fn new() -> Self {
        Self { general: GeneralFeatures::default(), types: PhantomData }
    }

    /// Takes in what is registered for the messages inside this protocol's own.
    pub(crate) fn adopt<Inner>(&mut self, register: impl FnOnce(&mut Features<N, Inner>)) {
        let mut inner = Features { general: std::mem::take(&mut self.general), types: PhantomData };
        register(&mut inner);
        self.general = inner.general;
    }

    /// Says that no node acts on an activation, or reads κ or the global clock. A run that would
    /// fire tens of millions then fires none. To find that out, it is first tried without them.
    pub fn ignores_activations(&mut self) -> &mut Self {
        self.general.ignores_activations = true;
        self
    }
}
