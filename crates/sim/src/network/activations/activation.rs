//! One activation, and how many are drawn at once.

use crate::network::wiring::PackedLink;
use crate::{Link, Now, Time};

/// A block's size is part of what a seed gives.
pub(crate) const BLOCK: usize = 256;

/// One firing of a link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Activation {
    /// The run as it fires, with this one counted.
    pub now: Now,
    pub link: Link,
}

impl Activation {
    pub const NONE: Self =
        Self { now: Now { time: Time::NEVER, activations: u64::MAX }, link: Link::NONE };
}

/// An activation on its way to its worker. Whatever crosses between cores costs by the byte.
#[derive(Clone, Copy, Default)]
pub(crate) struct Dealt {
    /// The link's number counts from the start of the drawer's blocks. So does this, unless the
    /// source knows true times.
    pub time: Time,
    pub link: PackedLink,
}
