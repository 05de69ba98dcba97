//! The hosts that a URL names, and the search for one that takes writes.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;
use std::{env, fs};

use rand::seq::SliceRandom;
use shorproof_proto::describe;
use shorproof_proto::tls::{Trust, client_certificate};
use tokio::time::timeout;
use tokio_postgres::config::SslMode;
use tokio_postgres::error::SqlState;
use tokio_postgres::{Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;
use tokio_util::task::AbortOnDropHandle;

use super::url::{Settings, in_home, invalid, password_in};
use crate::Error;

/// For each host, until it has answered a query.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(4);

/// Where Debian, and PostgreSQL's own build, put the socket.
const SOCKET_FOLDERS: [&str; 2] = ["/var/run/postgresql", "/tmp"];

pub struct Hosts {
    /// Each with its name for messages.
    configs: Vec<(String, Config)>,
    /// The second is tried where the server will not have the first.
    modes: &'static [SslMode],
    tls: MakeRustlsConnect,
    patience: Duration,
    /// The one to try first.
    first: AtomicUsize,
}

pub struct Session {
    pub client: Client,
    pub host: usize,
    _driver: AbortOnDropHandle<()>,
}

impl Hosts {
    pub fn from_url(url: &str) -> Result<Self, Error> {
        let mut settings = Settings::read(url)?;
        let (modes, tls) = encryption(&mut settings)?;
        let patience = match settings
            .take("connect_timeout")
            .map(|text| text.parse::<i32>())
        {
            Some(Ok(seconds @ 1..)) => Duration::from_secs(seconds as u64),
            Some(Err(_)) => return Err(invalid("connect_timeout must be a number of seconds")),
            _ => CONNECT_TIMEOUT,
        };
        let is_shuffled = settings
            .take("load_balance_hosts")
            .is_some_and(|how| how == "random");
        let mut configs = each_host(settings)?;
        if is_shuffled {
            configs.shuffle(&mut rand::rng());
        }
        let first = AtomicUsize::new(0);
        Ok(Self {
            configs,
            modes,
            tls,
            patience,
            first,
        })
    }

    /// After a host has failed, the next one is tried first.
    pub fn pass_over(&self, host: usize) {
        self.first
            .compare_exchange(
                host,
                (host + 1) % self.configs.len(),
                Ordering::Relaxed,
                Ordering::Relaxed,
            )
            .ok();
    }

    pub async fn connect(&self) -> Result<Session, Error> {
        let (first, count) = (self.first.load(Ordering::Relaxed), self.configs.len());
        let (mut causes, mut may_pass) = (Vec::new(), false);
        for host in (first..first + count).map(|host| host % count) {
            let silent = |_| Err(Error::Unavailable("PostgreSQL does not answer".into()));
            match timeout(self.patience, self.writable(host))
                .await
                .unwrap_or_else(silent)
            {
                Ok(session) => {
                    self.first.store(host, Ordering::Relaxed);
                    return Ok(session);
                }
                Err(error) if count == 1 => return Err(error),
                Err(error) => {
                    may_pass |= matches!(error, Error::Unavailable(_));
                    causes.push(format!("{}: {error}", self.configs[host].0));
                }
            }
        }
        causes.sort();
        Err(if may_pass {
            Error::Unavailable
        } else {
            Error::Failed
        }(causes.join("; ")))
    }

    async fn writable(&self, host: usize) -> Result<Session, Error> {
        let attempt = async |mode| {
            self.configs[host]
                .1
                .clone()
                .ssl_mode(mode)
                .connect(self.tls.clone())
                .await
        };
        let (client, driver) = match (attempt(self.modes[0]).await, self.modes.get(1)) {
            (Err(first), Some(&other)) if may_be_the_mode(&first) => {
                attempt(other).await.map_err(|second| {
                    if may_be_the_mode(&second) {
                        first
                    } else {
                        second
                    }
                })?
            }
            (connected, _) => connected?,
        };
        let _driver = AbortOnDropHandle::new(tokio::spawn(async { drop(driver.await) }));
        let is_read_only = "SELECT 1 WHERE current_setting('transaction_read_only') = 'on'";
        match client.query_typed(is_read_only, &[]).await?.is_empty() {
            true => Ok(Session {
                client,
                host,
                _driver,
            }),
            false => Err(Error::Unavailable(
                "PostgreSQL takes no writes there".into(),
            )),
        }
    }
}

/// `pg_hba.conf` has no line for it, or the handshake failed.
fn may_be_the_mode(error: &tokio_postgres::Error) -> bool {
    error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)
        || describe(error).contains("TLS handshake")
}

