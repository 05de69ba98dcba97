//! A record's [`Annotations`] in its JSON, where they sit among the fields of types that cannot grow.

use std::sync::LazyLock;

use memchr::memmem;
use serde::Deserialize;
use serde::de::Error as _;
use serde_json::Value;
use shorproof_shared::setting::Value as _;
use shorproof_shared::{Annotations, Dialect, Series, decimal};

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
        json.splice(
            closes..closes,
            format!(",{MEASUREMENTS}[{}]", values.join(",")).into_bytes(),
        );
    }
}

/// Adds the last member to the record whose line ends `json`.
pub fn name_dialect(dialect: Dialect, json: &mut Vec<u8>) {
    json.truncate(json.len() - "}\n".len());
    json.extend(format!(",\"dialect\":\"{}\"}}\n", dialect.name()).bytes());
}

pub fn dialect(json: &[u8]) -> serde_json::Result<Dialect> {
    #[derive(Deserialize)]
    struct Named {
        dialect: Option<String>,
    }
    static KEY: LazyLock<memmem::Finder> = LazyLock::new(|| memmem::Finder::new(r#""dialect""#));
    if KEY.find(json).is_none() {
        return Ok(Dialect::default());
    }
    let name = serde_json::from_slice::<Named>(json)?.dialect;
    let dialect = name.map_or(Some(Dialect::default()), |name| Dialect::parse(&name));
    let expected = || format!("its dialect must be {}", Dialect::KIND.expected());
    dialect.ok_or_else(|| serde_json::Error::custom(expected()))
}

/// Those that a record's JSON holds.
pub fn extract(json: &[u8]) -> serde_json::Result<Annotations> {
    let mut annotations = Annotations::default();
    annotations.dialect = dialect(json)?;
    if memmem::find(json, MEASUREMENTS.as_bytes()).is_some() {
        gather(&serde_json::from_slice(json)?, &mut annotations.series)?;
    }
    Ok(annotations)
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
    }
    match value {
        Value::Object(members)
            if members.contains_key("measurements") && members.contains_key("of") =>
        {
            let split = Split::deserialize(value)?;
            all.push(Series::new(split.of, split.base, split.measurements));
            Ok(())
        }
        Value::Object(members) => members.values().try_for_each(|value| gather(value, all)),
        Value::Array(items) => items.iter().try_for_each(|value| gather(value, all)),
        _ => Ok(()),
    }
}
