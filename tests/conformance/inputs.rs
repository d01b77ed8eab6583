//! The rules for layouts, metas and pools, in every kind of input that has one plane: raw video,
//! Bayer mosaics and packed samples.

use gst::prelude::*;
use gst_video::{VideoCropMeta, VideoFormat, VideoMeta};

use crate::subject::{Subject, bytes, describes_input, extreme_values};
use crate::support::{Rig, add_any_meta};

const WIDTH: usize = 48;
const HEIGHT: usize = 16;

struct Kind {
    caps: String,
    properties: String,
    /// What a video meta calls it.
    format: VideoFormat,
    row_bytes: usize,
    has_standard_stride: bool,
}

fn kinds(subject: &Subject) -> Vec<Kind> {
    let kind = |media: &str, name: &str, properties: &str, bits: usize| {
        let format = VideoFormat::from_string(name);
        let is_known = format != VideoFormat::Unknown;
        Kind {
            caps: format!(
                "video/x-{media},format={name},width={WIDTH},height={HEIGHT},framerate=30/1"
            ),
            properties: properties.into(),
            format: if is_known { format } else { VideoFormat::Encoded },
            row_bytes: WIDTH * bits / 8,
            has_standard_stride: is_known && bits != 12,
        }
    };
    let mut all = vec![kind("raw", "GRAY8", "", 8), kind("raw", "GRAY16_BE", "", 16)];
    if subject.converts {
        all.extend([
            kind("raw", "GRAY8", "output=color", 8),
            kind("raw", "GRAY16_LE", "packing=mono12packed", 12),
            kind("raw", "polarized-GRAY16-v0", "", 16),
            kind("bayer", "rggb", "", 8),
            kind("bayer", "grbg16le", "output=dolp", 16),
            kind("bayer", "rggb12le", "packing=mono12p", 12),
        ]);
    } else {
        all.extend([kind("raw", "YUY2", "", 16), kind("raw", "RGB", "", 24)]);
    }
    all
}

impl Kind {
    fn rig(&self, subject: &Subject) -> Rig {
        let mut rig = Rig::new(&format!("{} {}", subject.name, self.properties));
        rig.set_caps(&self.caps.parse().unwrap());
        rig
    }

    /// The picture with this many bytes in front of it and after each of its rows.
    fn stored(&self, front: usize, padding: usize) -> Vec<u8> {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut stored = vec![0xff; front];
        for _ in 0..HEIGHT {
            stored.extend((0..self.row_bytes).map(|_| rng.u8(24..50)));
            stored.extend(std::iter::repeat_n(0xff, padding));
        }
        stored
    }

    fn tight(&self) -> gst::Buffer {
        gst::Buffer::from_mut_slice(self.stored(0, 0))
    }

    /// The visible rows of the output, found as a sink would find them.
    fn result(&self, subject: &Subject, input: gst::Buffer) -> Vec<u8> {
        let mut rig = self.rig(subject);
        let output = rig.process(input);
        let info = rig.output_info();
        let frame = gst_video::VideoFrameRef::from_buffer_ref_readable(&output, &info).unwrap();
        let crop = output.meta::<VideoCropMeta>().map_or((0, 0, 0, 0), |crop| crop.rect());
        let (step, stride) = (
            info.comp_pstride(0) as usize,
            gst_video::VideoFrameExt::plane_stride(&frame)[0] as usize,
        );
        let offset = output.meta::<VideoMeta>().map_or(0, |meta| meta.offset()[0]);
        let (all, first) =
            (bytes(&output), offset + crop.1 as usize * stride + crop.0 as usize * step);
        (0..HEIGHT).flat_map(|y| all[first + y * stride..][..WIDTH * step].to_vec()).collect()
    }

    #[track_caller]
    fn assert_like_tight(&self, subject: &Subject, input: gst::Buffer) {
        let same = self.result(subject, input) == self.result(subject, self.tight());
        assert!(same, "{} {}", self.caps, self.properties);
    }
}

/// As pylonsrc, vmbsrc and v4l2src attach it.
pub fn a_meta_of_no_planes_says_nothing(subject: &Subject) {
    for kind in kinds(subject) {
        for size in [[WIDTH as u32, HEIGHT as u32], [0, 0]] {
            let mut input = kind.tight();
            add_any_meta(&mut input, VideoFormat::Encoded, size, &[], &[]);
            kind.assert_like_tight(subject, input);
        }
    }
}

