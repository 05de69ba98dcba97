//! The cluster's engine. No error here repeats the URL, which may hold a password.

use std::path::Path;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use shorproof_proto::describe;
use shorproof_proto::tls::Trust;
use tokio::runtime::Handle;
use tokio::task::JoinHandle;
use tokio_postgres::config::SslMode;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::sql::{Connection, Parameter, Row, Value};
use crate::Error;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// A server that is silent for this long counts as lost.
const STATEMENT_TIMEOUT: Duration = Duration::from_secs(20);

/// A coordinator that is paused inside a transaction must lose its locks before its term ends.
const SESSION: &str = "SET idle_in_transaction_session_timeout = '5s'";

#[derive(Clone)]
pub struct Server {
    config: Config,
    tls: MakeRustlsConnect,
    runtime: Handle,
}

impl Server {
    /// Must be called where a multi-threaded tokio runtime is current.
    pub fn from_url(url: &str) -> Result<Self, Error> {
        // The driver leaves the checking of certificates to us, and refuses the settings for it.
        let (address, query) = url.split_once('?').unwrap_or((url, ""));
        let (mut verifies, mut authority, mut settings) = (false, None, Vec::new());
        for setting in query.split('&').filter(|setting| !setting.is_empty()) {
            match setting.split_once('=') {
                Some(("sslmode", "verify-full" | "verify-ca")) => verifies = true,
                Some(("sslrootcert", path)) => {
                    authority = Some(percent_decode_str(path).decode_utf8_lossy());
                }
                _ => settings.push(setting),
            }
        }
        let mut config: Config = format!("{address}?{}", settings.join("&"))
            .parse()
            .map_err(|error| Error::Invalid(describe(&error)))?;
        let trust = match authority.as_deref() {
            None if !verifies => Trust::Anyone,
            None | Some("system") => Trust::System,
            Some(path) => Trust::load(Path::new(path))?,
        };
        if verifies || (authority.is_some() && config.get_ssl_mode() == SslMode::Prefer) {
            config.ssl_mode(SslMode::Require);
        }
        if let (None, Ok(password)) = (config.get_password(), std::env::var("PGPASSWORD")) {
            config.password(password);
        }
        if config.get_application_name().is_none() {
            config.application_name("shorproof");
        }
        if config.get_connect_timeout().is_none() {
            // For each of the URL's hosts.
            config.connect_timeout(CONNECT_TIMEOUT);
        }
        Ok(Self {
            config,
            tls: MakeRustlsConnect::new(trust.rustls_config()?),
            runtime: Handle::current(),
        })
    }

    pub fn connect(&self) -> Result<Postgres, Error> {
        let (client, driver) = wait(&self.runtime, self.config.connect(self.tls.clone()))?;
        let mut connection = Postgres {
            client,
            driver: self.runtime.spawn(async { drop(driver.await) }),
            runtime: self.runtime.clone(),
            lost: false,
        };
        connection.script(SESSION)?;
        Ok(connection)
    }
}

pub struct Postgres {
    client: Client,
    driver: JoinHandle<()>,
    runtime: Handle,
    lost: bool,
}

impl Postgres {
    fn note<T>(&mut self, outcome: Result<T, Error>) -> Result<T, Error> {
        self.lost |= matches!(outcome, Err(Error::Unavailable(_)));
        outcome
    }
}

impl Connection for Postgres {
    fn query(&mut self, sql: &str, parameters: &[Parameter]) -> Result<Vec<Row>, Error> {
        let typed: Vec<(&(dyn ToSql + Sync), Type)> = parameters
            .iter()
            .map(|parameter| match parameter {
                Parameter::Integer(integer) => (integer as _, Type::INT8),
                Parameter::Text(text) => (text as _, Type::TEXT),
                Parameter::Bytes(bytes) => (bytes as _, Type::BYTEA),
            })
            .collect();
        let rows = wait(&self.runtime, self.client.query_typed(sql, &typed));
        let read = |row: &tokio_postgres::Row| (0..row.len()).map(|at| value(row, at)).collect();
        self.note(rows)?.iter().map(read).collect()
    }

    fn script(&mut self, sql: &str) -> Result<(), Error> {
        let outcome = wait(&self.runtime, self.client.batch_execute(sql));
        self.note(outcome)
    }

    fn is_open(&self) -> bool {
        !self.lost && !self.client.is_closed()
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        // Otherwise it would wait for ever for the answer that timed out.
        if self.lost {
            self.driver.abort();
        }
    }
}

fn value(row: &tokio_postgres::Row, at: usize) -> Result<Value, Error> {
    let value = match *row.columns()[at].type_() {
        Type::TEXT => row.try_get::<_, Option<_>>(at)?.map(Value::Text),
        Type::BYTEA => row.try_get::<_, Option<_>>(at)?.map(Value::Bytes),
        _ => row.try_get::<_, Option<_>>(at)?.map(Value::Integer),
    };
    Ok(value.unwrap_or(Value::Null))
}

fn wait<T>(
    runtime: &Handle,
    call: impl Future<Output = Result<T, tokio_postgres::Error>>,
) -> Result<T, Error> {
    match runtime.block_on(async { tokio::time::timeout(STATEMENT_TIMEOUT, call).await }) {
        Ok(outcome) => Ok(outcome?),
        Err(_) => Err(Error::Unavailable("PostgreSQL does not answer".into())),
    }
}

impl From<tokio_postgres::Error> for Error {
    fn from(error: tokio_postgres::Error) -> Self {
        // Connection, transaction state, rollback, resources, operator intervention.
        const PASSING_CLASSES: [&str; 5] = ["08", "25", "40", "53", "57"];
        let Some(refusal) = error.as_db_error() else {
            let cause = describe(&error);
            let is_lasting = ["TLS handshake", "invalid configuration"]
                .iter()
                .any(|kind| cause.contains(kind))
                && !is_broken_socket(&error);
            return if is_lasting {
                Self::Failed(format!("PostgreSQL: {cause}"))
            } else {
                Self::Unavailable(format!("PostgreSQL cannot be reached: {cause}"))
            };
        };
        let (code, text) = (refusal.code(), format!("PostgreSQL: {}", refusal.message()));
        if *code == SqlState::DISK_FULL {
            Self::Full(text)
        } else if PASSING_CLASSES
            .iter()
            .any(|class| code.code().starts_with(class))
        {
            Self::Unavailable(text)
        } else {
            Self::Failed(text)
        }
    }
}

/// A refused certificate is an I/O error too, of the kind `InvalidData`.
fn is_broken_socket(error: &tokio_postgres::Error) -> bool {
    std::error::Error::source(error)
        .and_then(|cause| cause.downcast_ref::<std::io::Error>())
        .is_some_and(|cause| cause.kind() != std::io::ErrorKind::InvalidData)
}
