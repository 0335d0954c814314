//! A loopback socket for each node.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use futures::{SinkExt, StreamExt};
use rustc_hash::FxHashMap;
use tokio::net::UdpSocket;
use tokio_util::bytes::{BufMut, BytesMut};
use tokio_util::codec::{Decoder, Encoder};
use tokio_util::udp::UdpFramed;

use super::mail::InTransit;
use crate::base::locking::lock;
use crate::host::{AnyMessage, Body, Payload, Pending};
use crate::{Failure, NodeId, Time, encoding};

const LARGEST_DATAGRAM: usize = 60_000;
/// A datagram is given up as lost when none at all has arrived for this long.
const PATIENCE: Duration = Duration::from_secs(1);

pub(super) type Socket = Box<UdpFramed<Codec>>;

/// A datagram is a message's number and then its body.
#[derive(Default)]
pub(super) struct Codec {
    /// `UdpFramed` asks again after each datagram, and an empty buffer can be either.
    answered: bool,
}

impl Decoder for Codec {
    /// The number and the body, still encoded; none for a datagram that is not of this form.
    type Item = Option<(u64, Vec<u8>)>;
    type Error = io::Error;

    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Self::Item>> {
        self.answered = !self.answered;
        if !self.answered {
            return Ok(None);
        }
        let mut rest = &buffer[..];
        let id = (rest.len() <= LARGEST_DATAGRAM).then(|| encoding::read(&mut rest).ok()).flatten();
        let datagram = id.map(|id| (id, rest.to_vec()));
        buffer.clear();
        Ok(Some(datagram))
    }
}

impl Encoder<(u64, Body<AnyMessage>)> for Codec {
    type Error = io::Error;

    fn encode(
        &mut self,
        datagram: (u64, Body<AnyMessage>),
        buffer: &mut BytesMut,
    ) -> io::Result<()> {
        encoding::write(&datagram, &mut buffer.writer())?;
        if buffer.len() > LARGEST_DATAGRAM {
            let size = buffer.len();
            return Err(io::Error::other(format!(
                "it takes {size} bytes, and {LARGEST_DATAGRAM} fit"
            )));
        }
        Ok(())
    }
}

/// A datagram that is on its way.
struct Expected {
    from: NodeId,
    to: NodeId,
    due: Time,
    sent: Time,
    really_sent: Instant,
}

/// The ledger that tells a run's own datagrams from strays, and finds those that went missing.
struct Ledger {
    expected: FxHashMap<u64, Expected>,
    last_news: Instant,
}

pub(super) struct Wire {
    addresses: Vec<SocketAddr>,
    ledger: Mutex<Ledger>,
    pub ignored: AtomicU64,
}

impl Wire {
    /// Opens a socket for each node, from inside a runtime.
    pub fn bind(nodes: usize) -> Result<(Self, Vec<Socket>), Failure> {
        let open = || {
            let socket = std::net::UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
            socket.set_nonblocking(true)?;
            Ok::<_, io::Error>((socket.local_addr()?, UdpSocket::from_std(socket)?))
        };
        let (mut addresses, mut sockets) = (Vec::new(), Vec::new());
        while sockets.len() < nodes {
            let (address, socket) = open().map_err(|cause| {
                Failure::bad_input(format!(
                    "live.transport = \"udp\" needs a socket for each of {nodes} nodes, and only {} \
                     could be opened ({cause}); raise the open-file limit (ulimit -n {}), or use \
                     live.transport = \"channel\"",
                    sockets.len(),
                    nodes + 64,
                ))
            })?;
            addresses.push(address);
            sockets.push(Box::new(UdpFramed::new(socket, Codec::default())));
        }
        let ledger =
            Mutex::new(Ledger { expected: FxHashMap::default(), last_news: Instant::now() });
        Ok((Self { addresses, ledger, ignored: AtomicU64::new(0) }, sockets))
    }

    pub async fn send(&self, socket: &mut Socket, message: InTransit) -> Result<(), Failure> {
        let InTransit { pending: Pending { due, id, to, payload }, sent, really_sent } = message;
        let Payload::Message { from, body } = payload else { return Ok(()) };
        {
            let mut ledger = lock(&self.ledger);
            if ledger.expected.is_empty() {
                ledger.last_news = really_sent;
            }
            ledger.expected.insert(id, Expected { from, to, due, sent, really_sent });
        }
        let outcome = socket.send(((id, body), self.addresses[to.index()])).await;
        outcome.map_err(|cause| {
            Failure::new(format!(
                "message {id} cannot be sent as a datagram: {cause}; use live.transport = \"channel\""
            ))
        })
    }

