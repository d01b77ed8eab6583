//! `videodenoise` beside ffmpeg's denoisers on clips, and on photos with real noise.

use std::path::PathBuf;

use gst_video::VideoFormat;

use crate::camera::{self, Clip, Pair};
use crate::metrics::mean;
use crate::peers::{FFTDNOIZ, HQDN3D};
use crate::support::table::{header, row};
use crate::support::{Grid, filter};

fn cell(pairs: &[Pair], denoise: impl Fn(&Clip) -> Clip) -> String {
    let outputs: Vec<_> = pairs.iter().map(|(noisy, clean)| (denoise(noisy), clean)).collect();
    let planes =
        [0..1, 1..3].into_iter().filter(|planes| planes.end <= outputs[0].1.frames[0].len());
    let score = |planes: std::ops::Range<usize>| {
        mean(outputs.iter().map(|(clip, clean)| clip.psnr(clean, planes.clone())))
    };
    planes.map(|planes| format!("{:.2}", score(planes))).collect::<Vec<_>>().join(" / ")
}

pub fn print(folders: &[PathBuf]) {
    let mut columns = camera::CONDITIONS.map(|condition| (Vec::new(), condition.noise));
    for frames in folders.iter().map(|folder| camera::open(folder)) {
        for ((pairs, _), condition) in columns.iter_mut().zip(camera::CONDITIONS) {
            pairs.push((condition.make)(&frames));
        }
    }
    println!("### Video: mean PSNR of {} clips, luma / chroma\n", folders.len());
    header(["denoiser"].into_iter().chain(camera::CONDITIONS.map(|condition| condition.name)));
    let print_row = |name: &str, cell: &dyn Fn(&[Pair], f64) -> String| {
        row([name.to_owned()]
            .into_iter()
            .chain(columns.iter().map(|(pairs, noise)| cell(pairs, *noise))));
    };
    let (ours, half) = (|clip: &Clip| clip.through("videodenoise"), folders.len().div_ceil(2));
    // Without noise, only a filter that has to find that out has anything to show.
    let if_noisy =
        |noise: f64, cell: &dyn Fn() -> String| if noise > 0.0 { cell() } else { String::new() };
    print_row("none", &|pairs, noise| if_noisy(noise, &|| cell(pairs, Clip::clone)));
    print_row("`videodenoise`", &|pairs, _| cell(pairs, ours));
    if folders.len() > 1 {
        print_row("first half of the clips", &|pairs, _| cell(&pairs[..half], ours));
        print_row("second half", &|pairs, _| cell(&pairs[half..], ours));
    }
    print_row("`videodenoise effort=fast`", &|pairs, _| {
        cell(pairs, |clip| clip.through("videodenoise effort=fast"))
    });
    for peer in [HQDN3D, FFTDNOIZ] {
        print_row(&format!("ffmpeg `{}`", peer.name), &|pairs, noise| {
            if_noisy(noise, &|| {
                let line = peer.tuned(pairs, noise);
                cell(pairs, |clip| clip.through_ffmpeg(&line))
            })
        });
    }
    print_row("bits that x264 saves after `videodenoise`", &|pairs, _| {
        let size =
            |clip: &Clip| clip.encoded("-c:v libx264 -qp 26 -preset veryfast -f h264").len() as f64;
        format!(
            "{:.0}%",
            100.0 * mean(pairs.iter().map(|(noisy, _)| 1.0 - size(&ours(noisy)) / size(noisy)))
        )
    });
}

/// `files` are NAME_real.png, each beside a NAME_mean.png.
pub fn print_photos(files: &[PathBuf]) {
    println!("### Real noise: mean PSNR of {} photos, in RGB\n", files.len());
    header(["element", "all", "first, third and so on", "the others"]);
    for line in ["videodenoise strength=0", "videodenoise"] {
        let score = |file: &PathBuf| {
            let clean = Grid::open(file.to_string_lossy().replace("_real.", "_mean."));
            let output = filter(line, VideoFormat::Rgb, &Grid::open(file));
            10.0 * (255.0 * 255.0 / mean(output.iter().zip(&clean).map(|(a, b)| a.mse(b)))).log10()
        };
        let scores: Vec<f64> = files.iter().map(score).collect();
        let part = |(first, step)| {
            format!("{:.2}", mean(scores.iter().copied().skip(first).step_by(step)))
        };
        row([format!("`{line}`")].into_iter().chain([(0, 1), (0, 2), (1, 2)].map(part)));
    }
}
