use gst_video::VideoFormat::*;
use gst_video::prelude::*;
use gst_video::{VideoCropMeta, VideoInfo, VideoInterlaceMode};

use crate::subject::{Subject, bytes, dim_picture, restride, with_meta};
use crate::support::{Grid, info, pack, pack_into, unpack};

pub fn tiny_and_odd_sizes(subject: &Subject) {
    for format in subject.formats() {
        for (width, height) in [(1, 1), (2, 2), (3, 5), (17, 9), (40, 1), (1, 40)] {
            let info = info(format, width, height);
            let case = format!("{format} {width}x{height}");
            let white = vec![Grid::flat(width, height, 255.0); 3];
            assert_eq!(subject.filter("", &info, &white)[0], white[0], "{case}");
            if width * height > 20 {
                let picture = dim_picture(&info, 1);
                assert!(subject.filter("", &info, &picture)[0].mse(&picture[0]) > 0.1, "{case}");
            }
        }
    }
}

/// A picture that repeats must come out repeating, wherever tiles meet.
pub fn tile_seams_do_not_show(subject: &Subject) {
    const PERIOD: usize = 48;
    for (format, width) in
        [(Gray8, 2047), (Gray8, 2048), (Gray8, 2049), (Nv12, 2050), (Yuy2, 4099), (Rgb, 6200)]
    {
        let info = subject.info(format, width, 12);
        let tile = |grid: &Grid| grid.with(|x, y| grid.at(x % PERIOD as isize, y));
        let picture: Vec<Grid> = dim_picture(&info, 2).iter().map(tile).collect();
        let mut rig = subject.rig("n-threads=2", &info);
        // The second frame involves whatever was kept of the first.
        for channel in [(); 2].iter().flat_map(|()| rig.run(&info, &picture)) {
            let part =
                |left| channel.crop(left, 0, channel.width - 200 - 4 * PERIOD, channel.height);
            // Whole blocks of a chroma that is halved, on which the luma may depend.
            assert!(part(100) == part(100 + 4 * PERIOD), "{format} of width {width}");
        }
    }
}

pub fn threads_leave_no_bands(subject: &Subject) {
    for (format, width) in [(Gray8, 64), (I420, 64), (Nv12, 2600)] {
        let info = subject.info(format, width, 257);
        let picture = dim_picture(&info, 3);
        let outputs = [1, 2, 3, 7]
            .map(|threads| subject.filter(&format!("n-threads={threads}"), &info, &picture));
        assert!(outputs.iter().all(|output| *output == outputs[0]), "{format}");
    }
}

pub fn padding_is_ignored(subject: &Subject) {
    let info = subject.info(I420, 18, 4);
    let [black, white] = [0x00, 0xff].map(|fill| {
        let mut expected = vec![fill; info.size()];
        pack_into(&info, &dim_picture(&info, 4), &mut expected);
        let output = subject.rig("", &info).process(gst::Buffer::from_mut_slice(expected.clone()));
        let result = unpack(&info, &output);
        pack_into(&info, &result, &mut expected);
        assert_eq!(bytes(&output), expected, "the padding changed");
        result
    });
    assert_eq!(black, white);
}

pub fn rows_do_not_wrap(subject: &Subject) {
    let picture = Grid::new(64, 16, |x, _| if x == 63 { 255.0 } else { 0.0 });
    let output = subject.filter("", &info(Gray8, 64, 16), &[picture]).remove(0);
    assert_eq!(output.crop(0, 0, 1, 16).max(), 0.0);
}

pub fn borders_are_filtered(subject: &Subject) {
    let info = info(Gray8, 200, 200);
    let picture = dim_picture(&info, 5);
    let change = subject.filter("", &info, &picture)[0].zip(&picture[0], |a, b| (a - b).abs());
    for (x, y, width, height) in
        [(0, 0, 200, 1), (0, 199, 200, 1), (0, 0, 1, 200), (199, 0, 1, 200)]
    {
        let ratio = change.crop(x, y, width, height).mean() / change.inset(10).mean();
        assert!(
            (0.4..1.5).contains(&ratio),
            "the edge at {x},{y} changes {ratio:.2} times as much"
        );
    }
}

pub fn strides_from_the_meta(subject: &Subject) {
    for (format, width, stride) in
        [(Gray8, 1456, 1472), (Nv12, 1456, 1472), (Gray8, 6, 6), (Nv12, 6, 6), (Gray16Le, 6, 13)]
    {
        let info = subject.info(format, width, 10);
        let (stored, picture) = (restride(&info, |_| stride, 3), dim_picture(&info, 6));
        let output = subject.filter_stored(&info, &stored, with_meta(&stored, &picture, 0xff));
        assert!(output == subject.filter("", &info, &picture), "{format} of width {width}");
    }
}