    /// The next datagram that this run has sent to `node`. Any other is counted and ignored.
    pub async fn receive(
        &self,
        socket: &mut Socket,
        node: NodeId,
        decode: impl Fn(&[u8]) -> io::Result<Body<AnyMessage>>,
    ) -> Result<InTransit, Failure> {
        loop {
            // A stranger's bytes never reach the message's own decoder.
            if let Some(Ok((Some((id, bytes)), source))) = socket.next().await
                && let Some(Expected { from, to, due, sent, really_sent }) =
                    self.claim(id, source, node)
            {
                let body = decode(&bytes).map_err(|cause| {
                    Failure::new(format!(
                        "message {id} cannot be read back from its datagram: {cause}; do without serde's tag, \
                         untagged, flatten and skip_serializing_if, or use live.transport = \"channel\""
                    ))
                })?;
                let pending = Pending { due, id, to, payload: Payload::Message { from, body } };
                return Ok(InTransit { pending, sent, really_sent });
            }
            self.ignored.fetch_add(1, SeqCst);
        }
    }

    /// Takes a datagram off the ledger, if it is expected from that socket at that node.
    fn claim(&self, id: u64, source: SocketAddr, node: NodeId) -> Option<Expected> {
        let mut ledger = lock(&self.ledger);
        let known = ledger.expected.get(&id)?;
        if known.to != node || self.addresses[known.from.index()] != source {
            return None;
        }
        ledger.last_news = Instant::now();
        ledger.expected.remove(&id)
    }

    /// The number, sender and receiver of each datagram that will not arrive any more.
    pub fn give_up_on_lost(&self) -> Vec<(u64, NodeId, NodeId)> {
        let mut ledger = lock(&self.ledger);
        if ledger.last_news.elapsed() < PATIENCE {
            return Vec::new();
        }
        let overdue = |_: &u64, known: &mut Expected| known.really_sent.elapsed() >= PATIENCE;
        ledger.expected.extract_if(overdue).map(|(id, known)| (id, known.from, known.to)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(mut bytes: &[u8]) -> io::Result<Body<AnyMessage>> {
        encoding::read::<Body<String>>(&mut bytes).map(|body| body.map(|text| Box::new(text) as _))
    }

    fn message(id: u64, text: &str) -> InTransit {
        let payload =
            Payload::Message { from: NodeId(0), body: Body::Plain(Box::new(text.to_owned()) as _) };
        let pending = Pending { due: Time(5), id, to: NodeId(1), payload };
        InTransit { pending, sent: Time::ZERO, really_sent: Instant::now() }
    }

    #[tokio::test]
    async fn stray_malformed_and_oversized_datagrams_are_counted_and_ignored() {
        let (wire, mut sockets) = Wire::bind(2).unwrap();
        let stranger = std::net::UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let mut well_formed = Vec::new();
        encoding::write(&(7_u64, Body::Plain("forged")), &mut well_formed).unwrap();
        for bytes in [&[][..], &[0xff; 3], &[7; 65_000], &well_formed] {
            stranger.send_to(bytes, wire.addresses[1]).unwrap();
        }
        wire.send(&mut sockets[0], message(7, "real")).await.unwrap();

        let received = wire.receive(&mut sockets[1], NodeId(1), decode).await.unwrap();
        let Payload::Message { body: Body::Plain(text), .. } = received.pending.payload else {
            panic!()
        };
        let text = (text as Box<dyn std::any::Any>).downcast::<String>().unwrap();
        assert_eq!((text.as_str(), wire.ignored.load(SeqCst)), ("real", 4));
    }

    #[tokio::test]
    async fn a_body_that_claims_an_endless_length_is_an_error() {
        let (wire, mut sockets) = Wire::bind(2).unwrap();
        let endless = [7, 0, 253, 0, 0, 0, 0, 0, 0, 0, 0x80];
        sockets[0].get_ref().send_to(&endless, wire.addresses[1]).await.unwrap();
        wire.send(&mut sockets[0], message(7, "real")).await.unwrap();
        let failure = wire.receive(&mut sockets[1], NodeId(1), decode).await.err().unwrap();
        assert!(failure.to_string().contains("cannot be read back"));
    }

    #[tokio::test]
    async fn a_datagram_that_never_arrives_is_accounted_for() {
        let (wire, mut sockets) = Wire::bind(2).unwrap();
        let long_ago = Instant::now() - 2 * PATIENCE;
        wire.send(&mut sockets[0], InTransit { really_sent: long_ago, ..message(7, "") })
            .await
            .unwrap();
        assert_eq!(wire.give_up_on_lost(), [(7, NodeId(0), NodeId(1))]);
        assert_eq!(wire.give_up_on_lost(), []);
    }

    #[tokio::test]
    async fn a_message_too_large_for_a_datagram_is_an_error() {
        let (wire, mut sockets) = Wire::bind(2).unwrap();
        let failure =
            wire.send(&mut sockets[0], message(7, &"x".repeat(70_000))).await.unwrap_err();
        assert!(failure.to_string().contains("60000 fit"));
    }
}
