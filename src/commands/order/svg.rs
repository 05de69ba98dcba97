//! The histogram as a self-contained SVG file. It holds only numbers and fixed words.

use super::histogram::Histogram;

const LEFT: u64 = 72;
const TOP: u64 = 80;
const WIDTH: u64 = 1024;
const HEIGHT: u64 = 360;
const BOTTOM: u64 = TOP + HEIGHT;

/// A peak one bin wide would be hard to see, or to point at.
const LEAST_BAR: u64 = 2;

pub fn draw(histogram: &Histogram, title: &str, subtitle: &str) -> String {
    let tallest = histogram.bins().iter().copied().max().unwrap_or(0).max(1);
    let step = grid_step(tallest);
    let ceiling = tallest.next_multiple_of(step);
    let height_of = |count: u64| (count * HEIGHT) as f64 / ceiling as f64;

    let grid = (0..=ceiling).step_by(step as usize).map(|count| {
        let (x, y) = (LEFT - 8, BOTTOM as f64 - height_of(count));
        format!(
            r##"<path d="M{LEFT} {y:.1}h{WIDTH}" stroke="#ddd"/><text x="{x}" y="{y:.1}" dy="4" text-anchor="end">{count}</text>"##
        )
    });
    let ticks = (0..=8).map(|eighth| {
        let (x, phase) = (LEFT + WIDTH * eighth / 8, eighth as f64 / 8.0);
        format!(
            r##"<path d="M{x} {BOTTOM}v6" stroke="#555"/><text x="{x}" y="{BOTTOM}" dy="22" text-anchor="middle">{phase}</text>"##
        )
    });
    let pitch = WIDTH / histogram.bins().len() as u64;
    let filled = (0..).zip(histogram.bins()).filter(|&(_, &count)| count > 0);
    let bars = filled.map(|(bin, &count): (u64, _)| {
        let (x, width) = (LEFT + bin * pitch, (pitch - 1).max(LEAST_BAR));
        let height = height_of(count).max(1.0);
        let y = BOTTOM as f64 - height;
        let first = u128::from(bin) * histogram.bin_width();
        let measurements = match histogram.bin_width() {
            1 => first.to_string(),
            width => format!("{first} to {}", first + width - 1),
        };
        format!(
            r##"<rect x="{x}" y="{y:.1}" width="{width}" height="{height:.1}" fill="#1f5fbf"><title>{count} at {measurements}</title></rect>"##
        )
    });
    let marks = grid.chain(ticks).chain(bars).collect::<Vec<_>>().join("\n");

    let (right, foot) = (LEFT + WIDTH + 32, BOTTOM + 64);
    let (centre, middle) = (LEFT + WIDTH / 2, TOP + HEIGHT / 2);
    let axis = histogram.axis_label();
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{right}" height="{foot}" viewBox="0 0 {right} {foot}" role="img" font-family="sans-serif" font-size="13" fill="#222">
<title>{title}</title>
<path d="M0 0H{right}V{foot}H0z" fill="#fff"/>
<text x="{LEFT}" y="32" font-size="20">{title}</text>
<text x="{LEFT}" y="56" fill="#555">{subtitle}</text>
<text x="{centre}" y="{foot}" dy="-14" text-anchor="middle">{axis}</text>
<text transform="translate(18 {middle}) rotate(-90)" text-anchor="middle">shots</text>
{marks}
</svg>
"##
    )
}

/// The least of 1, 2, 5, 10, 20, … that reaches the tallest bar in six steps.
fn grid_step(tallest: u64) -> u64 {
    let mut steps = (0..18).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
    steps.find(|step| 6 * step >= tallest).unwrap_or(tallest)
}
