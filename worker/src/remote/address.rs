//! The URL at which other workers reach this one's shards.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use shorproof_proto::access::{host, read_url};
use tokio::net::{UdpSocket, lookup_host};

/// Why an advertised address will not do.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unusable {
    #[error("it needs --listen")]
    NotListening,
    #[error("{0} names no machine")]
    NoMachine(String),
    #[error(transparent)]
    Url(#[from] shorproof_proto::AccessError),
}

#[derive(Debug, PartialEq, Eq)]
pub enum ShardAddress {
    Fixed(String),
    /// The port is on every interface. The one that faces the coordinator is the best guess.
    FacingCoordinator {
        scheme: &'static str,
        bound: SocketAddr,
    },
    /// A loopback port that nobody asked for. To workers elsewhere it would name their own machine.
    BesideCoordinator(String),
}

impl ShardAddress {
    pub fn new(
        scheme: &'static str,
        bound: SocketAddr,
        was_chosen: bool,
        advertise: Option<&str>,
    ) -> Result<Self, Unusable> {
        let own = format!("{scheme}://{bound}");
        match advertise {
            Some(_) if !was_chosen => Err(Unusable::NotListening),
            Some(name) => complete(name, scheme, bound.port()).map(Self::Fixed),
            None if !was_chosen => Ok(Self::BesideCoordinator(own)),
            None if bound.ip().is_unspecified() => Ok(Self::FacingCoordinator { scheme, bound }),
            None => Ok(Self::Fixed(own)),
        }
    }

    /// What to tell the coordinator at this URL, if anything.
    pub async fn seen_from(&self, coordinator: &str) -> Option<String> {
        match self {
            Self::Fixed(url) => Some(url.clone()),
            Self::FacingCoordinator { scheme, bound } => {
                let routes = routes(coordinator).await;
                let mut sources = routes.iter().map(|route| route.source);
                let source = sources.find(|source| source.is_ipv4() || bound.is_ipv6())?;
                let address = SocketAddr::new(source, bound.port());
                Some(format!("{scheme}://{address}"))
            }
            Self::BesideCoordinator(url) => {
                let routes = routes(coordinator).await;
                routes.iter().any(Route::stays_here).then(|| url.clone())
            }
        }
    }
}

/// Makes a URL of a URL, a `HOST:PORT` or a bare host.
fn complete(name: &str, scheme: &str, port: u16) -> Result<String, Unusable> {
    let url = match name.parse::<IpAddr>() {
        Ok(ip) => format!("{scheme}://{}", SocketAddr::new(ip, port)),
        Err(_) if name.contains("://") => name.to_owned(),
        Err(_) if name.contains(':') && !name.ends_with(']') => format!("{scheme}://{name}"),
        Err(_) => format!("{scheme}://{name}:{port}"),
    };
    let uri = read_url(&url)?;
    if host(&uri)
        .parse()
        .is_ok_and(|ip: IpAddr| ip.is_unspecified())
    {
        return Err(Unusable::NoMachine(name.into()));
    }
    Ok(url)
}

struct Route {
    source: IpAddr,
    destination: IpAddr,
}

impl Route {
    /// Connecting a UDP socket picks a route, and sends nothing.
    async fn to(destination: SocketAddr) -> Option<Self> {
        let any: IpAddr = match destination {
            SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let socket = UdpSocket::bind((any, 0)).await.ok()?;
        socket.connect(destination).await.ok()?;
        Some(Self {
            source: socket.local_addr().ok()?.ip(),
            destination: destination.ip(),
        })
    }

    fn stays_here(&self) -> bool {
        self.source.is_loopback() || self.source == self.destination
    }
}

async fn routes(url: &str) -> Vec<Route> {
    let mut routes = Vec::new();
    if let Ok(uri) = read_url(url)
        && let Ok(addresses) = lookup_host((host(&uri), uri.port_u16().unwrap_or(80))).await
    {
        for address in addresses {
            routes.extend(Route::to(address).await);
        }
    }
    routes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_advertised_name_gets_the_scheme_and_port_that_it_lacks() {
        for (name, url) in [
            ("node7", "https://node7:9"),
            ("node7:1", "https://node7:1"),
            ("http://node7:1", "http://node7:1"),
            ("10.0.0.7", "https://10.0.0.7:9"),
            ("fd00::7", "https://[fd00::7]:9"),
            ("[fd00::7]", "https://[fd00::7]:9"),
            ("[fd00::7]:1", "https://[fd00::7]:1"),
        ] {
            assert_eq!(complete(name, "https", 9).as_deref(), Ok(url));
        }
        for name in ["", "two words", "0.0.0.0", "[::]:1", "ftp://node7"] {
            assert!(complete(name, "https", 9).is_err(), "{name}");
        }
    }

    #[tokio::test]
    async fn a_port_on_every_interface_is_offered_on_the_one_facing_the_coordinator() {
        let address = ShardAddress::new("http", "0.0.0.0:9".parse().unwrap(), true, None).unwrap();
        let offered = address.seen_from("http://127.0.0.1:1").await;
        assert_eq!(offered.as_deref(), Some("http://127.0.0.1:9"));
    }

    #[test]
    fn a_route_to_an_address_of_this_machine_stays_here() {
        let stays = |source: &str, destination: &str| {
            let (source, destination) = (source.parse().unwrap(), destination.parse().unwrap());
            Route {
                source,
                destination,
            }
            .stays_here()
        };
        assert!(stays("127.0.0.1", "127.0.1.1") && stays("10.0.0.7", "10.0.0.7"));
        assert!(!stays("10.0.0.7", "10.0.0.8"));
    }
}
