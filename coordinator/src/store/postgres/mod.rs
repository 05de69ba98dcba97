//! The cluster's engine. No error here repeats the URL, which may hold a password.

mod hosts;
mod url;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use shorproof_proto::describe;
use tokio::runtime::Handle;
use tokio::time::timeout;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::{ToSql, Type};
use tokio_util::sync::CancellationToken;

use super::schema::MIGRATION_LOCK;
use super::sql::{Connection, Parameter, Purpose, Row, Value};
use crate::Error;
use hosts::{Hosts, Session};

/// A server that is silent for this long counts as lost. An election waits half a term.
const PATIENCE: Duration = Duration::from_secs(20);
const ELECTION_PATIENCE: Duration = Duration::from_secs(4);

/// A pooler gives each transaction another session, so each has its own settings. A coordinator that
/// is paused must lose its locks before its term ends, and a commit must outlive a crash.
const BEGIN: &str = "BEGIN;
    SET LOCAL idle_in_transaction_session_timeout = '5s';
    SET LOCAL statement_timeout = '20s';
    SELECT set_config('synchronous_commit', 'on', true)
    WHERE current_setting('synchronous_commit') <> 'remote_apply';";

pub struct Server {
    hosts: Hosts,
    runtime: Handle,
    /// Cancelled when one connection finds the server silent, so that the others need not.
    reachable: Mutex<CancellationToken>,
}

impl Server {
    /// Must be called where a multi-threaded tokio runtime is current.
    pub fn from_url(url: &str) -> Result<Self, Error> {
        Ok(Self {
            hosts: Hosts::from_url(url)?,
            runtime: Handle::current(),
            reachable: Mutex::default(),
        })
    }

    pub fn connect(self: &Arc<Self>) -> Result<Postgres, Error> {
        Ok(Postgres {
            session: self.runtime.block_on(self.hosts.connect())?,
            lost: self.reachable().child_token(),
            server: self.clone(),
            purpose: Purpose::Other,
            was_blocked: false,
        })
    }

    fn reachable(&self) -> MutexGuard<'_, CancellationToken> {
        self.reachable
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Postgres {
    session: Session,
    server: Arc<Server>,
    lost: CancellationToken,
    purpose: Purpose,
    /// Whether the last statement gave up waiting for a lock.
    was_blocked: bool,
}

impl Postgres {
    fn wait<T>(
        &mut self,
        call: impl AsyncFnOnce(&Session) -> Result<T, tokio_postgres::Error>,
    ) -> Result<T, Error> {
        let patience = if self.purpose == Purpose::Other {
            PATIENCE
        } else {
            ELECTION_PATIENCE
        };
        let call =
            async { timeout(patience, self.lost.run_until_cancelled(call(&self.session))).await };
        let error = match self.server.runtime.block_on(call) {
            Ok(Some(Ok(answer))) => return Ok(answer),
            Ok(Some(Err(error))) if error.code() == Some(&SqlState::LOCK_NOT_AVAILABLE) => {
                self.was_blocked = true;
                return Err(Error::Unavailable(
                    "PostgreSQL: another session holds a lock".into(),
                ));
            }
            Ok(Some(Err(error))) => error.into(),
            silent => {
                if silent.is_err() {
                    std::mem::take(&mut *self.server.reachable()).cancel();
                    self.server.hosts.pass_over(self.session.host);
                }
                Error::Unavailable("PostgreSQL does not answer".into())
            }
        };
        if matches!(error, Error::Unavailable(_)) {
            self.lost.cancel();
        }
        Err(error)
    }

    /// A session whose client was cut off in the middle of a message keeps its locks for ever: no
    /// timeout covers it. So whoever it blocks ends it. A term that has run out ends whatever it is doing.
    fn end_blockers(&mut self) -> Result<(), Error> {
        let takes_over = self.purpose == Purpose::Election;
        self.script(&format!(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity JOIN (
                 SELECT pid, bool_or(locktype = 'advisory') AS migrates FROM pg_locks
                 WHERE granted AND (relation IN (to_regclass('terms'), to_regclass('leader'))
                     OR locktype = 'advisory' AND classid::BIGINT << 32 | objid::BIGINT = {MIGRATION_LOCK})
                 GROUP BY pid
             ) AS holders USING (pid)
             WHERE datname = current_database() AND pid <> pg_backend_pid()
                 AND (wait_event_type = 'Client' AND state_change < now() - interval '5 s'
                     OR {takes_over} AND NOT migrates AND xact_start < now() - interval '2 s')"
        ))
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
        let rows = self.wait(async |session| session.client.query_typed(sql, &typed).await)?;
        let read = |row: &tokio_postgres::Row| (0..row.len()).map(|at| value(row, at)).collect();
        rows.iter().map(read).collect()
    }

    fn script(&mut self, sql: &str) -> Result<(), Error> {
        self.wait(async |session| session.client.batch_execute(sql).await)
    }

    fn set_purpose(&mut self, purpose: Purpose) {
        self.purpose = purpose;
    }

    fn begin(&mut self) -> Result<(), Error> {
        let seconds = if self.purpose == Purpose::Other { 5 } else { 1 };
        self.script(&format!("{BEGIN} SET LOCAL lock_timeout = '{seconds}s'"))
    }

    fn roll_back(&mut self) -> Result<(), Error> {
        self.script("ROLLBACK")?;
        match std::mem::take(&mut self.was_blocked) {
            true => self.end_blockers(),
            false => Ok(()),
        }
    }

    fn is_open(&self) -> bool {
        !self.lost.is_cancelled() && !self.session.client.is_closed()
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