pub fn the_meta_places_the_picture(subject: &Subject) {
    for kind in kinds(subject) {
        let (padding, left) = (kind.row_bytes / 6, kind.row_bytes / 12);
        let stride = kind.row_bytes + padding;
        for cropped in [false, true] {
            let front = 8 + if cropped { 4 * stride + left } else { 0 };
            let mut stored = kind.stored(front, padding);
            stored.resize(8 + 20 * stride.max(front), 0);
            let mut input = gst::Buffer::from_mut_slice(stored);
            add_any_meta(&mut input, kind.format, [56, 20], &[8], &[stride as i32]);
            if cropped {
                VideoCropMeta::add(input.make_mut(), (4, 4, WIDTH as u32, HEIGHT as u32));
            }
            kind.assert_like_tight(subject, input);
        }
    }
}

/// Formats that have a standard stride keep it, whatever follows the picture.
pub fn padded_rows_need_no_meta(subject: &Subject) {
    for kind in kinds(subject) {
        let trailed = |extra: usize| [kind.stored(0, 0), vec![0xff; extra]].concat();
        kind.assert_like_tight(subject, gst::Buffer::from_mut_slice(trailed(8)));
        let stored =
            if kind.has_standard_stride { trailed(16 * HEIGHT) } else { kind.stored(0, 16) };
        let mut input = gst::Buffer::from_mut_slice(stored);
        kind.assert_like_tight(subject, input.copy_deep().unwrap());
        add_any_meta(&mut input, VideoFormat::Encoded, [WIDTH as u32, HEIGHT as u32], &[], &[]);
        kind.assert_like_tight(subject, input);
    }
}

pub fn bad_layouts_are_refused(subject: &Subject) {
    for kind in kinds(subject) {
        let refuse = |input: gst::Buffer, fault: &str| {
            let got = format!("got {} bytes", input.size());
            let error = kind.rig(subject).refusal(input);
            assert!([fault, "48x16", &got].iter().all(|part| error.contains(part)), "{error}");
        };
        refuse(gst::Buffer::from_mut_slice(kind.stored(0, 0)[3..].to_vec()), "too short");
        if !kind.has_standard_stride {
            refuse(gst::Buffer::from_mut_slice(kind.stored(7, 16)), "evenly padded");
        }
        let row_bytes = kind.row_bytes as i32;
        for (offsets, strides, fault) in [
            (&[0][..], &[-row_bytes][..], "negative stride"),
            (&[0], &[row_bytes - 1], "stride below"),
            (&[1], &[row_bytes], "outside the buffer"),
            (&[0, 0], &[row_bytes; 2], "the video meta says"),
        ] {
            let mut input = kind.tight();
            add_any_meta(&mut input, kind.format, [WIDTH as u32, HEIGHT as u32], offsets, strides);
            refuse(input, fault);
        }
    }
}

pub fn memory_may_be_shared_or_in_pieces(subject: &Subject) {
    for kind in kinds(subject) {
        let kept = kind.tight();
        kind.assert_like_tight(subject, kept.clone());
        assert!(bytes(&kept) == kind.stored(0, 0));

        let mut pieces = gst::Buffer::new();
        for piece in kind.stored(0, 0).chunks(301) {
            pieces.make_mut().append_memory(gst::Memory::from_mut_slice(piece.to_vec()));
        }
        kind.assert_like_tight(subject, pieces);
    }
}

/// Upstream pads its rows if it was told that it may, and goes on whatever is set afterwards.
pub fn strides_reach_only_sinks_that_take_them(subject: &Subject) {
    for kind in kinds(subject) {
        let mut rig = kind.rig(subject);
        rig.process(kind.tight());
        let mut query = gst::query::Allocation::new(Some(&kind.caps.parse().unwrap()), true);
        rig.harness.srcpad().unwrap().peer_query(&mut query);
        let may_pad = query.find_allocation_meta::<VideoMeta>().is_some();
        let choices =
            subject.properties().into_iter().filter(|spec| spec.is::<glib::ParamSpecEnum>());
        for spec in choices.filter(|spec| !describes_input(spec)) {
            for value in extreme_values(&spec).iter().filter(|&value| value != "angles") {
                rig.element.set_property_from_str(spec.name(), value);
                let mut input = kind.tight();
                if may_pad {
                    input = gst::Buffer::from_mut_slice(kind.stored(0, 32));
                    let stride = kind.row_bytes as i32 + 32;
                    add_any_meta(
                        &mut input,
                        kind.format,
                        [WIDTH as u32, HEIGHT as u32],
                        &[0],
                        &[stride],
                    );
                }
                let output = rig.process(input);
                assert_eq!(output.size(), rig.output_info().size(), "{} {value}", kind.caps);
            }
        }
    }
}