fn encryption(settings: &mut Settings) -> Result<(&'static [SslMode], MakeRustlsConnect), Error> {
    let (mode, authority) = (settings.take("sslmode"), settings.take("sslrootcert"));
    let verifies = matches!(mode.as_deref(), Some("verify-ca" | "verify-full"));
    let modes: &[_] = match mode.as_deref().unwrap_or("prefer") {
        "disable" => &[SslMode::Disable],
        "allow" => &[SslMode::Disable, SslMode::Require],
        "prefer" if authority.is_none() => &[SslMode::Prefer, SslMode::Disable],
        "prefer" | "require" | "verify-ca" | "verify-full" => &[SslMode::Require],
        _ => {
            return Err(invalid(
                "sslmode must be disable, allow, prefer, require, verify-ca or verify-full",
            ));
        }
    };
    let trust = match authority.as_deref() {
        Some("system") => Trust::System,
        Some(path) => Trust::load(Path::new(path))?,
        None if verifies => {
            in_home(".postgresql/root.crt").map_or(Ok(Trust::System), |path| Trust::load(&path))?
        }
        None => Trust::Anyone,
    };
    let mut config = trust.rustls_config()?;
    // PostgreSQL 17 wants it under `sslnegotiation=direct`.
    config.alpn_protocols.push(b"postgresql".into());
    let shows_one = settings
        .take("sslcertmode")
        .is_none_or(|mode| mode != "disable");
    let mut file = |key, usual| {
        settings
            .take(key)
            .map(PathBuf::from)
            .or_else(|| in_home(usual))
    };
    match (
        file("sslcert", ".postgresql/postgresql.crt"),
        file("sslkey", ".postgresql/postgresql.key"),
    ) {
        (Some(chain), Some(key)) if shows_one => {
            config.client_auth_cert_resolver = client_certificate(&chain, &key)?
        }
        (Some(_), None) if shows_one => return Err(invalid("sslcert needs sslkey")),
        _ => {}
    }
    Ok((modes, MakeRustlsConnect::new(config)))
}

fn each_host(mut settings: Settings) -> Result<Vec<(String, Config)>, Error> {
    let [hosts, addresses, ports] = ["host", "hostaddr", "port"].map(|key| settings.take_list(key));
    let passwords = settings
        .take("passfile")
        .map(PathBuf::from)
        .or_else(|| in_home(".pgpass"));
    let passwords = passwords
        .and_then(|path| fs::read_to_string(path).ok())
        .unwrap_or_default();
    let common = common(settings)?;
    let count = hosts.len().max(addresses.len()).max(1);
    if ports.len() > 1 && ports.len() != count {
        return Err(invalid(format!(
            "it has {count} hosts and {} ports",
            ports.len()
        )));
    }
    let one = |at: usize| {
        let given =
            |list: &[String], at: usize| list.get(at).filter(|text| !text.is_empty()).cloned();
        let port = given(&ports, at % ports.len().max(1)).unwrap_or("5432".into());
        let (address, mut config) = (given(&addresses, at), common.clone());
        let host = given(&hosts, at).or(address.clone());
        let has_socket =
            |folder: &&str| Path::new(folder).join(format!(".s.PGSQL.{port}")).exists();
        let folder = SOCKET_FOLDERS
            .into_iter()
            .find(has_socket)
            .unwrap_or(SOCKET_FOLDERS[0]);
        config.host(host.as_deref().unwrap_or(folder));
        config.port(
            port.parse()
                .map_err(|_| invalid("a port must be a number"))?,
        );
        if let Some(address) = address {
            config.hostaddr(
                address
                    .parse()
                    .map_err(|_| invalid("hostaddr must be an IP address"))?,
            );
        }
        let host = host.unwrap_or("localhost".into());
        let user = common
            .get_user()
            .map_or_else(|| env::var("USER").unwrap_or_default(), Into::into);
        let password = password_in(
            &passwords,
            [&host, &port, common.get_dbname().unwrap_or(&user), &user],
        );
        if let (None, Some(password)) = (common.get_password(), password) {
            config.password(password);
        }
        Ok((format!("{host}:{port}"), config))
    };
    (0..count).map(one).collect()
}

/// What the driver knows under another name or unit is translated, and what changes nothing here is dropped.
fn common(mut settings: Settings) -> Result<Config, Error> {
    let name = settings.take("fallback_application_name");
    let name = settings.take("application_name").or(name);
    let user_timeout = settings
        .take("tcp_user_timeout")
        .and_then(|text| text.parse().ok());
    let mut text = String::new();
    for (key, value) in settings.rest() {
        let key = match (&*key, &*value) {
            ("keepalives_count", _) => "keepalives_retries",
            ("target_session_attrs", "any" | "read-write" | "primary" | "prefer-standby")
            | ("gssencmode", "disable" | "prefer")
            | ("replication", "false" | "off" | "no" | "0")
            | ("ssl_min_protocol_version", "TLSv1" | "TLSv1.1" | "TLSv1.2")
            | ("min_protocol_version", "3.0")
            | (
                "client_encoding"
                | "gssdelegation"
                | "gsslib"
                | "krbsrvname"
                | "max_protocol_version",
                _,
            )
            | ("sslcompression" | "sslsni" | "ssl_max_protocol_version", _) => continue,
            ("target_session_attrs", _) => {
                return Err(invalid("target_session_attrs must allow a primary"));
            }
            // To pass over one of these would check less than the user asked for.
            (
                "gssencmode"
                | "require_auth"
                | "requirepeer"
                | "ssl_min_protocol_version"
                | "sslcrl"
                | "sslcrldir"
                | "sslpassword",
                _,
            ) => {
                return Err(invalid(format!("{key} is not supported")));
            }
            (key, _) => key,
        };
        text += &format!(
            "{key}='{}' ",
            value.replace('\\', r"\\").replace('\'', r"\'")
        );
    }
    let mut config: Config = text.parse().map_err(|error| invalid(describe(&error)))?;
    config.application_name(name.as_deref().unwrap_or("shorproof"));
    if let Some(milliseconds @ 1..) = user_timeout {
        config.tcp_user_timeout(Duration::from_millis(milliseconds));
    }
    Ok(config)
}
