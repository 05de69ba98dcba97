//! A gRPC or HTTP port, behind the token and TLS.

mod guard;
mod handshakes;

use std::io;
use std::net::SocketAddr;

use axum::Router;
use axum::http::StatusCode;
use axum::middleware::from_fn_with_state;
use axum::routing::get;
use axum::serve::ListenerExt;
use tokio::net::{TcpListener, lookup_host};
use tokio::sync::watch;
use tonic::service::Routes;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Server, ServerTlsConfig};

use crate::access::{
    Access, CONNECT_TIMEOUT, CONNECTION_WINDOW, FRAME, PING_INTERVAL, PING_TIMEOUT, STREAM_WINDOW,
};

/// What an HTTP port serves, besides `/healthz` and `/readyz`.
#[derive(Default)]
pub struct Site {
    /// Static files that hold no data. A browser needs them in order to ask for the token.
    pub open: Router,
    pub guarded: Router,
}

/// Whether a process can do its job just now, or why not.
pub type Readiness = watch::Receiver<Result<(), String>>;

pub struct Port {
    listener: TcpListener,
    address: SocketAddr,
    access: Access,
}

impl Port {
    /// Binds `HOST:PORT`, or a bare port on 127.0.0.1. Beyond loopback it needs a token.
    pub async fn bind(address: &str, access: &Access) -> io::Result<Self> {
        Self::try_bind(address, access).await.map_err(|error| {
            io::Error::new(error.kind(), format!("cannot listen on {address}: {error}"))
        })
    }

    async fn try_bind(address: &str, access: &Access) -> io::Result<Self> {
        let addresses: Vec<SocketAddr> = match address.trim_start_matches(':').parse::<u16>() {
            Ok(port) => vec![([127, 0, 0, 1], port).into()],
            Err(_) => lookup_host(address).await?.collect(),
        };
        if access.token.is_none() && !addresses.iter().all(|address| address.ip().is_loopback()) {
            return Err(io::Error::other(
                "a server needs a token to listen beyond loopback; set SHORPROOF_TOKEN or --token-file",
            ));
        }
        let listener = TcpListener::bind(&*addresses).await?;
        Ok(Self {
            address: listener.local_addr()?,
            listener,
            access: access.clone(),
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn url(&self) -> String {
        format!("{}://{}", self.access.scheme(), self.address)
    }

    /// Serves until it is dropped. Only the standard health service is open.
    pub async fn serve_grpc(self, routes: Routes) -> io::Result<()> {
        let mut server = Server::builder()
            .initial_stream_window_size(STREAM_WINDOW)
            .initial_connection_window_size(CONNECTION_WINDOW)
            .max_frame_size(FRAME)
            .http2_keepalive_interval(Some(PING_INTERVAL))
            .http2_keepalive_timeout(Some(PING_TIMEOUT * 2));
        if let Some(identity) = self.access.identity {
            let tls = ServerTlsConfig::new()
                .identity(identity.grpc)
                .timeout(CONNECT_TIMEOUT);
            server = server.tls_config(tls).map_err(io::Error::other)?;
        }
        let guard = from_fn_with_state(self.access.token, guard::grpc);
        let routes = Routes::from(routes.into_axum_router().layer(guard));
        // The builder's own TCP_NODELAY does not reach a listener that was bound elsewhere.
        let incoming = TcpIncoming::from(self.listener).with_nodelay(Some(true));
        let served = server.add_routes(routes).serve_with_incoming(incoming);
        served.await.map_err(io::Error::other)
    }

    /// Serves until it is dropped.
    pub async fn serve_http(self, site: Site, readiness: Readiness) -> io::Result<()> {
        let ready = async move || match &*readiness.borrow() {
            Ok(()) => (StatusCode::OK, "ready\n".to_owned()),
            Err(why) => (StatusCode::SERVICE_UNAVAILABLE, format!("{why}\n")),
        };
        let router = site
            .guarded
            .layer(from_fn_with_state(self.access.token, guard::http))
            .merge(site.open)
            .route("/healthz", get(async || "alive\n"))
            .route("/readyz", get(ready));
        let listener = self
            .listener
            .tap_io(|stream| drop(stream.set_nodelay(true)));
        match self.access.identity {
            Some(identity) => {
                axum::serve(handshakes::TlsListener::new(listener, identity), router).await
            }
            None => axum::serve(listener, router).await,
        }
    }
}

/// Listens for SIGTERM and Ctrl-C from now on; the future ends at the first.
pub fn termination() -> io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let mut terminate = signal(SignalKind::terminate())?;
        let mut interrupt = signal(SignalKind::interrupt())?;
        Ok(async move {
            tokio::select! {
                _ = terminate.recv() => {}
                _ = interrupt.recv() => {}
            }
        })
    }
    #[cfg(not(unix))]
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
