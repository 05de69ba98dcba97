//! TLS for axum. Handshakes run side by side, so a silent client holds up nobody.

use std::io;

use axum::serve::Listener;
use tokio::task::JoinSet;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

use crate::access::CONNECT_TIMEOUT;
use crate::tls::Identity;

const MAX_HANDSHAKES: usize = 1024;

type Accepted<L> = (TlsStream<<L as Listener>::Io>, <L as Listener>::Addr);

pub struct TlsListener<L: Listener> {
    plain: L,
    acceptor: TlsAcceptor,
    handshakes: JoinSet<Option<Accepted<L>>>,
}

impl<L: Listener> TlsListener<L> {
    pub fn new(plain: L, identity: Identity) -> Self {
        Self {
            plain,
            acceptor: identity.http.into(),
            handshakes: JoinSet::new(),
        }
    }
}

impl<L: Listener> Listener for TlsListener<L> {
    type Io = TlsStream<L::Io>;
    type Addr = L::Addr;

    async fn accept(&mut self) -> Accepted<L> {
        loop {
            tokio::select! {
                (stream, peer) = self.plain.accept(), if self.handshakes.len() < MAX_HANDSHAKES => {
                    let handshake = timeout(CONNECT_TIMEOUT, self.acceptor.accept(stream));
                    self.handshakes.spawn(async { Some((handshake.await.ok()?.ok()?, peer)) });
                }
                Some(ended) = self.handshakes.join_next() => {
                    if let Ok(Some(accepted)) = ended {
                        return accepted;
                    }
                }
            }
        }
    }

    fn local_addr(&self) -> io::Result<Self::Addr> {
        self.plain.local_addr()
    }
}
