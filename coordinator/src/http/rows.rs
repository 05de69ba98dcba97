//! Pages of candidates in brief, finished or not. A page costs the same anywhere in a job.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use axum::Json;
use axum::extract::{self, Path, State};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Value, json};
use shorproof_shared::JobStatus;
use shorproof_shared::{Candidate, JobId};

use super::candidates::Stage;
use super::failure::Answer;
use crate::Error;
use crate::service::{Kind, Query, Service};
use crate::store::Place;

const ROWS: usize = 100;
const MOST_ROWS: usize = 1000;

/// In characters. The whole text is in the candidate's own route.
const LONGEST_INPUT: usize = 200;
const KEPT_END_BYTES: usize = 40;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Paging {
    from: Option<u64>,
    before: Option<u64>,
    limit: Option<usize>,
    only: Option<String>,
}

#[derive(Clone, Copy)]
enum Filter {
    All,
    Running,
    Finished(Kind),
}

/// Read from a record, whose large parts it passes over.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Row {
    index: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<Arc<str>>,
    line: u64,
    input: String,
    /// Of one that was cut.
    #[serde(skip_serializing_if = "Option::is_none")]
    input_end: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fields: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    safe: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    probable_prime: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    group: Option<Flaw>,
    #[serde(skip_deserializing)]
    state: Stage,
    #[serde(skip_serializing_if = "Option::is_none")]
    verdict: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    evidence: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cost: Option<Value>,
    /// The theorem of the certificate's first step.
    #[serde(skip_serializing_if = "Option::is_none")]
    by: Option<String>,
    #[serde(skip_serializing)]
    certificate: Outline,
}

#[derive(Serialize, Deserialize)]
struct Flaw {
    flaw: Option<String>,
}

#[derive(Serialize)]
pub struct Rows {
    candidates: Vec<Row>,
}

#[derive(Default, Deserialize)]
struct Outline {
    steps: Vec<Theorem>,
}

#[derive(Deserialize)]
struct Theorem {
    by: String,
}

pub async fn page(
    State(service): State<Service>,
    Path(job): Path<JobId>,
    extract::Query(paging): extract::Query<Paging>,
) -> Answer<Json<Rows>> {
    let filter = match paging.only.as_deref() {
        None => Filter::All,
        Some("running") => Filter::Running,
        Some(kind) => Filter::Finished(Kind::deserialize(json!(kind)).map_err(|_| {
            let kinds = "prime, composite, neither, invalid, undecided, simulated or running";
            Error::Invalid(format!("only must be {kinds}"))
        })?),
    };
    let status = service.status(job).await?;
    let end = paging.before.unwrap_or(u64::MAX).min(status.candidates);
    let range = paging.from.unwrap_or(0).min(end)..end;
    let limit = paging.limit.unwrap_or(ROWS).min(MOST_ROWS);
    let finder = Finder {
        running: service.in_progress(job).await?,
        service,
        status,
        filter,
    };
    let mut rows = match (paging.from, paging.before) {
        (None, Some(_)) => finder.last(range.end, limit).await?,
        _ => finder.first(range, limit).await?,
    };
    for row in &mut rows {
        if let Some((cut, _)) = row.input.char_indices().nth(LONGEST_INPUT) {
            let end = row
                .input
                .ceil_char_boundary(row.input.len() - KEPT_END_BYTES);
            row.input_end = Some(row.input[end..].into());
            row.input.replace_range(cut.., "…");
        }
    }
    Ok(Json(Rows { candidates: rows }))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Goal {
    only: Kind,
    index: Option<u64>,
    rank: Option<u64>,
}

/// Unlike a page, this reads a byte for each earlier result.
pub async fn place(
    State(service): State<Service>,
    Path(job): Path<JobId>,
    extract::Query(goal): extract::Query<Goal>,
) -> Answer<Json<Option<Place>>> {
    let [index, rank] = [goal.index, goal.rank].map(|figure| figure.unwrap_or(u64::MAX));
    Ok(Json(
        service.place(job, goal.only, Place { index, rank }).await?,
    ))
}

struct Finder {
    service: Service,
    status: JobStatus,
    /// In rising order.
    running: Vec<u64>,
    filter: Filter,
}

impl Finder {
    async fn first(&self, range: Range<u64>, limit: usize) -> Result<Vec<Row>, Error> {
        match self.filter {
            Filter::Finished(kind) => self.finished(range, Some(kind), limit).await,
            Filter::Running => {
                let wanted = self.running.iter().filter(|index| range.contains(index));
                self.unfinished(wanted.copied().take(limit).collect()).await
            }
            Filter::All => {
                let range = range.start..range.end.min(range.start + limit as u64);
                // In this order, a candidate that finishes meanwhile is found twice, and not never.
                let mut rows = self.unfinished(range.clone().collect()).await?;
                rows.extend(self.finished(range, None, limit).await?);
                let rows = BTreeMap::from_iter(rows.into_iter().map(|row| (row.index, row)));
                Ok(rows.into_values().collect())
            }
        }
    }

    /// The store reads only forwards. So this steps back through windows, which double while they
    /// hold too few rows and halve when they hold too many.
    async fn last(&self, mut end: u64, limit: usize) -> Result<Vec<Row>, Error> {
        let (mut rows, mut width) = (Vec::new(), limit as u64);
        while end > 0 && rows.len() < limit {
            let (start, needed) = (end.saturating_sub(width), limit - rows.len());
            let window = self.first(start..end, needed + 1).await?;
            if window.len() > needed {
                width = (end - start) / 2;
            } else {
                rows.splice(0..0, window);
                (end, width) = (start, width * 2);
            }
        }
        Ok(rows)
    }

    async fn finished(
        &self,
        mut range: Range<u64>,
        only: Option<Kind>,
        limit: usize,
    ) -> Result<Vec<Row>, Error> {
        let mut rows = Vec::new();
        while !range.is_empty() && rows.len() < limit {
            let query = Query {
                job: self.status.job,
                from: range.start,
                limit: limit - rows.len(),
                skip_unfinished: true,
                only,
            };
            let page = self.service.page(query).await?;
            if page.indices.is_empty() {
                break;
            }
            for (index, line) in page.lines().filter(|(index, _)| *index < range.end) {
                let mut row: Row = serde_json::from_slice(line).map_err(Error::damaged)?;
                row.by = row.certificate.steps.drain(..).next().map(|step| step.by);
                rows.push(Row { index, ..row });
            }
            range.start = page.next;
        }
        Ok(rows)
    }

    /// Those of these indices, in rising order, that have no result.
    async fn unfinished(&self, indices: Vec<u64>) -> Result<Vec<Row>, Error> {
        let (mut rows, mut rest) = (Vec::new(), &indices[..]);
        while let Some(&first) = rest.first()
            && let Some((candidates, next)) =
                self.service.unfinished(self.status.job, first).await?
        {
            let wanted = candidates
                .into_iter()
                .filter(|(index, _)| rest.binary_search(index).is_ok());
            rows.extend(wanted.map(|(index, candidate)| self.unfinished_row(index, candidate)));
            rest = &rest[rest.partition_point(|&index| index < next)..];
        }
        Ok(rows)
    }

    fn unfinished_row(&self, index: u64, candidate: Candidate) -> Row {
        Row {
            index,
            file: candidate.file,
            line: candidate.line,
            input: candidate.input,
            state: Stage::of(
                self.status.state,
                self.running.binary_search(&index).is_ok(),
            ),
            ..Row::default()
        }
    }
}
