//! The main figures as CSV. No field holds a user's text, so none needs quotes.

use crate::Measurement;

pub const HEADER: &str = "workload,unit,threads,workers,count,seconds,per_second,spread,\
    p50,p90,p99,peak_memory,speedup,saved_ratio\n";

pub fn row(measurement: &Measurement) -> String {
    let Measurement {
        workload,
        unit,
        count,
        seconds,
        per_second,
        spread,
        details,
        place,
        ..
    } = measurement;
    let optional = [
        details.latency.map(|latency| latency.p50),
        details.latency.map(|latency| latency.p90),
        details.latency.map(|latency| latency.p99),
        details.peak_memory.map(|bytes| bytes as f64),
        details.speedup,
        details.saved.map(|saved| saved.ratio),
    ];
    let optional = optional.map(|value| value.map_or(String::new(), |value| value.to_string()));
    format!(
        "{workload},{unit},{},{},{count},{seconds},{per_second},{spread},{}\n",
        place.threads,
        place.workers,
        optional.join(",")
    )
}
