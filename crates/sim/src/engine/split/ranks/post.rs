//! Parcels between ranks.

use std::io;

use super::Cluster;
use super::cluster::abort;
use crate::activations::Activation;
use crate::encoding::{pack, unpack};
use crate::engine::split::{Exchange, Parcel};
use crate::{Failure, Link, Now, Time};

/// Activations are most of what crosses, so they have a plain form of their own.
const WORDS: usize = 5;

pub(super) struct Post<'a> {
    cluster: &'a Cluster,
    outgoing: Vec<Vec<u8>>,
    incoming: Vec<Vec<u8>>,
}

impl<'a> Post<'a> {
    pub fn new(cluster: &'a Cluster) -> Self {
        let empty = vec![Vec::new(); cluster.size];
        Self { cluster, outgoing: empty.clone(), incoming: empty }
    }
}

fn encode(parcel: &mut Parcel, bytes: &mut Vec<u8>) -> io::Result<()> {
    bytes.clear();
    pack(&(&parcel.letter, parcel.activations.len()), bytes)?;
    for Activation { now, link } in parcel.activations.drain(..) {
        let [ends, place, value] = link.to_words();
        let words: [u64; WORDS] = [now.time.0, now.activations, ends, place, value];
        bytes.extend_from_slice(words.map(u64::to_le_bytes).as_flattened());
    }
    parcel.mail.iter_mut().try_for_each(|mail| mail.encode(bytes))
}

fn decode(mut bytes: &[u8], parcel: &mut Parcel) -> io::Result<()> {
    let count: usize;
    (parcel.letter, count) = unpack(&mut bytes)?;
    let (activations, mail) = bytes.split_at(8 * WORDS * count);
    parcel.activations.extend(activations.as_chunks::<8>().0.as_chunks::<WORDS>().0.iter().map(
        |words| {
            let [time, activations, link @ ..] = words.map(u64::from_le_bytes);
            Activation { now: Now { time: Time(time), activations }, link: Link::from_words(link) }
        },
    ));
    parcel.mail.iter_mut().try_for_each(|own| own.decode(mail))
}

impl Exchange for Post<'_> {
    fn swap(&mut self, parcels: &mut [Parcel]) -> Result<(), Failure> {
        let Self { cluster, outgoing, incoming } = self;
        let refuse = |cause: io::Error| {
            abort(&format!(
                "a message cannot cross between ranks: {cause}; its type must do without serde's \
                 tag, untagged, flatten and skip_serializing_if"
            ))
        };
        cluster
            .others()
            .try_for_each(|rank| encode(&mut parcels[rank], &mut outgoing[rank]))
            .unwrap_or_else(refuse);
        let from = incoming.iter_mut().enumerate().filter(|(rank, _)| *rank != cluster.rank);
        cluster.trade(cluster.others().map(|rank| (rank, &outgoing[rank][..])), from);
        cluster
            .others()
            .try_for_each(|rank| decode(&incoming[rank], &mut parcels[rank]))
            .unwrap_or_else(refuse);
        Ok(())
    }
}
