//! What nodes send each other.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// What nodes can send each other. Every type with these bounds is one.
///
/// To cross UDP it must also suit a format that does not describe itself, which rules out serde's
/// `tag`, `untagged`, `flatten` and `skip_serializing_if`.
pub trait Message: Clone + Send + Serialize + DeserializeOwned + 'static {}

impl<M: Clone + Send + Serialize + DeserializeOwned + 'static> Message for M {}

/// The name that serde has for an enum variant, or for a struct with at most one unnamed field.
pub(crate) fn name_of(message: &impl Serialize) -> Option<&'static str> {
    serde_variant::to_variant_name(message).ok()
}
