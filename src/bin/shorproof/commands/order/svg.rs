//! The histogram as a self-contained SVG file. It holds only numbers and fixed words.

use plotters::prelude::*;

use super::histogram::Histogram;

const SIZE: (u32, u32) = (1128, 504);

/// A peak one bin wide would be hard to see, or to point at.
const LEAST_BAR: i32 = 2;

pub fn draw(histogram: &Histogram, title: &str, subtitle: &str) -> anyhow::Result<String> {
    let (mut svg, bins) = (String::new(), histogram.bins());
    let tallest = bins.iter().copied().max().unwrap_or(0).max(1);
    let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
    let (right, foot) = (SIZE.0 as i32, SIZE.1 as i32);
    area.draw(&Polygon::new(
        [(0, 0), (right, 0), (right, foot), (0, foot)],
        WHITE,
    ))?;
    area.draw(&Text::new(title, (72, 16), ("sans-serif", 25)))?;
    area.draw(&Text::new(subtitle, (72, 46), ("sans-serif", 16)))?;
    let mut chart = ChartBuilder::on(&area)
        .margin(12)
        .margin_top(80)
        .margin_right(32)
        .x_label_area_size(56)
        .y_label_area_size(72)
        .build_cartesian_2d(0.0..1.0, 0..tallest + tallest.div_ceil(20))?;
    chart
        .configure_mesh()
        .disable_x_mesh()
        .max_light_lines(1)
        .light_line_style(TRANSPARENT)
        .x_desc(histogram.axis_label())
        .y_desc("shots")
        .label_style(("sans-serif", 16))
        .draw()?;

    // The library has no tooltips, so it only places the bars.
    let filled = (0..).zip(bins).filter(|&(_, &count)| count > 0);
    let bars = filled.map(|(bin, &count): (u32, _)| {
        let corner = |bin, count| chart.backend_coord(&(f64::from(bin) / bins.len() as f64, count));
        let ((x, y), (end, floor)) = (corner(bin, count), corner(bin + 1, 0));
        let (width, height) = ((end - x - 1).max(LEAST_BAR), (floor - y).max(1));
        let first = u128::from(bin) * histogram.bin_width();
        let measurements = match histogram.bin_width() {
            1 => first.to_string(),
            width => format!("{first} to {}", first + width - 1),
        };
        format!(
            "<rect x=\"{x}\" y=\"{}\" width=\"{width}\" height=\"{height}\" fill=\"#1f5fbf\"><title>{count} at {measurements}</title></rect>\n",
            floor - height
        )
    });
    let bars: String = bars.collect();
    area.present()?;
    drop(chart);
    drop(area);
    Ok(svg.replace("</svg>", &format!("<title>{title}</title>\n{bars}</svg>")))
}
