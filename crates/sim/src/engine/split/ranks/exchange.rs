//! Parcels between ranks.

use std::io;

use super::Cluster;
use super::cluster::abort;
use crate::Time;
use crate::base::encoding::{pack, unpack};
use crate::engine::split::parcel::{Exchange, Parcel};
use crate::network::activations::Dealt;
use crate::network::wiring::PackedLink;

/// Activations are most of what crosses, so they have a plain form of their own.
const WORDS: usize = 3;

pub(super) struct Buffers<'a> {
    cluster: &'a Cluster,
    outgoing: Vec<Vec<u8>>,
    incoming: Vec<Vec<u8>>,
}

impl<'a> Buffers<'a> {
    pub fn new(cluster: &'a Cluster) -> Self {
        let empty = vec![Vec::new(); cluster.size];
        Self { cluster, outgoing: empty.clone(), incoming: empty }
    }
}

fn encode(parcel: &mut Parcel, bytes: &mut Vec<u8>) -> io::Result<()> {
    bytes.clear();
    pack(&(&*parcel, parcel.activations.len()), bytes)?;
    for Dealt { time, link: PackedLink([ends, rest]) } in parcel.activations.drain(..) {
        let words: [u64; WORDS] = [time.0, ends, rest];
        bytes.extend_from_slice(words.map(u64::to_le_bytes).as_flattened());
    }
    parcel.mail.iter_mut().try_for_each(|mail| mail.encode(bytes))
}

fn decode(mut bytes: &[u8], parcel: &mut Parcel) -> io::Result<()> {
    let (rest, count): (Parcel, usize) = unpack(&mut bytes)?;
    let Parcel { mail, activations, .. } = std::mem::take(parcel);
    *parcel = Parcel { mail, activations, ..rest };
    let (activations, mail) = bytes.split_at(8 * WORDS * count);
    parcel.activations.extend(activations.as_chunks::<8>().0.as_chunks::<WORDS>().0.iter().map(
        |words| {
            let [time, link @ ..] = words.map(u64::from_le_bytes);
            Dealt { time: Time(time), link: PackedLink(link) }
        },
    ));
    parcel.mail.iter_mut().try_for_each(|own| own.decode(mail))
}

fn refuse(cause: io::Error) {
    abort(&format!(
        "a message cannot cross between ranks: {cause}; its type must do without serde's tag, \
         untagged, flatten and skip_serializing_if"
    ))
}

impl Exchange for Buffers<'_> {
    fn swap(&mut self, parcels: &mut [Parcel]) {
        let Self { cluster, outgoing, incoming } = self;
        let encode = |rank: usize| encode(&mut parcels[rank], &mut outgoing[rank]);
        cluster.others().try_for_each(encode).unwrap_or_else(refuse);
        let from = incoming.iter_mut().enumerate().filter(|(rank, _)| *rank != cluster.rank);
        cluster.trade(cluster.others().map(|rank| (rank, &outgoing[rank][..])), from);
        let decode = |rank: usize| decode(&incoming[rank], &mut parcels[rank]);
        cluster.others().try_for_each(decode).unwrap_or_else(refuse);
    }
}