/// Only the visible part is filtered, as a picture of its own.
fn check_window(
    subject: &Subject,
    (left, top): (usize, usize),
    mark: impl Fn(&mut gst::BufferRef),
) {
    for format in [I420, Yuy2, Bgrx] {
        let (visible, stored) = (subject.info(format, 30, 20), subject.info(format, 48, 32));
        let picture = dim_picture(&stored, 7);
        let mut buffer = with_meta(&stored, &picture, 0);
        let mut expected = unpack(&stored, &buffer);
        mark(buffer.make_mut());

        let origin = |grid: &Grid| (left * grid.width / 48, top * grid.height / 32);
        let window: Vec<Grid> =
            expected.iter().map(|grid| grid.crop(origin(grid).0, origin(grid).1, 30, 20)).collect();
        for (whole, part) in expected.iter_mut().zip(subject.filter("", &visible, &window)) {
            let (left, top) = origin(whole);
            for (y, row) in part.values.chunks(part.width).enumerate() {
                whole.values[(top + y) * whole.width + left..][..part.width].copy_from_slice(row);
            }
        }
        assert!(subject.filter_stored(&visible, &stored, buffer) == expected, "{format}");
    }
}

pub fn meta_larger_than_caps(subject: &Subject) {
    check_window(subject, (0, 0), |_| ());
}

pub fn crop_meta(subject: &Subject) {
    check_window(subject, (6, 4), |buffer| _ = VideoCropMeta::add(buffer, (6, 4, 30, 20)));
}

pub fn fields_are_filtered_apart(subject: &Subject) {
    let field = subject.info(I420, 40, 12);
    let weave = |mode, height| {
        VideoInfo::builder(field.format(), 40, height)
            .fps((30, 1))
            .interlace_mode(mode)
            .build()
            .unwrap()
    };
    // One picture twice, since an element may meter both fields by the first.
    let picture = dim_picture(&field, 8);
    let doubled = |grids: &[Grid]| -> Vec<Grid> {
        grids
            .iter()
            .map(|g| Grid::new(g.width, 2 * g.height, |x, y| g.at(x as isize, y as isize / 2)))
            .collect()
    };
    let by_fields = doubled(&subject.filter("", &field, &picture));
    assert!(
        subject.filter("", &weave(VideoInterlaceMode::Interleaved, 24), &doubled(&picture))
            == by_fields
    );

    let mixed = weave(VideoInterlaceMode::Mixed, 24);
    for flagged in [true, false] {
        let mut buffer = pack(&mixed, &doubled(&picture));
        if flagged {
            buffer.make_mut().set_video_flags(gst_video::VideoBufferFlags::INTERLACED);
        }
        assert_eq!(subject.filter_stored(&mixed, &mixed, buffer) == by_fields, flagged);
    }
    for height in [1, 2, 3, 6] {
        let tiny = weave(VideoInterlaceMode::Interleaved, height);
        let picture = dim_picture(&tiny, 9);
        let change = subject.filter("", &tiny, &picture)[0].zip(&picture[0], |a, b| (a - b).abs());
        assert!(
            change.values.chunks(40).all(|row| row.iter().any(|&d| d > 0.0)),
            "height {height}"
        );
    }
}

/// With an odd number of rows in each field, a 4:2:0 frame has a chroma row more than it would.
pub fn every_chroma_row_of_a_field_is_filtered(subject: &Subject) {
    for (format, height) in [(I420, 486), (Nv12, 6), (P01010le, 10), (Nv21, 2), (Yv12, 7)] {
        let info = VideoInfo::builder(format, 32, height).fps((30, 1));
        let info = info.interlace_mode(VideoInterlaceMode::Interleaved).build().unwrap();
        // The same memory, read as a picture that has all the chroma rows that are stored.
        let stored = (info.size() - info.offset().last().unwrap()) as u32 / info.stride()[1] as u32;
        let all_rows = VideoInfo::builder(format, 32, 2 * stored);
        let all_rows =
            all_rows.stride(info.stride()).offset(info.offset()).size(info.size()).build().unwrap();
        let mut input = vec![0; info.size()];
        pack_into(&all_rows, &dim_picture(&all_rows, 10), &mut input);
        let input = gst::Buffer::from_mut_slice(input);
        let before = unpack(&all_rows, &input).remove(1);
        let has_chroma = subject.properties().iter().any(|spec| spec.name() == "chroma");
        let output = subject.rig(if has_chroma { "chroma=true" } else { "" }, &info).process(input);
        let change = unpack(&all_rows, &output)[1].zip(&before, |a, b| (a - b).abs());
        assert!(change.values.chunks(16).all(|row| row.iter().any(|&d| d > 0.0)), "{format}");
    }
}
