//! The README's plot of the denoisers' quality against their time.

use std::path::PathBuf;
use std::time::Instant;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::camera::{self, CAMERA, Clip, Pair};
use crate::metrics::mean;
use crate::peers::{ATADENOISE, BM3D, HQDN3D, NLMEANS};
use crate::support::table::{header, row};
use crate::support::{Rig, pack};

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/denoisers.svg");
const OURS: RGBColor = RGBColor(0, 110, 190);
const THEIRS: RGBColor = RGBColor(90, 90, 90);

struct Point {
    label: String,
    ms: f64,
    psnr: f64,
    colour: RGBColor,
}

pub fn print(folders: &[PathBuf]) {
    let pairs: Vec<Pair> = folders.iter().map(|f| (CAMERA.make)(&camera::open(f))).collect();
    let (large, half) = (pairs[0].0.tiled(1920, 1080), pairs.len().div_ceil(2));
    println!("### Denoisers on {} clips with a camera's noise\n", pairs.len());
    header(["filter", "ms at 1080p", "luma PSNR", "first half of the clips", "second half"]);
    let mut points = Vec::new();
    let mut add = |label: String, line: &str, ms: f64, colour, denoise: &dyn Fn(&Clip) -> Clip| {
        let scores: Vec<f64> =
            pairs.iter().map(|(n, clean)| denoise(n).psnr(clean, 0..1)).collect();
        let [psnr, first, second] =
            [&scores[..], &scores[..half], &scores[half..]].map(|part| mean(part.iter().copied()));
        let figures = [psnr, first, second].map(|psnr| format!("{psnr:.2}"));
        row([format!("`{line}`"), format!("{ms:.1}")].into_iter().chain(figures));
        points.push(Point { label, ms, psnr, colour });
    };
    for line in ["videodenoise", "videodenoise effort=fast"] {
        add(line.into(), line, least_of_runs(|| time(line, &large)), OURS, &|clip| {
            clip.through(line)
        });
    }
    for peer in [HQDN3D, ATADENOISE, NLMEANS, BM3D] {
        let (line, clip) = (peer.tuned(&pairs, CAMERA.noise), peer.excerpt(&large));
        let [whole, null] = [&line, "null"].map(|line| least_of_runs(clip.ffmpeg_timer(line)));
        let label = format!("ffmpeg {}", peer.name);
        add(label, &line, whole - null, THEIRS, &|clip| clip.through_ffmpeg(&line));
    }
    draw(&points, mean(pairs.iter().map(|(noisy, clean)| noisy.psnr(clean, 0..1))));
    println!("\nWrote {FILE}");
}

/// The mean milliseconds of a frame, on one thread.
fn time(element: &str, clip: &Clip) -> f64 {
    let mut rig = Rig::with_info(&format!("{element} n-threads=1"), &clip.info);
    mean(clip.frames.iter().map(|frame| {
        let (buffer, start) = (pack(&clip.info, frame), Instant::now());
        rig.process(buffer);
        1e3 * start.elapsed().as_secs_f64()
    }))
}

fn least_of_runs(run: impl Fn() -> f64) -> f64 {
    let start = Instant::now();
    let runs = (0..7).take_while(|_| start.elapsed().as_secs() < 30);
    runs.map(|_| run()).fold(f64::MAX, f64::min)
}

fn draw(points: &[Point], untouched: f64) {
    let area = SVGBackend::new(FILE, (720, 340)).into_drawing_area();
    area.fill(&WHITE).unwrap();
    let most = |value: fn(&Point) -> f64| points.iter().map(value).fold(0.0, f64::max);
    let (times, scores) = (1.0..10.0 * most(|p| p.ms), untouched - 0.4..most(|p| p.psnr) + 0.6);
    let mut chart = ChartBuilder::on(&area)
        .margin(12)
        .margin_right(36)
        .x_label_area_size(44)
        .y_label_area_size(50)
        .build_cartesian_2d(times.clone().log_scale(), scores)
        .unwrap();
    let font = |colour: RGBColor| ("sans-serif", 17).into_font().color(&colour);
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.08))
        .label_style(font(BLACK))
        .y_labels(6)
        .x_label_formatter(&|ms| format!("{ms:.0}"))
        .y_label_formatter(&|psnr| format!("{psnr:.0}"))
        .x_desc("milliseconds per 1080p frame, on one thread")
        .y_desc("luma PSNR in dB")
        .draw()
        .unwrap();
    let beside = |text: &str, colour| {
        let style = font(colour).pos(Pos::new(HPos::Left, VPos::Center));
        Text::new(text.to_owned(), (10, 0), style)
    };
    let floor = [(times.start, untouched), (times.end, untouched)];
    chart.plotting_area().draw(&PathElement::new(floor, THEIRS)).unwrap();
    let above_floor = EmptyElement::at((times.end / 20.0, untouched + 0.25));
    chart.plotting_area().draw(&(above_floor + beside("the noisy input", THEIRS))).unwrap();
    for Point { label, ms, psnr, colour } in points {
        let dot = EmptyElement::at((*ms, *psnr)) + Circle::new((0, 0), 5, colour.filled());
        chart.plotting_area().draw(&(dot + beside(label, *colour))).unwrap();
    }
    area.present().unwrap();
}
