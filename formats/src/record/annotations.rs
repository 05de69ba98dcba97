//! A record's [`Annotations`] in its JSON, where they sit among the fields of types that cannot grow.

use memchr::memmem;
use serde::de::Error as _;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;
use shorproof_shared::setting::Value as _;
use shorproof_shared::{
    Annotated, Annotations, Dialect, Group, PartialFactorization, Record, Series, Verdict, decimal,
};

use crate::list::json_members::{members, scalar};
use crate::text::put::{put, put_integer};

pub const BY_DEVICE: &str = r#","source":"device""#;
pub const BITS: &str = r#","bits":"#;
const MEASUREMENTS: &str = r#""measurements":"#;

/// Lists the measurements of every Shor split in the JSON from `start` on, which serde has written
/// from a record, a step or a split.
///
/// A quotation mark inside a string is escaped, so no user's text can pass for the fields sought.
pub fn insert(annotations: &Annotations, json: &mut Vec<u8>, start: usize) {
    const LAST: &str = r#","measurement":""#;
    let places: Vec<_> = memmem::find_iter(&json[start..], LAST).collect();
    for place in places.into_iter().rev().map(|place| start + place) {
        // A split holds no object, and no text.
        let opens = memchr::memrchr(b'{', &json[..place]).unwrap_or(0);
        let closes = place + memchr::memchr(b'}', &json[place..]).unwrap_or(0);
        let Ok(split) = serde_json::from_slice(&json[opens..=closes]) else {
            continue;
        };
        let values: Vec<_> = annotations
            .measurements(&split)
            .iter()
            .map(|value| format!("\"{value}\""))
            .collect();
        let source = if annotations.is_by_device(&split) {
            BY_DEVICE
        } else {
            ""
        };
        let members = format!(",{MEASUREMENTS}[{}]{source}", values.join(","));
        json.splice(closes..closes, members.into_bytes());
    }
}

/// Appends a record with all its annotations, and no line break.
pub fn write(record: &Annotated<Record>, out: &mut Vec<u8>) {
    let (start, beside) = (out.len(), record.annotations());
    super::json::write(record, out);
    out.pop();
    put_member(out, "partial", beside.partial.as_ref());
    let has_shots = match &record.verdict {
        Verdict::Prime { cost, .. } => cost.shor_splits > 0,
        Verdict::Composite { factorization, .. } => {
            factorization.iter().any(|it| it.cost.shor_splits > 0)
        }
        _ => beside.partial.is_some(),
    };
    if has_shots {
        insert(beside, out, start);
    }
    if let Some(n) = &record.n {
        put(out, BITS);
        put_integer(out, n.bits());
    }
    put_member(
        out,
        "probable_prime",
        record.verdict.is_probable_prime().then_some(true),
    );
    if record.is_annotated() {
        write_beside(record, out);
    }
    out.push(b'}');
}

fn write_beside(record: &Annotated<Record>, out: &mut Vec<u8>) {
    struct InOrder<'a>(&'a [(String, String)]);
    impl Serialize for InOrder<'_> {
        fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
        }
    }
    let beside = record.annotations();
    put_member(
        out,
        "dialect",
        (beside.dialect != Dialect::default()).then(|| beside.dialect.name()),
    );
    put_member(
        out,
        "fields",
        (!beside.fields.is_empty()).then_some(InOrder(&beside.fields)),
    );
    put_member(out, "group", beside.group.as_ref());
    put_member(out, "safe", record.is_safe());
    for (name, companion) in [("subgroup", &beside.subgroup), ("half", &beside.half)] {
        if let Some(companion) = companion {
            put(out, &format!(",\"{name}\":"));
            write(companion, out);
        }
    }
}

#[inline]
fn put_member(out: &mut Vec<u8>, name: &str, value: Option<impl Serialize>) {
    if let Some(value) = value {
        put(out, &format!(",\"{name}\":"));
        serde_json::to_writer(out, &value)
            .expect("it has only string keys, and a vector takes every write");
    }
}

#[derive(Deserialize)]
struct Beside<'a> {
    bits: Option<u64>,
    safe: Option<bool>,
    dialect: Option<String>,
    group: Option<Group>,
    partial: Option<PartialFactorization>,
    #[serde(borrow)]
    fields: Option<&'a RawValue>,
    #[serde(borrow)]
    half: Option<&'a RawValue>,
    #[serde(borrow)]
    subgroup: Option<&'a RawValue>,
}

/// Reads a record with its annotations.
pub fn read(json: &[u8], may_have_companions: bool) -> serde_json::Result<Annotated<Record>> {
    let (record, beside): (Record, Beside) =
        (serde_json::from_slice(json)?, serde_json::from_slice(json)?);
    let refusal = |cause: &str| serde_json::Error::custom(cause);
    let companion = |json: Option<&RawValue>| match json {
        Some(_) if !may_have_companions => Err(refusal("a half or a subgroup has none of its own")),
        _ => json
            .map(|json| read(json.get().as_bytes(), false))
            .transpose(),
    };
    let mut annotations = series(json);
    if let Some(name) = beside.dialect {
        let unknown = || refusal(&format!("its dialect must be {}", Dialect::KIND.expected()));
        annotations.dialect = Dialect::parse(&name).ok_or_else(unknown)?;
    }
    let fields = beside
        .fields
        .and_then(|fields| members(fields.get()).ok())
        .unwrap_or_default();
    let field =
        |(name, value): (Option<String>, _)| Some((name?, scalar(value).ok()?.into_owned()));
    annotations.fields = fields.into_iter().filter_map(field).collect();
    (annotations.group, annotations.partial) = (beside.group, beside.partial);
    (annotations.half, annotations.subgroup) =
        (companion(beside.half)?, companion(beside.subgroup)?);
    let mut record = Annotated::new(record, annotations);
    if beside.bits.is_some() && beside.bits != record.n.as_ref().map(|n| n.bits()) {
        record.annotations_mut().misstatement = Some("its `bits` is not the length of its number");
    }
    if beside.safe.is_some() && beside.safe != record.is_safe() {
        record.annotations_mut().misstatement = Some("its `safe` does not follow from its `half`");
    }
    Ok(record)
}

/// The measurements in any JSON. They are only notes, so what cannot be read counts as none.
pub fn series(json: &[u8]) -> Annotations {
    let mut annotations = Annotations::default();
    if memmem::find(json, MEASUREMENTS.as_bytes()).is_some() {
        serde_json::from_slice(json)
            .and_then(|value| gather(&value, &mut annotations.series))
            .ok();
    }
    annotations
}

fn gather(value: &Value, all: &mut Vec<Series>) -> serde_json::Result<()> {
    #[derive(Deserialize)]
    struct Split {
        #[serde(with = "decimal")]
        of: u64,
        #[serde(with = "decimal")]
        base: u64,
        #[serde(with = "decimal")]
        measurements: Vec<u128>,
        source: Option<String>,
    }
    match value {
        Value::Object(members)
            if members.contains_key("measurements") && members.contains_key("of") =>
        {
            let split = Split::deserialize(value)?;
            let mut series = Series::new(split.of, split.base, split.measurements);
            series.is_by_device = split.source.is_some_and(|source| source == "device");
            all.push(series);
            Ok(())
        }
        Value::Object(members) => (members.iter())
            .filter(|(name, _)| !matches!(name.as_str(), "fields" | "half" | "subgroup"))
            .try_for_each(|(_, value)| gather(value, all)),
        Value::Array(items) => items.iter().try_for_each(|value| gather(value, all)),
        _ => Ok(()),
    }
}
